import dataclasses

import numpy as np
import pytest

from benchmarks import bias_scenes as scenes
from benchmarks.calibration import results
from engine import Recording
from engine import estimators as e
from tests.engine.estimators.recordings import poisson_counts, recorded

TUNED = np.array([0.05, 0.2]).reshape(2, 1, 1) * np.ones((1, 4))


def said(estimator, counts, **options):
    rec, how = recorded(*counts)
    return " ".join(estimator(rec, **how | options).warnings)


@pytest.mark.parametrize(
    ("estimator", "scene"),
    [
        *((e.series_information, scenes.STANDARD[k]) for k in (0, 1, 3, 4, 5)),
        (e.direct_information, scenes.COUNTS[0]),
        (e.spike_time_information, scenes.STANDARD[0]),
        (e.information_breakdown, scenes.POLA[2]),
    ],
)
def test_a_sound_analysis_gets_no_warning(estimator, scene):
    assert sum(bool(result.warnings) for result in results(estimator, scene, 50)) <= 1


def test_too_many_spikes():
    assert "Too many spikes" in said(e.series_information, poisson_counts(4 * TUNED, 200))


def test_bursts_make_the_series_disagree_at_a_low_rate():
    found = said(e.series_information, [4 * block for block in poisson_counts(TUNED / 3, 500)])
    assert "disagree" in found
    assert "Too many spikes" not in found


@pytest.mark.parametrize(
    ("jitter_ms", "tick_ms", "warns"), [(0, 1e-4, True), (0, 1, True), (2, 1e-4, False), (2, 1, False)]
)
def test_only_synchrony_of_unlimited_precision_diverges(jitter_ms, tick_ms, warns):
    rng = np.random.default_rng(0)
    trial, times = rng.integers(400, size=(2, 150)), rng.uniform(0, 40, (2, 150))
    trial[1, :75], times[1, :75] = trial[0, :75], times[0, :75] + jitter_ms * rng.normal(size=75)
    trial, times = (
        np.append(trial, np.arange(400)),
        np.append(np.round(times / tick_ms) * tick_ms, [np.nan] * 400),
    )
    rec = Recording.from_arrays(trial % 2, trial, np.arange(700) // 150 == 1, times)
    assert ("diverges" in " ".join(e.series_information(rec, window_ms=(0, 40), bin_ms=10).warnings)) == warns
    same_bin = e.conditional_rate(rec, (0, 40), [1, 2]).same_bin_hz
    assert (same_bin[0] > 1.7 * same_bin[1]) == warns


@pytest.mark.parametrize("estimator", [e.series_information, e.direct_information])
def test_drift_names_the_cell_and_the_direction(estimator):
    rng = np.random.default_rng(0)
    gain = np.stack([np.ones(200), np.linspace(1.6, 0.4, 200)], axis=1)[..., None]
    assert "cell '2' falls" in said(estimator, [rng.poisson(rate * gain) for rate in (0.3, 0.6)])


def test_too_few_trials():
    many_bins = poisson_counts(np.full((2, 1, 30), 0.03), 20)
    assert "Too few trials per response class" in said(e.direct_information, many_bins)
    assert "Too few trials per response class" in said(e.series_information, many_bins)
    assert "stimulus '2' has 6" in said(e.spike_presence_information, poisson_counts(TUNED, (50, 6)))


def test_a_value_above_the_stimulus_entropy():
    counts = [np.tile(word, (40, 1, 1)) for word in ([3, 3], [0, 0])]
    assert "above the stimulus entropy" in said(e.series_information, counts, correction="none")


def test_a_negative_value_is_reported_as_it_is():
    same = poisson_counts(TUNED, 60)[1]
    rec, how = recorded(same, same)
    for estimator in e.series_information, e.direct_information:
        found = estimator(rec, **how)
        assert found.total < 0
        assert "corrected value is negative" in found.warnings[-1]


@pytest.mark.parametrize("estimator", [e.series_information, e.direct_information])
def test_the_plug_in_is_flagged_only_where_its_bias_matters(estimator):
    assert "No sampling correction" in said(estimator, poisson_counts(TUNED, 40), correction="none")
    assert said(estimator, poisson_counts(TUNED, 2000), correction="none") == ""


@pytest.mark.parametrize("estimator", [e.series_information, e.information_breakdown])
def test_a_window_without_spikes_outside_the_recording(estimator):
    rec = dataclasses.replace(recorded(*poisson_counts(TUNED, 20))[0], span_ms=(0, 20), notes=("A note.",))
    found = estimator(rec, window_ms=(100, 120), bin_ms=5, permutations=9, interval=0.9)
    assert (found.total, found.p_value) == pytest.approx((0, 1), abs=1e-12)
    assert np.isnan(found.bits_per_spike)
    note, outside, silent = found.warnings
    assert (note, "reaches outside" in outside, "No spike" in silent) == ("A note.", True, True)
