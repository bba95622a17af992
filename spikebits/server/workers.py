"""A few long-lived processes that hold a class's pages of our own lessons, where nothing can be forked."""

import asyncio
import collections
import contextlib
import logging
import math
import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from spikebits.course import Page, bundled_folder, read_course
from spikebits.kernel import launch
from spikebits.server.kernel import Kernel, KernelError, Note, Start
from spikebits.server.notebooks import code_of
from spikebits.server.options import Options

log = logging.getLogger("spikebits")

FEWEST_WORKERS, MOST_WORKERS = 2, 4
# Python does not give back all the memory of closed pages, so a worker that has held this many is renewed.
WORN_BY_PAGES = 10


class _Lesson(NamedTuple):
    code: list[str]
    outputs: list[list[Note]]
    snapshot: str


def suit(options: Options) -> bool:
    """A budget of processor time or memory is kept by ending a process, so its pages cannot share one."""
    budget = min(options.budget.processor_s, options.budget.memory_bytes)
    return not launch.FORKS and options.classroom and budget == math.inf


def own_lessons(course: Sequence[Page]) -> list[Page]:
    """Those whose code is ours to the letter. Their prose may have been edited."""
    ours = [code_of(page) for page in read_course(bundled_folder()) if page.builds_once]
    return [page for page in course if page.builds_once and not page.is_workbench and code_of(page) in ours]


class Workers:
    """There are none until `begin`."""

    def __init__(self, spawn: Callable[[], Start], on_note: Callable[[Kernel, Note], None]) -> None:
        self._spawn, self._on_note, self._wanted = spawn, on_note, 0
        self._workers: list[Start] = []
        self._pages_held: collections.Counter[Kernel] = collections.Counter()
        self._lessons: dict[Path, _Lesson] = {}

    @property
    def kernels(self) -> list[Kernel]:
        return [worker.kernel for worker in self._workers]

    def begin(self, first: Start, cores: int, lessons: Sequence[Page]) -> list["asyncio.Task[None]"]:
        """Make `first` a worker, start the others, and have them build the lessons."""
        self._workers, self._wanted = [_at_work(first)], min(max(cores, FEWEST_WORKERS), MOST_WORKERS)
        self._replace_dead()
        free: asyncio.Queue[Start] = asyncio.Queue()
        for worker in self._workers:
            free.put_nowait(worker)
        return [asyncio.create_task(self._build(page, free)) for page in lessons]

    def holds(self, page: Page) -> bool:
        return page.path in self._lessons and self._lessons[page.path].code == code_of(page)

    def take(self, page: Page, in_use: Collection[Kernel]) -> Start:
        """A new page in the worker that has fewest."""
        self._replace_dead()
        load = collections.Counter(kernel.parent for kernel in in_use)
        worker = min(self._workers, key=lambda each: (not each.ready.done(), load[each.kernel]))
        self._pages_held[worker.kernel] += 1
        kernel, lesson = Kernel(self._on_note, worker.kernel), self._lessons[page.path]
        return Start(kernel, asyncio.create_task(_join(kernel, worker)), lesson.outputs, lesson.snapshot)

    def tend(self, in_use: Collection[Kernel]) -> None:
        """A worn worker is ended when it is empty, and only once another is ready in its place."""
        self._replace_dead()
        busy = {kernel.parent for kernel in in_use}
        worn = [each for each in self.kernels if self._pages_held[each] >= WORN_BY_PAGES and each not in busy]
        if not worn or not all(worker.ready.done() for worker in self._workers):
            return
        if len(self._workers) > self._wanted:
            del self._pages_held[worn[0]]
            worn[0].end()
        else:
            self._workers.append(_at_work(self._spawn()))

    def _replace_dead(self) -> None:
        self._workers = [worker for worker in self._workers if not worker.kernel.ended]
        while len(self._workers) < self._wanted:
            self._workers.append(_at_work(self._spawn()))

    async def _build(self, page: Page, free: asyncio.Queue[Start]) -> None:
        worker = await free.get()
        kernel, code = Kernel(self._on_note, worker.kernel), code_of(page)
        kernel.lesson = page.path.name
        snapshot = str(Path(os.environ["IPYTHONDIR"], f"{kernel.id}.lesson"))  # The server's private folder.
        try:
            await _join(kernel, worker)
            cells = kernel.run("prepare", cells=code, in_class=True, snapshot=snapshot)
            self._lessons[page.path] = _Lesson(code, [outputs async for outputs in cells], snapshot)
        except KernelError as error:
            log.warning("%s is not built ahead, so each visitor runs it. %s", page.path.name, error)
        finally:
            kernel.end()
            free.put_nowait(worker)


def _at_work(process: Start) -> Start:
    async def work() -> None:
        await process.ready
        with contextlib.suppress(KernelError):
            await process.kernel.work()

    return Start(process.kernel, asyncio.create_task(work()))


async def _join(kernel: Kernel, worker: Start) -> None:
    await asyncio.shield(worker.ready)
    with contextlib.suppress(KernelError):
        await kernel.join(worker.kernel)
