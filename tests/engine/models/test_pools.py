"""The two pools and their reader, against brute force and closed forms."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

from engine import InputError, LimitError
from engine.models import PoissonCells, Rates, TemplateDecoder, TwoPools

NOISES = ["seesaw", "gain"]


def bits_of(table):
    table = table.reshape(2, -1)
    return stats.entropy(table.mean(0), base=2) - stats.entropy(table, base=2, axis=1).mean()


def rates_and_weights(tuning, spikes, correlation, noise):
    """For stimulus A, the mean counts of an odd and an even cell at the nodes of a Gauss rule."""
    variance = correlation / (1 - correlation) / spikes
    if noise == "gain":
        x, weights = special.roots_genlaguerre(60, 1 / variance - 1)
        rates = np.outer([1 + tuning, 1 - tuning], x * variance)
    else:
        size = (1 - tuning**2) / variance - 1
        x, weights = special.roots_jacobi(200, size * (1 - tuning) / 2 - 1, size * (1 + tuning) / 2 - 1)
        rates = np.array([1 + x, 1 - x])
    return spikes * rates, weights / weights.sum()


@pytest.mark.parametrize("noise", NOISES)
def test_information_is_that_of_every_word_of_four_cells(noise):
    rates, weights = rates_and_weights(0.3, 0.8, 0.1, noise)
    odd, even = stats.poisson.pmf(np.arange(20), rates[:, :, None])
    words = np.einsum("q,qa,qb,qc,qd->abcd", weights, odd, even, odd, even, optimize=True)
    expected = bits_of(np.array([words, words.transpose(1, 0, 3, 2)]))
    assert TwoPools(4, 0.3, 0.8, 0.1, noise).true_information().total == approx(expected, abs=1e-8)


@pytest.mark.parametrize(("n_cells", "tuning"), [(20, 0.6), (40, 0.3), (200, 0.1), (1000, 0.07)])
def test_a_large_seesaw_has_the_information_of_its_two_summed_counts(n_cells, tuning):
    rates, weights = rates_and_weights(tuning, 1, 0.02, "seesaw")
    odd, even = stats.poisson.pmf(np.arange(n_cells + 50), n_cells / 2 * rates[:, :, None])
    table = (odd.T * weights) @ even
    found = TwoPools(n_cells, tuning, correlation=0.02).true_information().total
    assert found == approx(bits_of(np.array([table, table.T])), abs=1e-7)


@pytest.mark.parametrize(("noise", "correlation"), [*product(NOISES, [0, 1e-12, 1e-6])])
def test_without_shared_noise_they_are_poisson_cells(noise, correlation):
    hz = np.tile([[24, 16], [16, 24]], 15)[:, :, None]
    expected = PoissonCells(Rates(("A", "B"), hz, 100)).true_information().total
    assert TwoPools(30, 0.2, 2, correlation, noise).true_information().total == approx(expected, abs=1e-4)


@pytest.mark.parametrize(("n_cells", "correlation"), [*product([10, 100, 5000], [0.002, 0.02])])
def test_a_seesaw_is_worth_what_linear_fisher_information_says(n_cells, correlation):
    expected = n_cells / (1 + n_cells * correlation / (1 - correlation))
    assert TwoPools(n_cells, 0.05, 2, correlation).worth_in_cells() == approx(expected, rel=0.01)
    assert TwoPools(n_cells, 0.02, 2).worth_in_cells() == approx(n_cells, rel=1e-5)


def test_many_weak_cells_are_a_gaussian_channel():
    half = np.sqrt(2000) * 0.02  # Half of d'.
    lost = integrate.quad(lambda x: stats.norm.pdf(x, half) * np.logaddexp(0, -2 * half * x), -12, 12)[0]
    assert TwoPools(2000, 0.02).true_information().total == approx(1 - lost / np.log(2), abs=1e-4)


@pytest.mark.parametrize(("noise", "between"), [("seesaw", -0.1), ("gain", 0.1)])
def test_counts_have_the_stated_means_and_correlation(noise, between):
    tuned = TwoPools(4, 0.3, 2, 0.1, noise).counts(50_000)
    assert tuned.mean(1) == approx(np.tile([[2.6, 1.4], [1.4, 2.6]], 2), abs=0.03)
    untuned = TwoPools(4, 0, 2, 0.1, noise).counts(50_000).reshape(-1, 4)
    assert np.corrcoef(untuned.T)[0] == approx([1, between, 0.1, between], abs=0.012)


@pytest.mark.parametrize("noise", NOISES)
def test_simulated_counts_carry_the_true_information(noise):
    pools = TwoPools(6, 0.3, correlation=0.2, noise=noise)
    sums = pools.counts(200_000).reshape(2, -1, 3, 2).sum(2)
    table = np.array([np.bincount(own @ [100, 1], minlength=10_000) for own in sums])
    assert bits_of(table) == approx(pools.true_information().total, abs=0.004)


@pytest.mark.parametrize("noise", NOISES)
def test_spikes_have_those_counts_and_more_trials_keep_the_first(noise):
    pools = TwoPools(6, 0.3, correlation=0.1, noise=noise)
    few, many = (pools.simulate(trials, seed=3) for trials in (5, 40))
    assert many.simulated
    assert np.array_equal(many.counts((0, 100)).reshape(2, 40, 6), pools.counts(40, seed=3))
    assert np.array_equal(
        few.counts((0, 100), 1).reshape(2, 5, -1), many.counts((0, 100), 1).reshape(2, 40, -1)[:, :5]
    )
    cell, ms = pools.first_trial(seed=3)
    assert np.array_equal(np.histogram2d(cell, ms, (range(7), range(101)))[0], many.counts((0, 100), 1)[0])
    assert not np.array_equal(pools.counts(5, seed=3), pools.counts(5, seed=4))


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: TwoPools(3, 0.1), "even"),
        (lambda: TwoPools(4.0, 0.1), "whole"),
        (lambda: TwoPools(0, 0.1), "number of cells"),
        (lambda: TwoPools(4, float("nan")), "tuning"),
        (lambda: TwoPools(4, 0.1, spikes=0), "mean count"),
        (lambda: TwoPools(4, 0.1, correlation=-0.1), "correlation"),
        (lambda: TwoPools(4, 0.1, noise="pink"), "seesaw"),
        (lambda: TwoPools(4, 0.9, correlation=0.3), "below zero"),
        (lambda: TwoPools(4, 0.1).counts(0), "trials"),
        (lambda: TwoPools(4, 0).worth_in_cells(), "Raise the tuning"),
        (lambda: TwoPools(4000, 0.5).worth_in_cells(), "Lower the tuning"),
        (lambda: TemplateDecoder(np.zeros((3, 2, 2))), "2 stimuli"),
        (lambda: TemplateDecoder(np.full((2, 2, 2), np.nan)), "finite"),
        (lambda: TemplateDecoder(np.zeros((2, 2, 2))).bits(np.zeros((2, 2, 3))), "same cells"),
    ],
)
def test_bad_input_is_explained(call, reason):
    with pytest.raises(InputError, match=reason):
        call()


def test_too_large_a_simulation_is_refused():
    with pytest.raises(LimitError):
        TwoPools(5000, 0.1).simulate(100_000)


def test_the_decoder_names_the_nearer_mean():
    training, scored = np.split(TwoPools(20, 0.2).counts(307), [7], axis=1)
    distances = np.linalg.norm(scored[:, :, None] - training.mean(1), axis=3)
    first = (1 + np.sign((distances[..., 1] - distances[..., 0]).round(9)).mean(1)) / 2
    decoder = TemplateDecoder(training)
    assert decoder.accuracy(scored) == approx((first[0] + 1 - first[1]) / 2)
    assert decoder.bits(scored) == approx(bits_of(np.column_stack([first, 1 - first])))


def test_the_decoder_measures_from_the_midpoint_and_splits_ties():
    decoder = TemplateDecoder([[[6, 8]], [[0, 0]]])
    assert decoder.leaning([[[6, 8], [3, 4]], [[0, 0], [7, 1]]]).tolist() == [[5, 0], [-5, 0]]
    alike = np.ones((2, 3, 4))
    assert (TemplateDecoder(alike).accuracy(alike), TemplateDecoder(alike).bits(alike)) == (0.5, 0)
