"""The kernels of a server's open pages: their limits, their budgets, and culling."""

import asyncio
import collections
import logging
import time
from collections.abc import Sequence

import psutil

from spikebits.course import Page
from spikebits.server.kernel import Kernel, Note
from spikebits.server.nursery import Nursery, Start, cores
from spikebits.server.options import Options
from spikebits.server.room import Room
from spikebits.server.turns import Turns
from spikebits.server.usage import MemoryGauge, Meter

log = logging.getLogger("spikebits")

PAGES_PER_VISITOR = 5
# A connection can look open long after its tablet has left the room. A slow upload is as silent.
SILENT_CONNECTION_S = 15 * 60
SWEEP_S = 0.5
_FAREWELLS_KEPT = 1000


class FullError(Exception):
    """No more pages can be opened now."""


class TooManyTabsError(FullError):
    """This visitor has a fair share of the pages already."""


class Pool:
    def __init__(self, options: Options, room: Room) -> None:
        self.turns, self.memory = Turns(cores()), MemoryGauge()
        # Why a page was ended, by its kernel's id, for the page to ask.
        self.farewells: dict[str, str] = {}
        self._options, self._room = options, room
        self._nursery = Nursery(options, self._hear)
        self._pages: dict[str, Kernel] = {}
        self._meters: dict[Kernel, Meter] = {}
        self._unfinished_lines: dict[Kernel, str] = collections.defaultdict(str)
        self._server = psutil.Process()

    @property
    def pages(self) -> list[Kernel]:
        return [kernel for kernel in self._pages.values() if not kernel.ended]

    @property
    def is_full(self) -> bool:
        pages = len(self.pages)
        short_of_memory = self.memory.total >= self._options.memory_bytes and not self._nursery.has_spare
        return pages >= self._options.max_pages or (pages > 0 and short_of_memory)

    async def warm_up(self, course: Sequence[Page]) -> bool:
        started = await self._nursery.warm_up(course)
        for _ in self._processes():
            self.memory.update(self._processes())
        return started

    async def claim(self, visitor: str, page: Page, *, embedded: bool = False) -> Start:
        """Hand a visitor a kernel that no one has used. An article may embed more figures than a few tabs."""
        own = sum(kernel.visitor == visitor for kernel in self.pages)
        if self._options.shared and own >= PAGES_PER_VISITOR * (3 if embedded else 1):
            raise TooManyTabsError
        if self.is_full:
            raise FullError
        start = self._nursery.take(page)
        kernel = self._pages[start.kernel.id] = start.kernel
        kernel.visitor, kernel.lesson = visitor, page.path.name
        self.turns.hurry(kernel)
        await start.ready
        kernel.last_used = time.monotonic()
        if not kernel.ended:
            self._meters[kernel] = Meter(kernel, self._options.budget)
        return start

    def find(self, kernel_id: str, visitor: str) -> Kernel | None:
        """A visitor's own living kernel.

        A public page needs no cookie, which browsers deny to an embedded one: only it knows its random id.
        """
        kernel = self._pages.get(kernel_id)
        if kernel is None or kernel.ended:
            return None
        return kernel if self._options.public or kernel.visitor == visitor else None

    async def maintain(self) -> None:
        """Cull, measure and replace spares, until cancelled."""
        while True:
            self._cull()
            await asyncio.to_thread(self.memory.update, self._processes())
            has_room = self.memory.total < self._options.memory_bytes
            self._nursery.tend(self.pages, has_room and len(self.pages) < self._options.max_pages)
            await asyncio.sleep(SWEEP_S)

    def close(self) -> None:
        for kernel in (*self.pages, *self._nursery.kernels):
            kernel.end()

    def _processes(self) -> list[psutil.Process]:
        kernels = (*self._nursery.kernels, *self.pages)
        return [self._server, *(kernel.process for kernel in kernels if kernel.process)]

    def _hear(self, kernel: Kernel, note: Note) -> None:
        match note:
            case {"subject": "work", "state": "urgent", "number": number}:
                self.turns.hurry((kernel.id, number))
            case {"subject": "work", "state": "waiting", "number": number, "turns": had}:
                self.turns.wait((kernel.id, number), had, lambda: self._grant(kernel, number))
            case {"subject": "work", "number": number}:
                self.turns.done((kernel.id, number))
            case {"subject": "class", "kind": kind, "facts": facts}:
                self._room.hear(kernel.visitor, kernel.lesson, kind, facts)
            case {"subject": "complaint", "text": text}:
                self._log_complaint(kernel, text)

    def _grant(self, kernel: Kernel, number: int) -> None:
        kernel.tell("turn", number=number)
        if kernel.ended:
            asyncio.get_running_loop().call_soon(self.turns.done, (kernel.id, number))

    def _log_complaint(self, kernel: Kernel, text: str) -> None:
        # A shared server's terminal may be projected or kept, and visitors can cause errors that quote them.
        is_from_notebook = kernel.visitor is None or (kernel.loading and not self._options.public)
        if is_from_notebook or not self._options.shared:
            lines, _, rest = (self._unfinished_lines.pop(kernel, "") + text).rpartition("\n")
            if rest:
                self._unfinished_lines[kernel] = rest
            if lines:
                log.warning("%s wrote: %s", kernel.lesson, lines)

    def _cull(self) -> None:
        for kernel in list(self._pages.values()):
            meter = self._meters.get(kernel)
            if kernel.has_died:
                log.warning("A kernel has died. Its page offers a reload.")
            elif not kernel.ended and meter and (farewell := meter.overrun()):
                log.info("A page of %s was ended. %s", kernel.lesson, farewell)
                self.farewells[kernel.id] = farewell
                if len(self.farewells) > _FAREWELLS_KEPT:
                    del self.farewells[next(iter(self.farewells))]
            elif not kernel.ended and not self._is_abandoned(kernel):
                continue
            kernel.end()
            del self._pages[kernel.id]
            self._meters.pop(kernel, None)
            self._unfinished_lines.pop(kernel, None)

    def _is_abandoned(self, kernel: Kernel) -> bool:
        if kernel.loading:
            return False
        silent_s = time.monotonic() - kernel.last_seen
        if kernel.listener is None:
            return silent_s > self._options.cull_after_s
        return self._options.shared and silent_s > SILENT_CONNECTION_S
