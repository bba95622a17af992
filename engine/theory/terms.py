"""From a kernel's parts, in nats, to the named terms of a result, in bits."""

import math
from typing import Any

from engine.results.types import Breakdown, Floats, SeriesInformation
from engine.theory._moments import BETWEEN, COR_DEP, COR_IND, FIRST, SIMILARITY

LN2 = math.log(2)
# The fields of a series result that its regrouped form shares.
_PASSED_ON = ("spikes_per_trial", "warnings", "correction", "settings", "selection")


def series_terms(parts: Floats) -> dict[str, Floats]:
    """The series terms of `parts[..., N_PARTS]`."""
    bits = parts / LN2
    total = bits.sum(axis=-1)
    return {
        "first_order": bits[..., FIRST],
        "signal_similarity": bits[..., SIMILARITY] + bits[..., SIMILARITY + BETWEEN],
        "cor_ind": bits[..., COR_IND] + bits[..., COR_IND + BETWEEN],
        "cor_dep": bits[..., COR_DEP] + bits[..., COR_DEP + BETWEEN],
        "total": total,
        "cell_synergy": bits[..., SIMILARITY + BETWEEN :].sum(axis=-1),
        "spike_synergy": total - bits[..., FIRST],
    }


def series_result(parts: Floats, **rest: Any) -> SeriesInformation:
    """The result for one row of parts; `rest` are the fields that every result has."""
    terms: dict[str, Any] = {name: float(value) for name, value in series_terms(parts).items()}
    similarity, cor_ind, cor_dep = (parts[SIMILARITY + BETWEEN :] / LN2).tolist()
    regrouped = Breakdown(
        linear=terms["total"] - terms["cell_synergy"],
        signal_similarity=similarity,
        cor_ind=cor_ind,
        cor_dep=cor_dep,
        total=terms["total"],
        **{name: rest[name] for name in _PASSED_ON if name in rest},
    )
    return SeriesInformation(**terms, regrouped=regrouped, **rest)
