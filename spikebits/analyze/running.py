"""The report on a recording that has a trace, or one stimulus repeated, in place of trials of several."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import engine
from engine.errors import InputError, LimitError
from engine.estimators.rate import usual_bin, whole_window
from engine.estimators.traces.information import MAX_LAGS
from engine.population.rows import row_warnings
from engine.recording import Recording
from engine.recording.continuous import ContinuousRecording
from engine.recording.summary import summarize
from engine.results.printing import percent
from spikebits.analyze import page, terminal
from spikebits.analyze.arguments import own_options
from spikebits.analyze.choosing import steps_of
from spikebits.analyze.spelling import flag, in_flags

_FOR_TRIALS = ("code", "estimator", "nth", "classes", "null", "within")
FOR_TRACES = ("trace", "bins", "period", "lags")


def of_traces(file: str, run: ContinuousRecording, args: argparse.Namespace) -> int:
    refuse(args, (*_FOR_TRIALS, "bin", "options", "regroup", "pool", "align"), "a recording without trials")
    conditions, trace = steps_of(args).get("where", {}), run.trace_named(args.trace)
    if "speed" in conditions.get("trials", ()) and "speed" not in run.traces:
        run = run.with_speed(trace)
    run = run.select(epochs_ms=args.window).where(
        traces=conditions.get("trials"), cells=conditions.get("cells")
    )
    bins = args.bins[0] if args.bins and len(args.bins) == 1 else args.bins
    found = engine.trace_information(
        run, trace, bins=bins, period=args.period, lags_ms=_lags(args.lags), **_shared(args)
    )
    figures = ("total", "maps", "lags") if args.lags else ("total", "maps")
    _write(args, run, {"each cell": found}, figures)
    if args.json:
        terminal.print_json(
            {"file": file, "results": [found.as_dict()], **terminal.warning_entries((), [found])}
        )
        return 0
    terminal.print_columns(run.rows(), left=2)
    print()
    terminal.print_columns(found.table(), left=1)
    terminal.print_list("Warnings", map(in_flags, found.warnings))
    return 0


def of_repeats(file: str, rec: Recording, args: argparse.Namespace) -> int:
    refuse(args, (*_FOR_TRIALS, *FOR_TRACES), "one stimulus that was repeated")
    window = tuple(args.window or whole_window(rec, args.bin))
    how: dict[str, Any] = {**_shared(args), "window_ms": window, "bin_ms": args.bin or usual_bin(window)}
    own = own_options(args)
    cells = engine.analyze_population(
        rec, estimator="rate", options=own, fdr=args.fdr, threads=args.threads, **how
    )
    if not (measured := [row for row in cells.rows if not row.error]):
        raise InputError(cells.rows[0].error)
    results: dict[str, Any] = {"each cell": cells}
    if args.report:
        best = max(measured, key=lambda row: row.total)
        results[f"cell {best.cells[0]}"] = engine.information_rate(rec, **how | own | {"cells": best.cells})
    _write(args, rec, results, ("total",))
    if args.json:
        content = {"file": file, "settings": cells.settings, "rows": cells.records()}
        terminal.print_json(content | terminal.warning_entries(cells.warnings, cells.rows))
        return 0
    measured_as = (
        "Measured",
        "each cell, {:.10g} to {:.10g} ms, in bins of {:.4g} ms".format(*window, how["bin_ms"]),
    )
    terminal.print_columns([*summarize(rec).rows(), measured_as], left=2)
    print()
    lines = [_rate_line(row, args.interval) for row in measured]
    terminal.print_columns([list(lines[0]), *(list(line.values()) for line in lines)], left=1)
    terminal.print_list("Warnings", map(in_flags, (*cells.warnings, *row_warnings(cells))))
    return 0 if len(measured) == len(cells.rows) else terminal.PARTLY_FAILED


def _rate_line(row: Any, level: float | None) -> dict[str, str]:
    line = {"cell": row.cells[0], "bit/s": terminal.bits(row.value_of("bits_per_second"))}
    if level:
        line[f"{percent(level)} interval"] = (
            terminal.span(row.intervals["bits_per_second"]) if row.holds else ""
        )
    terms = {"bit/spike": "bits_per_spike", "total entropy": "total_entropy", "efficiency": "efficiency"}
    line |= {words: terminal.bits(row.value_of(term)) for words, term in terms.items()}
    if row.p_value is not None:
        line |= {"p": terminal.chance(row.p_value), "q": terminal.chance(row.q_value)}
    return line


def refuse(args: argparse.Namespace, names: tuple[str, ...], kind: str) -> None:
    if given := [flag(name) for name in names if getattr(args, name) is not None]:
        raise InputError(f"{', '.join(given)} cannot be used on {kind}. Leave that out.")


def _shared(args: argparse.Namespace) -> dict[str, Any]:
    given = {
        name: getattr(args, name) for name in ("cells", "correction", "permutations", "interval", "seed")
    }
    return {name: value for name, value in given.items() if value is not None}


def _lags(ends: list[float] | None) -> list[float] | None:
    if ends is None:
        return None
    first, last, step = ends
    if not (step > 0 and first <= last):
        raise InputError("--lags takes the first lag, a later one and a step above 0, as in -500 500 100.")
    if (last - first) / step >= MAX_LAGS:
        raise LimitError(f"That makes over {MAX_LAGS:,} lags. Take a longer step.")
    return list(np.arange(first, last + step / 2, step).round(9))


def _write(args: argparse.Namespace, rec: Any, results: dict[str, Any], figures: tuple[str, ...]) -> None:
    if args.report:
        page.write(args.report, rec, rec, results, cells=args.cells, terms=figures)
    if args.output:
        if Path(args.output).exists() and not args.overwrite:
            raise InputError(f"{args.output} exists. Choose another output, or pass --overwrite.")
        page.save(args.output, engine.results_to_csv(results))
