import io
import json
import zipfile

import numpy as np
import pytest

from engine import ChoiceNeeded, InputError
from engine.readers import read_recording
from engine.readers.options import OPTIONS
from tests.engine.readers.example import ONSETS, SPAN, TRAINS, answering, clock_s, onsets_csv, text, trains_of

SPIKES = ("unit,time_s\n" + "".join(f"{c + 1},{t}\n" for c in (0, 1) for t in clock_s(c))).encode()


def two_trials(times, onsets, **options):
    table = {"stimulus": ["a", "b"], "onset_s": onsets}
    return read_recording(times, onsets=table, time_unit="s", **options)


def test_onsets_arrive_as_an_upload_a_path_or_columns(tmp_path):
    rec = read_recording({"a.csv": onsets_csv(), "b.csv": SPIKES})
    assert (trains_of(rec), rec.span_ms, rec.source, rec.notes) == (TRAINS, SPAN, "b.csv with a.csv", ())
    (tmp_path / "a.csv").write_bytes(onsets_csv())
    (tmp_path / "b.csv").write_bytes(SPIKES)
    np.savez(tmp_path / "a.npz", **ONSETS)
    for onsets in (tmp_path / "a.csv", str(tmp_path / "a.npz"), ONSETS):
        assert trains_of(read_recording(tmp_path / "b.csv", onsets=onsets, span_ms=SPAN)) == TRAINS


def test_units_and_the_span_are_asked():
    onsets = "\n".join(["cue,when", *(f"{s},{t * 30000}" for s, t in zip(*ONSETS.values(), strict=True))])
    source = {"s.csv": SPIKES.replace(b"time_s", b"time"), "o.csv": onsets.encode()}
    answers = {"stimulus_column": "cue", "onset_column": "when", "onset_unit": "samples", "time_unit": "s"}
    rec = answering(source, spikes="s.csv", **answers, sample_rate_hz="3e4", span_ms="0 to 1500")
    assert trains_of(rec) == TRAINS


@pytest.mark.parametrize("clock", [0, 1234, 86_400 * 30, 1_700_000_000])
def test_a_spike_on_an_edge_stays_there_on_any_clock(clock):
    onsets = [clock + 0.1, clock + 7.7]
    times = np.array([onset + k * 0.005 for onset in onsets for k in range(-2, 21)])
    rec = two_trials(times, onsets, span_ms=(-10, 100))
    assert (rec.counts((-10, 100), 5) == 1).all()
    assert rec.n_spikes == 44


def test_float32_keeps_its_edges_and_says_when_it_is_coarse():
    times = (np.arange(400) * 0.005).astype(np.float32)
    assert (two_trials(times, [0, 1], span_ms=(0, 1000)).counts((0, 1000), 5) == 1).all()
    assert "float32" in two_trials(times + 5000, [5000, 5001], span_ms=(0, 1000)).notes[0]


def test_overlapping_trials_share_spikes_and_say_so():
    rec = two_trials([0.95, 1.15], [1.0, 1.1], span_ms=(-100, 200))
    assert trains_of(rec) == {"a": [[[-50, 150]]], "b": [[[50]]]}
    assert "overlap" in rec.notes[0]


def test_clocks_that_disagree_are_reported():
    times = np.linspace(10, 20, 1001)
    with pytest.raises(InputError, match=r"No spike .* falls in any trial"):
        two_trials(times, [11000, 12000], span_ms=SPAN)
    assert "outside the recorded spikes" in two_trials(times, [11, 50], span_ms=SPAN).notes[0]


def test_onsets_are_never_silently_ignored():
    with pytest.raises(InputError, match="already has trials"):
        read_recording({"a.csv": text().encode()}, onsets=ONSETS)


def test_options_given_as_text_become_json():
    typed = {"range": "−100, 500", "positive": " 2.5", "number": "-3", "list": "Good, mua"}
    parsed = {option.kind: option.parse(typed[option.kind]) for option in OPTIONS if option.kind in typed}
    assert json.loads(json.dumps(parsed)) == {
        "range": [-100, 500],
        "positive": 2.5,
        "number": -3,
        "list": ["good", "mua"],
    }
    for option, value in (("span_ms", "5 1"), ("sample_rate_hz", "25,000"), ("time_unit", "min")):
        with pytest.raises(ChoiceNeeded) as asked:
            read_recording({"a.csv": SPIKES}, **{option: value})
        assert asked.value.argument == option
    with pytest.raises(InputError, match="no reading option 'unit'"):
        read_recording({"a.csv": SPIKES}, unit="s")


@pytest.fixture
def phy(tmp_path):
    samples = np.rint(np.concatenate([clock_s(0), clock_s(1), [1234.1]]) * 40_000).astype(np.uint64)
    clusters = np.repeat([1, 2, 9], [len(clock_s(0)), len(clock_s(1)), 1])
    np.save(tmp_path / "spike_times.npy", samples[:, None])
    np.save(tmp_path / "spike_clusters.npy", clusters)
    np.save(tmp_path / "spike_templates.npy", 0 * clusters)
    for name, content in {
        "params.py": b"raise SystemExit\n# sample_rate = 1\nsample_rate = 40000.  # Hz\r\n",
        "cluster_group.tsv": b"cluster_id\tgroup\n1\tgood\n2\tmua\n9\tnoise\n",
        "cluster_KSLabel.tsv": b"cluster_id\tKSLabel\n1\tmua\n2\tmua\n9\tgood\n",
        "trials.csv": onsets_csv(),
    }.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def test_a_phy_folder_or_its_zip(phy):
    assert trains_of(answering(phy, curation="good,mua")) == TRAINS
    assert read_recording([phy / "params.py", phy / "trials.csv"], curation="all").cells == ("1", "2", "9")
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in phy.iterdir():
            archive.write(path, f"sorted/{path.name}")
        archive.writestr("__MACOSX/sorted/._trials.csv", b"\0\5")
    assert trains_of(answering({"phy.zip": stream.getvalue()}, curation="good,mua")) == TRAINS


def test_a_sample_rate_that_needs_running_is_asked(phy):
    (phy / "params.py").write_bytes(b"sample_rate = 4 * 10000\n")
    assert trains_of(answering(phy, sample_rate_hz="40000", curation="good,mua")) == TRAINS
