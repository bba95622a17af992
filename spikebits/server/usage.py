"""What the kernels use: the memory of all, and each page's share against its budget."""

import contextlib
import time
from collections.abc import Sequence

import psutil

from spikebits.server.kernel import Kernel
from spikebits.server.options import Budget


def memory_of(process: psutil.Process) -> int:
    """Bytes, with shared pages divided between those who share them. This takes milliseconds."""
    try:
        try:
            memory = process.memory_full_info()
            return memory.pss if psutil.LINUX else memory.uss
        except psutil.AccessDenied:  # macOS gives only the figure that counts shared libraries each time.
            return process.memory_info().rss
    except psutil.Error:
        return 0


def memory_in_use(server: psutil.Process) -> int:
    """Bytes held by a process and its descendants."""
    return sum(map(memory_of, [server, *server.children(recursive=True)]))


class MemoryGauge:
    """The memory of many processes, of which it measures one at a time: all at once would take a second."""

    def __init__(self) -> None:
        self.total = 0.0
        self._measured: dict[psutil.Process, int] = {}

    def update(self, processes: Sequence[psutil.Process]) -> None:
        living = set(processes)
        known = {process: size for process, size in self._measured.items() if process in living}
        stalest = next((process for process in processes if process not in known), None) or next(iter(known))
        known.pop(stalest, None)
        known[stalest] = memory_of(stalest)
        typical = sorted(known.values())[len(known) // 2]
        self._measured, self.total = known, sum(known.values()) + typical * (len(living) - len(known))


class Meter:
    """What one page has used since its visitor came."""

    def __init__(self, kernel: Kernel, budget: Budget) -> None:
        self._kernel, self._budget = kernel, budget
        self._at_start = self._usage()

    def overrun(self) -> str | None:
        """The sentence for a page that is past its budget."""
        budget = self._budget
        processor_s, memory_bytes = (
            now - then for now, then in zip(self._usage(), self._at_start, strict=True)
        )
        if processor_s > budget.processor_s:
            return f"It has used the {budget.processor_s:g} seconds of computing that each page is given."
        if memory_bytes > budget.memory_bytes:
            return (
                f"It needed more than the {budget.memory_bytes / 1e6:g} MB of memory that each page is given."
            )
        if not self._kernel.loading and time.monotonic() - self._kernel.last_used > budget.idle_s:
            return f"Nobody has touched it for {budget.idle_s / 60:g} minutes."
        return None

    def _usage(self) -> tuple[float, float]:
        process, budget = self._kernel.process, self._budget
        if process and min(budget.processor_s, budget.memory_bytes) < float("inf"):
            with contextlib.suppress(psutil.Error):
                times, memory = process.cpu_times(), process.memory_info()
                # A forked kernel maps the libraries anew as it touches them, and they are not its own.
                return times.user + times.system, memory.rss - getattr(memory, "shared", 0)
        return 0, 0
