"""The report as one HTML file, which needs no server, script or internet."""

import base64
import html
import importlib.util
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import engine
from engine.errors import InputError
from engine.inference.request import Progress
from engine.population.plan import Measure, Plan
from engine.recording import Recording
from engine.recording.summary import summarize
from engine.results.types import Information
from engine.views.journal import figure_bytes
from widgetlib.workbench.calls import Call
from widgetlib.workbench.methods import methods_paragraph

_STEPS = 10
_STYLE = """
body { max-width: 60rem; margin: 0 auto; padding: 1rem; color: #1f2933; font: 16px/1.5 system-ui, sans-serif;
} section { display: flex; flex-wrap: wrap; align-items: start; gap: 0 2rem; border-top: 1px solid #d9dee4; }
section > h2 { flex: 1 1 100%; font-size: 1.15rem; } section > div { flex: 1 1 20rem; min-width: 0;
overflow-x: auto; padding-bottom: 1rem; } img { width: 26rem; max-width: 100%; } td, th { padding: 0.1rem
0.9rem 0.1rem 0; vertical-align: top; font-size: 14px; } small { color: #52606d; overflow-wrap: anywhere; }
.methods { white-space: pre-wrap; }
"""


def check_target(target: str, file: str) -> None:
    path = Path(target)
    if path.suffix.lower() not in (".html", ".htm") or path.resolve() == Path(file).resolve():
        raise InputError(
            f"The report is a page of its own, and cannot be {target!r}. Name it as report.html."
        )
    if not path.parent.is_dir():
        raise InputError(
            f"There is no folder {str(path.parent)!r} for the report. Make it, or choose another."
        )


def write(
    target: str, rec: Recording, plan: Plan, results: Mapping[Measure, Information], progress: Progress | None
) -> None:
    calls = [
        Call(
            str(measure), measure.function, (), None, plan.arguments(measure) | {"cells": plan.cells}, result
        )
        for measure, result in results.items()
    ]
    calls += _further(rec, plan, progress)
    drawn = importlib.util.find_spec("matplotlib") is not None
    shown = rec.select(cells=plan.cells) if plan.cells else rec
    sections = [
        _section("The recording", summarize(rec, plan.window_ms)._repr_html_(), shown if drawn else None)
    ]
    for call in calls:
        figure = call.result if drawn and call.has_figure else None
        sections.append(_section(call.name.capitalize(), call.result._repr_html_(), figure))
    sections.append(
        _section("Methods", f'<p class="methods">{html.escape(methods_paragraph(rec, calls))}</p>', None)
    )
    title = html.escape(f"Information in {rec.source or 'a recording'}{' (simulated)' * rec.simulated}")
    lack = "" if drawn else '<p>For figures, install "spikebits[figures]" and write this report again.</p>'
    page = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>{lack}{''.join(sections)}</html>\n"
    )
    try:
        Path(target).write_bytes(page.encode(errors="backslashreplace"))
    except OSError as error:
        raise InputError(
            f"{target} cannot be written ({error.strerror or error}). Choose another place."
        ) from None


def _further(rec: Recording, plan: Plan, progress: Progress | None) -> Iterator[Call]:
    """When, and in which cells. Either is left out where it is past a limit."""
    step = round((plan.window_ms[1] - plan.window_ms[0]) / _STEPS, 9)
    how = plan.arguments(Measure("information", None, None)) | {"cells": plan.cells}
    wanted: list[tuple[str, Any, tuple[Any, ...], dict[str, Any]]] = [
        (
            "spike count over time",
            engine.time_course,
            (engine.information,),
            {"step_ms": step, "sliding_ms": step},
        )
    ]
    each_cell: Any = (
        "each cell's count",
        engine.analyze_population,
        (),
        {"each": "cell", "estimator": "information"},
    )
    for name, function, leading, own in [*wanted, *[each_cell] * (len(plan.cells or rec.cells) > 1)]:
        try:
            result = function(*leading, rec, **how, **own, progress=progress)
        except InputError:
            continue
        yield Call(name, function, leading, None, how | own, result)


def _section(title: str, body: str, drawable: Recording | Information | None) -> str:
    # As an image, a figure's ids and styles cannot meet those of another.
    svg = base64.b64encode(figure_bytes(drawable, "svg")).decode() if drawable else ""
    image = f'<img alt="Figure: {html.escape(title)}" src="data:image/svg+xml;base64,{svg}">' * bool(svg)
    return f"<section><h2>{html.escape(title)}</h2><div>{body}</div>{image}</section>"
