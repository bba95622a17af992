"""What the server can ask of a kernel's process: to fork, to build a lesson ahead, and to serve a visitor.

A process that has met a visitor never forks, so nothing of one visitor's can reach another.
"""

import asyncio
import gc
import json
import os
import signal
import socket
import sys
import threading
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from spikebits.kernel import wire
from spikebits.kernel.cells import CellError, Outputs, Shell
from spikebits.kernel.comms import Comms
from spikebits.kernel.host import ServedHost
from spikebits.kernel.link import Link
from widgetlib import host

# Past this many unanswered messages, a page has to wait.
_MOST_UNREAD = 64


def main(connection: socket.socket, folder: Path) -> NoReturn:
    os.chdir(folder)
    # As in JupyterLab, a notebook can import the modules that lie beside it.
    sys.path.insert(0, str(folder))
    _Process(Link(connection)).serve()


class _Process:
    def __init__(self, link: Link) -> None:
        self._link = link
        outputs = Outputs(lambda text: self._say("complaint", text=text))
        self._shell = Shell.start(outputs)
        self._comms = Comms(self._send, outputs.follow)
        self._host = host.current = ServedHost(self._send, lambda: self._link.together())

    def serve(self) -> NoReturn:
        _share_memory()
        self._say("ready", pid=os.getpid())
        while True:
            request = json.loads(self._link.receive(with_sockets=sys.platform == "linux")[1])
            match request.pop("subject"):
                case "fork":
                    self._fork(self._link.handed_over.pop(0))
                case "prepare":
                    self._prepare(**request)
                case "visit":
                    asyncio.run(self._visit(**request))

    def _send(self, frame: bytes) -> None:
        self._link.send(frame)

    def _say(self, subject: str, **facts: Any) -> None:
        self._send(wire.note(subject, **facts))

    def _fork(self, descriptor: int) -> None:
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The server watches the children; none is waited for.
        if os.fork():
            os.close(descriptor)
            return
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        np.random.seed()  # noqa: NPY002 - or every visitor would draw the same "random" numbers
        self._link.connection.close()
        self._link = Link(socket.socket(fileno=descriptor))
        self._say("ready", pid=os.getpid())

    def _prepare(self, cells: list[str], in_class: bool) -> None:
        watching = threading.Thread(target=self._link.wait_for_more, daemon=True)
        watching.start()
        os.environ["QUERY_STRING"], self._host.in_class = "", in_class
        if asyncio.run(self._run(cells)):
            for settle, _ in self._host.pages:
                settle()
            for thread in set(threading.enumerate()) - {watching, threading.main_thread()}:
                thread.join(1)
            if threading.active_count() > 2:
                self._say("failed", text="It leaves a thread running, which a copy would not have.")
            else:
                self._comms.write_state_ahead()
                _share_memory()
                self._say("built")
        watching.join()

    async def _visit(
        self, cells: list[str], query: str, own_seed: int | None, in_class: bool, shared: bool, files: bool
    ) -> None:
        os.environ["QUERY_STRING"], self._comms.takes_files = query, files
        self._host.in_class, self._host.own_seed, self._host.takes_turns = in_class, own_seed, shared
        self._host.has_visitor = True
        self._link.send_in_bursts()
        threading.Thread(target=self._listen, args=[asyncio.get_running_loop()], daemon=True).start()
        for _, receive in self._host.pages:
            receive(query)
        if await self._run(cells):
            self._say("built")
        await asyncio.Event().wait()

    async def _run(self, cells: list[str]) -> bool:
        try:
            for source in cells:
                self._say("cell", outputs=await self._shell.run(source))
        except CellError as error:
            lacks_name = isinstance(error.__cause__, ImportError | AttributeError)
            self._say("failed", text=str(error), lacks_name=lacks_name)
            return False
        return True

    def _listen(self, loop: asyncio.AbstractEventLoop) -> None:
        room = threading.Semaphore(_MOST_UNREAD)

        def deal_with(message: bytes) -> None:
            room.release()
            with self._link.together():
                self._comms.receive(message)

        while True:
            kind, body = self._link.receive()
            if kind == wire.NOTE:
                self._host.grant_turn(json.loads(body)["number"])
            else:
                room.acquire()
                loop.call_soon_threadsafe(deal_with, body)


def _share_memory() -> None:
    """The collector would otherwise write to every object, and so copy the memory that forks share."""
    gc.collect()
    gc.freeze()
