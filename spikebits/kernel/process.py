"""What the server can ask of a process: to fork, to build a lesson ahead, to serve a visitor, or to work.

A process that has met a visitor never forks, so nothing of one visitor's can reach another.
"""

import asyncio
import functools
import gc
import json
import os
import signal
import socket
import sys
import threading
from pathlib import Path
from typing import Any, NoReturn

import comm
import numpy as np

from spikebits.kernel import jupyter, worker
from spikebits.kernel.cells import Outputs, Shell
from spikebits.kernel.light import LightPage
from spikebits.kernel.link import Link
from widgetlib import host


def main(connection: socket.socket, folder: Path) -> NoReturn:
    os.chdir(folder)
    # As in JupyterLab, a notebook can import the modules that lie beside it.
    sys.path.insert(0, str(folder))
    _Process(Link(connection)).serve()


class _Process:
    def __init__(self, link: Link) -> None:
        self._link = link

    def serve(self) -> NoReturn:
        _share_memory()
        self._link.say("ready", pid=os.getpid())
        while True:
            request = json.loads(self._link.receive(with_sockets=sys.platform == "linux")[1])
            match request.pop("subject"):
                case "fork":
                    self._fork(self._link.handed_over.pop(0))
                case "prepare":
                    self._prepare(**request)
                case "work":
                    worker.serve(self._link)
                case "visit":
                    self._visit(request)

    @functools.cached_property
    def _light(self) -> tuple[LightPage, Shell]:
        """Started at need, since a process has room for one IPython, and ipykernel brings its own."""
        outputs = Outputs(self._link)
        page = LightPage(self._link, outputs)
        comm.create_comm, host.current = page.comms.create, page.host
        return page, Shell.start(outputs)

    def _fork(self, descriptor: int) -> None:
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The server watches the children; none is waited for.
        if os.fork():
            os.close(descriptor)
            return
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        np.random.seed()  # noqa: NPY002 - or every visitor would draw the same "random" numbers
        self._link.move_to(socket.socket(fileno=descriptor))
        self._link.say("ready", pid=os.getpid())

    def _prepare(self, cells: list[str], in_class: bool) -> None:
        watching = threading.Thread(target=self._link.wait_for_more, daemon=True)
        watching.start()
        page, shell = self._light
        os.environ["QUERY_STRING"], page.host.in_class = "", in_class
        if asyncio.run(page.run(shell, cells)):
            page.settle()
            for thread in set(threading.enumerate()) - {watching, threading.main_thread()}:
                thread.join(1)
            if threading.active_count() > 2:
                self._link.say("failed", text="It leaves a thread running, which a copy would not have.")
            else:
                _share_memory()
                self._link.say("built")
        watching.join()

    def _visit(self, visit: dict[str, Any]) -> None:
        os.environ["QUERY_STRING"] = visit["query"]
        self._link.send_in_bursts()
        if visit["light"]:
            asyncio.run(self._visit_lightly(visit))
        else:
            jupyter.serve(self._link, visit)

    async def _visit_lightly(self, visit: dict[str, Any]) -> None:
        page, shell = self._light
        self._link.listen_in_loop(page.host.hear, page.receive)
        page.welcome(visit)
        if await page.run(shell, visit["cells"]):
            self._link.say("built")
        await asyncio.Event().wait()


def _share_memory() -> None:
    """The collector would otherwise write to every object, and so copy the memory that forks share."""
    gc.collect()
    gc.freeze()
