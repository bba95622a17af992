"""Runs the latest request on a worker thread, so that slow work never freezes the controls."""

import threading
from collections.abc import Callable
from contextvars import ContextVar

from engine._docs import documented
from widgetlib import host


class Interrupted(BaseException):
    """Raised inside work that is no longer wanted. It passes through `except Exception`."""


progress_listener: ContextVar[Callable[[int, int], None] | None] = ContextVar(
    "progress_listener", default=None
)


@documented
def progress(done: int, total: int) -> None:
    """Show how far a section's function has got, and end it if a control has moved or Stop was pressed.

    Pass this as `progress=` to the engine's long calls. Outside a section it does nothing.

    Parameters
    ----------
    done : int
        The steps finished.
    total : int
        The steps in all.

    Examples
    --------
    {pair}
    >>> from widgetlib import progress
    >>> engine.information(rec, window_ms=(0, 60), permutations=99, progress=progress).p_value
    0.01
    """
    if listener := progress_listener.get():
        listener(done, total)


class LatestRunner:
    """One job at a time. A job that has not started is replaced by the next one submitted."""

    def __init__(self, on_busy: Callable[[bool], None]) -> None:
        self._on_busy = on_busy
        self._lock = threading.Lock()
        self._waiting: Callable[[], None] | None = None
        self._idle = threading.Event()
        self._idle.set()

    @property
    def superseded(self) -> bool:
        return self._waiting is not None

    def submit(self, job: Callable[[], None]) -> None:
        with self._lock:
            self._waiting = job
            if self._idle.is_set():
                self._idle.clear()
                self._on_busy(True)
                host.current.start_thread(self._work)

    def wait(self, timeout_s: float | None = None) -> bool:
        return self._idle.wait(timeout_s)

    def _work(self) -> None:
        while True:
            with self._lock:
                job, self._waiting = self._waiting, None
                if job is None:
                    self._on_busy(False)
                    self._idle.set()
                    return
            job()
