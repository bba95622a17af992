"""The table of a whole population: written to a file, or printed."""

import argparse
from collections.abc import Iterator

from engine.errors import InputError
from engine.inference.checks import kind_of
from engine.population import analyze_population
from engine.population.rows import Population, Row
from engine.recording.labels import printable
from spikebits.analyze import terminal
from spikebits.analyze.arguments import in_flags, plan_options, reading_options

_FAILURES_LISTED = 10


def run(files: list[str], args: argparse.Namespace) -> int:
    options = {name: getattr(args, name) for name in ("fdr", "output", "overwrite", "threads", "scheduler")}
    try:
        with terminal.progress_bar() as progress:
            population = analyze_population(
                files if len(files) > 1 else files[0],
                reading=reading_options(args),
                progress=progress,
                **plan_options(args),
                **options,
            )
    except KeyboardInterrupt:
        resume = "Repeat the command" + " without --overwrite" * args.overwrite + " to resume."
        terminal.complain(f"Interrupted. {resume if args.output else 'With --output, a run can resume.'}")
        raise
    if args.json:
        terminal.print_json(
            {
                "settings": population.settings,
                "rows": population.records(),
                "failures": population.failures,
                "warnings": population.warnings,
            }
        )
    elif population.rows:
        _print(population, args.output)
    failed = [row for row in population.rows if row.error]
    for file, error in population.failures.items():
        terminal.complain(f"{file}: {in_flags(error)}")
    for row in failed[:_FAILURES_LISTED]:
        terminal.complain(f"{_label(row)}: {in_flags(row.error or '')}")
    if len(failed) > _FAILURES_LISTED:
        terminal.complain(
            f"{len(failed):,} rows failed in all. The error column of --output gives each cause."
        )
    if len(failed) == len(population.rows):
        raise InputError("Nothing could be measured.")
    return terminal.PARTLY_FAILED if failed or population.failures else 0


def _print(population: Population, output: str | None) -> None:
    if output is None:
        for measure in population.plan.measures:
            rows = [row for row in population.rows if row.measure == measure and not row.error]
            print(f"{measure}, bits")
            terminal.print_columns(_lines(rows, measure.terms, population), left=2)
            print()
    else:
        earlier = f", {population.resumed:,} of them from an earlier run" if population.resumed else ""
        print(printable(f"Wrote {len(population.rows):,} rows to {output}{earlier}."))
    print(*population.summary(), sep="\n")
    terminal.print_list("Warnings", map(in_flags, (*population.warnings, *_row_warnings(population))))


def _lines(rows: list[Row], terms: tuple[str, ...], population: Population) -> Iterator[list[str]]:
    level, tests = population.plan.interval, []
    if population.plan.permutations:
        tests = ["p_value", "q_value", *["cor_dep_p_value", "cor_dep_q_value"] * ("cor_dep" in terms)]
    interval = [f"{100 * level:g}% interval"] if level else []
    yield ["file", "cells", *terms, *interval, *(name.removesuffix("_value") for name in tests), "warnings"]
    for row in rows:
        yield [
            row.file,
            _cells(row),
            *(terminal.bits(row.terms[term], at_least=row.lower_bound and term == "total") for term in terms),
            *(terminal.span(row.interval) for _ in interval),
            *(terminal.chance(getattr(row, name)) for name in tests),
            str(len(row.warnings) or ""),
        ]


def _row_warnings(population: Population) -> Iterator[str]:
    """One example of each kind of warning, a kind being told by the words before its first figure."""
    kinds: dict[str, list[tuple[Row, str]]] = {}
    for row in population.rows:
        for text in row.warnings:
            kinds.setdefault(kind_of(text), []).append((row, text))
    for found in kinds.values():
        row, text = found[0]
        if not any(general.endswith(text) for general in population.warnings):
            count = f"{len(found):,} rows, such as " if len(found) > 1 else ""
            yield f"{count}{_label(row)}: {text}"


def _cells(row: Row) -> str:
    return ", ".join(row.cells) if len(row.cells) <= 4 else f"{len(row.cells):,} together"


def _label(row: Row) -> str:
    return f"{row.file}, cell{'s' * (len(row.cells) > 1)} {_cells(row)} ({row.measure})"
