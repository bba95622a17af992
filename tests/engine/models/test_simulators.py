"""Each simulator's spikes against its theory."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import engine
from engine import InputError, LimitError, models
from engine.models import truth

RATES = models.flat_and_sinusoid(40, 40, rate_hz=40)
MODELS = {
    "poisson": models.PoissonCells(RATES),
    "binary": models.BinaryCells(models.flat_and_sinusoid(40, 40, rate_hz=80, step_ms=2.5)),
    "absolute": models.RefractoryCells(RATES, 6),
    "relative": models.RefractoryCells(RATES, 2, 8),
    "correlation code": models.correlation_code(40, frequency_hz=25, rate_hz=50),
    "anticorrelated": models.signal_noise_pair(40, gamma=-1, rate_hz=50),
    "whisker": models.WhiskerCell(later_spikes=1.5, spikes_per_trial=0.6, background_hz=3),
}


def by_stimulus(recording, bin_ms=None, window_ms=None):
    counts = recording.counts(window_ms or recording.span_ms, bin_ms)
    return counts.reshape(len(recording.stimuli), recording.trials_per_stimulus[0], -1)


def assert_means_agree(samples, expected):
    """Every mean over axis 1 lies within 4.5 standard errors."""
    error = np.sqrt((samples.var(1) + 1e-3) / samples.shape[1])
    assert np.abs((samples.mean(1) - expected.reshape(error.shape)) / error).max() < 4.5


@pytest.mark.parametrize("name", MODELS)
def test_simulated_counts_have_the_analytic_moments(name):
    counts, moments = by_stimulus(MODELS[name].simulate(20_000, seed=1), 10), MODELS[name].moments(10)
    mean = moments.mean.reshape(len(counts), -1)
    assert_means_agree(counts, mean)
    pairs = counts[..., None] * (counts[:, :, None] - np.eye(counts.shape[2]))
    assert_means_agree(pairs, mean[:, :, None] * mean[:, None] if moments.pairs is None else moments.pairs)


@pytest.mark.parametrize(
    "model",
    [
        *MODELS.values(),
        models.steady_pair([5, 9], [3, 1]),
        models.IntegrateAndFire.rate_coded(),
        models.MarkovSource(1.2, 0.3),
    ],
)
def test_a_seed_repeats_and_the_recording_says_that_it_is_simulated(model):
    first, again, other = (model.simulate(20, seed=seed) for seed in (3, 3, 4))
    assert first.simulated
    assert np.array_equal(first.times_ms, again.times_ms)
    assert not np.array_equal(first.times_ms, other.times_ms)


def test_refractory_cells_keep_the_psth_and_their_dead_time():
    model = MODELS["absolute"]
    assert model.moments(1).mean == pytest.approx(MODELS["poisson"].moments(1).mean)
    trial, times = model.simulate(3000).spikes("1")
    assert 6 <= np.diff(times)[np.diff(trial) == 0].min() < 6.3


def test_a_correlated_pair_has_the_gamma_that_it_was_given():
    model = MODELS["anticorrelated"]
    assert engine.correlations(model.moments(1)).gamma[:, 0, :, 1] == pytest.approx(model.gamma)


@pytest.mark.parametrize(
    ("model", "window_ms"),
    [
        (models.steady_pair([10, 1], [10, 15]), (0, 1000)),
        (models.steady_pair([10, 1], [40, 90], duration_ms=20, jitter_ms=10), (0, 20)),
        (models.tuned_pair(120, 0.6, 45, jitter_ms=8), (30, 70)),
    ],
)
def test_shared_spikes_follow_their_count_table(model, window_ms):
    counts = by_stimulus(model.simulate(10_000, seed=2), window_ms=window_ms)
    for drawn, table in zip(counts, model.count_table(window_ms).probability, strict=True):
        seen = np.bincount(np.ravel_multi_index(drawn.T, table.shape), minlength=table.size)
        common = table.ravel() > 1e-3
        seen, expected = (np.append(x[common], x[~common].sum()) for x in (seen, table.ravel() * len(drawn)))
        assert stats.chisquare(seen, expected).pvalue > 1e-3


def test_response_clouds_have_both_correlations():
    counts = by_stimulus(models.response_clouds(0.5, -0.7).simulate(5000))
    assert np.corrcoef(counts.mean(1).T)[0, 1] == pytest.approx(0.5, abs=0.02)
    assert [np.corrcoef(cloud.T)[0, 1] for cloud in counts] == pytest.approx([-0.7] * 3, abs=0.03)


def test_exact_classes_match_those_of_a_large_sample():
    model = models.steady_pair([10, 1], [10, 15])
    sampled = engine.direct_information(
        model.simulate(20_000), window_ms=(0, 1000), classes=4, correction="none"
    )
    assert truth.from_table(model.count_table().in_classes(4)) == pytest.approx(sampled.total, abs=0.01)


def test_true_poisson_information_matches_a_sum_over_words():
    model = models.PoissonCells(models.flat_and_sinusoid(50, 30, rate_hz=60))
    mean, words = model.moments(10).mean[:, 0], np.array(list(product(range(16), repeat=3)))
    timing = stats.poisson.pmf(words, mean[:, None]).prod(2)
    count = stats.poisson.pmf(np.arange(40), mean.sum(1)[:, None])
    assert model.true_information(10).total == pytest.approx(truth.from_table(timing), abs=1e-10)
    assert model.true_information(10, code="count").total == pytest.approx(truth.from_table(count), abs=1e-10)


@pytest.mark.parametrize("code", ["timing", "count"])
def test_monte_carlo_information_is_within_its_standard_error(code):
    rates = models.flat_and_sinusoid(20, 40, rate_hz=60)
    # Listing each stimulus twice leaves the information as it is, and takes the Monte Carlo path.
    doubled = models.Rates(("a", "b", "c", "d"), np.tile(rates.hz, (2, 1, 1)), rates.step_ms)
    exact, sampled = (models.PoissonCells(r).true_information(5, code=code) for r in (rates, doubled))
    assert 0 < sampled.standard_error.max() < 0.005
    assert np.all(np.abs(sampled.bits - exact.bits) < 4 * sampled.standard_error)


def test_the_true_information_of_a_pair_matches_a_large_sample():
    rates = models.Rates(("a", "b"), np.full((2, 2, 2), 40.0), 10)
    model = models.CorrelatedPair(rates, [[[1, -1], [0, 0.5]], [[-1, 1], [0, 0]]])
    sampled = engine.direct_information(
        model.simulate(100_000), window_ms=(0, 20), bin_ms=10, correction="none"
    )
    assert model.true_information(trials=20_000).total == pytest.approx(sampled.total, abs=0.008)


def test_the_whisker_cell_has_the_stated_figures():
    recording = models.WhiskerCell(background_hz=0.001).simulate(20_000)
    trial, times = recording.spikes("1")
    first = np.flatnonzero(np.diff(trial, prepend=-1))
    principal = recording.trial_stimulus[trial[first]] == recording.stimuli.index("D2")
    assert recording.n_spikes / recording.n_trials == pytest.approx(0.33, abs=0.005)
    assert times[first][principal].mean() == pytest.approx(10, abs=0.1)
    assert times[first][principal].std() == pytest.approx(2.6, abs=0.1)
    assert times[first][~principal].mean() == pytest.approx(14, abs=0.3)


def test_the_whisker_cells_true_information_matches_a_large_sample():
    model = models.WhiskerCell()
    recording, how = model.simulate(50_000, seed=5), {"window_ms": (0, 40), "correction": "none"}
    for nth in (1, 2):
        sampled = engine.spike_time_information(recording, nth=nth, bin_ms=5, **how).total
        assert model.spike_time_information(nth, 5) == pytest.approx(sampled, abs=0.002)
    count, words = (engine.direct_information(recording, bin_ms=b, **how).total for b in (None, 10))
    assert model.true_information(10, code="count").total == pytest.approx(count, abs=0.002)
    assert model.true_information(10, trials=20_000).total == pytest.approx(words, abs=0.005)
    rest = engine.series_information(engine.one_against_rest(recording, "D2"), bin_ms=10, **how).total
    assert engine.series_from_moments(model.against_the_rest("D2", 10)).total == pytest.approx(
        rest, abs=0.003
    )


def test_integrate_and_fire_rates_follow_siegerts_formula():
    model = models.IntegrateAndFire(["a"], [[4, 20, 60]], [[-1, 0, 0]], shared=0.5)
    assert by_stimulus(model.simulate(10_000)).mean(1)[0] * 10 == pytest.approx([4, 20, 60], rel=0.04)


def test_only_cells_that_share_input_are_correlated():
    counts = by_stimulus(models.IntegrateAndFire.synchrony_coded(0.9).simulate(1500))
    assert np.corrcoef(counts[0].T)[0, 1] > 0.5
    assert np.abs(np.corrcoef(counts[0].T)[0, 2:]).max() < 0.1
    assert np.abs(np.corrcoef(counts[9].T) - np.eye(5)).max() < 0.1


def test_a_markov_source_has_its_probability_and_autocorrelation():
    state = by_stimulus(models.MarkovSource(0.4, 0.2, n_bins=50).simulate(4000), 3)[0]
    assert [state[:, 0].mean(), state.mean()] == pytest.approx([0.2, 0.2], abs=0.015)
    lagged = [np.corrcoef(state[:, :-lag].ravel(), state[:, lag:].ravel())[0, 1] for lag in (1, 2)]
    assert lagged == pytest.approx([0.6, 0.36], abs=0.01)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: models.RefractoryCells(RATES, 30), "Shorten the refractory period"),
        (lambda: models.signal_noise_pair(gamma=-3), "cannot go below −1"),
        (lambda: models.MarkovSource(1.8, 0.1), "Keep p between 0.444 and 0.556"),
        (lambda: models.WhiskerCell(spikes_per_trial=3), "neighbours stronger"),
        (lambda: models.flat_and_sinusoid(10, 40, rate_hz=-1), "0 or more"),
        (lambda: MODELS["poisson"].moments(window_ms=(0, 80)), "outside the model"),
        (lambda: MODELS["absolute"].moments(0.1), "steps of 0.25 ms"),
        (lambda: MODELS["poisson"].simulate(0), "whole number above 0"),
    ],
)
def test_impossible_parameters_name_their_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_oversized_requests_are_refused():
    with pytest.raises(LimitError, match="Simulate at most"):
        MODELS["poisson"].simulate(10**9)
    with pytest.raises(LimitError, match="pair table"):
        models.correlation_code(100_000)
