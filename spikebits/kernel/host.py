"""What widgetlib gets from the server: turns at the processor, and a line to the teacher's page."""

import itertools
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from spikebits.kernel.link import Link
from widgetlib import host
from widgetlib.runner import Interrupted

TURN_S = 0.03
# Longer than a browser takes to paint an answer, and than a dragged slider takes to move again.
REST_S = 0.12


class ServedHost(host.Host):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self.pages: list[tuple[Callable[[], None], Callable[[str], None]]] = []
        self.questions: dict[str, Callable[[bool, int], None]] = {}
        self._link, self._numbers = link, itertools.count()
        self._has_visitor = self._takes_turns = self._is_closed = False
        self._at_work: dict[int, _Work] = {}
        self._polls: dict[str, Any] = {"holding": False, "shown": [], "rounds": {}}

    def welcome(self, visit: dict[str, Any]) -> None:
        self.in_class, self.own_seed = visit["in_class"], visit["own_seed"]
        self._has_visitor, self._takes_turns = True, visit["shared"]
        self.hear({"subject": "polls"} | visit["polls"])

    def hear(self, note: dict[str, Any]) -> None:
        if note["subject"] == "polls":
            self._polls = note
            for key, follow in list(self.questions.items()):
                self.follow_teacher(key, follow)
        elif work := self._at_work.get(note["number"]):
            work.grant()

    def close(self) -> None:
        """The page has gone and its process stays, so its work must end by itself."""
        self._is_closed = True
        for work in list(self._at_work.values()):
            work.wake()

    def adopt(self, settle: Callable[[], None], receive: Callable[[str], None]) -> None:
        self.pages.append((settle, receive))

    def together(self) -> AbstractContextManager[None]:
        return self._link.together()

    def begin_work(self) -> host.Work:
        if not self._has_visitor:
            return host.Work()
        if not self._takes_turns:
            return _Work(None, lambda: False)
        number = next(self._numbers)

        def report(state: str, turns: int) -> None:
            if state == "done":
                del self._at_work[number]
            self._link.say("work", number=number, state=state, turns=turns)

        work = self._at_work[number] = _Work(report, lambda: self._is_closed)
        report("urgent", 0)
        return work

    def tell_class(self, kind: str, **facts: Any) -> None:
        if self.in_class:
            self._link.say("class", kind=kind, facts=facts)

    def follow_teacher(self, key: str, follow: Callable[[bool, int], None]) -> None:
        self.questions[key], polls = follow, self._polls
        follow(polls["holding"] and key not in polls["shown"], polls["rounds"].get(key, 0))


class _Work(host.Work):
    def __init__(self, report: Callable[[str, int], None] | None, is_gone: Callable[[], bool]) -> None:
        self._report, self._is_gone = report, is_gone
        self._changed = threading.Condition()
        self._turns, self._turn_ends = 0, 0.0

    def give_way(self, unwanted: Callable[[], bool]) -> None:
        with self._changed:
            if self._report and time.monotonic() > self._turn_ends and not unwanted():
                had = self._turns
                self._report("waiting", had)
                self._changed.wait_for(lambda: self._turns > had or unwanted() or self._is_gone())
        if self._is_gone():
            raise Interrupted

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
