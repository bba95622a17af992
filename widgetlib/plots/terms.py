"""The engine's results as things to draw, the same way on every page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine._docs import documented
from widgetlib.plots.bars import Bar
from widgetlib.plots.curves import Line, Shade

SECOND_ORDER = ("signal_similarity", "cor_ind", "cor_dep")
_CORRECTION_COLOURS = {"debiased": 2, "analytic": 3, "extrapolation": 4, "shuffle": 0}


def term_bars(result: Any, against: Any = None) -> list[Bar]:
    """A bar for each term and the total, with a tick at the same term of another result.

    Parameters
    ----------
    result : Information
        The result to draw, with its intervals.
    against : Information, optional
        The result to compare with, such as a model's true values.

    Returns
    -------
    list of Bar
        For `Bars.draw`.

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> from widgetlib import term_bars
    >>> result = engine.breakdown_from_probabilities(models.response_clouds(1, 0).probability)
    >>> [bar.quantity for bar in term_bars(result)]
    ['linear', 'signal_similarity', 'cor_ind', 'cor_dep', 'total']
    """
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

    Parameters
    ----------
    course : SeriesCourse or Sweep
        The terms of the series or of the breakdown, at each point.
    x : array_like, optional
        The places of the points. The default is `course.stop_ms`.
    merge_rate : bool, default False
        Draw first order plus signal similarity as one line, which is all that the PSTHs decide.

    Returns
    -------
    list of Line
        For `Curves.draw`.

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> from widgetlib import term_lines
    >>> course = engine.series_course_from_moments(models.WhiskerCell().moments(5))
    >>> [line.quantity for line in term_lines(course, merge_rate=True)]
    ['total', 'rate', 'cor_ind', 'cor_dep']
    """
    first = "first_order" if hasattr(course, "first_order") else "linear"
    values = {term: getattr(course, term) for term in ("total", first, *SECOND_ORDER)}
    if merge_rate:
        rate = values.pop(first) + values.pop("signal_similarity")
        values = {"total": values["total"], "rate": rate} | values
    return [Line(term, course.stop_ms if x is None else x, y) for term, y in values.items()]


def beyond_series(course: Any) -> Shade:
    """The windows of a series time course that hold more than one spike per trial.

    Parameters
    ----------
    course : SeriesCourse
        The time course.

    Returns
    -------
    Shade
        From where the mean count passes 1 to the last stop. It is empty if the count never does.

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> from widgetlib import beyond_series
    >>> cell = models.PoissonCells(models.flat_and_sinusoid(100, 100, rate_hz=20))
    >>> shade = beyond_series(engine.series_course_from_moments(cell.moments(10)))
    >>> round(shade.start), round(shade.stop)
    (50, 100)
    """
    spikes, stop_ms = np.append(0, course.spikes_per_trial), course.stop_ms
    start_ms = course.settings["window_ms"][0]
    first = np.interp(1, spikes, np.append(start_ms, stop_ms)) if spikes[-1] > 1 + 1e-9 else stop_ms[-1]
    return Shade(float(first), float(stop_ms[-1]), "over 1 spike per trial")


def departs_from(stop_ms: Any, series: Any, truth: Any) -> Shade:
    """The windows from the first at which the series misses the true value by 5%, and by 0.002 bit.

    Parameters
    ----------
    stop_ms : array_like
        The stop of each window.
    series : ndarray
        The series' total in each window.
    truth : ndarray
        The true information in each window.

    Returns
    -------
    Shade
        From that window to the last. It is empty if the series never misses.

    Examples
    --------
    >>> import numpy as np
    >>> from widgetlib import departs_from
    >>> departs_from([10, 20, 30], np.array([0.1, 0.25, 0.5]), np.array([0.1, 0.2, 0.3]))
    Shade(start=20.0, stop=30.0, label='series off by over 5%')
    """
    wrong = np.abs(series - truth) > np.maximum(0.05 * np.abs(truth), 0.002)
    first = wrong.argmax() if wrong.any() else -1
    return Shade(float(stop_ms[first]), float(stop_ms[-1]), "series off by over 5%")


def correction_line(correction: str, x: Any, y: Any) -> Line:
    """An estimate under one sampling correction, in that correction's colour.

    Parameters
    ----------
    correction : str
        The name of the correction. "none" is drawn as the plug-in value.
    x : array_like
        The places of the points, such as numbers of trials.
    y : array_like
        The estimates.

    Returns
    -------
    Line
        With its points marked.

    Examples
    --------
    >>> from widgetlib import correction_line
    >>> correction_line("none", [10, 100], [0.4, 0.2]).style.label
    'plug-in'
    """
    if correction == "none":
        return Line("plug_in", x, y, dots=True)
    return Line(_CORRECTION_COLOURS.get(correction, 5), x, y, correction, dots=True)


@documented
def intervals_of(results: Sequence[Any], terms: Sequence[str] = ("total",)) -> tuple[Any, Any] | None:
    """The low and high ends of these results' intervals, as a band; None if they have none.

    Parameters
    ----------
    results : sequence of Information
        The results.
    terms : sequence of str, default ("total",)
        The terms to take from each.

    Returns
    -------
    (ndarray, ndarray) or None
        An entry for each term of each result, which is NaN where that has no interval.

    Examples
    --------
    {pair}
    >>> from widgetlib import intervals_of
    >>> results = [engine.information(rec, window_ms=(0, 60), interval=0.95)]
    >>> [end.round(2).tolist() for end in intervals_of(results)]
    [[0.14], [0.25]]
    """
    ends = np.array([each.intervals.get(term, (np.nan, np.nan)) for each in results for term in terms])
    return None if np.isnan(ends).all() else (ends[:, 0], ends[:, 1])
