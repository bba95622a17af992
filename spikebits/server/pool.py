"""The kernels of a server: warm spares, the limits on open pages, and culling."""

import asyncio
import contextlib
import logging
import math
import os
import time
from pathlib import Path

import psutil

from spikebits.server import launch
from spikebits.server.kernel import Kernel, KernelError
from spikebits.server.options import Options

log = logging.getLogger("spikebits")

SPARES = 2
CLASSROOM_SPARES = 4 if launch.FORKS else 12
CLASSROOM_PAGES_PER_VISITOR = 5
CLASSROOM_IDLE_S = 2 * 3600
# A connection can look open long after its tablet has left the room. A slow upload is as silent.
SILENT_CONNECTION_S = 15 * 60
SWEEP_S = 0.5
MEMORY_CHECK_S = 5


class FullError(Exception):
    """No more pages can be opened now."""


class TooManyTabsError(FullError):
    """This visitor has a fair share of the pages already."""


class Pool:
    def __init__(self, options: Options, scratch: Path) -> None:
        self._options = options
        self._scratch = scratch
        self._kernels: dict[str, Kernel] = {}
        self._starts: dict[str, asyncio.Task[None]] = {}
        self._within_budget = True
        self._measured = -math.inf

    async def warm_up(self) -> bool:
        """Start the first kernel alone, since it may have to compile the engine. False if it fails."""
        kernel = self._add()
        while not (await asyncio.wait([self._starts[kernel.id]], timeout=SWEEP_S))[0]:
            if kernel.has_died:
                kernel.end()
        os.environ.pop(launch.FIRST_KERNEL, None)
        await self._check_memory()
        return not kernel.ended

    async def claim(self, visitor: str) -> Kernel:
        """Hand a visitor a kernel that no one has used."""
        if not self._spares():
            await self._check_memory()
        self._cull()
        visitors = [kernel.visitor for kernel in self._kernels.values() if kernel.visitor]
        if self._options.classroom and visitors.count(visitor) >= CLASSROOM_PAGES_PER_VISITOR:
            raise TooManyTabsError
        spares = self._spares()
        if len(visitors) >= self._options.max_pages or (visitors and not spares and not self._within_budget):
            raise FullError
        kernel = spares[0] if spares else self._add()
        kernel.visitor = visitor
        kernel.last_used = time.monotonic()
        await self._starts[kernel.id]
        return kernel

    def find(self, kernel_id: str, visitor: str) -> Kernel | None:
        """A visitor's own living kernel."""
        kernel = self._kernels.get(kernel_id)
        return kernel if kernel and kernel.visitor == visitor and not kernel.ended else None

    async def maintain(self) -> None:
        """Cull, and replace spares one at a time, until cancelled."""
        while True:
            self._cull()
            if self._wants_spare():
                await self._check_memory()
                if self._within_budget and self._wants_spare():
                    self._add()
            await asyncio.sleep(SWEEP_S)

    def close(self) -> None:
        for kernel in self._kernels.values():
            kernel.end()

    async def _check_memory(self) -> None:
        # Measuring thirty kernels takes a fair part of a second, so one answer serves for a while.
        if time.monotonic() - self._measured > MEMORY_CHECK_S:
            self._measured = time.monotonic()
            used = await asyncio.to_thread(memory_in_use, psutil.Process())
            self._within_budget = used < self._options.memory_bytes

    def _spares(self) -> list[Kernel]:
        return [kernel for kernel in self._kernels.values() if kernel.visitor is None]

    def _wants_spare(self) -> bool:
        return (
            len(self._spares()) < (CLASSROOM_SPARES if self._options.classroom else SPARES)
            and len(self._kernels) <= self._options.max_pages
            and all(start.done() for start in self._starts.values())
        )

    def _add(self) -> Kernel:
        kernel = Kernel(self._scratch)
        self._kernels[kernel.id] = kernel
        self._starts[kernel.id] = asyncio.create_task(self._start(kernel))
        return kernel

    async def _start(self, kernel: Kernel) -> None:
        try:
            await kernel.start(self._options.folder)
        except KernelError:
            kernel.end()

    def _cull(self) -> None:
        for kernel in list(self._kernels.values()):
            if kernel.has_died and not kernel.ended:
                log.warning("A kernel has died. Its page offers a reload.")
            if kernel.ended or kernel.has_died or self._is_abandoned(kernel):
                kernel.end()
                del self._kernels[kernel.id], self._starts[kernel.id]

    def _is_abandoned(self, kernel: Kernel) -> bool:
        if kernel.visitor is None or kernel.loading:
            return False
        now = time.monotonic()
        if kernel.listener is None:
            return now - kernel.last_seen > self._options.cull_after_s
        return self._options.classroom and (
            now - kernel.last_seen > SILENT_CONNECTION_S or now - kernel.last_used > CLASSROOM_IDLE_S
        )


def memory_in_use(server: psutil.Process) -> int:
    """Bytes held by a process and its descendants."""
    total = 0
    for process in [server, *server.children(recursive=True)]:
        with contextlib.suppress(psutil.Error):
            try:
                memory = process.memory_full_info()
                total += memory.pss if psutil.LINUX else memory.uss
            except psutil.AccessDenied:  # macOS gives only the figure that counts shared libraries each time.
                total += process.memory_info().rss
    return total
