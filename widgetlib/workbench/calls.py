"""Calls of the engine, kept so that a script can repeat them."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import engine
from engine.inference.contract import find_estimator
from engine.population.reshaping import Steps
from engine.views.journal import is_worth_drawing
from widgetlib.workbench.source import SPIKES_FILE, Source, relative_name

SCRIPT_VERSION = 2
_USUALLY_SHARED = ("window_ms", "cells", "correction", "interval", "permutations", "seed")


@dataclass(frozen=True)
class Call:
    """`function(*leading, recording.select(stimuli=stimuli), **options)` gave `result`.

    It is not `shown` if the page sets it aside. Its figure draws `term`, if the page does, and not the total.
    """

    name: str
    function: Callable[..., Any]
    leading: tuple[Any, ...]
    stimuli: tuple[str, ...] | None
    options: Mapping[str, Any]
    result: Any
    shown: bool = True
    term: str | None = None
    steps: Steps = field(default_factory=dict)

    @property
    def has_figure(self) -> bool:
        return self.shown and is_worth_drawing(self.result)

    @property
    def label(self) -> str:
        """The name in exports, which must say which stimuli were used if not all."""
        return self.name if self.stimuli is None else f"{self.name} (stimuli: {'; '.join(self.stimuli)})"

    def code(self, shared: Mapping[str, Any]) -> str:
        """The call as Python."""
        recording = "recording" if self.stimuli is None else f"recording.select(stimuli={self.stimuli!a})"
        recording += "".join(f".{name}({', '.join(_keywords(each))})" for name, each in self.steps.items())
        inherited = shared if shared.items() <= self.options.items() else {}
        own = {name: value for name, value in self.options.items() if name not in inherited}
        arguments = [*map(_literal, self.leading), recording, *_keywords(own)]
        return f"{_literal(self.function)}({', '.join([*arguments, '**shared'] if inherited else arguments)})"


def figure_name(call: Call, simulated: bool) -> str:
    """A file's name without its ending. Figures have no title, so the name must say what is simulated."""
    name = re.sub(r"[\W_]+", "-", call.name, flags=re.ASCII).strip("-").lower()[:60]
    return f"simulated-{name}" if simulated else name


def script(source: Source, steps: Steps, calls: Sequence[Call], simulated: bool, columns: int) -> str:
    """A script that prints the results, and writes the same table and figures as the page's."""
    shared = {name: calls[0].options[name] for name in _USUALLY_SHARED if name in calls[0].options}
    lines = [
        f"# Spikebits script, format {SCRIPT_VERSION}, written by Spikebits {engine.__version__}.",
        "# It prints the results, writes them to spikebits-reproduced.csv, and draws them in "
        "reproduced-figures.",
        *(
            ["# Keep the data beside it, or give their paths as arguments.", "import sys"]
            if source.needs_files
            else []
        ),
        "from importlib.util import find_spec",
        "from pathlib import Path",
        "",
        "import engine",
        "",
        *(f"# Define or import your own estimator {name!a} here." for name in _own_estimators(calls)),
        *_opening(source, has_traces=calls[0].function is engine.trace_information),
        *(
            f"recording = recording.{name}({', '.join(_keywords(keywords))})"
            for name, keywords in steps.items()
        ),
        f"shared = dict({', '.join(_keywords(shared))})",
        "results = {",
        *(f"    {call.label!a}: {call.code(shared)}," for call in calls),
        "}",
        "for name, result in results.items():",
        '    print(f"{name}: {result}\\n")',
        'Path("spikebits-reproduced.csv").write_bytes(engine.results_to_csv(results).encode())',
        "",
        "figures = {",
        *(
            f"    {figure_name(call, simulated)!a}: {(call.label, call.term)!a},"
            for call in calls
            if call.has_figure
        ),
        "}",
        'if find_spec("matplotlib"):',
        '    (folder := Path("reproduced-figures")).mkdir(exist_ok=True)',
        "    for file, (name, term) in figures.items():",
        '        for kind in "pdf", "svg":',
        '            path = folder / f"{file}.{kind}"',
        f"            engine.save_figure(results[name], path, columns={columns}, term=term)",
    ]
    return "\n".join(lines) + "\n"


def _opening(source: Source, *, has_traces: bool) -> list[str]:
    if source.model:
        return [f"recording = engine.models.{source.model.__name__}()  # simulated"]
    if source.kind == "public":
        return [f"recording = engine.public_recording({source.names[0]!a})"]
    if has_traces and source.kind == "memory":
        return ["recording = ...  # Make the continuous recording here, as your notebook does."]
    reader = "read_continuous" if has_traces else "read_recording"
    names = list(map(relative_name, source.names) if source.checksum else source.names or [SPIKES_FILE])
    return [
        f"files = sys.argv[1:] or [Path(__file__).parent / name for name in {names!a}]",
        f"recording = engine.{reader}({', '.join(['files', *_keywords(source.options)])})",
    ]


def _own_estimators(calls: Sequence[Call]) -> list[str]:
    given = (each for call in calls for each in (*call.leading, call.options.get("estimator")))
    found = (find_estimator(each) for each in given if isinstance(each, str) or callable(each))
    return list(dict.fromkeys(each.function_name for each in found if not each.is_ours))


def _keywords(options: Mapping[str, Any]) -> list[str]:
    return [f"{name}={_literal(value)}" for name, value in options.items()]


def _literal(value: Any) -> str:
    """`ascii` keeps every label a harmless string literal."""
    if not inspect.isfunction(value):
        return ascii(value)
    name = value.__name__
    return f"engine.{name}" if getattr(engine, name, None) is value else name
