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
        *((e.series_information, scenes.STANDARD[k]) for k in (0, 1, 3, 4)),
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


def test_a_small_negative_value_is_reported_as_it_is_and_is_no_warning():
    pairs = [recorded(*poisson_counts(TUNED[[1, 1]], 60, seed)) for seed in range(40)]
    for estimator in e.series_information, e.direct_information:
        found = [estimator(rec, **how) for rec, how in pairs]
        below = [each for each in found if each.total < 0]
        assert len(below) > 12 and not any("negative" in text for each in below for text in each.warnings)


def test_an_impossible_value_is_a_failure_that_names_the_way_out():
    rng = np.random.default_rng(0)
    seen = np.arange(8)[:, None, None] * np.pi / 4 + rng.normal(0, 0.7, (8, 40, 1))
    rec, how = recorded(
        *rng.poisson(5 * np.exp(2 * np.cos(seen - np.arange(50) * np.pi / 25) - 2))[..., None]
    )
    for estimator in e.direct_information, e.series_information:
        found = estimator(rec, **how)
        assert not -0.5 < found.total < 3
        assert "has failed" in found.warnings[-1] and "engine.information" in found.warnings[-1]
    low, high = e.direct_information(rec, **how, interval=0.95).interval
    assert -3 <= low <= high <= 3


def test_the_interval_of_a_perfect_code_stops_at_the_entropy():
    rec, how = recorded(np.zeros((20, 1, 1)), np.ones((20, 1, 1)))
    assert e.direct_information(rec, **how, interval=0.95).interval[1] == 1


def test_a_series_that_misses_the_true_information_says_so():
    """Spike pairs that follow the stimulus carry 0.35 bit, of which the series finds 0.21."""
    scene = scenes.STANDARD[5]
    found = list(results(e.series_information, scene, 30, interval=0.95))
    assert sum(not each.warnings and each.interval[1] < scene.direct for each in found) <= 3
    assert sum("disagree" in " ".join(each.warnings) for each in found) > 10


def test_a_value_from_classes_is_marked_as_a_bound():
    rec, how = recorded(*poisson_counts(10 * TUNED, 40))
    for estimator in e.direct_information, e.information_breakdown, e.stimulus_specific_information:
        assert estimator(rec, **how, classes=2).lower_bound and not estimator(rec, **how).lower_bound
        assert "at least" in repr(estimator(rec, **how, classes=2))


def test_blocks_are_named_only_where_the_order_is_known():
    rec, how = recorded(*poisson_counts(TUNED, 60))
    orders = {"blocks": np.arange(120), "turns": np.arange(120).reshape(60, 2).T.ravel()}
    orders["shuffled"] = np.random.default_rng(0).permutation(120)
    for name, order in orders.items():
        found = e.information(rec.annotate(trials={"presentation_order": order}), **how)
        assert ("design is blocked" in " ".join(found.warnings)) == (name == "blocks")
    assert e.information(rec, **how).warnings == ()


def test_drift_is_judged_on_the_experiments_clock():
    rng = np.random.default_rng(0)
    order = rng.permutation(400)
    rec, how = recorded(*rng.poisson(3 + 3 * order / 400).reshape(4, 100, 1, 1))
    assert e.information(rec, **how).warnings == ()
    (warning,) = e.information(rec.annotate(trials={"presentation_order": order}), **how).warnings
    assert "first trial of the experiment" in warning and "rises" in warning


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
