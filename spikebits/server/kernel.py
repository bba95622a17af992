"""One kernel, seen from the server: start it, have it run a notebook, end it."""

import asyncio
import contextlib
import json
import socket
import time
import uuid
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterator
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import psutil

from spikebits.kernel import launch, wire

Note = dict[str, Any]
# Receives some of a kernel's messages for its page, and returns when it has room for more.
Listener = Callable[[list[bytes]], Awaitable[None]]

_BURST_BYTES = 2**20


class KernelError(Exception):
    """The kernel has ended."""


class NotebookError(KernelError):
    """A cell has failed. The text says how, and `lacks_name` whether at an import or an attribute."""

    def __init__(self, text: str, lacks_name: bool) -> None:
        super().__init__(text)
        self.lacks_name = lacks_name


@dataclass
class Start:
    """A kernel on its way. If its cells have run: their outputs, and the file that a worker copies."""

    kernel: "Kernel"
    ready: "asyncio.Task[None]"
    outputs: list[list[Note]] | None = None
    snapshot: str | None = None


class Kernel:
    """A kernel serves one page of one visitor and is never used again, or is only the `parent` of others."""

    def __init__(self, on_note: Callable[["Kernel", Note], None], parent: "Kernel | None" = None) -> None:
        self.id = str(uuid.uuid4())
        self.visitor: str | None = None
        self.lesson = ""
        self.parent = parent
        # A page in a worker has none of its own.
        self.process: psutil.Process | None = None
        self.listener: Listener | None = None
        self.on_end: Callable[[], None] | None = None
        self.loading = True
        self.ended = self.has_died = self.was_connected = False
        self.last_seen = self.last_used = time.monotonic()
        self._on_note = on_note
        self._replies: asyncio.Queue[Note] = asyncio.Queue()
        self._has_task = asyncio.Event()
        self._socket: socket.socket
        self._door: Note = {}
        self._writer: asyncio.StreamWriter | None = None
        self._spawned: BaseProcess | None = None
        self._reading: asyncio.Task[None] | None = None

    async def spawn(self, folder: Path, *, quiet: bool = True) -> None:
        """Start as a new process, which has to load the engine."""

        def start(its_end: socket.socket) -> None:
            self._spawned = launch.start_process(its_end, folder, quiet=quiet)

        await self._start_process(start)

    async def fork(self, parent: "Kernel") -> None:
        """Start as a copy of a kernel that has met no visitor."""
        self.parent, request = parent, wire.note("fork")
        await self._start_process(lambda end: socket.send_fds(parent._socket, [request], [end.fileno()]))

    async def work(self) -> None:
        """Become a worker, which others `join`."""
        self.tell("work")
        self._door = await self._reply()

    async def join(self, worker: "Kernel") -> None:
        """Start as one of a worker's pages."""
        with self._ending_on_failure():
            if worker.ended:
                raise ConnectionError
            writer = await self._connect(host="127.0.0.1", port=worker._door["port"])
            writer.write(worker._door["key"].encode())
            await self._reply()

    async def run(self, request: str, **facts: Any) -> AsyncGenerator[list[Note], None]:
        """Yield the outputs of each cell once it has run."""
        try:
            self.tell(request, **facts)
            self._has_task.set()
            while (reply := await self._reply())["subject"] == "cell":
                yield reply["outputs"]
            if reply["subject"] == "failed":
                raise NotebookError(reply["text"], reply.get("lacks_name", False))
        finally:
            self.loading, self.last_seen = False, time.monotonic()

    def tell(self, subject: str, **facts: Any) -> None:
        if self._writer and not self.ended:
            self._writer.write(wire.note(subject, **facts))

    def follow_polls(self, polls: Note) -> None:
        if self._has_task.is_set():  # Otherwise it is told with its task.
            self.tell("polls", **polls)

    async def send(self, message: bytes) -> None:
        """Pass on a page's message. This waits while the kernel is starting, or behind."""
        await self._has_task.wait()
        if self._writer and not self.ended:
            self._writer.write(wire.frame(wire.PAGE, message))
            with contextlib.suppress(ConnectionError):
                await self._writer.drain()

    def end(self) -> None:
        """Kill the process, which has nothing to save. A worker drops a page when its socket closes."""
        if self.ended:
            return
        self.ended = True
        with contextlib.suppress(psutil.Error):
            # It may be waiting for a compiler.
            if self._spawned and self._spawned.is_alive() and not self.process:
                for child in psutil.Process(self._spawned.pid).children():
                    child.kill()
        with contextlib.suppress(psutil.Error):
            if process := self._spawned or self.process:
                process.kill()
        if self._writer:
            self._writer.transport.abort()
        if self._reading:
            self._reading.cancel()
        self._replies.put_nowait({"subject": "ended"})
        self._has_task.set()
        if self.on_end:
            self.on_end()

    async def _start_process(self, start: Callable[[socket.socket], object]) -> None:
        with self._ending_on_failure():
            self._socket, its_end = socket.socketpair()
            with its_end:  # The kernel then has its own, so the socket closes when it dies.
                await self._connect(sock=self._socket)
                start(its_end)
            self.process = psutil.Process((await self._reply())["pid"])

    async def _connect(self, **address: Any) -> asyncio.StreamWriter:
        reader, self._writer = await asyncio.open_connection(**address, limit=_BURST_BYTES)
        if self.ended:
            self._writer.transport.abort()
            raise KernelError
        self._reading = asyncio.create_task(self._read(reader))
        return self._writer

    @contextlib.contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, psutil.Error) as error:
            self.end()
            raise KernelError from error

    async def _reply(self) -> Note:
        reply = await self._replies.get()
        if self.ended:
            self._replies.put_nowait(reply)
            raise KernelError
        return reply

    async def _read(self, reader: asyncio.StreamReader) -> None:
        unread = bytearray()
        with contextlib.suppress(ConnectionError):
            while burst := await reader.read(_BURST_BYTES):
                unread += burst
                for_page = []
                for kind, body in wire.whole_frames(unread):
                    if kind == wire.PAGE:
                        for_page.append(body)
                    elif (note := json.loads(body))["subject"] in ("ready", "cell", "built", "failed"):
                        self._replies.put_nowait(note)
                    else:
                        self._on_note(self, note)
                if for_page and self.listener:
                    await self.listener(for_page)
        self.has_died = True
        self.end()
