from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine import InputError, markov, models


@given(st.floats(0.01, 1.99), st.floats(0.01, 0.99), st.integers(1, 6))
def test_word_rates_match_a_sum_over_words_and_keep_their_bounds(s, position, length):
    p = float(np.interp(position, (0, 1), markov.feasible_p(s)))
    step = np.array([[1 - s * p, s * p], [s * (1 - p), 1 - s * (1 - p)]])
    words = np.array(
        [
            [1 - p, p][word[0]] * np.prod([step[jump] for jump in pairwise(word)])
            for word in product((0, 1), repeat=length)
        ]
    )
    rate = markov.word_rate(s, p, length)
    assert rate == pytest.approx(-(words @ np.log2(words)) / length)
    linear, lower, upper = markov.word_bounds(s, length)
    assert linear - 1e-9 <= lower <= rate / markov.bernoulli_rate(p) + 1e-9 <= upper + 2e-9


def test_the_lower_bound_has_the_factor_that_the_paper_omits():
    h2 = markov.bernoulli_rate
    assert markov.quotient_bounds(1.25).lower == pytest.approx(h2(0.25) / (1.25 * h2(0.2)))
    assert markov.quotient_bounds(0.5).lower == 0.5
    assert engine.markov_quotient(0.5, 1e-9) == pytest.approx(0.548, abs=5e-4)


@pytest.mark.parametrize(
    ("s", "p", "message"), [(2.5, 0.5, "s must lie"), (1, -1, "p must lie"), (1.5, 0.1, "Keep p")]
)
def test_impossible_sources_are_refused(s, p, message):
    with pytest.raises(InputError, match=message):
        engine.markov_quotient(s, p)


@pytest.mark.parametrize(("bin_ms", "dead_ms"), [(3, 0), (3, 2), (3, 4), (1, 4)])
def test_s_for_a_dead_time_matches_a_simulated_cell(bin_ms, dead_ms):
    rates = models.Rates(("steady",), np.full((1, 1, 60_000), 100.0), 0.02)
    train = models.RefractoryCells(rates, dead_ms).simulate(500)
    estimate = engine.estimate_jumping(train, window_ms=(60, 1200), bin_ms=bin_ms)
    assert markov.s_for_dead_time(100, bin_ms, dead_ms) == pytest.approx(estimate.s, abs=0.008)


@pytest.mark.parametrize(("s", "p"), [(0.4, 0.2), (1.0, 0.1), (1.6, 0.45)])
def test_intervals_cover_s_and_p_and_a_true_chain_seldom_warns(s, p):
    source = models.MarkovSource(s, p, n_bins=600, bin_ms=1)
    estimates = [
        engine.estimate_jumping(source.simulate(1, seed=i), window_ms=(0, 600), bin_ms=1) for i in range(500)
    ]
    for truth, name in ((s, "s_interval"), (p, "p_interval")):
        low, high = np.array([getattr(estimate, name) for estimate in estimates]).T
        assert 0.92 < np.mean((low <= truth) & (truth <= high)) < 0.98
    assert np.mean([bool(estimate.warnings) for estimate in estimates]) < 0.02


@pytest.mark.parametrize(
    ("model", "bin_ms", "message"),
    [
        (models.PoissonCells(models.flat_and_sinusoid(5, 200)), 1, "rate changes"),
        (models.PoissonCells(models.flat_and_sinusoid(0, 200)), 20, "share a bin"),
        (models.RefractoryCells(models.flat_and_sinusoid(0, 200), 10), 1, "more than the bin before"),
    ],
)
def test_a_train_that_is_no_chain_warns(model, bin_ms, message):
    warnings = engine.estimate_jumping(model.simulate(100), window_ms=(0, 200), bin_ms=bin_ms).warnings
    assert message in " ".join(warnings)


def test_a_silent_train_has_no_s():
    silent = engine.Recording.from_arrays(["a"], [1], None, [np.nan])
    with pytest.raises(InputError, match="undefined"):
        engine.estimate_jumping(silent, window_ms=(0, 30), bin_ms=3)


def test_a_window_beyond_the_train_warns():
    train = models.MarkovSource(0.5, 0.3, n_bins=200).simulate(1)
    assert (
        "beyond the recorded span" in engine.estimate_jumping(train, window_ms=(0, 900), bin_ms=3).warnings[0]
    )
