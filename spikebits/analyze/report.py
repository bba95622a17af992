"""The report on one recording: its information, then each estimator's terms, with the codes side by side."""

import argparse
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

from engine.errors import InputError, LimitError, RecordedApart
from engine.population.plan import Measure, Plan
from engine.population.reshaping import opened
from engine.recording import Recording
from engine.recording.summary import summarize
from engine.results.bounds import Decoded
from engine.results.types import Information
from engine.views.theme import with_key
from spikebits.analyze import terminal
from spikebits.analyze.arguments import in_flags, plan_options, reading_options


def run(file: str, args: argparse.Namespace) -> int:
    plan = Plan.checked(**plan_options(args))
    if args.report:
        from spikebits.analyze import page  # It loads the widgets' library, which other runs can do without.

        page.check_target(args.report, file)
    rec = opened(file, reading_options(args), plan.select)
    measures = [*(leading := _leading(plan) if args.estimator is None else []), *plan.measures]
    results, errors = _measure(rec, plan, measures)
    summary = summarize(rec, plan.window_ms)
    general = [*plan.notes, *summary.warnings]
    unasked = all(getattr(args, name) is None for name in ("estimator", "correction", "classes", "nth"))
    unfit = _out_of_range(results, plan) if unasked else []
    shown = {measure: result for measure, result in results.items() if measure not in unfit}
    if args.report:
        with terminal.progress_bar() as progress:
            page.write(args.report, rec, plan, shown, progress)
    if args.json:
        described = ("source", "cells", "trials_per_stimulus", "n_trials", "n_spikes", "span_ms", "rates_hz")
        entries = {measure: _named(measure) | result.as_dict() for measure, result in results.items()}
        terminal.print_json(
            {
                "file": file,
                "recording": {name: getattr(summary, name) for name in described},
                "settings": plan.settings(),
                **({"selection": selection} if (selection := rec.selection.as_dict()) else {}),
                "information": [
                    entry for measure, entry in entries.items() if measure.estimator == "information"
                ],
                "results": [entry for measure, entry in entries.items() if measure not in leading],
                "failures": [_named(measure) | {"error": error} for measure, error in errors.items()],
                "warnings": general,
            }
        )
    else:
        errors = {measure: error for measure, error in errors.items() if measure not in unfit}
        _print(summary.rows(), shown, unfit, plan)
        terminal.print_list("Warnings", map(in_flags, _warnings(general, shown)))
    for measure, error in errors.items():
        terminal.complain(f"{measure}: {in_flags(error)}")
    return terminal.PARTLY_FAILED if errors else 0


def _leading(plan: Plan) -> list[Measure]:
    return [Measure("information", width, None) for width in plan.settings()["bin_ms"]]


def _measure(
    rec: Recording, plan: Plan, measures: Iterable[Measure]
) -> tuple[dict[Measure, Information], dict[Measure, str]]:
    """One measure past a limit does not cost the others."""
    results, errors = {}, {}
    with terminal.progress_bar() as progress:
        for measure in measures:
            try:
                results[measure] = measure.function(
                    rec, cells=plan.cells, progress=progress, **plan.arguments(measure)
                )
            except (LimitError, RecordedApart) as error:
                errors[measure] = str(error)
    if not results:
        raise InputError(next(iter(errors.values())))
    return results, errors


def _out_of_range(results: Mapping[Measure, Information], plan: Plan) -> list[Measure]:
    """The measures that were refused or have a warning of their own, where `information` answers."""
    answers = {
        m.bin_ms: set(result.warnings) for m, result in results.items() if m.estimator == "information"
    }
    return [
        measure
        for measure in plan.measures
        if measure.bin_ms in answers
        and not (measure in results and answers[measure.bin_ms].issuperset(results[measure].warnings))
    ]


def _print(
    described: Iterable[Sequence[str]],
    results: Mapping[Measure, Information],
    unfit: list[Measure],
    plan: Plan,
) -> None:
    window = f"{plan.window_ms[0]:.10g} to {plan.window_ms[1]:.10g} ms"
    cells = f"cell{'s' * (len(plan.cells) > 1)} {', '.join(plan.cells)}" if plan.cells else "all cells"
    terminal.print_columns([*described, ("Measured", f"{cells}, {window}")], left=2)
    for _, measures in itertools.groupby(results, lambda measure: measure.estimator):
        print()
        terminal.print_columns(_terms({measure: results[measure] for measure in measures}, plan), left=1)
    if unfit:
        print(
            "\nOutside their range here, and not shown: "
            f"{', '.join(f'{m.estimator} {m.code}' for m in unfit)}."
        )
        print("To see them with their warnings, name them with --estimator.")


def _named(measure: Measure) -> dict[str, str]:
    return {"estimator": measure.estimator, "code": measure.code}


def _terms(results: Mapping[Measure, Information], plan: Plan) -> Iterator[list[str]]:
    first, found = next(iter(results)), results.values()
    how = [f"spike {first.nth}"] * bool(first.nth) + [f"{first.classes} classes"] * bool(first.classes)
    how += [f"correction {first.correction}"] * bool(first.correction)
    yield [
        first.estimator + f" ({', '.join(how)})" * bool(how) + ", bits",
        *(f"timing, {measure.bin_ms:g} ms" if measure.bin_ms else "count" for measure in results),
    ]
    for term in first.terms:
        yield [
            "  per trial" if first.may_decode else f"  {with_key(term)}",
            *(terminal.bits(getattr(result, term), at_least=result.is_bound(term)) for result in found),
        ]
        if plan.interval:
            level = f"    {100 * plan.interval:g}% interval"
            yield [level, *(terminal.span(result.intervals.get(term)) for result in found)]
        if plan.permutations and (test := {"total": "p_value", "cor_dep": "cor_dep_p_value"}.get(term)):
            yield ["    p", *(terminal.chance(getattr(result, test)) for result in found)]
    yield [
        "  per spike",
        *(terminal.bits(result.bits_per_spike, at_least=result.lower_bound) for result in found),
    ]
    if first.may_decode:
        yield ["  method", *(str(result.method) for result in found)]
    if any(isinstance(result, Decoded) for result in found):
        yield [
            "  decoded rightly",
            *(f"{each.accuracy:.0%}" if isinstance(each, Decoded) else "" for each in found),
        ]


def _warnings(general: list[str], results: Mapping[Measure, Information]) -> Iterator[str]:
    """Each sentence once, after the measures that it is about unless it is about them all."""
    yield from general
    for text in dict.fromkeys(text for result in results.values() for text in result.warnings):
        about = [f"{m.estimator} {m.code}" for m, result in results.items() if text in result.warnings]
        if text not in general:
            yield text if len(about) == len(results) else f"{', '.join(about)}: {text}"
