"""Spikes and traces from each format give what the same arrays do."""

import datetime
import io

import neo
import numpy as np
import pandas as pd
import pynapple as nap
import pynwb
import pytest
import quantities as pq
from scipy.io import savemat

import engine
from engine.readers import read_any

RUN = engine.models.example_foraging()
TRAINS_S = [RUN.spikes(cell) / 1000 for cell in RUN.cells]
TIME_S, XY = RUN.traces["position"].time_ms / 1000, RUN.traces["position"].values
SPIKES = pd.DataFrame({"cell": np.repeat(RUN.cells, np.diff(RUN.offsets)), "time_s": RUN.times_ms / 1000})
PATH = pd.DataFrame({"time_s": TIME_S, "x": XY[:, 0], "y": XY[:, 1]})
CSVS = {"spikes.csv": SPIKES.to_csv(index=False).encode(), "tracking.csv": PATH.to_csv(index=False).encode()}


def assert_same(run, trace="position"):
    found, expected = engine.trace_information(run, trace), engine.trace_information(RUN)
    assert found.bits_per_spike == pytest.approx(expected.bits_per_spike, abs=1e-3) and not run.notes


def nwb_file(folder, observed=None):
    file = pynwb.NWBFile("foraging", "id", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    for k, train in enumerate(TRAINS_S):
        file.add_unit(spike_times=train, **({"obs_intervals": observed[k]} if observed else {}))
    position = pynwb.behavior.SpatialSeries(
        name="position", data=XY * 10, conversion=0.1, timestamps=TIME_S, reference_frame="box"
    )
    heading = pynwb.behavior.SpatialSeries(
        name="heading",
        data=XY[::2, 0],
        unit="degrees",
        rate=25.0,
        starting_time=0.01,
        reference_frame="north",
    )
    behaviour = file.create_processing_module("behavior", "tracking")
    behaviour.add(pynwb.behavior.Position(position))
    behaviour.add(pynwb.behavior.CompassDirection(heading))
    with pynwb.NWBHDF5IO(folder / "rat.nwb", "w") as stream:
        stream.write(file)
    return folder / "rat.nwb"


def test_nwb_series_with_timestamps_or_a_rate(tmp_path):
    run = read_any(nwb_file(tmp_path))
    assert_same(run)
    assert run.traces["position"].values == pytest.approx(XY)
    assert run.traces["heading"].period == 360 and run.traces["heading"].time_ms == pytest.approx(
        1000 * TIME_S[::2]
    )
    with pytest.raises(engine.ChoiceNeeded, match="read_continuous"):
        engine.read_recording(tmp_path / "rat.nwb")


def test_a_cell_is_measured_only_while_it_was_observed(tmp_path):
    run = engine.read_continuous(nwb_file(tmp_path, [[[0.0, 150.0]], [[0.0, 300.0]], [[0.0, 300.0]]]))
    found = engine.trace_information(run, "position")
    assert found.rate_hz == pytest.approx(
        [np.sum(TRAINS_S[0] < 150) / 150, *(len(own) / 300 for own in TRAINS_S[1:])], rel=0.01
    )


def test_tables_as_an_upload_in_a_folder_and_by_path(tmp_path):
    for name, data in CSVS.items():
        (tmp_path / name).write_bytes(data)
    assert_same(read_any(CSVS))
    assert_same(read_any(tmp_path))
    assert_same(engine.read_continuous(tmp_path / "spikes.csv", traces=tmp_path / "tracking.csv"))
    assert list(engine.read_continuous(CSVS, traces="across=x, y").traces) == ["across", "y"]
    with pytest.raises(engine.ChoiceNeeded, match="There is no trace or file"):
        engine.read_continuous({"spikes.csv": CSVS["spikes.csv"]}, traces=str(tmp_path / "tracking.csv"))


def test_a_table_of_trials_beside_the_traces_still_gives_trials():
    trials = b"stimulus,onset_s\n" + b"".join(b"%d,%d\n" % (k % 2, 5 * k) for k in range(1, 40))
    rec = read_any(CSVS | {"trials.csv": trials}, spikes="spikes.csv", onsets="trials.csv", span_ms=(0, 500))
    assert rec.n_trials == 39


def test_matlab_variables_share_the_unit_of_their_spikes():
    stream, trains = io.BytesIO(), np.array(TRAINS_S, object)
    savemat(stream, {"spikes": trains, "pos": {"t": TIME_S, "x": XY[:, 0], "y": XY[:, 1]}})
    assert_same(read_any({"rat.mat": stream.getvalue()}, axes="cell", time_unit="s"))


def test_pynapple_neo_frames_and_arrays():
    group = nap.TsGroup([nap.Ts(train) for train in TRAINS_S], time_support=nap.IntervalSet(0, 300))
    assert_same(engine.read_continuous(group, traces={"position": nap.TsdFrame(TIME_S, XY)}))
    assert_same(engine.read_continuous(SPIKES, traces=PATH))
    assert_same(engine.read_continuous(SPIKES, traces={"position": (TIME_S, XY)}, trace_unit="s"))
    segment = neo.Segment()
    segment.spiketrains.extend([neo.SpikeTrain(train * pq.s, t_stop=300 * pq.s) for train in TRAINS_S])
    segment.analogsignals.append(
        neo.AnalogSignal(XY * pq.cm, sampling_rate=50 * pq.Hz, t_start=10 * pq.ms, name="position")
    )
    assert_same(engine.read_continuous(segment))


def test_a_file_for_each_cell():
    files = {
        f"unit{k}.csv": pd.DataFrame({"time_s": own}).to_csv(index=False).encode()
        for k, own in enumerate(TRAINS_S)
    }
    assert_same(engine.read_continuous(files, traces=PATH))


def test_the_unit_of_a_trace_is_asked_for_and_a_wrong_one_is_caught():
    with pytest.raises(engine.ChoiceNeeded) as asked:
        engine.read_continuous(SPIKES, traces={"position": (TIME_S, XY)})
    assert asked.value.argument == "trace_unit"
    with pytest.raises(engine.InputError, match="another unit"):
        engine.read_continuous(SPIKES, traces={"position": (TIME_S, XY)}, trace_unit="ms")


def test_the_real_place_cells(shared):
    folder = shared / "recordings/continuous"
    run = engine.read_continuous(folder / "PlaceCellDataAnimal1.mat", axes="cell", time_unit="s")
    found = engine.trace_information(run, "position")
    assert (len(run.cells), len(run.times_ms)) == (49, 97_000)
    assert np.median([found.plug_in_bits_per_spike, found.bits_per_spike], axis=1) == pytest.approx(
        [1.46, 1.03], abs=0.03
    )
    one = engine.trace_information(read_any(folder / "one-place-cell.mat", time_unit="s"))
    assert one.n_spikes.tolist() == [220] and 55 < one.edges[0][one.rate_maps[0].argmax()] < 70


def test_trials_without_labels_open_as_repeats_with_a_note_that_can_be_answered(shared):
    file, how = shared / "recordings/repeats/Movie1Exp1.mat", {"axes": "cell,trial", "time_unit": "ms"}
    rec = engine.read_recording(file, **how)
    assert (len(rec.stimuli), rec.n_trials, rec.n_spikes) == (
        1,
        30,
        26_968,
    ) and "repeats of one" in rec.notes[0]
    assert not engine.read_recording(file, **how, stimulus_column="none").notes
