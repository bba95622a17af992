"""Results of any kind as rows of one tidy table."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from engine._docs import documented
from engine.errors import InputError
from engine.recording.selection import selection_columns
from engine.results.printing import unit_of_term
from engine.results.running import TraceInformation
from engine.results.spreadsheet import csv_text
from engine.results.sweep import CellMap, Sweep
from engine.results.types import Correlogram, Information, Jumping, SeriesCourse, SeriesInformation

Row = dict[str, Any]
_FIRST_COLUMNS = ("analysis", "term", "value", "unit", "low", "high", "p_value", "q_value", "correction")
_SETTINGS = (
    "estimator",
    "correction",
    "method",
    "code",
    "bin_ms",
    "classes",
    "nth",
    "interval",
    "permutations",
    "seed",
)


@documented
def results_to_csv(results: Mapping[str, Any]) -> str:
    """Named results as CSV: one row for each number, with its interval, p-value, settings and warnings.

    It takes what the estimators, their sweeps, `cross_correlogram`, `estimate_jumping` and
    `analyze_population` return. Write the text with `encoding="utf-8", newline=""`.

    Parameters
    ----------
    results : mapping
        The results, by the names that their rows should carry.

    Returns
    -------
    str
        The text of the CSV file.

    Examples
    --------
    {tiny}
    >>> text = engine.results_to_csv({"count": engine.direct_information(rec, window_ms=(0, 10))})
    >>> text.splitlines()[1].split(",")[:2]
    ['count', 'total']
    """
    return csv_text(result_rows(results))


def result_rows(results: Mapping[str, Any]) -> Iterator[Row]:
    for name, result in results.items():
        for row in rows_of(result):
            yield dict.fromkeys(_FIRST_COLUMNS) | {"analysis": name} | row


@functools.singledispatch
def rows_of(result: Any) -> Iterator[Row]:
    """A layer above this one registers the rows of its own results."""
    raise InputError(f"A {type(result).__name__} is not a result that fits this table. Leave it out.")


@rows_of.register
def _sweep_rows(sweep: Sweep) -> Iterator[Row]:
    for k, each in enumerate(sweep.results):
        yield from _adjusted(rows_of(each), sweep, k)


@rows_of.register
def _jumping_rows(fit: Jumping) -> Iterator[Row]:
    estimates = ("s", fit.s, fit.s_interval), ("p", fit.p, fit.p_interval), ("quotient", fit.quotient, None)
    for term, value, interval in estimates:
        yield how_made(fit, fit.settings) | number_row(term, value, "", interval)


@rows_of.register
def _course_rows(course: SeriesCourse) -> Iterator[Row]:
    for k, stop_ms in enumerate(course.stop_ms):
        made = how_made(course, {**course.settings, "window_ms": (course.settings["window_ms"][0], stop_ms)})
        rows = []
        for term in SeriesInformation.TERMS:
            ends = course.intervals.get(term)
            interval = None if ends is None else (ends[0][k], ends[1][k])
            rows.append(made | number_row(term, getattr(course, term)[k], "bit", interval))
        rows[-1]["p_value"] = None if course.p_value is None else course.p_value[k]
        yield from _adjusted(rows, course, k)


@rows_of.register
def _map_rows(found: CellMap) -> Iterator[Row]:
    start_ms, width = found.settings["window_ms"][0], found.settings["sliding_ms"]
    for (i, k), total in np.ndenumerate(found.total):
        stop_ms, bound = float(found.stop_ms[k]), bool(found.lower_bound[i, k])
        window_ms = round(stop_ms - width, 9) if width else start_ms, stop_ms
        made = how_made(found, {**found.settings, "cells": found.cells[i : i + 1], "window_ms": window_ms})
        row = number_row("total", total, "bit") | how_known("decoded" if bound else "direct", bound)
        yield made | row | {"warnings": "", "score": found.score[i, k]}


@rows_of.register
def _trace_rows(found: TraceInformation) -> Iterator[Row]:
    about = {"trace": found.settings["trace"], "bins": " x ".join(map(str, found.settings["bins"]))}
    for k, cell in enumerate(found.cells):
        made = how_made(found, {**found.settings, "cells": (cell,)}) | about | {"n_spikes": found.n_spikes[k]}
        for term in found.TERMS:
            ends = found.intervals.get(term)
            row = number_row(
                term, getattr(found, term)[k], unit_of_term(term), ends and (ends[0][k], ends[1][k])
            )
            if term == "bits_per_spike" and found.p_value is not None and found.q_value is not None:
                row |= {"p_value": found.p_value[k], "q_value": found.q_value[k]}
            yield made | row | ({"correction": "none"} if term.startswith("plug_in") else {})
        if found.lags_ms is not None and found.by_lag is not None:
            for lag_ms, value in zip(found.lags_ms, found.by_lag[k], strict=True):
                yield made | number_row("at_lag", value, "bit/spike") | {"lag_ms": lag_ms}


def _adjusted(rows: Iterable[Row], sweep: Sweep | SeriesCourse, point: int) -> Iterator[Row]:
    for row in rows:
        if sweep.adjusted_p_value is not None and row["term"] == "total":
            row |= {"adjusted_p_value": sweep.adjusted_p_value[point], "adjustment": sweep.adjustment}
        yield row


@rows_of.register
def _information_rows(result: Information) -> Iterator[Row]:
    made, tests = how_made(result, result.settings), result.p_values_by_term()
    for term, value in ({"total": result.total} | dict(result.values_by_term())).items():
        row = number_row(term, value, unit_of_term(term), result.intervals.get(term)) | {
            "p_value": tests.get(term)
        }
        row |= {"score": result.score} if term == "total" and result.lower_bound else {}
        yield made | row | how_known(result.method, result.is_bound(term))


def how_known(method: str | None, lower_bound: bool) -> Row:
    """Columns that a table gains only when it has something to say in them."""
    return ({"method": method} if method else {}) | ({"lower_bound": True} if lower_bound else {})


@rows_of.register
def _correlogram_rows(result: Correlogram) -> Iterator[Row]:
    made = how_made(result, result.settings) | {"correction": "shuffle predictor"}
    for s, stimulus in enumerate(result.stimuli):
        interval = None if result.intervals is None else tuple(result.intervals[s].tolist())
        test: Row = {} if result.p_value is None else {"p_value": result.p_value[s]}
        yield (
            made
            | number_row("coefficient", result.coefficient[s], "", interval)
            | {"stimulus": stimulus}
            | test
        )
    for (s, lag), pairs in np.ndenumerate(result.corrected):
        place = {"stimulus": result.stimuli[s], "lag_ms": result.lags_ms[lag]}
        yield made | number_row("correlogram", pairs, "pairs per trial") | place


def number_row(term: str, value: float, unit: str, interval: tuple[float, float] | None = None) -> Row:
    low, high = interval or (None, None)
    return {"term": term, "value": float(value), "unit": unit, "low": low, "high": high}


def how_made(result: Any, settings: Mapping[str, Any]) -> Row:
    """The columns that all the rows of a result share. A population's row serves as a result."""
    start_ms, stop_ms = settings.get("window_ms", (None, None))
    return {
        "cells": "; ".join(settings.get("cells", ())),
        "start_ms": start_ms,
        "stop_ms": stop_ms,
        **{name: settings.get(name) for name in _SETTINGS},
        "warnings": " ".join(result.warnings),
        **{
            name: settings[name]
            for name in ("n_cells", "given", "between", "within", "word_bins")
            if name in settings
        },
        **selection_columns(result.selection),
        "holds": result.holds,
        "test": result.test,
        "null": result.null or result.pairing,
    }
