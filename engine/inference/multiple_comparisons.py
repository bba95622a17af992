"""Tests over many windows or bin widths, which allow for there being many.

The statistics of a point are in bits. The first is the data's, and each other comes from one relabelling that
all the points share, which keeps the dependence between them (Maris & Oostenveld 2007). Points are taken one
at a time, so their number does not limit the permutations.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from engine.caveats import Caveat
from engine.inference.request import MAX_PERMUTATIONS
from engine.inference.resampling import p_value, reach
from engine.recording.responses import Ints
from engine.results.procedures import procedure
from engine.results.types import Cluster, Floats
from engine.theory.terms import LN2

LEVEL = 0.05
# More statistics than this are computed again when they are needed, and not kept in memory.
MOST_KEPT = 25_000_000

BENJAMINI_HOCHBERG = procedure(
    "benjamini_hochberg",
    "q-values control the false-discovery rate (Benjamini & Hochberg 1995)",
    "Benjamini Y, Hochberg Y (1995). Journal of the Royal Statistical Society B 57:289.",
)
MAX_STATISTIC = procedure(
    "max_statistic",
    "adjusted p-values and clusters compare with the largest value of each permutation (Westfall & Young "
    "1993; Maris & Oostenveld 2007)",
    "Maris E, Oostenveld R (2007). Journal of Neuroscience Methods 164:177.",
    "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing. Wiley.",
)
HOLM = procedure(
    "holm",
    "p-values were adjusted by Holm's method (Holm 1979) and no clusters were sought, because the tests of "
    "the points do not share their permutations",
    "Holm S (1979). Scandinavian Journal of Statistics 6:65.",
)


def joint_tests(
    statistics_at: Callable[[Ints], Iterable[Floats]], x: Floats, p_values: Floats, n_trials: int
) -> dict[str, Any]:
    """The `adjusted_p_value` and `clusters` of a result whose points have these `p_values` on their own.

    `statistics_at(points)` gives the statistics of each of those points, in that order.
    """

    def scores_at(points: Ints) -> Iterable[Floats]:
        return (_scores(statistics, n_trials) for statistics in statistics_at(points))

    along = np.argsort(x, kind="stable")
    observed, clusters = _clusters(scores_at(along), x[along].tolist())
    weakest_first, adjusted = along[np.argsort(observed)], np.empty(len(x))
    adjusted[weakest_first] = _step_down(scores_at(weakest_first))
    return {
        "adjusted_p_value": np.maximum(adjusted, p_values),
        "clusters": clusters,
        "adjustment": MAX_STATISTIC,
    }


def holm(p_values: Floats) -> dict[str, Any]:
    """The adjustment that needs nothing but the p-values, and is stricter for it."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return {"adjusted_p_value": adjusted, "adjustment": HOLM}


def _scores(statistics: Floats, n_trials: int) -> Floats:
    """Each value in standard deviations of the others, so that no point prevails by its noise."""
    others = len(statistics) - 1
    centred = np.nan_to_num(statistics).round(11)
    centred -= centred.mean()
    squares = np.maximum(centred @ centred - centred**2 * (others + 1) / others, 0)
    # A point whose relabellings all agree would otherwise make any flicker decisive.
    floor = 0.5 / (n_trials * LN2)
    return np.asarray(centred / np.sqrt(squares / others + floor**2))


def _step_down(weakest_first: Iterable[Floats]) -> Floats:
    """Each point against the largest score among itself and the weaker points."""
    largest: Any = -np.inf
    tests = []
    for scores in weakest_first:
        largest = np.maximum(largest, scores[1:])
        tests.append(p_value(reach(largest, scores[0]), len(largest)))
    return np.maximum.accumulate(tests[::-1])[::-1]


def _clusters(points: Iterable[Floats], x: list[float]) -> tuple[list[float], tuple[Cluster, ...]]:
    """The data's scores, and their runs that stand out, each tested by its sum."""
    sums: Any = 0.0  # Of the present run, under each labelling.
    largest: Any = 0.0
    observed: list[float] = []
    runs: dict[float, tuple[float, float]] = {}  # The last x and the sum, by the first x.
    first = None
    for at, scores in zip(x, points, strict=True):
        stands_out = scores > max(np.quantile(scores, 1 - LEVEL, method="lower"), 0)
        sums = np.where(stands_out, sums + scores, 0)
        largest = np.maximum(largest, sums[1:])
        observed.append(scores[0])
        if stands_out[0]:
            first = at if first is None else first
            runs[first] = at, sums[0]
        else:
            first = None
    tested = (
        Cluster(first, last, float(p_value(reach(largest, mass), len(largest))))
        for first, (last, mass) in runs.items()
    )
    return observed, tuple(cluster for cluster in tested if cluster.p_value <= LEVEL)


def q_values(p_values: Floats) -> Floats:
    """A NaN, where there was no valid test, is no part of the family."""
    from scipy.stats import false_discovery_control  # Slow to import, and most commands do without it.

    found, valid = p_values.astype(np.float64), ~np.isnan(p_values)
    if valid.any():
        found[valid] = false_discovery_control(p_values[valid])
    return found


def resolution_warnings(n_tests: int, permutations: int, fdr: float) -> Iterator[Caveat]:
    """No p-value is below 1 / (permutations + 1), which may be too coarse for so many tests."""
    if not permutations or not n_tests:
        return
    together = math.ceil(n_tests / (fdr * (permutations + 1)) - 1e-9)
    enough = math.ceil(n_tests / fdr - 1e-9) - 1
    floor = f"With {permutations:,} permutations no p-value is below {1 / (permutations + 1):.2g}, so"
    remedy = f"Use {enough:,} permutations or more" if enough <= MAX_PERMUTATIONS else "Test fewer cells"
    if together > n_tests:
        yield Caveat(
            f"{floor} no test can pass a false-discovery rate of {fdr:g}. {remedy}.", "few_permutations"
        )
    elif together > 1:
        yield Caveat(
            f"{floor} none of {n_tests:,} tests can pass a false-discovery rate of {fdr:g} unless at least "
            f"{together:,} pass together. {remedy} to find a lone effect.",
            "few_permutations",
        )
