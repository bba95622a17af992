"""The kernels of a server's open pages: their limits, their budgets, and culling."""

import asyncio
import collections
import logging
import re
import time
from collections.abc import Sequence

import psutil

from spikebits.course import Page
from spikebits.server.kernel import Kernel, Note, Start
from spikebits.server.nursery import Nursery, cores
from spikebits.server.options import Options
from spikebits.server.room import Room
from spikebits.server.turns import Turns
from spikebits.server.usage import MemoryGauge, Meter

log = logging.getLogger("spikebits")

PAGES_PER_VISITOR = 5
# A connection can look open long after its tablet has left the room. A slow upload is as silent.
SILENT_CONNECTION_S = 15 * 60
# When places are short, a page gives way if it has missed two pings, or has not connected by then.
MISSED_PINGS_S, UNCONNECTED_S = 75, 20
SWEEP_S = 0.5
_FAREWELLS_KEPT = _FAULTS_KEPT = 1000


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
        self._faults: set[str] = set()
        self._server = psutil.Process()

    @property
    def pages(self) -> list[Kernel]:
        return [kernel for kernel in self._pages.values() if not kernel.ended]

    @property
    def is_full(self) -> bool:
        return self._lacks_room() and not any(map(_has_left, self.pages))

    async def warm_up(self, course: Sequence[Page]) -> bool:
        started = await self._nursery.warm_up(course)
        for _ in self._processes():
            self.memory.update(self._processes())
        return started

    def claim(self, visitor: str, page: Page, *, embedded: bool = False) -> Start:
        """Hand a visitor a kernel that no one has used. An article may embed more figures than a few tabs."""
        own = [kernel for kernel in self.pages if kernel.visitor == visitor]
        has_share = self._options.shared and len(own) >= PAGES_PER_VISITOR * (3 if embedded else 1)
        if has_share and not _make_room(own):
            raise TooManyTabsError
        if not has_share and self._lacks_room() and not _make_room(self.pages):
            raise FullError
        start = self._nursery.take(page, self.pages)
        kernel = self._pages[start.kernel.id] = start.kernel
        kernel.visitor, kernel.lesson = visitor, page.path.name
        self.turns.hurry(kernel)
        start.ready.add_done_callback(lambda _: self._start_meter(kernel))
        return start

    def _lacks_room(self) -> bool:
        pages = len(self.pages)
        short_of_memory = self.memory.total >= self._options.memory_bytes and not self._nursery.has_spare
        return pages >= self._options.max_pages or (pages > 0 and short_of_memory)

    def _start_meter(self, kernel: Kernel) -> None:
        kernel.last_used = time.monotonic()
        if not kernel.ended:
            self._meters[kernel] = Meter(kernel, self._options.budget)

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
            case {"subject": "fault", "text": text}:
                self._log_fault(kernel, text)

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

    def _log_fault(self, kernel: Kernel, traceback: str) -> None:
        """An error in a control's callback. A whole class may cause the same one, so each is told once."""
        told = places_in(traceback) if self._options.shared else traceback
        if told not in self._faults and len(self._faults) < _FAULTS_KEPT:
            self._faults.add(told)
            log.error("A control of %s has failed.\n%s", kernel.lesson or "a lesson", told)

    def _cull(self) -> None:
        for kernel in list(self._pages.values()):
            meter = self._meters.get(kernel)
            if kernel.has_died:
                log.warning("The kernel of a page of %s has died.", kernel.lesson)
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


def places_in(traceback: str) -> str:
    """Where an error happened, without its text, which can quote a visitor."""
    places = re.findall(r"^ *(?:File|Cell) .*", traceback, re.M)
    return "\n".join([*places, "Serve it to yourself alone for more."])


def _has_left(kernel: Kernel) -> bool:
    """Whether nobody seems to be at the page. If its visitor is only asleep, it reloads at their return."""
    silent_s = time.monotonic() - kernel.last_seen
    if kernel.listener:
        return silent_s > MISSED_PINGS_S
    return kernel.was_connected or (not kernel.loading and silent_s > UNCONNECTED_S)


def _make_room(pages: Sequence[Kernel]) -> bool:
    """End the page that was left longest ago, if any was."""
    left = min(filter(_has_left, pages), key=lambda kernel: kernel.last_seen, default=None)
    if left:
        left.end()
    return left is not None
