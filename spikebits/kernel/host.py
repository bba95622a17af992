"""What widgetlib gets from the server: turns at the processor, and a line to the teacher's page."""

import itertools
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from spikebits.kernel import wire
from widgetlib import host

TURN_S = 0.03
# Longer than a browser takes to paint an answer, and than a dragged slider takes to move again.
REST_S = 0.12


class ServedHost(host.Host):
    def __init__(
        self, send: Callable[[bytes], None], together: Callable[[], AbstractContextManager[None]]
    ) -> None:
        self.pages: list[tuple[Callable[[], None], Callable[[str], None]]] = []
        self.has_visitor = self.takes_turns = False
        self._send, self._together = send, together
        self._numbers = itertools.count()
        self._at_work: dict[int, _Work] = {}

    def adopt(self, settle: Callable[[], None], receive: Callable[[str], None]) -> None:
        self.pages.append((settle, receive))

    def together(self) -> AbstractContextManager[None]:
        return self._together()

    def begin_work(self) -> host.Work:
        if not self.has_visitor:
            return host.Work()
        if not self.takes_turns:
            return _Work(None)
        number = next(self._numbers)

        def report(state: str, turns: int) -> None:
            if state == "done":
                del self._at_work[number]
            self._send(wire.note("work", number=number, state=state, turns=turns))

        work = self._at_work[number] = _Work(report)
        report("urgent", 0)
        return work

    def grant_turn(self, number: int) -> None:
        if work := self._at_work.get(number):
            work.grant()

    def tell_class(self, kind: str, **facts: Any) -> None:
        if self.in_class:
            self._send(wire.note("class", kind=kind, facts=facts))


class _Work(host.Work):
    def __init__(self, report: Callable[[str, int], None] | None) -> None:
        self._report = report
        self._changed = threading.Condition()
        self._turns, self._turn_ends = 0, 0.0

    def give_way(self, unwanted: Callable[[], bool]) -> None:
        with self._changed:
            if self._report and time.monotonic() > self._turn_ends and not unwanted():
                had = self._turns
                self._report("waiting", had)
                self._changed.wait_for(lambda: self._turns > had or unwanted())

    def rest(self, unwanted: Callable[[], bool]) -> None:
        if self._report:
            self._report("resting", self._turns)
        with self._changed:
            self._changed.wait_for(unwanted, REST_S)

    def grant(self) -> None:
        with self._changed:
            self._turns, self._turn_ends = self._turns + 1, time.monotonic() + TURN_S
            self._changed.notify_all()

    def wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def end(self) -> None:
        if self._report:
            self._report("done", self._turns)
