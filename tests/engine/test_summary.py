from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from engine import Recording
from engine.readers import read_recording
from engine.recording.summary import summarize


def columns():
    """Two stimuli x 20 trials x 5 spikes in 0 to 500 ms: 10 Hz."""
    stimulus, trial, _ = np.indices((2, 20, 5)).reshape(3, -1)
    return stimulus, trial + 1, np.random.default_rng(0).uniform(0, 500, 200)


def warnings_of(stimulus, trial, time, window_ms=None, span_ms=None):
    return summarize(Recording.from_arrays(stimulus, trial, None, time, span_ms=span_ms), window_ms).warnings


def test_counts_and_rates():
    rec = Recording.from_arrays(
        list("aabb"), [1, 2, 1, 1], list("xxxy"), [10, np.nan, 50, 150], span_ms=(0, 200)
    )
    summary = summarize(rec)
    assert dict(summary.trials_per_stimulus) == {"a": 2, "b": 1}
    assert (summary.n_spikes, summary.n_silent_trials, summary.time_range_ms) == (3, 1, (10, 150))
    assert dict(summary.rates_hz) == pytest.approx({"x": 2 / 0.6, "y": 1 / 0.6})
    assert dict(summarize(rec, (0, 50)).rates_hz) == pytest.approx({"x": 1 / 0.15, "y": 0})
    with pytest.raises(FrozenInstanceError):
        summary.n_spikes = 0


@pytest.mark.parametrize(
    ("name", "window_ms"), [("whisker-thalamus", (-500, 2500)), ("v1-pair", (0, 947)), ("retina", (0, 300))]
)
def test_real_recordings_raise_no_alarm(shared, name, window_ms):
    rec = read_recording(shared / "recordings" / name / "spikes.csv")
    assert summarize(rec).warnings == summarize(rec, window_ms).warnings == ()
    assert "beyond" in summarize(rec, (0, 1.1 * window_ms[1])).warnings[0]


def test_each_fault_gives_its_one_warning():
    stimulus, trial, time = columns()
    kept = (trial != 7) | (stimulus == 0)
    found = {
        "in seconds": warnings_of(stimulus, trial, time / 1000),
        "microseconds": warnings_of(stimulus, trial, time * 1000),
        "running clock": warnings_of(stimulus, trial, time + 1000 * (2 * trial + stimulus)),
        "duplicate spikes (1)": warnings_of(stimulus, trial, np.r_[time[1], time[1:]]),
        "such as 7 of stimulus '1'": warnings_of(stimulus[kept], trial[kept], time[kept]),
        "such as 15)": warnings_of(stimulus[kept], (2 * trial + stimulus)[kept], time[kept]),
        "beyond the recorded span": warnings_of(stimulus, trial, time, (-1, 500), (0, 500)),
        "The last 8 trials": warnings_of(stimulus, trial, np.where(trial > 12, np.nan, time)),
        "'Up', 'up'": warnings_of(np.where(stimulus, "up", "Up"), trial, time),
        "no spike at all": warnings_of(stimulus, trial, time * np.nan, (0, 5)),
    }
    for words, warnings in found.items():
        assert len(warnings) == 1 and words in warnings[0], (words, warnings)


def test_sound_data_gives_none():
    stimulus, trial, time = columns()
    assert warnings_of(stimulus, trial, time, (0, 500), (0, 500)) == ()
    assert warnings_of(stimulus, 2 * trial + stimulus, time) == ()
    assert warnings_of([1, 1, 2, 2], [1, 2, 1, 2], [5, 5, 5, 5]) == ()


def test_labels_stay_text_when_printed():
    summary = summarize(Recording.from_arrays(["<b>x</b>", "\x1b[2J"], [1, 1], None, [1, 2]))
    assert "<b>" not in summary._repr_html_() and "&lt;b&gt;x" in summary._repr_html_()
    assert "\x1b" not in repr(summary) and "<b>x</b>" in repr(summary)
