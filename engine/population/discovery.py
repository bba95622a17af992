"""False-discovery control (Benjamini & Hochberg 1995).

A family is one test of one measure, over every cell or pair of every file in the run.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from engine.inference.request import MAX_PERMUTATIONS
from engine.population.plan import Plan
from engine.population.rows import Row
from engine.results.types import Floats


def q_values(p_values: ArrayLike) -> Floats:
    """The lowest false-discovery rate at which each test of a family passes."""
    p = np.asarray(p_values, np.float64)
    falling = np.argsort(-p)
    q = np.empty_like(p)
    q[falling] = np.minimum.accumulate(p[falling] * len(p) / np.arange(len(p), 0, -1))
    return q


def with_q_values(rows: Sequence[Row], plan: Plan) -> list[Row]:
    rows = list(rows)
    for measure in plan.measures if plan.permutations else ():
        family = [i for i, row in enumerate(rows) if row.measure == measure and not row.error]
        totals = q_values([rows[i].p_value or 1 for i in family]).tolist()
        cor_deps = q_values([rows[i].cor_dep_p_value or 1 for i in family]).tolist()
        for i, total, cor_dep in zip(family, totals, cor_deps, strict=True):
            rows[i] = rows[i]._replace(q_value=total, cor_dep_q_value=rows[i].cor_dep_p_value and cor_dep)
    return rows


def resolution_warnings(n_tests: int, permutations: int, fdr: float) -> Iterator[str]:
    """No p-value is below 1 / (permutations + 1), which may be too coarse for so many tests."""
    if not permutations or not n_tests:
        return
    together = math.ceil(n_tests / (fdr * (permutations + 1)) - 1e-9)
    enough = math.ceil(n_tests / fdr - 1e-9) - 1
    floor = f"With {permutations:,} permutations no p-value is below {1 / (permutations + 1):.2g}, so"
    remedy = f"Use {enough:,} permutations or more" if enough <= MAX_PERMUTATIONS else "Test fewer cells"
    if together > n_tests:
        yield f"{floor} no test can pass a false-discovery rate of {fdr:g}. {remedy}."
    elif together > 1:
        yield (
            f"{floor} none of {n_tests:,} tests can pass a false-discovery rate of {fdr:g} unless at least "
            f"{together:,} pass together. {remedy} to find a lone effect."
        )
