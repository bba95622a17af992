"""The bar that a long call draws unasked in a terminal or a notebook, and nowhere else."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

Progress = Callable[[int, int], object]

PATIENCE_S = 1.0
_REDRAW_S = 0.1
_is_quiet = ContextVar("is_quiet", default=False)


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Calls made in here draw no bar, since whoever makes them shows how far they are."""
    earlier = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(earlier)


@contextlib.contextmanager
def reported(
    title: str, progress: Progress | None, after_s: float | None = None
) -> Iterator[Progress | None]:
    """The caller's own `progress`; or else, if somebody may be watching, a bar that appears `after_s`."""
    is_outermost = not _is_quiet.get() and threading.current_thread() is threading.main_thread()
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    with quiet(), contextlib.ExitStack() as closing:
        if progress is None and is_outermost and is_watched:
            progress = _Bar(title, PATIENCE_S if after_s is None else after_s, closing)
        yield progress


class _Bar:
    def __init__(self, title: str, after_s: float, closing: contextlib.ExitStack) -> None:
        self._title, self._closing = title, closing
        self._due = time.monotonic() + after_s
        self._bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() >= self._due:
            self._bar = self._bar or self._open()
            self._bar.update(self._bar.task_ids[0], completed=done, total=total or None, refresh=True)
            self._due = time.monotonic() + _REDRAW_S

    def _open(self) -> Any:
        from rich import console, progress

        screen = console.Console(stderr=True, markup=False, emoji=False, highlight=False)
        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            console=screen,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            disable=not (screen.is_terminal or screen.is_jupyter),
        )
        bar.add_task(self._title, total=None)
        return self._closing.enter_context(bar)
