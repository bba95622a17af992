"""The report as one HTML file, which needs no server, script or internet."""

import base64
import contextlib
import html
import importlib.util
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import engine
from engine.errors import InputError
from engine.population.plan import Measure, Plan
from engine.recording import Recording
from engine.recording.summary import summarize
from engine.results.types import Information
from engine.views.journal import figure_bytes, is_worth_drawing
from engine.views.methods import methods_paragraph

_STEPS = 10
_STYLE = """
body { max-width: 60rem; margin: 0 auto; padding: 1rem; color: #1f2933; font: 16px/1.5 system-ui, sans-serif;
} section { display: flex; flex-wrap: wrap; align-items: start; gap: 0 2rem; border-top: 1px solid #d9dee4; }
section > h2 { flex: 1 1 100%; font-size: 1.15rem; } section > div { flex: 1 1 20rem; min-width: 0;
overflow-x: auto; padding-bottom: 1rem; } img { width: 26rem; max-width: 100%; } td, th { padding: 0.1rem
0.9rem 0.1rem 0; vertical-align: top; font-size: 14px; } small { color: #52606d; overflow-wrap: anywhere; }
.methods { white-space: pre-wrap; } section > div:has(.dataframe) { flex-basis: 100%; order: 1; }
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


def write(target: str, rec: Recording, plan: Plan, measured: Mapping[Measure, Information]) -> None:
    results = {str(measure): result for measure, result in measured.items()} | dict(_further(rec, plan))
    drawn = importlib.util.find_spec("matplotlib") is not None
    shown = rec.select(cells=plan.cells) if plan.cells else rec
    sections = [
        _section("The recording", summarize(rec, plan.window_ms)._repr_html_(), shown if drawn else None)
    ]
    for name, result in results.items():
        figure = result if drawn and is_worth_drawing(result) else None
        sections.append(_section(name.capitalize(), result._repr_html_(), figure))
    sections.append(
        _section("Methods", f'<p class="methods">{html.escape(methods_paragraph(rec, results))}</p>', None)
    )
    title = html.escape(
        f"Information in {rec.source or 'a recording'}{' (simulated)' if rec.simulated else ''}"
    )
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


def _further(rec: Recording, plan: Plan) -> Iterator[tuple[str, Any]]:
    """When, and in which cells. Either is left out where it is past a limit."""
    step = round((plan.window_ms[1] - plan.window_ms[0]) / _STEPS, 9)
    how = {name: getattr(plan, name) for name in ("window_ms", "cells", "permutations", "interval", "seed")}
    with contextlib.suppress(InputError):
        yield (
            "spike count over time",
            engine.time_course("information", rec, step_ms=step, sliding_ms=step, **how),
        )
    if len(plan.cells or rec.cells) > 1:
        with contextlib.suppress(InputError):
            yield "each cell's count", engine.analyze_population(rec, estimator="information", **how)


def _section(title: str, body: str, drawable: Recording | Information | None) -> str:
    image = ""
    if drawable:
        # As an image, a figure's ids and styles cannot meet those of another.
        svg = base64.b64encode(figure_bytes(drawable, "svg")).decode()
        image = f'<img alt="Figure: {html.escape(title)}" src="data:image/svg+xml;base64,{svg}">'
    return f"<section><h2>{html.escape(title)}</h2><div>{body}</div>{image}</section>"
