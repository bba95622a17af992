import itertools
import math
import threading

import numpy as np
import pytest
from scipy.stats import false_discovery_control

import engine
from engine.population import analyze_population, tasks
from tests.engine.population.example import WINDOW, Cancelled, population, saved

FUNCTIONS = {
    "series": engine.series_information,
    "direct": engine.direct_information,
    "breakdown": engine.information_breakdown,
    "spike_time": engine.spike_time_information,
    "spike_presence": engine.spike_presence_information,
}


@pytest.mark.parametrize("each", ["cell", "pair", "recording"])
@pytest.mark.parametrize("estimator", FUNCTIONS)
def test_each_row_is_the_single_call(estimator, each):
    rec, how = population(3), {"window_ms": WINDOW, "bin_ms": 20, "permutations": 19, "seed": 7}
    how["interval"] = None if estimator == "series" and each != "recording" else 0.9
    rows = analyze_population(rec, each=each, estimator=estimator, **how).rows
    size = {"cell": 1, "pair": 2, "recording": 3}[each]
    assert [row.cells for row in rows] == list(itertools.combinations(rec.cells, size))
    for row in rows:
        alone = FUNCTIONS[estimator](rec, cells=row.cells, **how)
        assert row.terms == {name: getattr(alone, name) for name in alone.TERMS}
        assert row.intervals == {name: alone.intervals[name] for name in alone.TERMS if how["interval"]}
        assert (row.p_value, row.warnings) == (alone.p_value, alone.warnings)
        assert row.cor_dep_p_value == getattr(alone, "cor_dep_p_value", None)
        assert row.spikes_per_trial == alone.spikes_per_trial


@pytest.mark.parametrize("correction", engine.CORRECTIONS["information_breakdown"])
def test_rows_depend_on_neither_threads_nor_tiles(correction, monkeypatch):
    rec = population(7)
    how = {"window_ms": WINDOW, "each": "pair", "bin_ms": (None, 20), "correction": correction}
    whole = analyze_population(rec, threads=1, permutations=9, **how)
    monkeypatch.setattr(tasks, "_LARGEST_TASK", 9)
    assert analyze_population(rec, threads=3, permutations=9, **how).to_csv() == whole.to_csv()
    assert len(whole.rows) == 2 * 21


def test_a_real_pair_gives_the_reference_values(shared):
    (row,) = analyze_population(
        shared / "recordings/v1-pair/spikes.csv",
        window_ms=(0, 237),
        each="pair",
        classes=4,
        correction="none",
    ).rows
    assert (row.total, row.terms["cor_dep"]) == pytest.approx((1.3023261589, 0.073212936), abs=1e-8)


def test_a_family_is_one_measure_over_all_files():
    recordings = [population(8, seed) for seed in (1, 2)]
    found = analyze_population(recordings, window_ms=WINDOW, bin_ms=(None, 20), permutations=999)
    for code in ("count", "timing"):
        family = [row for row in found.rows if row.measure.code == code]
        assert len(family) == 16
        expected = false_discovery_control([row.p_value for row in family])
        assert [row.q_value for row in family] == pytest.approx(expected)
        assert [row.cells for row in family if row.q_value <= 0.01] == [("1",), ("2",)] * 2


def test_cor_dep_has_a_family_of_its_own():
    rows = analyze_population(population(), window_ms=WINDOW, each="pair", permutations=49).rows
    expected = false_discovery_control([row.cor_dep_p_value for row in rows])
    assert [row.cor_dep_q_value for row in rows] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("permutations", "phrase"), [(18, "no test can pass"), (49, "at least 2 pass together"), (99, None)]
)
def test_too_few_permutations_are_warned_of(permutations, phrase):
    found = analyze_population(population(5), window_ms=WINDOW, permutations=permutations)
    said = [text for text in found.warnings if "permutations" in text]
    assert [phrase in text and "Use 99 permutations" in text for text in said] == [True] * bool(phrase)


