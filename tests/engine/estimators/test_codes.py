"""The decoder on codes that mean responses do not show, on independent cells, and on rates that wander."""

import numpy as np
import pytest
from hypothesis import given, settings

from engine import noise_correlation_effect
from engine.estimators.decoding import features, folds, lags
from engine.estimators.decoding.alignment import aligned
from engine.estimators.decoding.decoder import Decoder
from engine.estimators.decoding.features import Rows
from engine.recording.binned import Binned
from tests.engine.estimators.recordings import experiments


@pytest.fixture
def codes(shared):
    from benchmarks import codes

    return codes


def binned(counts):
    return Binned(*(np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts)), counts.shape)


def in_order(counts, labels):
    return Decoder(binned(counts), labels.max() + 1, 0, sequence=np.arange(len(labels)))


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("synchrony", 0.9),
        ("relative latency", 0.85),
        ("variance", 0.85),
        ("synchrony, 4 cells, 4 lags", 0.9),
        ("synchrony, many volleys of a pair", 0.65),
        ("synchrony, assemblies of 16 cells", 0.7),
        ("relative latency, 30 cells, 8 stimuli", 0.8),
        ("variance, 0.3 spikes a cell", 0.7),
        ("variance, up in some cells and down in others", 0.85),
        ("bursts against single spikes, 3 cells", 0.7),
    ],
)
def test_each_kind_of_code_is_found_from_below_and_not_under_shuffled_labels(codes, name, share):
    model, rng = codes.SCENES[name](), np.random.default_rng(0)
    true, draws = model.truth(), [model.draw(seed) for seed in range(6)]
    assert share * true < np.mean([codes.measured(*draw).total for draw in draws]) < true + 0.03
    assert np.mean([codes.measured(counts, rng.permutation(labels)).total for counts, labels in draws]) < 0.02


def test_trials_are_aligned_only_where_their_onsets_vary():
    rng, course = np.random.default_rng(0), 0.05 + 5 * np.eye(3, 300).repeat(9, axis=1)[:, :300]
    assert aligned(binned(rng.poisson(course, (100, 3, 300))), rng) is None
    counts = rng.poisson([np.roll(course, 3 * shift, axis=1) for shift in rng.integers(100, size=100)])
    psth = aligned(binned(counts), rng)[0].psth()
    assert np.sort(psth)[:, -3:].sum() > 0.7 * psth.sum()


def test_pairs_of_spikes_do_not_depend_on_how_many_trials_are_taken_at_once(monkeypatch):
    rng = np.random.default_rng(0)
    rows = Rows.of(*binned(rng.poisson(0.3, (50, 6, 20)) + rng.poisson(0.3, (50, 1, 20))))
    whole = lags.correlograms(rows).values
    monkeypatch.setattr(features, "_BLOCK", 1000)
    assert lags.correlograms(rows).values == pytest.approx(whole)


@pytest.mark.parametrize("name", ["variance, 20 cells", "two rates for each stimulus, a pair"])
def test_independent_cells_lose_nothing_when_correlation_is_ignored(codes, name):
    found = [codes.measured(*codes.INDEPENDENT[name](seed), noise_correlation_effect) for seed in range(10)]
    assert abs(np.mean([each.lost_by_ignoring for each in found])) < 0.01
    assert sum(each.intervals["lost_by_ignoring"][0] > 0 for each in found) <= 1


def test_synchrony_is_lost_when_correlation_is_ignored(codes):
    counts, labels = codes.SCENES["synchrony"]().draw(0)
    assert codes.measured(counts, labels, noise_correlation_effect).lost_by_ignoring > 0.7


def test_wandering_rates_do_not_pass_for_a_slow_label(codes):
    for name, labels in codes.awkward.LABELS.items():
        draws = [codes.awkward.slow_cells(seed, labels) for seed in range(12)]
        assert np.mean([max(in_order(*draw).bits(draw[1]).mean(), 0) for draw in draws]) < 0.02, name


def test_a_real_effect_beats_rolled_labels(codes):
    for seed in range(4):
        counts, labels = codes.awkward.slow_cells(
            seed, codes.awkward.LABELS["a choice that repeats 95%"], effect=0.12
        )
        rolled = np.array([np.roll(labels, shift) for shift in range(0, 400, 40)])
        assert in_order(counts, labels).statistic(rolled).argmax() == 0


@pytest.mark.parametrize("blocks", [2, 6, 40])
def test_a_stimulus_that_a_fit_lacks_is_not_given_away(blocks):
    labels = np.arange(400) * blocks // 400
    draws = (np.random.default_rng(seed).poisson(1, (400, 150, 1)) for seed in range(4))
    assert abs(np.mean([in_order(counts, labels).bits(labels) for counts in draws])) < 0.015


def test_no_label_of_a_stretch_helps_to_score_it(codes):
    counts, labels = codes.SCENES["relative latency"]().draw(0)
    sequence, other = np.random.default_rng(0).permutation(len(labels)), labels.copy()
    part = sequence[: len(labels) // folds.PARTS]
    other[part] = np.roll(labels[part], 1)
    decoder = Decoder(binned(counts), 4, 0, sequence=sequence)
    assert decoder.posteriors(other)[part] == pytest.approx(decoder.posteriors(labels)[part], abs=1e-9)


@settings(max_examples=60, deadline=None)
@given(experiments())
def test_stretches_give_probabilities_under_any_labelling(blocks):
    counts, rng = np.concatenate(blocks), np.random.default_rng(0)
    decoder = Decoder(binned(counts), 4, 0, sequence=rng.permutation(len(counts)))
    labellings = np.minimum(rng.integers(4, size=(3, len(counts))), [[0], [1], [3]])
    assert np.isfinite(decoder.statistic(labellings)).all()
    assert decoder.posteriors(labellings[2]).sum(axis=1) == pytest.approx(1)
