"""Real recordings, in each of their formats and from a download."""

import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from engine import ChoiceNeeded, InputError
from engine.readers import public, public_recording, read_recording
from tests.engine.readers.example import RASTER_NOTE, answering, contents


@pytest.fixture
def samples(shared):
    return shared / "recordings"


@pytest.mark.parametrize("name", ["spikes.nwb", "phase.stam", "phase.stad"])
def test_v1_is_identical_in_every_format(samples, name):
    rec = read_recording(samples / "v1-pair" / name)
    assert contents(rec) == contents(read_recording(samples / "v1-pair/spikes.csv"))
    assert (rec.span_ms, rec.notes, rec.n_spikes) == ((0, 947), (), 4567)


def test_raster_mat(samples):
    import scipy.io

    path = samples / "formats/raster.mat"
    rec = answering(path, axes="trial,time", stimulus_column="direction", time_unit="ms")
    original = scipy.io.loadmat(path)
    by_direction = original["train"][np.argsort(original["direction"].ravel(), kind="stable")]
    assert np.array_equal(rec.counts((-1000, 1000), 1)[:, 0], by_direction)


@pytest.mark.parametrize(
    ("name", "missing", "answers", "n_cells", "n_spikes"),
    [
        ("no-stimulus-column.nwb", "no stimulus column", {}, 107, 32897),
        ("no-trials.nwb", "no trials", {}, 3, 21354),
        ("v73-no-trials.mat", "no trials", {"time_unit": "s"}, 1, 849),
        ("phy", "no params.py", {"sample_rate_hz": 25000, "curation": "all"}, 62, 314),
    ],
)
def test_a_sample_says_what_is_missing_and_opens_with_it(samples, name, missing, answers, n_cells, n_spikes):
    with pytest.raises(ChoiceNeeded, match=missing):
        read_recording(samples / "formats" / name)
    onsets = {"stimulus": ["a", "b"], "onset_s": [0, 1e5]}
    rec = read_recording(samples / "formats" / name, onsets=onsets, span_ms=(0, 1e8), **answers)
    assert (len(rec.cells), rec.n_spikes) == (n_cells, n_spikes)


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """Point downloads at a loopback port, or at a server there for a folder."""
    monkeypatch.setenv("SPIKEBITS_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    servers = []

    def point(port=None, folder=None):
        if folder:
            servers.append(
                ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
            )
            threading.Thread(target=servers[-1].serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("SPIKEBITS_DATA_URL", f"http://127.0.0.1:{port or servers[-1].server_port}")

    yield point
    for server in servers:
        server.shutdown()
        server.server_close()


def test_v1_is_downloaded_once_and_credited(samples, mirror, tmp_path):
    mirror(folder=samples / "v1-pair")
    rec = public_recording("v1-pair")
    assert "Aronov" in rec.source
    mirror(folder=tmp_path)
    assert contents(public_recording("v1-pair")) == contents(read_recording(samples / "v1-pair/spikes.csv"))


def test_the_retina_is_identical_from_its_mat_file(samples, mirror):
    mirror(folder=samples / "retina")
    rec, table = public_recording("retina"), read_recording(samples / "retina/spikes.csv")
    assert len(rec.stimuli) == 60
    assert contents(rec.select(stimuli=table.stimuli)) == contents(table)


def test_a_failed_download_is_one_plain_sentence(mirror, tmp_path, monkeypatch):
    mirror(folder=tmp_path)
    with pytest.raises(InputError, match="answered 404"):
        public_recording("retina")
    (tmp_path / "Gratings.mat").write_bytes(b"<html>Sign in</html>")
    with pytest.raises(InputError, match="wrong checksum"):
        public_recording("retina")
    monkeypatch.setattr(public, "TIMEOUT_S", 0.1)
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        mirror(mute.getsockname()[1])
        with pytest.raises(InputError, match="no network"):
            public_recording("retina")
        mute.listen()
        with pytest.raises(InputError, match="no network"):
            public_recording("retina")


def test_four_cells_in_a_file_each(samples):
    folder = samples / "formats/one-file-per-cell"
    how = {"axes": "trial,time", "raster_bin_ms": "1", "raster_start_ms": "-500"}
    rec = answering(folder, **how)
    assert (rec.trials_per_stimulus.tolist(), rec.simultaneous, rec.notes) == (
        [60] * 7,
        False,
        (RASTER_NOTE,),
    )
    assert rec.counts((-500, 500)).sum(axis=(0, 2)).tolist() == [1525, 2068, 3644, 320]
    assert rec.cell_table.recording_channel.tolist() == [1, 2, 3, 4]
    assert rec.regroup("stimulus_position").trials_per_stimulus.tolist() == [140] * 3
    assert read_recording(folder, simultaneous="yes", **how).simultaneous
    wide = answering(samples / "formats/range-headings.csv.gz", time_unit="ms")
    assert contents(wide)[2:] == contents(rec.select(cells=rec.cells[:1]))[2:]


def test_a_running_clock_in_structs(samples):
    answers = {
        "stimulus_column": "sStim.Orientation",
        "onset_column": "sStim.StimOnTime",
        "span_ms": "0 1000",
    }
    rec = answering(
        samples / "formats/running-clock.mat", axes="cell", onset_unit="s", time_unit="s", **answers
    )
    assert (len(rec.stimuli), rec.n_trials, len(rec.cells), rec.n_spikes) == (24, 960, 2, 8998)
    assert (
        rec.where(cells={"area": "Lateral posterior nucleus of the thalamus"}).cell_table.Depth.max() > 2800
    )
    assert rec.align("StimOffTime", (0, 400)).n_trials == 960


def test_a_line_for_each_train(samples):
    onsets = {"stimulus": ["a", "b"] * 20}
    rec = read_recording(samples / "formats/line-per-train.txt", axes="trial", time_unit="ms", onsets=onsets)
    assert (rec.n_trials, rec.n_spikes, rec.notes) == (40, 634, ())


def test_a_grid_of_stimuli(samples):
    rec = answering(samples / "retina/Shifts1.mat", axes="stimulus,stimulus,cell,trial", time_unit="ms")
    assert (rec.trials_per_stimulus.tolist(), len(rec.cells), rec.n_spikes) == ([19] * 81, 23, 30938)
    assert rec.regroup("stimulus_1").trials_per_stimulus.tolist() == [171] * 9


def test_neuroexplorer(samples):
    path, onsets = samples / "formats/small.nex", {"stimulus": ["a", "b"], "onset_s": [0, 2]}
    rec = read_recording(path, onsets=onsets, span_ms=(0, 1000))
    assert (rec.cells, rec.times_ms.tolist()) == (("neuron1",), [500, 900, 100, 300, 500])
    assert "'wave1'" in rec.notes[0]
    with pytest.raises(InputError, match="truncated"):
        read_recording({"a.nex": path.read_bytes()[:700]})