def test_bad_files_do_not_stop_the_rest(tmp_path):
    (tmp_path / "text.csv").write_text("stimulus,trial,time_ms\na,1,3\nb,1,soon\n")
    files = [tmp_path / "text.csv", saved(tmp_path / "good.csv"), tmp_path / "absent.csv"]
    found = analyze_population(
        [*files, saved(tmp_path / "lone.csv", n_cells=1)], window_ms=WINDOW, each="pair"
    )
    assert [row.file for row in found.rows] == [files[1].as_posix()] * 10
    for error, phrase in zip(found.failures.values(), ["soon", "no file", "two cells"], strict=True):
        assert phrase in error
    assert [record["error"] for record in found.records()] == [None] * 10 + list(found.failures.values())
    with pytest.raises(engine.InputError, match="soon"):
        analyze_population(files[0], window_ms=WINDOW)


def test_a_pair_past_a_limit_is_reported_and_left_out_of_the_family(monkeypatch):
    rec = population(5, rates=[0.2, 0.2, 0.2, 60, 60])
    responses = [len(np.unique(column)) for column in rec.counts(WINDOW)[:, :, 0].T]
    monkeypatch.setattr("engine.estimators.words.measures.MAX_PRODUCT", responses[3] * responses[4] - 1)
    *good, bad = analyze_population(rec, window_ms=WINDOW, each="pair", permutations=19).rows
    assert bad.cells == ("4", "5") and "limit" in bad.error and math.isnan(bad.total) and bad.q_value is None
    assert [row.q_value for row in good] == pytest.approx(false_discovery_control([r.p_value for r in good]))


def test_the_same_file_counts_once_and_a_copy_is_warned_of(tmp_path):
    first, copy = saved(tmp_path / "a.csv"), saved(tmp_path / "b.csv")
    found = analyze_population([first, tmp_path / ".." / tmp_path.name / "a.csv", copy], window_ms=WINDOW)
    assert len(found.rows) == 10
    assert any("same spikes" in text for text in found.warnings)


def test_a_correction_for_some_estimators_is_applied_visibly_and_settings_repeat_the_run():
    how = {"estimator": ["series", "direct"], "correction": "shuffled_words", "classes": 3}
    found = analyze_population(population(1), window_ms=WINDOW, bin_ms=10, **how)
    assert [record["correction"] for record in found.records()] == ["debiased", "shuffled_words"]
    assert [record["classes"] for record in found.records()] == [None, 3]
    assert "'shuffled_words'" in found.warnings[0] and "classes" in found.warnings[1]
    assert analyze_population(population(1), **found.settings).rows == found.rows


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"each": "triple"}, "'cell', 'pair'"),
        ({"estimator": "fourier"}, "'series'"),
        ({"estimator": "series", "correction": "shuffled_words"}, "no correction"),
        ({"estimator": "series", "classes": 4}, "classes"),
        ({"nth": 2}, "spike_time"),
        ({"bin_ms": 7}, "does not divide"),
        ({"fdr": 5}, "between 0 and 1"),
        ({"threads": 0}, "threads"),
        ({"permutations": -1}, "permutations"),
        ({"reading": {"unit": "s"}}, "no reading option"),
    ],
)
def test_bad_settings_are_refused_before_any_file_is_read(options, phrase):
    with pytest.raises(engine.InputError, match=phrase):
        analyze_population(["absent.csv", "missing.csv"], window_ms=WINDOW, **options)


def test_too_many_pairs_are_refused(monkeypatch):
    monkeypatch.setattr(tasks, "MAX_ROWS", 9)
    with pytest.raises(engine.LimitError, match="10 rows"):
        analyze_population(population(5), window_ms=WINDOW, each="pair")


def test_progress_rises_to_the_total_on_the_calling_thread():
    calls = []
    analyze_population(
        [population(3), population(6)],
        window_ms=WINDOW,
        each="pair",
        progress=lambda done, total: calls.append((done, total, threading.current_thread())),
    )
    done, total, threads = zip(*calls, strict=True)
    assert list(done) == sorted(done) and (done[-1], total[-1]) == (18, 18)
    assert set(threads) == {threading.current_thread()}


@pytest.mark.parametrize("estimator", ["series", "breakdown"])
def test_cancelling_stops_a_task_of_many_minutes_midway(estimator):
    calls, before = itertools.count(), set(threading.enumerate())

    def progress(done, total):
        assert done == 0
        if next(calls) == 3:
            raise Cancelled

    with pytest.raises(Cancelled):
        how = {"each": "pair", "estimator": estimator, "permutations": 1_000_000, "progress": progress}
        analyze_population(population(3, n_trials=2000), window_ms=WINDOW, **how)
    assert set(threading.enumerate()) <= before
