"""Print so that a user's labels stay text, on any console."""

import contextlib
import io
import json
import math
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from engine import __version__
from engine.recording.labels import printable
from engine.results.types import json_ready

JSON_VERSION = 1
PARTLY_FAILED = 3  # The exit status when some results are missing.


def tolerate_any_text() -> None:
    """A character that the console's code page lacks is then printed as its escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def print_columns(rows: Iterable[Sequence[str]], *, left: int) -> None:
    """The first `left` columns are aligned on the left, and the others on the right."""
    table = [[printable(text) for text in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        padded = (f"{text:{'<' if place < left else '>'}{widths[place]}}" for place, text in enumerate(row))
        print("  ".join(padded).rstrip())


def print_list(title: str, items: Iterable[str]) -> None:
    """Lines are wrapped for a person, and left whole for a program such as grep."""
    width = shutil.get_terminal_size().columns - 1 if sys.stdout.isatty() else sys.maxsize
    for place, item in enumerate(items):
        if place == 0:
            print(f"\n{title}")
        print(
            textwrap.fill(
                f"- {printable(item)}", max(width, 40), subsequent_indent="  ", break_on_hyphens=False
            )
        )


def complain(text: str) -> None:
    print(f"spikebits: {printable(text)}", file=sys.stderr)


def bits(value: float | None, *, at_least: bool = False) -> str:
    return "" if value is None or math.isnan(value) else f"{'at least ' * at_least}{value:z.4f}"


def chance(value: float | None) -> str:
    return "" if value is None else f"{value:.3g}"


def span(interval: tuple[float, float] | None) -> str:
    return "" if interval is None else " to ".join(map(bits, interval))


def print_json(content: Mapping[str, Any]) -> None:
    document = {"format_version": JSON_VERSION, "spikebits": __version__, **content}
    print(json.dumps(json_ready(document), indent=2, allow_nan=False))


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    """A `progress(done, total)` that draws on standard error, or None if nobody is there to watch."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import console, progress

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    screen = console.Console(stderr=True, markup=False, emoji=False, highlight=False)
    with progress.Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
