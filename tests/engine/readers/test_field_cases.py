"""Every case in the shared field cases, called as its README calls it."""

import re
import textwrap

import numpy as np
import pytest

import engine
from engine import ChoiceNeeded

USUAL = [[2, 2, 2, 1, 1, 1], [1, 1, 1, 3, 3, 3]]
USUAL_CASES = """alf-cells-merged column-per-unit fieldtrip-trials file-per-cell nwb-nested-obs
nwb-unit-override one-huge-time onsets-by-stimulus res-clu si-npz-only-none
wrong-variable-chosen""".split()  # noqa: SIM905
CHECKED = set(USUAL_CASES)


@pytest.fixture
def call(shared, monkeypatch):
    def run(case):
        monkeypatch.chdir(shared / "field-cases" / case)
        text = (shared / "field-cases" / case / "README.txt").read_text(encoding="utf-8")
        names = {"engine": engine}
        exec(textwrap.dedent(re.search(r"folder:\n(.*?)\nSeen:", text, re.S)[1]), names)
        return names

    return run


def case(name):
    CHECKED.add(name)
    return pytest.mark.parametrize("name", [name])


def counts(rec, window_ms=(0, 500)):
    return rec.counts(window_ms)[..., 0].T.tolist()


def design(rec):
    return dict(zip(rec.stimuli, rec.trials_per_stimulus.tolist(), strict=True)), len(rec.cells), rec.n_spikes


@pytest.mark.parametrize("name", USUAL_CASES)
def test_the_same_21_spikes(call, name):
    rec = call(name)["rec"]
    assert (design(rec), counts(rec)) == (({"a": 3, "b": 3}, 2, 21), USUAL)
    assert sorted(set(rec.times_ms)) == [50, 150, 250, 350, 400]
    expected = {"one-huge-time": ["1.84467e+19"], "nwb-unit-override": ["read in us"] * 2}.get(name, [])
    warnings = engine.summarize(rec).warnings
    assert len(warnings) == len(expected), warnings
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))


@case("line-per-trial")
def test_a_line_for_each_trial(call, name):
    rec = call(name)["rec"]
    assert (design(rec), counts(rec), rec.notes) == (({"a": 2, "b": 2}, 1, 9), [[3, 1, 2, 3]], ())


@case("missed-trials")
def test_trials_without_a_choice(call, name):
    how = {"onsets": "trials.csv", "stimulus_column": "choice", "span_ms": (-200, 500)}
    for rec in (call(name)["rec"], engine.read_recording("spikes.csv", onset_column="response_s", **how)):
        assert design(rec) == ({"left": 3, "right": 3}, 1, 6)
        (warning,) = engine.summarize(rec).warnings
        assert warning.startswith("2 trials have no choice and are left out")


@case("neo-cells-by-annotation")
def test_neo_cells_follow_their_annotations(call, name):
    rec = call(name)["rec"]
    assert (rec.cells, counts(rec)) == (("3", "7"), [[1] * 6, [3] * 6])


@case("neo-train-ends-early")
def test_a_train_that_ends_early_is_not_silent(call, name):
    names = call(name)
    assert design(names["rec"]) == ({"a": 20, "b": 20}, 2, 60)
    assert "In 20 of 40 trials, cells '2' were not observed" in names["rec"].notes[0]
    assert names["r"].total == 0
    assert "not observed" in names["r"].warnings[0]


@case("nwb-joined-nan")
def test_a_missing_part_of_a_label_merges_nothing(call, name):
    rec = call(name)["rec"]
    assert rec.stimuli == ("blank", "flash", "grating / 0", "grating / 90")
    assert counts(rec) == [[0, 0, 3, 3, 1, 1, 2, 2]]


@case("nwb-processing")
def test_units_in_a_processing_module(call, name):
    rec = call(name)["rec"]
    assert (design(rec), set(rec.times_ms)) == (({"a": 10, "b": 10}, 3, 60), {10, 20, 30})


@case("nwb-quality")
def test_curation_in_nwb(call, name):
    rec, every = call(name)["rec"], engine.read_recording("s.nwb")
    assert (rec.cells, rec.n_spikes, rec.notes) == (("0",), 20, ())
    assert every.cell_table.quality.tolist() == ["good", "noise", "noise"]
    assert "'1', '2' are noise" in every.notes[0]


@case("phy-adjusted-clock")
def test_a_second_clock_is_asked_about(call, name):
    with pytest.raises(ChoiceNeeded) as asked:
        call(name)
    assert asked.value.choices == ("spike_times.npy", "spike_times_sec_adj.npy")
    answer = {asked.value.argument: asked.value.choices[1]}
    rec = engine.read_recording("phy", onsets="trials.csv", span_ms=(0, 100), **answer)
    assert (design(rec), set(rec.times_ms)) == (({"a": 20, "b": 20}, 3, 120), {10, 20, 30})


@case("phy-exponent-rate")
def test_a_rate_with_an_exponent(call, name):
    rec = call(name)["rec"]
    assert design(rec) == ({"a": 20, "b": 20}, 3, 120)
    assert np.abs(rec.times_ms - np.repeat([10, 20, 30], 40)).max() < 1 / 30


@case("phy-kslabel-hidden")
def test_kilosorts_labels_serve_where_nobody_curated(call, name):
    rec = call(name)["rec"]
    assert (rec.cells, counts(rec)) == (("3",), USUAL[:1])
    assert "KSLabel = good" in rec.selection.kept[0]


@case("raster-range-headings")
def test_range_headings(call, name):
    rec = call(name)["rec"]
    assert (design(rec), rec.span_ms) == (({"a": 2, "b": 2}, 1, 5), (-2, 3))
    assert counts(rec, (0, 3)) == [[1, 2, 0, 1]]


@case("samples-as-ms")
def test_samples_under_a_heading_in_ms(call, name):
    names = call(name)
    assert "sample numbers" in engine.summarize(names["rec"], (0, 500)).warnings[0]
    assert counts(names["right"]) == [[4] * 30 + [8] * 30]


@case("sibling-file-labels")
def test_a_files_own_labels_come_first(call, name):
    names = call(name)
    assert counts(names["rec"], (0, 10)) == counts(names["alone"], (0, 10)) == [[1] * 20 + [0] * 20]


@case("stimulus-grid")
def test_a_grid_of_stimuli(call, name):
    rec = call(name)["rec"]
    assert design(rec) == (dict.fromkeys(["1 / 1", "1 / 2", "2 / 1", "2 / 2"], 3), 2, 24)
    assert (np.diff(rec.offsets) == 1).all()
    assert rec.regroup("stimulus_2").trials_per_stimulus.tolist() == [6, 6]


@case("title-in-code-page")
def test_a_title_needs_no_encoding(call, name):
    assert design(call(name)["rec"]) == ({"a": 2, "b": 2}, 1, 4)


def test_no_case_goes_unchecked(shared):
    assert {folder.name for folder in (shared / "field-cases").iterdir() if folder.is_dir()} == CHECKED
