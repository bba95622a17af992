"""Tests over a family of windows or bin widths, which allow for there being many.

`statistics[labelling, point]` is in bits. Its first row is the data's, and each other row comes from one
relabelling that all the points share, which keeps the dependence between them (Maris & Oostenveld 2007).
"""

from typing import Any

import numpy as np

from engine.inference.resampling import p_value, reach
from engine.results.types import Cluster, Floats
from engine.theory.terms import LN2

LEVEL = 0.05
MAX_STATISTICS = 20_000_000


def family_tests(statistics: Floats, x: Floats, p_values: Floats, n_trials: int) -> dict[str, Any]:
    """The `adjusted_p_value` and `clusters` of a result whose points have these `p_values` on their own."""
    scores, order = _scores(statistics, n_trials), np.argsort(x, kind="stable")
    return {
        "adjusted_p_value": np.maximum(_step_down(scores), p_values),
        "clusters": _clusters(scores[:, order], x[order]),
    }


def holm(p_values: Floats) -> dict[str, Any]:
    """The adjustment that needs nothing but the p-values (Holm 1979), and is stricter for it."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return {"adjusted_p_value": adjusted}


def _scores(statistics: Floats, n_trials: int) -> Floats:
    """Each value in standard deviations of the other rows, so that no point prevails by its noise."""
    others = len(statistics) - 1
    centred = np.nan_to_num(statistics).round(11)
    centred -= centred.mean(axis=0)
    squares = np.maximum((centred**2).sum(axis=0) - centred**2 * (others + 1) / others, 0)
    # A point whose relabellings all agree would otherwise make any flicker decisive.
    floor = 0.5 / (n_trials * LN2)
    return np.asarray(centred / np.sqrt(squares / others + floor**2))


def _step_down(scores: Floats) -> Floats:
    """Each point against the largest score among itself and the weaker points (Westfall & Young 1993)."""
    order, adjusted = np.argsort(scores[0]), np.empty(scores.shape[1])
    reached = reach(np.maximum.accumulate(scores[1:, order], axis=1), scores[0, order])
    adjusted[order[::-1]] = np.maximum.accumulate(p_value(reached, len(scores) - 1)[::-1])
    return adjusted


def _clusters(scores: Floats, x: Floats) -> tuple[Cluster, ...]:
    """Runs of points that each stand out, tested by their sum against the largest of each relabelling."""
    above = (scores > np.quantile(scores, 1 - LEVEL, axis=0, method="lower")) & (scores > 0)
    sums = np.where(above, scores, 0).cumsum(axis=1)
    sums -= np.maximum.accumulate(np.where(above, 0, sums), axis=1)
    runs = np.flatnonzero(np.diff(above[0], prepend=False, append=False)).reshape(-1, 2) - (0, 1)
    tests = p_value(reach(sums[1:].max(axis=1, keepdims=True), sums[0, runs[:, 1]]), len(scores) - 1)
    found = (
        Cluster(first, last, p) for (first, last), p in zip(x[runs].tolist(), tests.tolist(), strict=True)
    )
    return tuple(cluster for cluster in found if cluster.p_value <= LEVEL)
