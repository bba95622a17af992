from datetime import UTC, datetime

import h5py
import pytest

from engine import ChoiceNeeded, InputError
from engine.readers import read_recording
from tests.engine.readers.example import ONSETS, SPAN, TRAINS, answering, clock_s, onsets_csv, trains_of

ANSWERS = {"stimulus_column": "contrast", "onset_column": "cue_time"}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    import pynwb

    nwb = pynwb.NWBFile("made up", "example", datetime(2020, 1, 1, tzinfo=UTC))
    nwb.add_trial_column("contrast", "the stimulus")
    nwb.add_trial_column("cue_time", "its onset")
    for stimulus, onset in zip(*ONSETS.values(), strict=True):
        nwb.add_trial(onset - 0.25, onset + 1.5, tags=["a", "b"], contrast=float(stimulus), cue_time=onset)
    nwb.add_unit(id=4, spike_times=clock_s(0), obs_intervals=[[0.0, 1235.0], [1235.0, 2000.0]])
    nwb.add_unit(id=7, spike_times=clock_s(1), obs_intervals=[[0.0, 1245.0]])
    nwb.add_invalid_time_interval(1236.5, 1236.6)
    path = tmp_path_factory.mktemp("nwb") / "a.nwb"
    with pynwb.NWBHDF5IO(path, "w") as file:
        file.write(nwb)
    return path.read_bytes()


def test_nwb_asks_for_the_stimulus_and_the_alignment(written):
    rec = answering({"a.nwb": written}, **ANSWERS)
    assert (trains_of(rec), rec.cells, rec.span_ms) == (TRAINS, ("4", "7"), (-250, 1500))
    assert "1 of 6 trials" in rec.notes[0]
    assert "cells '7' were not observed" in rec.notes[1]


def test_nwb_with_an_uploaded_table_of_trials(written):
    rec = answering({"a.nwb": written, "mine.csv": onsets_csv()}, onsets="mine.csv")
    assert (trains_of(rec), rec.span_ms) == (TRAINS, SPAN)


@pytest.mark.parametrize("how", ["link", "soft link to a link", "storage", "virtual"])
def test_nwb_reads_no_other_file(written, tmp_path, how):
    other, path = str(tmp_path / "other"), tmp_path / "a.nwb"
    path.write_bytes(written)
    with h5py.File(path, "r+") as file:
        times = file.pop("units/spike_times")[()]
        with h5py.File(other, "w") as beside:
            beside["times"] = times
        if how == "link":
            file["units/spike_times"] = h5py.ExternalLink(other, "times")
        elif how == "storage":
            file.create_dataset("units/spike_times", data=times, external=[(other, 0, times.nbytes)])
        elif how == "virtual":
            layout = h5py.VirtualLayout(times.shape, times.dtype)
            layout[:] = h5py.VirtualSource(other, "times", times.shape)
            file.create_virtual_dataset("units/spike_times", layout)
        else:
            file["away"] = h5py.ExternalLink(other, "/")
            file["units/spike_times"] = h5py.SoftLink("/away/times")
    with pytest.raises(InputError, match="in another file"):
        read_recording({"a.nwb": path.read_bytes()}, **ANSWERS)


def toolkit_files(datafile="C:\\data\\trains.stad", step=0):
    lines = [f"datafile={datafile};", "# A comment"]
    lines += [f"site={i}; label= u{i}; recording_tag=episodic; time_scale=0.001;" for i in (1, 2)]
    lines += [f"category={i};label={i};" for i in (1, 2)]
    data = []
    for stimulus, trials in TRAINS.items():
        for trial, cells in enumerate(trials, 1):
            for site, times in enumerate(cells, 1):
                data.append(" ".join(str(time + step * trial) for time in times) + "\n")
                lines.append(
                    f"trace={len(data)}; catid={stimulus}; trialid={trial}; siteid={site}; "
                    f"start_time={step * trial}; end_time={step * trial + 1500};"
                )
    return {"a.stam": "\n".join(lines).encode(), "trains.stad": "".join(data).encode()}


def test_stam():
    rec = read_recording(toolkit_files())
    assert (trains_of(rec), rec.cells, rec.span_ms) == (TRAINS, ("u1", "u2"), SPAN)
    assert trains_of(answering(toolkit_files(step=2000), onset_column="start_time")) == TRAINS


@pytest.mark.parametrize("name", ["a.stam", "trains.stad"])
def test_a_truncated_toolkit_file_is_refused(name):
    files = toolkit_files()
    with pytest.raises(InputError, match="truncated"):
        read_recording({**files, name: files[name][:-12]})


def test_an_upload_never_reaches_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = toolkit_files(tmp_path / "trains.stad")
    (tmp_path / "trains.stad").write_bytes(files.pop("trains.stad"))
    (tmp_path / "onsets.csv").write_bytes(onsets_csv())
    with pytest.raises(InputError, match="needs its data file"):
        read_recording(files)
    for onsets in ("onsets.csv", tmp_path / "onsets.csv"):
        with pytest.raises(ChoiceNeeded, match="not among the files"):
            read_recording({"a.csv": b"time_s\n1234.5\n"}, onsets=onsets)
