"""One kernel, seen from the server: start it, run a notebook in it, end it."""

import asyncio
import contextlib
import logging
import re
import secrets
import sys
import time
import uuid
from collections.abc import AsyncGenerator, Callable, Coroutine
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, TypeVar

import zmq.asyncio
from jupyter_client.asynchronous.client import AsyncKernelClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from voila.execute import VoilaExecutor

from spikebits.server import launch

T = TypeVar("T")
log = logging.getLogger("spikebits")

# Receives a channel's name and a message's frames: header, parent header, metadata, content, buffers.
Listener = Callable[[str, list[bytes]], None]

_MAX_SOCKET_PATH = 100


class KernelError(Exception):
    """The kernel has ended, or a cell has failed."""


class Kernel:
    """A kernel serves one page of one visitor and is never used again."""

    def __init__(self, scratch: Path) -> None:
        self.id = str(uuid.uuid4())
        self.visitor: str | None = None
        self.process: BaseProcess | None = None
        self.listener: Listener | None = None
        self.on_end: Callable[[], None] | None = None
        self.loading = True
        self.ended = False
        self.last_seen = self.last_used = time.monotonic()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._stem = scratch / self.id[:13]
        context = zmq.asyncio.Context.instance()
        context.setsockopt(zmq.RCVHWM, 0)  # A busy server must queue a kernel's messages, not drop them.
        self._client = AsyncKernelClient(context=context)

    @property
    def has_died(self) -> bool:
        return self.process is not None and not self.process.is_alive()

    async def start(self, folder: Path) -> None:
        client = self._client
        client.connection_file = str(self._stem.with_suffix(".json"))
        client.session.key = secrets.token_hex(32).encode()
        # Unlike ports, sockets in a private folder are closed to the machine's other users.
        if sys.platform != "win32" and len(bytes(self._stem)) < _MAX_SOCKET_PATH:
            client.transport, client.ip = "ipc", str(self._stem)
        client.write_connection_file()
        try:
            self.process = await asyncio.to_thread(launch.start_process, Path(client.connection_file), folder)
        except (OSError, EOFError) as error:
            raise KernelError from error
        if self.ended:
            raise KernelError
        client.start_channels(stdin=False, hb=False, control=False)
        await self._until_end(self._wait_until_ready())

    async def run(self, notebook: NotebookNode, query: str) -> AsyncGenerator[NotebookNode, None]:
        """Yield each cell once it has run; then pass the kernel's messages to `listener`."""
        if self.ended:
            raise KernelError
        self._client.execute(f"__import__('os').environ['QUERY_STRING'] = {query!r}", silent=True)
        executor = VoilaExecutor(notebook, record_timing=False, show_tracebacks=True)
        executor.kc = self._client
        try:
            for index, cell in enumerate(notebook.cells):
                await self._until_end(executor.execute_cell(cell, None, index, store_history=False))
                yield cell
        except CellExecutionError as error:
            log.error("A notebook failed. %s", re.sub(r"\x1b\[[\d;]*m", "", str(error)))
            raise KernelError from error
        finally:
            self.loading, self.last_seen = False, time.monotonic()
            if not self.ended:
                self._spawn(self._pump("shell", self._client.shell_channel.socket))
                self._spawn(self._pump("iopub", self._client.iopub_channel.socket))

    def send(self, frames: list[Any]) -> None:
        """Sign a message and send it on the shell channel."""
        if not self.ended:
            self._client.session.send_raw(self._client.shell_channel.socket, frames, copy=False)

    def end(self) -> None:
        """Kill the process, which has nothing to save, and release what it used."""
        if self.process is not None:
            self.process.kill()
        if self.ended:
            return
        self.ended = True
        for task in self._tasks:
            task.cancel()
        if self.process is not None:
            self._client.shell_channel.close()
            self._client.iopub_channel.close()
        for file in self._stem.parent.glob(f"{self._stem.name}*"):
            with contextlib.suppress(OSError):
                file.unlink()
        if self.on_end:
            self.on_end()

    async def _wait_until_ready(self) -> None:
        # A subscription takes effect some time after it is made: ask until an answer is broadcast.
        while True:
            await self._client.kernel_info(reply=True)
            if await self._client.iopub_channel.socket.poll(100):
                return

    async def _pump(self, channel: str, socket: zmq.asyncio.Socket) -> None:
        while True:
            _, (_signature, *frames) = self._client.session.feed_identities(await socket.recv_multipart())
            if self.listener:
                self.listener(channel, frames)

    def _spawn(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        if self.ended:
            task.cancel()
        return task

    async def _until_end(self, work: Coroutine[Any, Any, T]) -> T:
        task = self._spawn(work)
        await asyncio.wait([task])
        if self.ended:
            if not task.cancelled():
                task.exception()  # nbclient turns its cancellation into an error of its own.
            raise KernelError
        return task.result()
