from itertools import permutations

import numpy as np
import pytest

import engine
from engine import InputError, models

WINDOW = (0, 200)


def test_correlograms_match_a_loop_over_pairs_of_trials():
    recording = models.steady_pair([40, 10], [30, 60], duration_ms=200).simulate(6)
    result = engine.cross_correlogram(recording, window_ms=WINDOW, bin_ms=10, max_lag_ms=30)
    assert result.lags_ms.tolist() == [-30, -20, -10, 0, 10, 20, 30]
    for s, trials in enumerate(recording.counts(WINDOW, 10).reshape(2, 6, 2, 20)):
        within = [np.correlate(trial[1], trial[0], "full")[16:23] for trial in trials]
        between = [np.correlate(a[1], b[0], "full")[16:23] for a, b in permutations(trials, 2)]
        assert result.raw[s] == pytest.approx(np.mean(within, 0))
        assert result.corrected[s] == pytest.approx(np.mean(within, 0) - np.mean(between, 0))


def test_over_all_lags_the_coefficient_is_the_correlation_of_counts():
    recording = models.steady_pair([40], [30], duration_ms=200).simulate(40)
    result = engine.cross_correlogram(recording, window_ms=WINDOW, bin_ms=5, peak_ms=400)
    assert result.coefficient[0] == pytest.approx(np.corrcoef(recording.counts(WINDOW)[:, :, 0].T)[0, 1])


def test_the_coefficient_is_the_share_of_common_spikes_whatever_the_psth():
    recording = models.tuned_pair(80, 0.4, 0, duration_ms=200).simulate(3000)
    result = engine.cross_correlogram(recording, window_ms=WINDOW)
    assert result.coefficient == pytest.approx([0.4] * 4, abs=0.03)
    assert not result.warnings


def test_a_silent_cell_gives_a_warning_and_no_coefficient():
    recording = engine.Recording.from_arrays(["a"] * 3, [1, 2, 2], ["x", "x", "y"], [5, 90, np.nan])
    result = engine.cross_correlogram(recording, window_ms=WINDOW)
    assert np.isnan(result.coefficient[0])
    assert "undefined" in result.warnings[0]
    with pytest.raises(InputError, match="two cells"):
        engine.cross_correlogram(recording, window_ms=WINDOW, cells=["x"])


def test_the_interval_covers_the_share_of_common_spikes():
    recording = models.steady_pair([30] * 300, [10] * 300, duration_ms=200, jitter_ms=0).simulate(40)
    low, high = engine.cross_correlogram(recording, window_ms=WINDOW, bin_ms=2, interval=0.95).intervals.T
    assert 0.91 < np.mean((low < 0.25) & (high > 0.25)) < 0.985


def test_the_p_value_is_calibrated_and_finds_shared_spikes():
    recording = models.steady_pair([30] * 151, [20] + [0] * 150, duration_ms=200).simulate(30)
    p = engine.cross_correlogram(recording, window_ms=WINDOW, bin_ms=2, permutations=39).p_value
    assert p[0] == 1 / 40
    assert 0.12 < np.mean(p[1:] <= 0.2) < 0.28
