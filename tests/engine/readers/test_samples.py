"""Real recordings, in each of their formats and from a download."""

import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from engine import ChoiceNeeded, InputError
from engine.readers import public, public_recording, read_recording
from tests.engine.readers.example import answering, contents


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
