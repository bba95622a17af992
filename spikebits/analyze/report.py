"""The report on one recording: its information, then each estimator's terms, with the codes side by side."""

import argparse
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from engine.caveats import Caveat
from engine.errors import InputError, LimitError, RecordedApart
from engine.inference.contract import find_estimator
from engine.population.plan import Measure, Plan
from engine.recording import Recording
from engine.recording.summary import Summary, summarize
from engine.results.bounds import FOUND_NOTHING, Decoded
from engine.results.printing import percent
from engine.results.types import Information
from engine.views.theme import with_key
from spikebits.analyze import page, terminal
from spikebits.analyze.arguments import is_left_to_us, plan_options
from spikebits.analyze.spelling import in_flags


def run(file: str, rec: Recording, args: argparse.Namespace) -> int:
    plan = Plan.checked(**plan_options(args))
    leading = _leading(plan) if args.estimator is None else []
    results, errors = _measure(rec, plan, [*leading, *plan.measures])
    summary = summarize(rec, plan.window_ms)
    general = [*plan.notes, *summary.warnings]
    unfit = _out_of_range(results, plan) if is_left_to_us(args) else []
    shown = {measure: result for measure, result in results.items() if measure not in unfit}
    if args.report:
        page.write_trials(args.report, rec, plan, shown)
    if args.json:
        content = {"file": file, **_described(rec, summary, plan), **_entries(results, errors, leading)}
        terminal.print_json(content | terminal.warning_entries(general, results.values()))
    else:
        errors = {measure: error for measure, error in errors.items() if measure not in unfit}
        _print(summary.rows(), shown, plan)
        terminal.print_left_out(f"{measure.estimator} {measure.code}" for measure in unfit)
        terminal.print_list("Warnings", map(in_flags, _warnings(general, shown)))
    for measure, error in errors.items():
        terminal.complain(f"{measure}: {in_flags(error)}")
    return terminal.PARTLY_FAILED if errors else 0


def _described(rec: Recording, summary: Summary, plan: Plan) -> dict[str, Any]:
    names = ("source", "cells", "trials_per_stimulus", "n_trials", "n_spikes", "span_ms", "rates_hz")
    content = {"recording": {name: getattr(summary, name) for name in names}, "settings": plan.settings()}
    return content | ({"selection": selection} if (selection := rec.selection.as_dict()) else {})


def _entries(
    results: Mapping[Measure, Information], errors: Mapping[Measure, str], leading: list[Measure]
) -> dict[str, Any]:
    entries = {measure: _named(measure) | result.as_dict() for measure, result in results.items()}
    return {
        "information": [entry for measure, entry in entries.items() if measure.estimator == "information"],
        "results": [entry for measure, entry in entries.items() if measure not in leading],
        "failures": [_named(measure) | {"error": error} for measure, error in errors.items()],
    }


def _leading(plan: Plan) -> list[Measure]:
    return [Measure.of(find_estimator("information"), width, {}) for width in plan.settings()["bin_ms"]]


def _measure(
    rec: Recording, plan: Plan, measures: Iterable[Measure]
) -> tuple[dict[Measure, Information], dict[Measure, str]]:
    """One measure past a limit does not cost the others."""
    results, errors = {}, {}
    for measure in measures:
        try:
            results[measure] = measure.function(rec, cells=plan.cells, **plan.arguments(measure))
        except (LimitError, RecordedApart) as error:
            errors[measure] = str(error)
    if not results:
        raise InputError(next(iter(errors.values())))
    return results, errors


def _out_of_range(results: Mapping[Measure, Information], plan: Plan) -> list[Measure]:
    """The measures that were refused or do not hold, where `information` answers."""
    answered = {measure.bin_ms for measure in results if measure.estimator == "information"}
    sound = {measure for measure, result in results.items() if result.holds}
    return [measure for measure in plan.measures if measure.bin_ms in answered and measure not in sound]


def _print(described: Iterable[Sequence[str]], results: Mapping[Measure, Information], plan: Plan) -> None:
    window = f"{plan.window_ms[0]:.10g} to {plan.window_ms[1]:.10g} ms"
    cells = (
        f"{'cells' if len(plan.cells) > 1 else 'cell'} {', '.join(plan.cells)}" if plan.cells else "all cells"
    )
    terminal.print_columns([*described, ("Measured", f"{cells}, {window}")], left=2)
    for _, measures in itertools.groupby(results, lambda measure: measure.estimator):
        print()
        terminal.print_columns(_terms({measure: results[measure] for measure in measures}, plan), left=1)
    if any(isinstance(result, Decoded) and result.found_nothing for result in results.values()):
        print(f"\n{FOUND_NOTHING}")


def _named(measure: Measure) -> dict[str, str]:
    return {"estimator": measure.estimator, "code": measure.code}


def _heading(measure: Measure) -> str:
    forms = {"nth": "spike {}", "classes": "{} classes", "correction": "correction {}"}
    how = [form.format(value) for name, form in forms.items() if (value := getattr(measure, name))]
    return f"{measure.estimator} ({', '.join(how)}), bits" if how else f"{measure.estimator}, bits"


def _terms(results: Mapping[Measure, Information], plan: Plan) -> Iterator[list[str]]:
    """The lines of one estimator's table, with a column for each code."""
    found = list(results.values())

    def line(heading: str, text_of: Callable[[Information], str]) -> list[str]:
        return [heading, *map(text_of, found)]

    codes = (f"timing, {measure.bin_ms:g} ms" if measure.bin_ms else "count" for measure in results)
    yield [_heading(next(iter(results))), *codes]
    if not all(result.holds for result in found):
        yield line("  holds", lambda result: "yes" if result.holds else "NO")
    terms = [term for term, _ in found[0].values_by_term()]
    for term in terms:
        yield from _term_lines(
            term, "  per trial" if len(terms) == 1 and found[0].method else f"  {with_key(term)}", found, plan
        )
    yield line("  per spike", lambda result: terminal.bits(result.bits_per_spike, result.lower_bound))
    if found[0].method:
        yield line("  method", lambda result: str(result.method))
    if plan.permutations:
        yield line("  null", lambda result: str(result.null))
    if any(isinstance(result, Decoded) for result in found):
        yield line(
            "  decoded rightly", lambda each: f"{each.accuracy:.0%}" if isinstance(each, Decoded) else ""
        )


def _term_lines(term: str, heading: str, found: list[Information], plan: Plan) -> Iterator[list[str]]:
    yield [
        heading,
        *(terminal.bits(dict(each.values_by_term())[term], each.is_bound(term)) for each in found),
    ]
    if plan.interval:
        yield [
            f"    {percent(plan.interval)} interval",
            *(terminal.span(each.intervals.get(term)) for each in found),
        ]
    if any(p_values := [each.p_values_by_term().get(term) for each in found]):
        yield ["    p", *map(terminal.chance, p_values)]


def _warnings(general: list[Caveat], results: Mapping[Measure, Information]) -> Iterator[str]:
    """Each sentence once, after the measures that it is about unless it is about them all."""
    yield from general
    said = {warning.topic for warning in general}
    for warning in dict.fromkeys(warning for result in results.values() for warning in result.warnings):
        about = [f"{m.estimator} {m.code}" for m, result in results.items() if warning in result.warnings]
        if warning.topic not in said:
            yield warning if len(about) == len(results) else f"{', '.join(about)}: {warning}"
