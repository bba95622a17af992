"""False-discovery control (Benjamini & Hochberg 1995).

A family is one test of one measure, over every cell or pair of every file in the run.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from engine.inference.multiple_comparisons import q_values
from engine.population.plan import Plan
from engine.population.rows import Row

_Q_OF_P = {"p_value": "q_value", "cor_dep_p_value": "cor_dep_q_value"}


def with_q_values(rows: Sequence[Row], plan: Plan) -> list[Row]:
    rows = list(rows)
    if not plan.permutations:
        return rows
    for measure, (test, column) in itertools.product(plan.measures, _Q_OF_P.items()):
        tested = [
            i for i, row in enumerate(rows) if row.measure == measure and getattr(row, test) is not None
        ]
        p_values = np.array([getattr(rows[i], test) for i in tested])
        for i, q_value in zip(tested, q_values(p_values).tolist(), strict=True):
            rows[i] = rows[i]._replace(**{column: q_value})
    return rows
