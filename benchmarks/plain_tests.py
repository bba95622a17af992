"""The textbook tests that a user would try instead of ours. Each takes counts[trial, cell, bin] and gives p.

Where there are several cells or bins, each is tested, with Bonferroni's correction.
"""

from typing import Any

import numpy as np
from scipy import stats


def bonferroni(p_values: Any) -> float:
    return float(min(np.nan_to_num(p_values, nan=1).min() * np.size(p_values), 1))


def anova_of_each(counts: Any, labels: Any) -> Any:
    found = stats.f_oneway(*(counts[labels == stimulus] for stimulus in np.unique(labels)))
    return np.nan_to_num(found.pvalue, nan=1)  # Means that are exactly equal can give NaN.


def anova(counts: Any, labels: Any) -> float:
    """ANOVA"""
    return bonferroni(anova_of_each(counts, labels))


def psth_shapes(counts: Any, labels: Any) -> float:
    """chi-squared of spikes by bin"""
    spikes = np.array([counts[labels == stimulus].sum(axis=0) for stimulus in np.unique(labels)])
    tables = (table[:, table.any(axis=0)] for table in spikes.swapaxes(0, 1))
    return bonferroni([stats.chi2_contingency(table).pvalue for table in tables])


def _added_to_fit(counts: Any, smaller: list[Any], larger: list[Any]) -> float:
    """The F test between two linear models, each given by its factors."""
    fits = []
    for factors in smaller, larger:
        design = np.hstack([factor[:, None] == np.unique(factor) for factor in factors]).astype(float)
        responses = counts.reshape(len(counts), -1)
        weights, _, rank, _ = np.linalg.lstsq(design, responses, rcond=None)
        fits.append((((responses - design @ weights) ** 2).sum(axis=0), len(counts) - rank))
    (before, freedom_before), (after, freedom) = fits
    ratio = (before - after) / (freedom_before - freedom) / (after / freedom)
    return bonferroni(stats.f.sf(ratio, freedom_before - freedom, freedom))


def interaction(counts: Any, labels: Any, column: Any) -> float:
    """two-way ANOVA, interaction"""
    return _added_to_fit(counts, [labels, column], [2 * labels + column])


def main_effect(counts: Any, labels: Any, column: Any) -> float:
    """two-way ANOVA, main effect"""
    return _added_to_fit(counts, [column], [labels, column])


def _fisher_scores(counts: Any, labels: Any) -> tuple[Any, Any]:
    """For each stimulus, Fisher's z of the correlation of the first two cells' counts, and its precision."""
    pairs = [counts[labels == stimulus, :2].sum(axis=2) for stimulus in np.unique(labels)]
    scores = np.arctanh([np.corrcoef(pair.T)[0, 1] for pair in pairs])
    return scores, np.array([len(pair) - 3 for pair in pairs])


def correlation(counts: Any, labels: Any) -> float:
    """Pearson's r within stimuli"""
    scores, precision = _fisher_scores(counts, labels)
    return bonferroni(2 * stats.norm.sf(abs(scores @ precision) / np.sqrt(precision.sum())))


def changing_correlation(counts: Any, labels: Any) -> float:
    """Pearson's r between stimuli"""
    scores, precision = _fisher_scores(counts, labels)
    spread = (scores - np.average(scores, weights=precision)) ** 2 @ precision
    return bonferroni(stats.chi2.sf(spread, len(scores) - 1))
