"""The engine's results as things to draw, the same way on every page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from widgetlib.plots.bars import Bar
from widgetlib.plots.curves import Line, Shade

SECOND_ORDER = ("signal_similarity", "cor_ind", "cor_dep")
_CORRECTION_COLOURS = {"debiased": 2, "analytic": 3, "extrapolation": 4, "shuffle": 0}


def term_bars(result: Any, against: Any = None) -> list[Bar]:
    """A bar for each term and the total, with a tick at the same term of another result."""
    return [
        Bar(
            term,
            getattr(result, term),
            interval=result.intervals.get(term),
            against=getattr(against, term, None),
        )
        for term in result.TERMS
    ]


def term_lines(course: Any, x: Any = None, *, merge_rate: bool = False) -> list[Line]:
    """A line for each term of a time course or a sweep.

    `merge_rate` draws first order plus signal similarity as one line, which is all that the PSTHs decide.
    """
    first = "first_order" if hasattr(course, "first_order") else "linear"
    values = {term: getattr(course, term) for term in ("total", first, *SECOND_ORDER)}
    if merge_rate:
        values = {
            "total": values.pop("total"),
            "rate": values.pop(first) + values.pop("signal_similarity"),
        } | values
    return [Line(term, course.stop_ms if x is None else x, y) for term, y in values.items()]


def beyond_series(course: Any) -> Shade:
    """The windows of a series time course that hold more than one spike per trial."""
    spikes, stop_ms = np.append(0, course.spikes_per_trial), course.stop_ms
    start_ms = course.settings["window_ms"][0]
    first = np.interp(1, spikes, np.append(start_ms, stop_ms)) if spikes[-1] > 1 + 1e-9 else stop_ms[-1]
    return Shade(float(first), float(stop_ms[-1]), "over 1 spike per trial")


def departs_from(stop_ms: Any, series: Any, truth: Any) -> Shade:
    """The windows from the first at which the series misses the true value by 5%, and by 0.002 bit."""
    wrong = np.abs(series - truth) > np.maximum(0.05 * np.abs(truth), 0.002)
    return Shade(
        float(stop_ms[wrong.argmax() if wrong.any() else -1]), float(stop_ms[-1]), "series off by over 5%"
    )


def correction_line(correction: str, x: Any, y: Any) -> Line:
    """An estimate under one sampling correction, in that correction's colour."""
    if correction == "none":
        return Line("plug_in", x, y, dots=True)
    return Line(_CORRECTION_COLOURS.get(correction, 5), x, y, correction, dots=True)


def intervals_of(results: Sequence[Any], terms: Sequence[str] = ("total",)) -> tuple[Any, Any] | None:
    """The low and high ends of these results' intervals, as a band; None if they have none."""
    ends = np.array([each.intervals.get(term, (np.nan, np.nan)) for each in results for term in terms])
    return None if np.isnan(ends).all() else (ends[:, 0], ends[:, 1])
