"""Small, seeded runs of the bias and calibration benchmarks."""

import numpy as np
import pytest

from benchmarks import bias_scenes as scenes
from benchmarks.bias import errors, terms_of
from benchmarks.calibration import results
from engine import estimators as e
from tests.engine.estimators.recordings import poisson_counts, recorded, varied_counts

BINARY, _, SILENT, _, _, TAGGED = scenes.STANDARD


def named(scene):
    return scene.name


@pytest.mark.parametrize("scene", scenes.STANDARD, ids=named)
def test_the_default_series_is_close_to_the_truth(scene):
    error = errors(e.series_information, scene, {"total": scene.series.total}, 150)
    assert abs(error.mean()) < 0.025
    assert np.sqrt(np.mean(error**2)) < 0.055


@pytest.mark.parametrize("scene", scenes.POLA, ids=named)
def test_every_term_of_the_default_breakdown_is_close_to_the_truth(scene):
    assert (
        np.abs(errors(e.information_breakdown, scene, terms_of(scene.breakdown), 200).mean(axis=0)).max()
        < 0.02
    )


@pytest.mark.parametrize("estimator", [e.series_information, e.direct_information])
def test_every_correction_removes_bias(estimator):
    bias = {
        name: abs(errors(estimator, BINARY, {"total": 0.222}, 40, name).mean())
        for name in e.CORRECTIONS[estimator.__name__]
    }
    plug_in = bias.pop("none")
    assert max(bias.values()) < 0.6 * plug_in
    assert bias["debiased"] < 0.025


def test_the_analytic_bias_of_three_cells_matches_simulation():
    """Pola 42 and 46, with signal and correlation in a table that is well sampled."""
    rng = np.random.default_rng(1)
    p = rng.dirichlet(np.full(8, 3), 2)
    truth, words = e.breakdown_from_probabilities(p.reshape(2, 2, 2, 2)), np.array(list(np.ndindex(2, 2, 2)))
    found = {name: [] for name in ("none", "analytic", "debiased")}
    for _ in range(300):
        # Mirrored pairs of samples cancel the scatter of first order, and leave the bias.
        counts = np.array([rng.multinomial(300, row) for row in p])
        for sample in counts, np.maximum(np.round(600 * p - counts), 0).astype(int):
            rec, how = recorded(*(np.repeat(words, row, axis=0)[..., None] for row in sample))
            for name, values in found.items():
                values.append(e.information_breakdown(rec, **how, correction=name).cor_dep - truth.cor_dep)
    plug_in, *corrected = (np.mean(values) for values in found.values())
    assert plug_in > 0.003
    assert np.abs(corrected).max() < plug_in / 3


@pytest.mark.parametrize("method", ["direct", "series"])
def test_specific_information_is_debiased_for_each_stimulus(method):
    many = scenes.Scene("", BINARY.draw, (20_000,) * 9).recording(np.random.default_rng(0))
    truth = e.stimulus_specific_information(many, **BINARY.how, method=method, correction="none").bits
    found = [result.bits for result in results(e.stimulus_specific_information, BINARY, 150, method=method)]
    assert np.mean(found, axis=0) == pytest.approx(truth, abs=0.06)


def test_a_perfect_code_carries_the_stimulus_entropy():
    rec, how = recorded(*(np.tile(word, (100, 1, 1)) for word in np.eye(4)))
    found = e.direct_information(rec, **how, permutations=200)
    assert found.total == pytest.approx(2, abs=1e-3)
    assert found.p_value == 1 / 201
    assert found.warnings == ()


def test_sparse_words_that_never_repeat_are_not_overcorrected():
    rec, how = recorded(*poisson_counts(np.random.default_rng(0).gamma(0.2, 0.2, (4, 5, 200)), 20))
    assert -0.1 < e.direct_information(rec, **how).total < 2.1


def test_many_correlated_cells_are_not_overcorrected():
    rng = np.random.default_rng(0)
    gains = [rng.gamma(2, 0.5, (30, 1, 1)) * rng.gamma(2, 1, (50, 1)) for _ in range(4)]
    rec, how = recorded(*(rng.poisson(4 * gain) for gain in gains))
    assert 1 < e.direct_information(rec, **how, classes=2).total < 2.05


def test_words_too_long_for_a_product_of_probabilities():
    rng = np.random.default_rng(0)
    rec, how = recorded(*(rng.random((40, 1, 3000)) < 0.5 for _ in range(2)))
    assert abs(e.direct_information(rec, **how).total) < 0.2


@pytest.mark.parametrize(
    ("estimator", "scene", "test"),
    [
        (e.series_information, SILENT, "p_value"),
        (e.direct_information, SILENT, "p_value"),
        (e.series_information, BINARY, "cor_dep_p_value"),
        (e.information_breakdown, scenes.POLA[0], "cor_dep_p_value"),
    ],
)
def test_p_values_are_uniform_under_their_null(estimator, scene, test):
    p = np.array(
        [getattr(r, test) for r in results(estimator, scene, 150, permutations=19, correction="none")]
    )
    assert p.min() >= 1 / 20
    assert np.mean(p <= 0.05) < 0.11
    assert p.mean() == pytest.approx(0.525, abs=0.08)


@pytest.mark.parametrize(
    ("estimator", "scene"), [(e.series_information, TAGGED), (e.information_breakdown, scenes.POLA[3])]
)
def test_the_test_of_cor_dep_finds_it(estimator, scene):
    assert np.median([r.cor_dep_p_value for r in results(estimator, scene, 9, permutations=99)]) <= 0.03


@pytest.mark.parametrize(
    ("estimator", "scene", "truth"),
    [
        (e.series_information, BINARY, 0.222),
        (e.direct_information, SILENT, 0),
        (e.information_breakdown, scenes.POLA[2], 0.274),
    ],
)
def test_intervals_cover_without_being_wide(estimator, scene, truth):
    found = list(results(estimator, scene, 30, interval=0.9))
    low, high = np.array([result.interval for result in found]).T
    assert np.mean((low < truth) & (truth < high)) >= 0.8
    assert (high - low).mean() < 2 * (2 * 1.645 * np.std([result.total for result in found]))


@pytest.mark.parametrize("estimator", [e.series_information, e.information_breakdown])
def test_the_seed_alone_decides_a_result(estimator):
    rec, how = recorded(*varied_counts())
    how |= {"permutations": 250, "interval": 0.9}
    found = estimator(rec, **how)
    assert found == estimator(rec, **how, progress=lambda done, total: None)
    assert found.total == estimator(rec, **how | {"permutations": 0, "interval": None}).total
    assert found.interval != estimator(rec, **how, seed=1).interval
