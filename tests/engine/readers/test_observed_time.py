"""Time that was not observed is never silence, whichever way a source states it."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import engine
from engine import InputError, read_recording, recording_to_csv
from tests.engine.readers.example import RASTER_NOTE
from tests.engine.readers.test_arrays import cell, version_5

# Both cells fire once in every trial that they see. The second misses the last 15, which are all of "b".
STIMULI, ONSETS = ["a"] * 20 + ["b"] * 30, 1 + 2.0 * np.arange(50)
SEEN = np.arange(50) < 35
TRAINS, END_S = [ONSETS + 0.105, ONSETS[SEEN] + 0.105], 70.5
TRIALS = {"onsets": {"stimulus": STIMULI, "onset_s": ONSETS}, "span_ms": (0, 200)}
HOW = {"window_ms": (0, 200)}
BINS = {"raster_bin_ms": 1, "raster_start_ms": 0}


def raster():
    counts = np.zeros((2, 50, 200))
    counts[:, :, 105] = 1
    counts[1, ~SEEN] = np.nan
    return counts


def wide(drop):
    frame = pd.DataFrame(raster().reshape(100, 200), columns=[f"{k} ms" for k in range(200)])
    frame = pd.concat(
        [
            pd.DataFrame({"stimulus": STIMULI * 2, "trial": [*range(50)] * 2, "cell": np.repeat([1, 2], 50)}),
            frame,
        ],
        axis=1,
    )
    if drop:  # A row without a spike shows that silent trains are listed.
        frame = pd.concat([frame.dropna(), frame[:50].assign(cell=3, **{"105 ms": 0})])
    return read_recording({"a.csv": frame.to_csv(index=False, na_rep="NaN").encode()}).select(cells=[1, 2])


def nwb(tmp_path):
    import pynwb

    file = pynwb.NWBFile("made up", "example", datetime(2020, 1, 1, tzinfo=UTC))
    for times, stop in zip(TRAINS, (200.0, END_S), strict=True):
        file.add_unit(spike_times=times, obs_intervals=[[0.0, stop]])
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as stream:
        stream.write(file)
    return read_recording(tmp_path / "a.nwb", **TRIALS)


def neo_trains():
    import neo

    return [neo.SpikeTrain(times, stop, "s") for times, stop in zip(TRAINS, (200, END_S), strict=True)]


def neo_segments(is_absent):
    import neo

    segments = [neo.Segment(stimulus=stimulus) for stimulus in STIMULI]
    for segment, seen in zip(segments, SEEN, strict=True):
        segment.spiketrains.append(neo.SpikeTrain([105], 200, "ms", name="x"))
        if seen or not is_absent:
            segment.spiketrains.append(neo.SpikeTrain([105] * int(seen), 200 if seen else 50, "ms", name="y"))
    return read_recording(segments)


def pynapple_series():
    import pynapple as nap

    ends = (200, END_S)
    return [
        nap.Ts(times, time_support=nap.IntervalSet(0, stop)) for times, stop in zip(TRAINS, ends, strict=True)
    ]


def toolkit():
    lines = ["datafile=a.stad;", *(f"site={i}; label=u{i}; time_scale=0.001;" for i in (1, 2))]
    lines += [f"category={name}; label={name};" for name in "ab"]
    traces = [(t, site) for t in range(50) for site in (1, 2) if site == 1 or SEEN[t]]
    lines += [
        f"trace={k}; catid={STIMULI[t]}; trialid={t}; siteid={site}; start_time=0; end_time=200;"
        for k, (t, site) in enumerate(traces, 1)
    ]
    return read_recording({"a.stam": "\n".join(lines).encode(), "a.stad": b"105\n" * len(traces)})


def file_for_each_cell():
    files = {
        f"{name}.mat": version_5(raster=counts[kept], stimulus=np.array(STIMULI, object)[kept])["a.mat"]
        for name, counts, kept in zip("xy", raster(), (slice(None), SEEN), strict=True)
    }
    return read_recording(files, axes="trial,time", **BINS)


SOURCES = {
    "NWB obs_intervals": nwb,
    "Neo t_stop": lambda _: read_recording(neo_trains(), axes="cell", **TRIALS),
    "a short train in a Neo segment": lambda _: neo_segments(False),
    "no train in a Neo segment": lambda _: neo_segments(True),
    "pynapple time_support": lambda _: read_recording(pynapple_series(), axes="cell", **TRIALS),
    "a missing trace": lambda _: toolkit(),
    "NaN in a raster": lambda _: read_recording(
        raster(), axes="cell,trial,time", onsets={"stimulus": STIMULI}, **BINS
    ),
    "a masked raster": lambda _: read_recording(
        np.ma.masked_invalid(raster()), axes="cell,trial,time", onsets={"stimulus": STIMULI}, **BINS
    ),
    "NaN in a wide table": lambda _: wide(False),
    "a missing row of a wide table": lambda _: wide(True),
    "a table of cells": lambda _: read_recording(
        TRAINS,
        axes="cell",
        time_unit="s",
        cell_table={"cell": [1, 2], "observed_to_s": [None, END_S]},
        **TRIALS,
    ),
    "a frame of units": lambda _: read_recording(
        pd.DataFrame({"spike_times": TRAINS, "obs_intervals": [[[0, 200]], [[0, END_S]]]}),
        time_unit="s",
        **TRIALS,
    ),
    "a shorter file": lambda _: file_for_each_cell(),
}
RASTERS = (
    "NaN in a raster",
    "a masked raster",
    "NaN in a wide table",
    "a missing row of a wide table",
    "a shorter file",
)


@pytest.mark.parametrize("how", SOURCES)
def test_unobserved_trials_stay_out_of_that_cells_numbers(how, tmp_path):
    read = SOURCES[how](tmp_path)
    for rec in (read, read_recording({"a.csv": recording_to_csv(read).encode()})):
        first, second = rec.cells
        assert rec.observed((0, 200)).T.tolist() == [[True] * 50, SEEN.tolist()]
        *remarks, note = rec.notes
        assert remarks == ([RASTER_NOTE] if how in RASTERS and rec is read else [])
        assert f"In 15 of 50 trials, cells {second!r} were not observed" in note
        found = engine.direct_information(rec, **HOW, cells=[second])
        assert (found.total, found.spikes_per_trial) == (pytest.approx(0, abs=1e-12), 1)
        # All of "a" comes before "b", which a source that knows the order must name.
        blocked = [] if rec.trials.order is None else ["The design is bloc"]
        assert [warning[:18] for warning in found.warnings] == ["In 15 of 50 trials", *blocked]
        assert [
            text[:18] for text in engine.direct_information(rec, **HOW, cells=[first]).warnings
        ] == blocked
        assert rec.psth(second, (0, 200)).tolist() == [[5], [5]]
        assert engine.summarize(rec, (0, 200)).rates_hz[second] == 5
        assert rec.select(cells=[first]).notes == tuple(remarks)


def patchy():
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.02 + 0.03 * (np.array(STIMULI) == "b")[:, None], (4, 50, 20)).astype(float)
    counts[1, 40:, 10:], counts[2, :5], counts[3] = np.nan, np.nan, np.nan
    return read_recording(
        counts, matrix="raster", axes="cell,trial,time", onsets={"stimulus": STIMULI}, **BINS
    )


@pytest.mark.parametrize("name", [*engine.CORRECTIONS, "cross_correlogram", "correlations"])
def test_every_analysis_is_that_of_the_observed_trials(name):
    rec, how = patchy(), {"window_ms": (0, 20), "bin_ms": 10, "cells": [2, 3]}
    found, right = (getattr(engine, name)(each, **how) for each in (rec, rec.select(trials=range(5, 40))))
    ignored = {"warnings": None, "selection": None, "regrouped": None}
    assert found.as_dict() | ignored == right.as_dict() | ignored
    assert "In 15 of 50 trials cells '2', '3' were not observed" in " ".join(found.warnings)


def test_a_gap_outside_the_window_costs_no_trial():
    assert patchy().observed((0, 10), [2]).all()


@pytest.mark.parametrize("each", ["cell", "pair"])
def test_a_population_takes_each_groups_own_trials(each):
    rec, how = patchy(), {"window_ms": (0, 20), "permutations": 19}
    for row in engine.analyze_population(rec, each=each, estimator="direct", **how).rows:
        if "4" in row.cells:
            assert "no trial in which" in row.error
        else:
            alone = engine.direct_information(rec, cells=row.cells, **how)
            assert (row.total, row.p_value, row.warnings) == (alone.total, alone.p_value, alone.warnings)


def test_a_trial_that_ends_early_is_not_silent_after_its_end():
    ends = np.where(SEEN, 0.2, 0.1)
    in_table = read_recording(TRAINS[0], time_unit="s", onsets=TRIALS["onsets"] | {"duration_s": ends})
    structure = {
        "label": np.array([["x"]], object),
        "time": cell([[0.105] * 35], 1, 1),
        "trial": cell([[*range(1, 36)]], 1, 1),
        "trialtime": np.column_stack([0 * ends, ends]),
    }
    for rec in (in_table, read_recording(version_5(spike=structure), onsets={"stimulus": STIMULI})):
        assert engine.direct_information(rec, **HOW).total == pytest.approx(0, abs=1e-12)
        assert rec.observed((0, 100)).all()


def test_a_support_that_a_library_filled_in_limits_nothing():
    import neo
    import pynapple as nap

    group = nap.TsGroup({k: nap.Ts(times) for k, times in enumerate(TRAINS)})
    trains = [neo.SpikeTrain(times, times[-1], "s") for times in TRAINS]
    for rec in (read_recording(group, **TRIALS), read_recording(trains, axes="cell", **TRIALS)):
        assert rec.observed((0, 200)).all()


def test_a_cell_is_unobserved_in_another_sessions_trials():
    rows = [(day, "ab"[t % 2], t, f"cell {day}", 5.0) for day in (1, 2) for t in range(20)]
    frame = pd.DataFrame(rows, columns=["session", "stimulus", "trial", "cell", "time_ms"])
    rec = read_recording(frame, trial_column="session+trial")
    assert rec.observed((0, 10)).sum(axis=0).tolist() == [20, 20]
    with pytest.raises(InputError, match="no trial in which"):
        engine.information_breakdown(rec, window_ms=(0, 10))
    assert not read_recording(frame, trial_column="trial").simultaneous
