"""Shares the processor between pages: a first answer runs at once, and better ones wait for a turn."""

import asyncio
import time
from collections.abc import Callable, Hashable

# Work that takes longer than this is no longer a reason for others to wait.
URGENT_S = 0.3
# A turn is over by then, even if its step is not.
LONGEST_TURN_S = 1.0
# However busy the sliders are, someone refines this often.
PATIENCE_S = 0.25
_RECHECK_S = 0.05


class Turns:
    def __init__(self, cores: int, clock: Callable[[], float] = time.monotonic) -> None:
        # One core is left for the controls.
        self._lanes, self._clock = max(1, cores - 1), clock
        self._urgent: dict[Hashable, float] = {}
        self._holding: dict[Hashable, float] = {}
        self._waiting: dict[Hashable, tuple[int, Callable[[], None]]] = {}
        self._granted_at = clock()
        self._recheck: asyncio.TimerHandle | None = None

    def hurry(self, work: Hashable) -> None:
        self._urgent = self._unexpired(self._urgent) | {work: self._clock() + URGENT_S}

    def wait(self, work: Hashable, turns_had: int, grant: Callable[[], None]) -> None:
        self._forget(work)
        self._waiting[work] = turns_had, grant
        self.deal()

    def done(self, work: Hashable) -> None:
        self._forget(work)
        self.deal()

    def deal(self) -> None:
        self._urgent, self._holding = self._unexpired(self._urgent), self._unexpired(self._holding)
        while self._waiting and self._has_room():
            # The first refinements change a plot most, so the work that has had least goes first.
            work = min(self._waiting, key=lambda each: self._waiting[each][0])
            self._granted_at = self._clock()
            self._holding[work] = self._granted_at + LONGEST_TURN_S
            self._waiting.pop(work)[1]()
        if self._recheck:
            self._recheck.cancel()
        if self._waiting:
            self._recheck = asyncio.get_running_loop().call_later(_RECHECK_S, self.deal)

    def _has_room(self) -> bool:
        overdue = self._clock() - self._granted_at > PATIENCE_S
        return len(self._holding) + (0 if overdue else len(self._urgent)) < self._lanes

    def _forget(self, work: Hashable) -> None:
        for each in (self._urgent, self._holding, self._waiting):
            each.pop(work, None)

    def _unexpired(self, deadlines: dict[Hashable, float]) -> dict[Hashable, float]:
        now = self._clock()
        return {work: deadline for work, deadline in deadlines.items() if deadline > now}
