"""Run tasks on this machine. The kernels release the GIL, so threads are enough."""

import os
import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, Protocol

from engine.population.rows import Row
from engine.population.tasks import Task, compute
from engine.recording import Recording

MAX_THREADS = 1024


class Workers(Protocol):
    """Somewhere to run tasks. The futures need only `add_done_callback`."""

    def room(self) -> int:
        """How many tasks to keep submitted. Raises if none can ever finish."""

    def submit(self, rec: Recording, task: Task) -> Any: ...

    def rows(self, future: Any, task: Task) -> list[Row]: ...

    def close(self) -> None:
        """Abandon whatever is unfinished."""


class Threads:
    def __init__(self, count: int | None) -> None:
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._count = count or usable or 1
        self._pool = ThreadPoolExecutor(self._count, "spikebits")
        self._closing = threading.Event()

    def room(self) -> int:
        return 4 * self._count

    def submit(self, rec: Recording, task: Task) -> Future[list[Row]]:
        return self._pool.submit(compute, rec, task, self._stop_if_closing)

    def rows(self, future: Future[list[Row]], task: Task) -> list[Row]:
        return future.result()

    def close(self) -> None:
        self._closing.set()
        self._pool.shutdown(cancel_futures=True)

    def _stop_if_closing(self, done: int, total: int) -> None:
        if self._closing.is_set():
            raise CancelledError
