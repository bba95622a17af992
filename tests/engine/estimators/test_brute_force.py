"""The kernels against the definitions, written out slowly."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

from benchmarks import numpy_estimators as plain
from engine import Recording
from engine import estimators as e
from engine.estimators.words import measures as words
from engine.inference import resampling
from engine.recording.responses import equipopulated
from engine.recording.window import Window
from engine.theory.moments import Moments
from tests.engine.estimators.recordings import experiments, poisson_counts, recorded, varied_counts


def terms(result):
    return [getattr(result, term) for term in result.TERMS]


def specific_bits(responses):
    """I(s) from a list of responses for each stimulus."""
    pooled = Counter(itertools.chain(*responses))
    return [
        sum(
            k / len(own) * np.log2(k / len(own) * pooled.total() / pooled[r]) for r, k in Counter(own).items()
        )
        for own in responses
    ]


def information(responses):
    return np.average(specific_bits(responses), weights=[len(own) for own in responses])


def coded(counts, code):
    return [[code(trial) for trial in block] for block in counts]


def moments_of(counts):
    flat = [block.reshape(len(block), -1) for block in counts]
    pairs = np.array([(x.T @ x - np.diag(x.sum(axis=0))) / len(x) for x in flat])
    mean, trials = np.array([block.mean(axis=0) for block in counts]), np.array([len(x) for x in flat])
    window = Window(0, 5 * mean.shape[2], mean.shape[2])
    return Moments(window, mean, pairs.reshape(mean.shape + mean.shape[1:]), trials / trials.sum())


def series_by_definition(moments):
    """The four terms, and the part of the second order that is between cells."""
    share, found = moments.stimulus_probability, np.zeros(5)
    elements = list(np.ndindex(moments.mean.shape[1:]))
    for i in elements:
        m = moments.mean[:, *i]
        found[0] += sum(p * x * np.log2(x / (share @ m)) for p, x in zip(share, m, strict=True) if x)
    for i, j in itertools.product(elements, repeat=2):
        m_i, m_j, f = moments.mean[:, *i], moments.mean[:, *j], moments.pairs[:, *i, *j]
        chance, product = share @ (m_i * m_j), (share @ m_i) * (share @ m_j)
        similarity = np.log(chance / product) if chance else 0
        tagged = [
            share[s] * f[s] * np.log(f[s] / (m_i * m_j)[s] * chance / (share @ f)) for s in f.nonzero()[0]
        ]
        second = np.array(
            [chance - product - chance * similarity, (chance - share @ f) * similarity, sum(tagged)]
        )
        found[1:4] += second / (2 * np.log(2))
        found[4] += second.sum() / (2 * np.log(2)) * (i[0] != j[0])
    return found


@given(experiments())
def test_the_series_of_recordings_and_of_moments(counts):
    rec, how = recorded(*counts)
    moments = moments_of(counts)
    for found in e.series_information(rec, **how, correction="none"), e.series_from_moments(moments):
        assert [*terms(found)[:4], found.cell_synergy] == pytest.approx(
            series_by_definition(moments), abs=1e-9
        )
    counted = e.series_information(rec, window_ms=how["window_ms"], correction="none")
    assert terms(e.series_from_moments(moments, code="count")) == pytest.approx(terms(counted), abs=1e-9)


@given(experiments())
def test_every_code_of_the_direct_information(counts):
    rec, how = recorded(*counts)
    how |= {"correction": "none"}
    whole = coded(counts, lambda trial: tuple(trial.ravel()))
    assert e.direct_information(rec, **how).total == pytest.approx(information(whole), abs=1e-10)
    assert e.stimulus_specific_information(rec, **how).bits == pytest.approx(specific_bits(whole), abs=1e-10)
    fired = coded(counts, lambda trial: tuple(trial.any(axis=1)))
    assert e.spike_presence_information(rec, **how).total == pytest.approx(information(fired), abs=1e-10)
    second = coded(counts, lambda trial: tuple(tuple(np.repeat(range(len(c)), c)[1:2]) for c in trial))
    assert e.spike_time_information(rec, nth=2, **how).total == pytest.approx(information(second), abs=1e-10)


@given(experiments())
def test_the_breakdown_of_recordings_and_of_probabilities(counts):
    rec, how = recorded(*counts)
    cells = [
        np.unique(cell, axis=0, return_inverse=True)[1].ravel()
        for cell in np.concatenate(counts).swapaxes(0, 1)
    ]
    p = np.zeros((len(counts), *(cell.max() + 1 for cell in cells)))
    np.add.at(p, (rec.trial_stimulus, *cells), 1 / rec.trials_per_stimulus[rec.trial_stimulus])
    exact = e.breakdown_from_probabilities(p, rec.trials_per_stimulus / rec.n_trials)
    assert terms(e.information_breakdown(rec, **how, correction="none")) == pytest.approx(
        terms(exact), abs=1e-10
    )


def test_cor_dep_is_what_a_decoder_loses_by_ignoring_correlation():
    p = np.random.default_rng(0).dirichlet(np.ones(12), 3).reshape(3, 3, 4)
    independent = p.sum(axis=2, keepdims=True) * p.sum(axis=1, keepdims=True)
    loss = (p / 3 * np.log2(p / p.sum(axis=0) / (independent / independent.sum(axis=0)))).sum()
    assert e.breakdown_from_probabilities(p).delta_i == pytest.approx(loss)


@pytest.mark.parametrize("pair_kernel", [True, False])
@pytest.mark.parametrize("rate", [0.7, 4])
def test_the_corrected_breakdowns_against_numpy(rate, pair_kernel, monkeypatch):
    if not pair_kernel:
        monkeypatch.setattr(words, "_SMALL_TABLE", 0)
    counts = poisson_counts(rate * np.array([[1, 1.5], [1.4, 1], [0.5, 0.7]])[..., None], 40)
    rec, how = recorded(*counts)
    code, labels = np.concatenate(counts)[..., 0].T, rec.trial_stimulus
    debiased = plain.DebiasedPairs(code, resampling.with_shuffles(labels, 0, words.SHUFFLES)).terms(0, 1)
    assert terms(e.information_breakdown(rec, **how))[:4] == pytest.approx(debiased, abs=1e-4)
    found = e.information_breakdown(rec, **how, correction="analytic")
    assert terms(found)[:4] == pytest.approx(plain.analytic_pair(*code, labels), abs=1e-9)


@pytest.mark.parametrize("correction", ["debiased", "analytic"])
def test_a_silent_third_cell_changes_no_corrected_term(correction):
    counts = [np.pad(block, ((0, 0), (0, 1), (0, 0))) for block in varied_counts()]
    rec, how = recorded(*counts)
    pair = e.information_breakdown(rec, **how, cells=["1", "2"], correction=correction)
    assert terms(e.information_breakdown(rec, **how, correction=correction)) == pytest.approx(terms(pair))


def test_the_analytic_corrections_when_every_bin_is_common():
    counts = [np.random.default_rng(s).random((400, 1, 3)) < 0.4 + 0.1 * s for s in range(3)]
    rec, how = recorded(*counts)
    unit = (3 - 1) / (2 * 1200 * np.log(2))

    def bias(estimator):
        plug_in, corrected = (estimator(rec, **how, correction=name) for name in ("none", "analytic"))
        return np.subtract(terms(plug_in), terms(corrected)) / unit

    assert bias(e.direct_information) == pytest.approx([2**3 - 1])
    assert bias(e.series_information) == pytest.approx([3, 0, 0, 3, 6], abs=1e-6)


def test_the_permutation_test_against_all_permutations():
    """Two cells, since one alone has the test of ordered counts."""
    counts = np.array([[0, 0, 1, 3, 1, 2, 2, 2, 0], [0, 0, 0, 1, 0, 0, 0, 0, 0]]).T[:, :, None]
    rec, how = recorded(counts[:4], counts[4:])
    splits = [
        recorded(counts[list(chosen)], np.delete(counts, chosen, axis=0))[0]
        for chosen in itertools.combinations(range(9), 4)
    ]
    for estimator in e.direct_information, e.series_information:
        found = estimator(rec, **how, correction="none", permutations=4000)
        exact = np.mean(
            [estimator(split, **how, correction="none").total > found.total - 1e-9 for split in splits]
        )
        assert 0.05 < exact < 0.95
        assert found.p_value == pytest.approx(exact, abs=0.025)


def test_the_test_of_ordered_counts_against_all_permutations():
    counts = np.array([0, 0, 1, 3, 1, 2, 2, 4, 0])
    rec, how = recorded(counts[:4, None, None], counts[4:, None, None])

    def by_definition(labels):
        squares = [
            sum((labels == s).sum() * stats.zscore(feature)[labels == s].mean() ** 2 for s in (0, 1))
            for feature in (counts, np.abs(counts - counts.mean()))
        ]
        table = stats.contingency.crosstab(labels, counts).count
        g_test = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
        return np.cbrt(np.round([*squares, g_test.statistic / 2], 9))

    seed = resampling.seed_for(0, resampling.CENTRING)
    pilot = [by_definition(each) for each in resampling.shuffled_labels(rec.trial_stimulus, seed, range(64))]
    every = [by_definition(~np.isin(range(9), chosen)) for chosen in itertools.combinations(range(9), 4)]
    scores = ((every - np.mean(pilot, axis=0)) / (np.std(pilot, axis=0) + 0.01) - [0, 1, 1]).max(axis=1)
    exact = np.mean(scores > scores[0] - 1e-7)
    assert 0.05 < exact < 0.95
    assert e.direct_information(rec, **how, permutations=4000).p_value == pytest.approx(exact, abs=0.025)


def test_classes_follow_the_middle_rank():
    counts = np.random.default_rng(0).poisson([[0.3], [4], [30]], (3, 101))
    assert np.array_equal(
        equipopulated(counts, 4), np.floor(4 * (stats.rankdata(counts, axis=1) - 0.5) / 101)
    )


def test_correlations_by_definition():
    counts = varied_counts()
    counts[0][:, 1, 2] = 0
    rec, how = recorded(*counts)
    found, share = e.correlations(rec, **how), rec.trials_per_stimulus / rec.n_trials
    a, b = (np.array([block[:, cell, 1].mean() for block in counts]) for cell in range(2))
    own = counts[2][:, 0, 1]
    assert found.nu[0, 1, 1, 1] == pytest.approx(share @ (a * b) / (share @ a) / (share @ b) - 1)
    assert found.gamma[2, 0, 1, 1, 1] == pytest.approx((own * counts[2][:, 1, 1]).mean() / a[2] / b[2] - 1)
    assert found.gamma[2, 0, 1, 0, 1] == pytest.approx((own * (own - 1)).mean() / a[2] ** 2 - 1)
    assert np.isnan(found.gamma[0, 1, 2]).all()
    assert np.allclose(e.correlations(moments_of(counts)).gamma, found.gamma, equal_nan=True)


def test_the_conditional_rate_of_poisson_cells_is_their_rate():
    rec, how = recorded(*poisson_counts(np.full((2, 2, 8), 0.25), 2000))
    found = e.conditional_rate(rec, how["window_ms"], [1, 5, 20])
    assert [*found.rate_hz, *found.same_bin_hz] == pytest.approx([50] * 6, rel=0.06)
    assert found.warnings == ()


def test_a_spike_on_an_edge_belongs_to_the_later_bin():
    rec = Recording.from_arrays(list("ab"), [1, 1], None, [0.25, 0.1 + 0.2 - 1e-16])
    for estimator in e.direct_information, e.spike_time_information:
        assert estimator(rec, window_ms=(0, 0.4), bin_ms=0.1, correction="none").total == pytest.approx(1)
