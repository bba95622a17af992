"""Where kernels come from: copied from a lesson built ahead, forked from a warm parent, or started afresh."""

import asyncio
import contextlib
import logging
import os
from collections.abc import Callable, Collection, Sequence

from spikebits.course import Page
from spikebits.kernel import launch
from spikebits.server import workers
from spikebits.server.kernel import Kernel, KernelError, Note, NotebookError, Start
from spikebits.server.notebooks import code_of
from spikebits.server.options import Options

log = logging.getLogger("spikebits")

SPARES, SHARED_SPARES = 2, 12
LONGEST_BUILD_S = 120


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Nursery:
    def __init__(self, options: Options, on_note: Callable[[Kernel, Note], None]) -> None:
        self._options, self._on_note = options, on_note
        # On Linux the first is the parent of all. Elsewhere each is a spare, which waits for a visitor.
        self._warm: list[Start] = []
        self._built: dict[Page, Start] = {}
        self._building = asyncio.Semaphore(cores())
        self._workers = workers.Workers(self._spawn, on_note)
        self._spares = 0 if launch.FORKS else SHARED_SPARES if options.shared else SPARES

    @property
    def kernels(self) -> list[Kernel]:
        own = (start.kernel for start in (*self._warm, *self._built.values()))
        return [kernel for kernel in (*own, *self._workers.kernels) if not kernel.ended]

    @property
    def has_spare(self) -> bool:
        """Whether the next page costs no more memory. In a worker it always does."""
        return not launch.FORKS and bool(self._warm) and not self._workers.kernels

    async def warm_up(self, course: Sequence[Page]) -> bool:
        """Start the first process alone, since it may have to compile the engine. False if it fails."""
        first = self._spawn(quiet=False)
        self._warm.append(first)
        await first.ready
        if first.kernel.ended:
            return False
        if workers.suit(self._options) and (lessons := workers.own_lessons(course)):
            builds = self._workers.begin(self._warm.pop(), cores(), lessons)
            self._spares = SPARES  # Until one is taken: most classes open lessons alone.
        else:
            builds = [build.ready for page in course if (build := self._build(page))]
        for done, finished in enumerate(asyncio.as_completed(builds), 1):
            await finished
            print(f"  {done} of {len(builds)} lessons built ahead", flush=True)
        return not first.kernel.ended

    def take(self, page: Page, in_use: Collection[Kernel]) -> Start:
        """A kernel that no one has used."""
        if self._workers.holds(page):
            return self._workers.take(page, in_use)
        self._warm = [start for start in self._warm if not start.kernel.ended]
        if not launch.FORKS:
            self._spares = SHARED_SPARES if self._options.shared else SPARES
            return self._warm.pop(0) if self._warm else self._spawn()
        build, kernel = self._build(page), Kernel(self._on_note)
        parent = build if build and build.outputs is not None and not build.kernel.ended else self._parent()
        return Start(kernel, asyncio.create_task(self._fork(kernel, parent)), parent.outputs)

    def tend(self, in_use: Collection[Kernel], has_room: bool) -> None:
        """Add spares one at a time, and end the builds of notebooks that have since been edited."""
        self._workers.tend(in_use)
        self._warm = [start for start in self._warm if not start.kernel.ended]
        if has_room and len(self._warm) < self._spares and all(start.ready.done() for start in self._warm):
            self._warm.append(self._spawn())
        newest = {page.path: page for page in self._built}
        parents = {kernel.parent for kernel in in_use}
        for page, build in list(self._built.items()):
            if page is not newest[page.path] and build.kernel not in parents:
                self._built.pop(page).kernel.end()

    def _parent(self) -> Start:
        if not self._warm:
            self._warm.append(self._spawn())
        return self._warm[0]

    def _spawn(self, *, quiet: bool = True) -> Start:
        kernel = Kernel(self._on_note)

        async def start() -> None:
            with contextlib.suppress(KernelError):
                await kernel.spawn(self._options.folder, quiet=quiet)

        return Start(kernel, asyncio.create_task(start()))

    async def _fork(self, kernel: Kernel, parent: Start) -> None:
        await asyncio.shield(parent.ready)
        with contextlib.suppress(KernelError):
            await kernel.fork(parent.kernel)

    def _build(self, page: Page) -> Start | None:
        """The build of this very text, begun if need be. Until it is done, each visitor runs the cells."""
        if not (launch.FORKS and self._options.shared and page.builds_once):
            return None
        build = self._built.get(page)
        if build is None or (build.kernel.has_died and build.outputs is not None):
            kernel = Kernel(self._on_note)
            kernel.lesson = page.path.name
            self._built[page] = Start(kernel, asyncio.create_task(self._run_ahead(kernel, page)))
        return self._built[page]

    async def _run_ahead(self, kernel: Kernel, page: Page) -> None:
        try:
            async with self._building, asyncio.timeout(LONGEST_BUILD_S):
                await self._fork(kernel, self._parent())
                cells = kernel.run("prepare", cells=code_of(page), in_class=self._options.classroom)
                self._built[page].outputs = [outputs async for outputs in cells]
        except (KernelError, TimeoutError, ValueError) as error:
            kernel.end()
            reason = str(error) if isinstance(error, NotebookError) else "It did not finish."
            log.warning("%s is not built ahead, so each visitor runs it. %s", page.path.name, reason)
