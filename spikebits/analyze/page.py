"""The report as one HTML file, which needs no server, script or internet."""

import base64
import contextlib
import html
import importlib.util
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import engine
from engine._viewable import Viewable
from engine.errors import InputError
from engine.population.plan import Measure, Plan
from engine.recording import Recording
from engine.recording.continuous import ContinuousRecording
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
.methods { white-space: pre-wrap; }
section > div:has(.dataframe, tr:nth-child(12)) { flex-basis: 100%; order: 1; }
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


def write_trials(target: str, rec: Recording, plan: Plan, measured: Mapping[Measure, Information]) -> None:
    results = {str(measure): result for measure, result in measured.items()} | dict(_further(rec, plan))
    write(target, rec, summarize(rec, plan.window_ms), results, cells=plan.cells)


def write(
    target: str,
    rec: Recording | ContinuousRecording,
    summary: Viewable,
    results: Mapping[str, Any],
    *,
    cells: Sequence[str] | None = None,
    terms: Sequence[str] = ("total",),
) -> None:
    """Each result that is worth drawing gets a figure of each of the `terms`."""
    drawn = importlib.util.find_spec("matplotlib") is not None
    shown = rec.select(cells=cells) if cells else rec
    sections = [
        _section("The recording", summary._repr_html_(), [figure_bytes(shown, "svg")] if drawn else [])
    ]
    for name, result in results.items():
        figures = [
            figure_bytes(result, "svg", term=term) for term in terms if drawn and is_worth_drawing(result)
        ]
        sections.append(_section(name.capitalize(), result._repr_html_(), figures))
    methods = html.escape(methods_paragraph(rec, results))
    sections.append(_section("Methods", f'<p class="methods">{methods}</p>', []))
    title = html.escape(
        f"Information in {rec.source or 'a recording'}{' (simulated)' if rec.simulated else ''}"
    )
    lack = "" if drawn else '<p>For figures, install "spikebits[figures]" and write this report again.</p>'
    page = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{title}</title><style>{_STYLE}</style><h1>{title}</h1>{lack}{''.join(sections)}</html>\n"
    )
    save(target, page)


def save(target: str, text: str) -> None:
    try:
        Path(target).write_bytes(text.encode(errors="backslashreplace"))
    except OSError as error:
        raise InputError(
            f"{target} cannot be written ({error.strerror or error}). Choose another place."
        ) from None


def _further(rec: Recording, plan: Plan) -> Iterator[tuple[str, Any]]:
    """When, and in which cells. Either is left out where it is past a limit."""
    step = round((plan.window_ms[1] - plan.window_ms[0]) / _STEPS, 9)
    how = {name: getattr(plan, name) for name in ("window_ms", "cells", "permutations", "interval", "seed")}
    how |= {"null": plan.null, "within": plan.within}
    with contextlib.suppress(InputError):
        yield (
            "spike count over time",
            engine.time_course("information", rec, step_ms=step, sliding_ms=step, **how),
        )
    if len(plan.cells or rec.cells) > 1:
        with contextlib.suppress(InputError):
            yield "each cell's count", engine.analyze_population(rec, estimator="information", **how)


def _section(title: str, body: str, figures: Sequence[bytes]) -> str:
    # As an image, a figure's ids and styles cannot meet those of another.
    sources = (f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}" for svg in figures)
    images = "".join(f'<img alt="Figure: {html.escape(title)}" src="{source}">' for source in sources)
    return f"<section><h2>{html.escape(title)}</h2><div>{body}</div>{images}</section>"
