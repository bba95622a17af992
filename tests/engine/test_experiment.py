"""A recording's tables, and choosing, regrouping and aligning by them."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine import ChoiceNeeded, InputError, Recording, read_recording, recording_to_csv
from tests.engine.readers.example import contents

HOW = {"window_ms": (0, 200)}


def session(n_trials=120, seed=0):
    """Spikes that tell the orientation at full contrast, and one spike of cell 3 just after each response."""
    rng = np.random.default_rng(seed)
    onsets = 5 + 2.0 * np.arange(n_trials)
    table = pd.DataFrame(
        {
            "orientation": rng.permutation(np.arange(n_trials) % 2 * 90),
            "contrast": rng.choice([0.1, 0.3, 1.0], n_trials),
            "choice": rng.choice(["left", "right"], n_trials),
            "correct": rng.random(n_trials) < 0.7,
            "code": [f"{k % 3:03d}" for k in range(n_trials)],
            "onset_s": onsets,
            "rt_ms": rng.integers(600, 1200, n_trials),
        }
    )
    table["response_s"] = table.onset_s + table.rt_ms / 1000
    tuned = table[(table.contrast == 1) & (table.orientation == 90)].onset_s
    trains = {1: tuned + 0.05, 2: rng.uniform(0, onsets[-1] + 2, 2000), 3: table.response_s + 0.01}
    spikes = pd.concat(pd.DataFrame({"unit": unit, "time_s": times}) for unit, times in trains.items())
    cells = pd.DataFrame({"cell": [3, 2, 1], "area": ["=M2", "LM", "V1"], "depth": [900.5, np.nan, 310]})
    return spikes, table, cells


SPIKES, TABLE, CELLS = session()


def opened(table=TABLE, **options):
    usual = {"stimulus_column": "orientation", "onset_column": "onset_s", "span_ms": (-100, 300)}
    return read_recording(SPIKES, onsets=table, cell_table=CELLS, **usual | options)


REC = opened()


def assert_same(rec, other):
    assert (contents(rec), rec.span_ms) == (contents(other), other.span_ms)
    pd.testing.assert_frame_equal(rec.trial_table, other.trial_table)
    pd.testing.assert_frame_equal(rec.cell_table, other.cell_table)


@pytest.mark.parametrize("as_file", [False, True])
def test_every_column_is_kept_by_its_row_in_the_source(as_file, tmp_path):
    TABLE.to_csv(tmp_path / "trials.csv", index=False)
    rec = opened(tmp_path / "trials.csv" if as_file else TABLE)
    table = rec.trial_table
    assert table.orientation.astype(str).tolist() == [rec.stimuli[s] for s in rec.trial_stimulus]
    pd.testing.assert_frame_equal(table.sort_index(), TABLE.assign(presentation_order=TABLE.index))
    assert rec.cell_table.area.to_dict() == {"1": "V1", "2": "LM", "3": "=M2"}
    assert rec.notes == ()


def test_the_order_of_presentation_follows_the_onsets_and_not_the_rows():
    table = opened(TABLE.sample(frac=1, random_state=0).reset_index(drop=True)).trial_table
    assert table.sort_values("presentation_order").onset_s.tolist() == TABLE.onset_s.tolist()


def test_changing_a_table_leaves_the_recording_as_it_is():
    table = REC.trial_table
    table.loc[:, "contrast"] = 0.0
    assert REC.trial_table.contrast.min() == 0.1


@pytest.mark.parametrize(
    ("wanted", "query"),
    [
        ({"contrast": 1}, "contrast == 1"),
        ({"contrast": 0.1 + 0.2}, "contrast == 0.3"),
        ({"contrast": "0.30"}, "contrast == 0.3"),
        ({"contrast": [0.1, 1], "correct": True}, "contrast != 0.3 and correct"),
        ({"Choice": "left", "correct": "false"}, "choice == 'left' and not correct"),
        ({"rt_ms": {"min": 700, "below": 1000}}, "700 <= rt_ms < 1000"),
        ({"contrast": {"above": 0.1, "max": 0.3}}, "contrast == 0.3"),
        ({"code": {"not": ["000", "001"]}}, "code == '002'"),
        ({"stimulus": 90}, "orientation == 90"),
    ],
)
def test_where_agrees_with_pandas(wanted, query):
    kept = REC.where(trials=wanted)
    assert sorted(kept.trial_table.index) == TABLE.query(query).index.tolist()
    assert (kept.counts((0, 200)) == REC.counts((0, 200))[REC.trial_table.eval(query)]).all()


def test_where_keeps_cells_and_their_table():
    rec = REC.where(cells={"area": ["V1", "=M2"], "depth": {"min": 0}})
    assert (rec.cells, rec.cell_table.depth.tolist()) == (("1", "3"), [310, 900.5])
    assert REC.where(cells={"depth": None}).cells == ("2",)
    assert "'V2'" in REC.where(cells={"area": ["V1", "V2"]}).notes[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: REC.where(trials={"contrst": 1}), "no column 'contrst'.*'contrast'"),
        (lambda: REC.where(trials={"choice": "__import__('os')"}), "It has 'left', 'right'"),
        (lambda: REC.where(trials={"rt_ms": (0, 1)}), "A range is written"),
        (lambda: REC.where(trials={"choice": {"min": 1}}), "holds text"),
        (lambda: REC.where(trials={"rt_ms": {"from": 1}}), "takes 'min'"),
        (lambda: REC.where(trials={"rt_ms": lambda rt: rt > 1}), "Give a value"),
        (lambda: REC.where(trials="contrast == 1"), "by column"),
        (lambda: REC.where(trials={"orientation": 0, "stimulus": 90}), "at once"),
        (lambda: REC.regroup("response_s"), "cut=3"),
        (lambda: REC.where(trials={"choice": "left"}).regroup("choice"), "only 'left'"),
        (lambda: REC.regroup("choice", cut=2), "holds text"),
        (lambda: REC.regroup("rt_ms", cut=[900, 800, 700]), "rising edges"),
        (lambda: REC.regroup("contrast", pool={"low": [0.2]}), "no label '0.2'"),
        (lambda: REC.align("choice"), "does not hold times"),
        (lambda: REC.select(trials=(TABLE.contrast == 1)[:50]), "lacks 70 of the 120"),
        (lambda: REC.select(trials=SPIKES.reset_index().unit == 1), "not one of the source's 120"),
        (lambda: REC.annotate(trials={"x": [1, 2]}), "2 values for 120 trials"),
    ],
)
def test_a_bad_choice_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    "table",
    [TABLE, TABLE.sample(frac=1, random_state=1), TABLE[TABLE.correct], TABLE.set_index(TABLE.index + 7)],
)
def test_a_pandas_mask_aligns_by_its_index(table):
    rec = opened(table)
    right = rec.where(trials={"contrast": 1})
    for mask in (table.contrast == 1, rec.trial_table.contrast == 1, table.index[table.contrast == 1]):
        assert_same(rec.select(trials=mask), right)
    assert_same(right.select(trials=table.contrast > 0.2), right)
    assert engine.direct_information(right, **HOW, cells=[1]).total > 0.9


def test_a_bare_mask_is_in_the_recordings_order():
    mask = (TABLE.contrast == 1).to_numpy()
    assert REC.select(trials=mask).trial_table.index.tolist() == REC.trial_table.index[mask].tolist()
    assert REC.select(cells=REC.cell_table.depth > 500).cells == ("3",)


@pytest.mark.parametrize("by", ["choice", ["choice", "contrast"], "correct+code"])
def test_regrouping_is_reading_with_that_column(by):
    assert_same(REC.regroup(by), opened(stimulus_column=by if isinstance(by, str) else "+".join(by)))
    assert_same(REC.regroup(by).regroup("orientation"), REC)


def test_pooling_and_cutting():
    pooled = REC.regroup("contrast", pool={"low": [0.1, 0.3]})
    assert dict(zip(pooled.stimuli, pooled.trials_per_stimulus, strict=True)) == {
        "low": (TABLE.contrast < 1).sum(),
        "1": (TABLE.contrast == 1).sum(),
    }
    thirds = REC.regroup("response_s", cut=3)
    assert thirds.trials_per_stimulus.tolist() == [40, 40, 40]
    assert (thirds.trial_table.index // 40 == thirds.trial_stimulus).all()
    edges = REC.regroup(["choice", "rt_ms"], cut={"rt_ms": [700, 950, 1100]})
    assert edges.stimuli == tuple(
        f"{c} / {r}" for c in ("left", "right") for r in ("700 to 950", "950 to 1100")
    )
    assert edges.n_trials == TABLE.rt_ms.between(700, 1100).sum()
    assert f"{120 - edges.n_trials} of 120 trials" in edges.notes[0]


@pytest.mark.parametrize("event", ["response_s", "rt_ms"])
def test_aligning_is_reading_on_that_event(event):
    moved = REC.align(event)
    assert_same(moved, opened(onset_column="response_s"))
    assert set(moved.spikes(3)[1]) == {10}
    assert_same(moved.align("onset_s"), REC)
    chosen = {"trials": {"correct": True}, "cells": {"area": "LM"}}
    wider = opened(onset_column="response_s", span_ms=(-900, 50)).where(**chosen)
    assert_same(REC.where(**chosen).align(event, (-900, 50)), wider)


def test_trials_with_their_own_ends_keep_them_when_aligned():
    table = TABLE.assign(start_s=TABLE.onset_s - 0.2, stop_s=TABLE.onset_s + 1.5)
    assert_same(
        opened(table, span_ms=None).align("response_s"),
        opened(table, span_ms=None, onset_column="response_s"),
    )


def test_a_latency_of_unknown_unit_is_asked_about_and_a_missing_one_noted():
    rec = REC.annotate(trials={"delay": (TABLE.rt_ms / 1000).where(TABLE.correct)})
    with pytest.raises(ChoiceNeeded, match="unit of delay"):
        rec.align("delay")
    moved = rec.align("delay", unit="s")
    assert (moved.n_trials, set(moved.spikes(3)[1])) == (TABLE.correct.sum(), {10})
    assert "have no delay" in moved.notes[0]


def test_spikes_that_came_in_trials_are_shifted_and_no_longer_cover_everything():
    stored = read_recording({"a.csv": recording_to_csv(opened(span_ms=(0, 1300))).encode()})
    moved, right = stored.align("response_s"), opened(onset_column="response_s", span_ms=(-500, 400))
    assert (moved.counts((-500, 100), 10) == right.counts((-500, 100), 10)).all()
    assert (moved.observed((0, 400))[:, 0] == (moved.trial_table.rt_ms <= 904)).all()


def test_results_record_what_was_kept():
    rec = REC.where(trials={"contrast": 1}, cells={"area": "V1"}).regroup("choice").align("response_s")
    found = engine.direct_information(rec, **HOW)
    n_kept = (TABLE.contrast == 1).sum()
    assert dict(found.selection) == {
        "aligned_on": "response_s",
        "stimulus_from": "choice",
        "kept": (f"trials with contrast = 1 ({n_kept} of 120)", "cells with area = V1 (1 of 3)"),
    }
    results = {
        "one": found,
        "course": engine.time_course(engine.direct_information, rec, (0, 200), 100),
        "series": engine.series_time_course(rec, (0, 200), 100),
        "cells": engine.analyze_population(rec, **HOW),
    }
    table = pd.read_csv(io.StringIO(engine.results_to_csv(results)))
    assert (set(table.aligned_on), table.kept.str.contains("contrast = 1").all()) == ({"response_s"}, True)
    for text in (repr(found), found._repr_html_(), results["cells"].to_csv(), repr(engine.summarize(rec))):
        assert "area = V1" in text and "response_s" in text


@pytest.mark.parametrize(
    "change",
    [
        lambda rec: rec,
        lambda rec: rec.where(trials={"correct": True}).select(cells=[3, 1]).regroup("rt_ms", cut=2),
        lambda rec: engine.one_against_rest(rec.regroup("contrast"), 1),
        lambda rec: pickle.loads(pickle.dumps(rec)).align("rt_ms"),
    ],
)
def test_the_tables_come_back_whole_from_the_tidy_csv(change):
    rec = change(REC)
    text = recording_to_csv(rec)
    back = read_recording({"a.csv": text.encode()})
    assert_same(back, rec)
    assert (back.selection, back.notes, recording_to_csv(back)) == (rec.selection, (), text)
    assert ",=M2" not in text
    assert pd.read_csv(io.StringIO(text), skiprows=1).time_ms.count() == rec.n_spikes


TEXT = st.text("aA1.0-=+@' ,;\"\n<é#", max_size=4) | st.sampled_from(["NA", "007", "1e5", "True", None])
VALUES = [TEXT, st.floats(), st.integers(-(2**63) + 1, 2**63 - 1), st.booleans()]
COLUMNS = st.dictionaries(
    TEXT.filter(bool)
    | st.sampled_from(["stimulus", "cell", "time_ms", "onset", "unobserved_ms", "source_row"]),
    st.one_of(*(st.lists(kind, min_size=3, max_size=3) for kind in VALUES)),
    max_size=4,
)


@given(COLUMNS, COLUMNS)
def test_any_column_comes_back_as_it_was(trials, cells):
    rec = Recording.from_arrays(list("aab"), [1, 2, 1], list("xyz"), [1.0, np.nan, 3.0])
    rec = rec.annotate(trials=trials, cells=cells)
    assert_same(read_recording({"a.csv": recording_to_csv(rec).encode()}), rec)


def test_a_tidy_table_gives_its_other_columns_to_the_trials_or_the_cells():
    rows = REC.trial_table.reset_index(names="trial").merge(CELLS, how="cross")
    rows = rows[["trial", "orientation", "cell", "choice", "code", "rt_ms", "area", "depth"]]
    rows = pd.concat([rows.assign(time_ms=5.0), rows.assign(time_ms=9.0)]).sample(frac=1, random_state=0)
    rows["amplitude"] = np.random.default_rng(0).random(len(rows))
    for source in (rows, {"a.csv": rows.to_csv(index=False).encode()}):
        rec = read_recording(source, stimulus_column="orientation")
        names = ["orientation", "choice", "code", "rt_ms"]
        assert list(rec.trial_table) == ["trial", *names, "presentation_order"]
        pd.testing.assert_frame_equal(rec.trial_table.sort_index()[names], TABLE[names])
        pd.testing.assert_frame_equal(rec.cell_table, REC.cell_table)


def test_a_population_is_reshaped_file_by_file(tmp_path):
    (tmp_path / "a.csv").write_text(recording_to_csv(REC), encoding="utf-8")
    select = {"regroup": {"by": "choice"}, "where": {"trials": {"contrast": [0.3, 1]}}}
    how = {**HOW, "output": tmp_path / "out.csv"}
    rows = engine.analyze_population(tmp_path / "a.csv", select=select, **how).rows
    rec = REC.where(**select["where"]).regroup("choice")
    assert [row.total for row in rows] == [
        engine.direct_information(rec, **HOW, cells=[c]).total for c in rec.cells
    ]
    assert engine.analyze_population(tmp_path / "a.csv", select=select, **how).rows == rows
    with pytest.raises(InputError, match="select was"):
        engine.analyze_population(tmp_path / "a.csv", **how)


def test_a_series_of_0_and_1_is_a_mask():
    assert contents(REC.select(trials=TABLE.correct.astype(int))) == contents(
        REC.where(trials={"correct": True})
    )


def test_a_mask_is_no_condition():
    with pytest.raises(InputError, match="A mask goes to select"):
        REC.where(trials={"contrast": TABLE.contrast == 1})


@pytest.mark.parametrize(
    "cells",
    [{"layer": {3: "c", 1: "a", 2: "b"}}, pd.DataFrame({"cluster_id": [3, 2, 1], "layer": list("cba")})],
)
def test_cells_are_annotated_by_their_labels(cells):
    assert REC.annotate(cells=cells).cell_table.layer.tolist() == ["a", "b", "c"]


def test_a_frame_chooses_cells():
    assert REC.select(cells=CELLS[CELLS.area == "V1"]).cells == ("1",)
    assert REC.select(cells=REC.cell_table.iloc[1:]).cells == ("2", "3")


def test_one_value_of_any_type_annotates_every_trial():
    table = REC.annotate(trials={"day": pd.Timestamp("2020-01-02"), "unknown": None}).trial_table
    assert (set(table.day), table.unknown.isna().all()) == ({"2020-01-02 00:00:00"}, True)


def test_a_timedelta_knows_its_unit():
    rec = REC.annotate(trials={"wait": pd.to_timedelta(TABLE.rt_ms, unit="ms")})
    assert contents(rec.align("wait")) == contents(REC.align("rt_ms"))


@pytest.mark.parametrize(
    ("event", "bad"),
    [("response_s", bad) for bad in (0, -1, 2**32 / 30_000, 1e19)] + [("rt_ms", -1), ("rt_ms", 2**32)],
)
def test_an_impossible_event_is_a_missing_one(event, bad):
    is_bad = TABLE.index.isin([0, 50])
    table, gapped = (TABLE.assign(**{event: TABLE[event].mask(is_bad, value)}) for value in (bad, np.nan))
    right, rec = opened(gapped).align(event), opened(table).align(event)
    assert (rec.n_trials, contents(rec), "Such times count as missing: 2" in rec.notes[0]) == (
        118,
        contents(right),
        True,
    )
    if event == "response_s":
        assert opened(table, onset_column=event).times_ms.tolist() == right.times_ms.tolist()


def test_latencies_on_both_sides_of_zero_are_all_kept():
    assert REC.annotate(trials={"lag_ms": np.arange(120) - 1}).align("lag_ms").n_trials == 120


def test_a_wrapped_stop_is_asked_about():
    table = TABLE.assign(stop_s=(TABLE.onset_s + 1).mask(TABLE.index == 5, 1e19))
    with pytest.raises(ChoiceNeeded, match="row 6, lasts far longer"):
        opened(table, span_ms=None)
