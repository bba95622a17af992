"""The report on one recording: each estimator's terms, with the codes side by side."""

import argparse
import itertools
from collections.abc import Iterator, Mapping

from engine.errors import InputError, LimitError, RecordedApart
from engine.population.plan import Measure, Plan
from engine.population.reshaping import opened
from engine.recording import Recording
from engine.recording.summary import summarize
from engine.results.types import Information
from spikebits.analyze import terminal
from spikebits.analyze.arguments import in_flags, plan_options, reading_options


def run(file: str, args: argparse.Namespace) -> int:
    plan = Plan.checked(**plan_options(args))
    rec = opened(file, reading_options(args), plan.select)
    results, errors = _measure(rec, plan)
    summary = summarize(rec, plan.window_ms)
    general = [*plan.notes, *summary.warnings]
    if args.json:
        described = ("source", "cells", "trials_per_stimulus", "n_trials", "n_spikes", "span_ms", "rates_hz")
        terminal.print_json(
            {
                "file": file,
                "recording": {name: getattr(summary, name) for name in described},
                "settings": plan.settings(),
                **({"selection": selection} if (selection := rec.selection.as_dict()) else {}),
                "results": [_named(measure) | result.as_dict() for measure, result in results.items()],
                "failures": [_named(measure) | {"error": error} for measure, error in errors.items()],
                "warnings": general,
            }
        )
    else:
        window = f"{plan.window_ms[0]:.10g} to {plan.window_ms[1]:.10g} ms"
        cells = f"cell{'s' * (len(plan.cells) > 1)} {', '.join(plan.cells)}" if plan.cells else "all cells"
        terminal.print_columns([*summary.rows(), ("Measured", f"{cells}, {window}")], left=2)
        for _, measures in itertools.groupby(results, lambda measure: measure.estimator):
            print()
            terminal.print_columns(_terms({measure: results[measure] for measure in measures}, plan), left=1)
        terminal.print_list("Warnings", map(in_flags, _warnings(general, results)))
    for measure, error in errors.items():
        terminal.complain(f"{measure}: {in_flags(error)}")
    return terminal.PARTLY_FAILED if errors else 0


def _measure(rec: Recording, plan: Plan) -> tuple[dict[Measure, Information], dict[Measure, str]]:
    """One measure past a limit does not cost the others."""
    results, errors = {}, {}
    with terminal.progress_bar() as progress:
        for measure in plan.measures:
            try:
                results[measure] = measure.function(
                    rec, cells=plan.cells, progress=progress, **plan.arguments(measure)
                )
            except (LimitError, RecordedApart) as error:
                errors[measure] = str(error)
    if not results:
        raise InputError(next(iter(errors.values())))
    return results, errors


def _named(measure: Measure) -> dict[str, str]:
    return {"estimator": measure.estimator, "code": measure.code}


def _terms(results: Mapping[Measure, Information], plan: Plan) -> Iterator[list[str]]:
    first, found = next(iter(results)), results.values()
    how = [f"spike {first.nth}"] * bool(first.nth) + [f"{first.classes} classes"] * bool(first.classes)
    yield [
        f"{first.estimator} ({', '.join([*how, f'correction {first.correction}'])}), bits",
        *(f"timing, {measure.bin_ms:g} ms" if measure.bin_ms else "count" for measure in results),
    ]
    for term in first.terms:
        yield [f"  {term}", *(terminal.bits(getattr(result, term)) for result in found)]
        if plan.interval:
            level = f"    {100 * plan.interval:g}% interval"
            yield [level, *(terminal.span(result.intervals.get(term)) for result in found)]
        if plan.permutations and (test := {"total": "p_value", "cor_dep": "cor_dep_p_value"}.get(term)):
            yield ["    p", *(terminal.chance(getattr(result, test)) for result in found)]
    yield ["  per spike", *(terminal.bits(result.bits_per_spike) for result in found)]


def _warnings(general: list[str], results: Mapping[Measure, Information]) -> Iterator[str]:
    """Each sentence once, after the measures that it is about unless it is about them all."""
    yield from general
    for text in dict.fromkeys(text for result in results.values() for text in result.warnings):
        about = [f"{m.estimator} {m.code}" for m, result in results.items() if text in result.warnings]
        if text not in general:
            yield text if len(about) == len(results) else f"{', '.join(about)}: {text}"
