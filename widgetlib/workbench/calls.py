"""Calls of the engine, kept so that a script can repeat them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from widgetlib.workbench.source import SPIKES_FILE, Source

SCRIPT_VERSION = 1


@dataclass(frozen=True)
class Call:
    """`function(*leading, recording.select(stimuli=stimuli), **options)` gave `result`."""

    name: str
    function: Callable[..., Any]
    leading: tuple[Callable[..., Any], ...]
    stimuli: tuple[str, ...] | None
    options: Mapping[str, Any]
    result: Any

    def code(self) -> str:
        """The call as Python. `ascii` keeps every label a harmless string literal."""
        recording = "recording" if self.stimuli is None else f"recording.select(stimuli={self.stimuli!a})"
        arguments = [*(f"engine.{each.__name__}" for each in self.leading), recording]
        arguments += [f"{name}={value!a}" for name, value in self.options.items()]
        return f"engine.{self.function.__name__}({', '.join(arguments)})"


def script(source: Source, calls: Sequence[Call]) -> str:
    """A script that prints the results, and writes the same table as the page's."""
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
        "results = {",
        *(f"    {call.name!a}: {call.code()}," for call in calls),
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
    options = "".join(f", {name}={value!a}" for name, value in source.options.items())
    return [
        f"files = sys.argv[1:] or [Path(__file__).parent / name for name in {names!a}]",
        f"recording = engine.read_recording(files{options})",
    ]
