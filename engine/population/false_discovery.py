"""False-discovery control (Benjamini & Hochberg 1995).

A family is one test of one measure, over every cell or pair of every file in the run.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from engine.caveats import Caveat
from engine.inference.request import MAX_PERMUTATIONS
from engine.population.plan import Plan
from engine.population.rows import Row

_Q_OF_P = {"p_value": "q_value", "cor_dep_p_value": "cor_dep_q_value"}


def with_q_values(rows: Sequence[Row], plan: Plan) -> list[Row]:
    rows = list(rows)
    if not plan.permutations:
        return rows
    from scipy.stats import false_discovery_control  # Slow to import, and most commands do without it.

    for measure, (test, column) in itertools.product(plan.measures, _Q_OF_P.items()):
        tested = [
            i for i, row in enumerate(rows) if row.measure == measure and getattr(row, test) is not None
        ]
        p_values = np.array([getattr(rows[i], test) for i in tested])
        if (valid := ~np.isnan(p_values)).any():  # A row with no valid test is no part of the family.
            p_values[valid] = false_discovery_control(p_values[valid])
        for i, q_value in zip(tested, p_values.tolist(), strict=True):
            rows[i] = rows[i]._replace(**{column: q_value})
    return rows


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
