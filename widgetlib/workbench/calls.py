"""Calls of the engine, kept so that a script can repeat them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from widgetlib.workbench.source import SPIKES_FILE, Source

SCRIPT_VERSION = 1
_USUALLY_SHARED = ("window_ms", "cells", "correction", "interval", "permutations", "seed")


@dataclass(frozen=True)
class Call:
    """`function(*leading, recording.select(stimuli=stimuli), **options)` gave `result`."""

    name: str
    function: Callable[..., Any]
    leading: tuple[Callable[..., Any], ...]
    stimuli: tuple[str, ...] | None
    options: Mapping[str, Any]
    result: Any

    @property
    def label(self) -> str:
        """The name in exports, which must say which stimuli were used if not all."""
        return self.name if self.stimuli is None else f"{self.name} (stimuli: {'; '.join(self.stimuli)})"

    def code(self, shared: Mapping[str, Any]) -> str:
        """The call as Python. `ascii` keeps every label a harmless string literal."""
        recording = "recording" if self.stimuli is None else f"recording.select(stimuli={self.stimuli!a})"
        arguments = [*(f"engine.{each.__name__}" for each in self.leading), recording]
        inherited = shared if shared.items() <= self.options.items() else {}
        arguments += _keywords({name: value for name, value in self.options.items() if name not in inherited})
        arguments += ["**shared"] * bool(inherited)
        return f"engine.{self.function.__name__}({', '.join(arguments)})"


def script(source: Source, calls: Sequence[Call]) -> str:
    """A script that prints the results, and writes the same table as the page's."""
    shared = {name: calls[0].options[name] for name in _USUALLY_SHARED if name in calls[0].options}
    lines = [
        f"# Spikebits script, format {SCRIPT_VERSION}, written by Spikebits {version('spikebits')}.",
        "# It prints the results, and writes them to spikebits-reproduced.csv.",
        *["# Keep the data beside it, or give their paths as arguments."] * source.needs_files,
        *["import sys"] * source.needs_files,
        "from pathlib import Path",
        "",
        "import engine",
        "",
        *_opening(source),
        f"shared = dict({', '.join(_keywords(shared))})",
        "results = {",
        *(f"    {call.label!a}: {call.code(shared)}," for call in calls),
        "}",
        "for name, result in results.items():",
        '    print(f"{name}: {result}\\n")',
        'Path("spikebits-reproduced.csv").write_bytes(engine.results_to_csv(results).encode())',
    ]
    return "\n".join(lines) + "\n"


def _opening(source: Source) -> list[str]:
    if source.kind == "example":
        return ["recording = engine.models.example_recording()  # simulated"]
    if source.kind == "public":
        return [f"recording = engine.public_recording({source.names[0]!a})"]
    names = list(source.names or [SPIKES_FILE])
    return [
        f"files = sys.argv[1:] or [Path(__file__).parent / name for name in {names!a}]",
        f"recording = engine.read_recording({', '.join(['files', *_keywords(source.options)])})",
    ]


def _keywords(options: Mapping[str, Any]) -> list[str]:
    return [f"{name}={value!a}" for name, value in options.items()]
