"""What must hold for any recording, and between estimators."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from engine import estimators as e
from engine.population import analyze_population
from engine.recording.window import Window
from engine.theory.moments import Moments
from tests.engine.estimators.recordings import experiments, poisson_counts, recorded, varied_counts
from tests.engine.estimators.test_brute_force import moments_of, terms

COURSE_TERMS = (
    "first_order",
    "signal_similarity",
    "cor_ind",
    "cor_dep",
    "total",
    "cell_synergy",
    "spikes_per_trial",
)


@pytest.mark.parametrize("correction", e.CORRECTIONS["information_breakdown"])
@settings(max_examples=15)
@given(experiments(fewest_trials=4))
def test_the_breakdown_sums_to_the_direct_information(correction, counts):
    rec, how = recorded(*counts)
    how |= {"correction": correction}
    found = e.information_breakdown(rec, **how)
    alone = sum(e.direct_information(rec, **how, cells=[cell]).total for cell in rec.cells)
    assert sum(terms(found)[:4]) == pytest.approx(e.direct_information(rec, **how).total, abs=1e-9)
    assert found.linear == pytest.approx(alone, abs=1e-9)


@pytest.mark.parametrize("correction", e.CORRECTIONS["series_information"])
@settings(max_examples=15)
@given(experiments(fewest_trials=4))
def test_the_series_sums_by_term_by_cell_and_by_stimulus(correction, counts):
    rec, how = recorded(*counts)
    how |= {"correction": correction}
    found = e.series_information(rec, **how)
    alone = sum(e.series_information(rec, **how, cells=[cell]).total for cell in rec.cells)
    assert sum(terms(found)[:4]) == pytest.approx(found.total, abs=1e-9)
    assert sum(terms(found.regrouped)[:4]) == pytest.approx(found.total, abs=1e-9)
    assert found.first_order + found.spike_synergy == pytest.approx(found.total, abs=1e-9)
    if correction != "analytic":  # Its count of unseen bins is made over all the cells together.
        assert alone + found.cell_synergy == pytest.approx(found.total, abs=1e-9)
    for method, total in ("series", found.total), ("direct", e.direct_information(rec, **how).total):
        each = e.stimulus_specific_information(rec, **how, method=method)
        assert np.average(each.bits, weights=rec.trials_per_stimulus) == pytest.approx(total, abs=1e-9)


@given(experiments())
def test_signs_and_bounds_of_plug_in_values(counts):
    rec, how = recorded(*counts)
    how |= {"correction": "none"}
    series, exact = e.series_information(rec, **how), e.information_breakdown(rec, **how)
    assert min(series.first_order, series.cor_dep, exact.linear, exact.cor_dep) > -1e-12
    assert max(series.signal_similarity, exact.signal_similarity) < 1e-12
    count = e.direct_information(rec, **how | {"bin_ms": None}).total
    presence = e.spike_presence_information(rec, **how).total
    assert (
        np.diff([0, presence, count, exact.total, stats.entropy(rec.trials_per_stimulus, base=2)]).min()
        > -1e-12
    )
    assert presence - 1e-12 < e.spike_time_information(rec, **how).total < exact.total + 1e-12


@given(experiments())
def test_the_order_of_stimuli_trials_and_cells_changes_no_plug_in_value(counts):
    rng = np.random.default_rng(0)
    rec, how = recorded(*counts)
    other, _ = recorded(*(rng.permutation(block)[:, ::-1] for block in counts[::-1]))
    for estimator in e.series_information, e.information_breakdown, e.spike_time_information:
        before, after = (terms(estimator(each, **how, correction="none")) for each in (rec, other))
        assert before == pytest.approx(after, abs=1e-10)


@given(experiments())
def test_the_default_is_finite_however_few_the_trials(counts):
    rec, how = recorded(*counts)
    for estimator in e.series_information, e.information_breakdown:
        assert np.isfinite(terms(estimator(rec, **how))).all()


def test_the_series_meets_the_exact_breakdown_as_the_window_shrinks():
    """Two cells that share Poisson spikes, at a rate that is of second order in the window."""
    own, common, k = np.array([[2.0, 1.0], [0.5, 3.0], [1.0, 1.0]]), np.array([0.5, 4.0, 0.0]), np.arange(12)
    gaps = []
    for t in 0.02, 0.002:
        alone = stats.poisson.pmf(k[:, None] - k, t * own[..., None, None])
        p = np.einsum(
            "sak,sbk,sk->sab", alone[:, 0], alone[:, 1], stats.poisson.pmf(k, t * t * common[:, None])
        )
        mean = t * own + t * t * common[:, None]
        pairs = mean[:, :, None] * mean[:, None] + t * t * common[:, None, None] * (1 - np.eye(2))
        series = e.series_from_moments(Moments(Window(0, 1), mean[..., None], pairs.reshape(3, 2, 1, 2, 1)))
        gaps.append(np.abs(np.subtract(terms(series.regrouped), terms(e.breakdown_from_probabilities(p)))))
    assert (gaps[1] < gaps[0] / 500).all()  # The first term left out is of third order.


def test_the_specific_series_is_right_to_second_order():
    """Frequencies that are exactly those of independent binary bins."""
    odds = (1, 6), (5, 2), (3, 3)
    counts = [
        np.array(list(itertools.product(*(np.arange(100) < n for n in pair))))[:, None] for pair in odds
    ]
    rec, how = recorded(*counts)
    series, direct = (
        e.stimulus_specific_information(rec, **how, correction="none", method=m).bits
        for m in ("series", "direct")
    )
    assert series == pytest.approx(direct, abs=4e-5)
    assert direct.min() > 1e-3


@pytest.mark.parametrize("correction", e.CORRECTIONS["series_time_course"])
@pytest.mark.parametrize("code", ["timing", "count"])
def test_a_course_is_the_series_of_each_window(code, correction):
    rec, how = recorded(*varied_counts())
    options = {"correction": correction, "permutations": 20}
    course = e.series_time_course(rec, **how, code=code, **options)
    each = e.time_course(
        e.series_information, rec, (0, 15), 5, bin_ms=5 if code == "timing" else None, **options
    )
    for term in *COURSE_TERMS, "stop_ms", "p_value":
        assert getattr(course, term) == pytest.approx(each[term], abs=1e-10)


@pytest.mark.parametrize("code", ["timing", "count"])
def test_the_course_of_a_model(code):
    counts = varied_counts()
    rec, how = recorded(*counts)
    moments = moments_of(counts)
    poisson = Moments(moments.window, moments.mean)
    spelled_out = Moments(
        moments.window, moments.mean, np.einsum("sai,sbj->saibj", moments.mean, moments.mean)
    )
    for first, second in (
        (
            e.series_course_from_moments(moments, code=code),
            e.series_time_course(rec, **how, code=code, correction="none"),
        ),
        (
            e.series_course_from_moments(poisson, code=code),
            e.series_course_from_moments(spelled_out, code=code),
        ),
    ):
        for term in COURSE_TERMS:
            assert getattr(first, term) == pytest.approx(getattr(second, term), abs=1e-10)


def test_sliding_windows_and_bin_widths():
    rec, _ = recorded(*varied_counts(bins=4))
    sliding = e.time_course(e.direct_information, rec, (0, 20), 5, 10, bin_ms=5)
    assert sliding.stop_ms.tolist() == [10, 15, 20]
    assert sliding.results[1] == e.direct_information(rec, window_ms=(5, 15), bin_ms=5)
    widths = e.information_by_bin_width(e.direct_information, rec, (0, 20), [20, 10, 5], correction="none")
    assert (np.diff(widths.total) > 0).all()
    assert widths.results[1] == e.direct_information(rec, window_ms=(0, 20), bin_ms=10, correction="none")
    assert widths.warnings[0].startswith("For bins of 5 ms: Too few trials")


def test_one_against_rest_pools_the_other_stimuli():
    counts = poisson_counts(np.array([0.2, 1, 3]).reshape(3, 1, 1) * np.ones((2, 2)), (60, 50, 70))
    rec, how = recorded(*counts)
    joined, by_hand = (
        e.one_against_rest(rec, 2),
        recorded(counts[1], np.concatenate([counts[0], counts[2]]))[0],
    )
    assert joined.stimuli == ("2", "not 2")
    assert joined.simulated
    found, expected = (e.information_breakdown(each, **how, correction="none") for each in (joined, by_hand))
    assert terms(found) == pytest.approx(terms(expected))
    assert ["drifts" in " ".join(result.warnings) for result in (found, expected)] == [False, True]


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        *((e.information_breakdown, {"correction": name}) for name in e.CORRECTIONS["information_breakdown"]),
        (e.information_breakdown, {"classes": 2, "permutations": 15, "interval": 0.9}),
        (e.direct_information, {"permutations": 30, "seed": 5}),
        (e.spike_time_information, {"nth": 2}),
        (e.series_information, {"permutations": 5}),
    ],
)
def test_groups_give_the_results_of_single_calls_on_any_number_of_threads(estimator, options):
    rec, how = recorded(*varied_counts(cells=7, bins=2))
    pairs = list(itertools.combinations(rec.cells[::-1], 2))
    every = {"each": "pair", "estimator": estimator, "cells": rec.cells[::-1], **how, **options}
    one, three = (analyze_population(rec, threads=n, **every).rows for n in (1, 3))
    assert one == three
    for k in 0, 9, -1:
        row, alone = one[k], estimator(rec, cells=pairs[k], **how, **options)
        assert row.terms == {term: getattr(alone, term) for term in alone.TERMS}
        assert (row.intervals, row.p_value, row.warnings) == (alone.intervals, alone.p_value, alone.warnings)
