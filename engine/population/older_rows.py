"""The verdict of a row from a journal of format 1, which kept only the words of its warnings."""

import math
from typing import Any

from engine.caveats import OTHER
from engine.population.plan import Measure

# The openings of the sentences that those releases wrote, which can no longer change: (kind, holds).
_KINDS = {
    "Too few trials per response class": ("rare_responses", False),
    "Too many spikes for the series": ("too_many_spikes", False),
    "The series is negative": ("negative_series", False),
    "The series and the direct method disagree": ("series_disagrees", False),
    "The method has failed": ("impossible_value", False),
    "The value of ": ("impossible_value", False),
    "Too few trials:": ("few_trials", True),
    "No sampling correction": ("uncorrected_bias", True),
    "No spike falls": ("no_spikes", True),
    "The window reaches": ("outside_recording", True),
    "Firing drifts": ("drift", True),
    "The design is blocked": ("no_valid_test", True),
    "The conditional firing rate diverges": ("precise_synchrony", True),
}


def with_verdict(kept: dict[str, Any], measure: Measure) -> dict[str, Any]:
    """The stored row, as format 2 would have it."""
    decoded = kept.get("method") == "decoded"
    interval_method = "scores" if decoded else "halves"
    return kept | {
        "kinds": [_kind_of(text) for text in kept["warnings"]],
        "bound": "decoder" if decoded else "classes" if measure.classes else None,
        "correction": None if decoded else measure.correction or "debiased",
        "floored_from": math.nan if decoded and kept["terms"]["total"] == 0 else None,
        "test": None if kept["p_value"] is None else "labels",
        "interval_method": interval_method if kept["intervals"] else None,
    }


def _kind_of(text: str) -> tuple[str, bool]:
    return next((kind for opening, kind in _KINDS.items() if text.startswith(opening)), (OTHER, True))
