"""A process that holds many pages of our own lessons, where nothing can be forked.

These take no upload and run no visitor's code. Each has its own objects, its own socket to the server and its
own threads, and a thread knows which page it works for.
"""

import asyncio
import contextlib
import functools
import hmac
import json
import pickle
import secrets
import socket
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import comm

from spikebits.kernel import snapshot, wire
from spikebits.kernel.cells import Outputs, Shell
from spikebits.kernel.light import LightPage
from spikebits.kernel.link import Link
from widgetlib import host

_GREETING_S = 10
_this_thread = threading.local()


class _HostOfThisThread:
    def __getattr__(self, name: str) -> Any:
        return getattr(_this_thread.page.host, name)

    def start_thread(self, work: Callable[[], None]) -> None:
        def run(page: LightPage) -> None:
            _this_thread.page = page
            work()

        threading.Thread(target=run, args=[_this_thread.page], daemon=True).start()


def serve(link: Link) -> NoReturn:
    """Windows cannot simply hand a socket to a running process, so the server connects for each page."""
    worker, door = _Worker(link), socket.create_server(("127.0.0.1", 0), backlog=256)
    comm.create_comm = lambda **options: _this_thread.page.comms.create(**options)
    host.current = _HostOfThisThread()  # type: ignore[assignment]
    threading.Thread(target=link.wait_for_more, daemon=True).start()
    link.say("ready", port=door.getsockname()[1], key=worker.key)
    while True:
        threading.Thread(target=worker.hold, args=[door.accept()[0]], daemon=True).start()


class _Worker:
    def __init__(self, link: Link) -> None:
        self.key = secrets.token_hex(16)
        self._outputs = Outputs(link)
        self._shell, self._building = Shell.start(self._outputs), threading.Lock()

    def hold(self, connection: socket.socket) -> None:
        """One page, until the server closes its socket."""
        with connection, contextlib.suppress(OSError):
            if not self._is_from_server(connection):
                return
            link = Link(connection, ends_process=False)
            page = _this_thread.page = LightPage(link, self._outputs)
            try:
                link.say("ready")
                request = json.loads(link.receive()[1])
                (self._prepare if request["subject"] == "prepare" else self._visit)(page, request)
            finally:
                link.close()
                page.host.close()
                page.comms.close()

    def _is_from_server(self, connection: socket.socket) -> bool:
        """Any program on this machine can connect."""
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        connection.settimeout(_GREETING_S)
        return hmac.compare_digest(connection.recv(len(self.key)), self.key.encode())

    def _prepare(self, page: LightPage, request: dict[str, Any]) -> None:
        page.host.in_class = request["in_class"]
        with self._building:
            self._shell.reset(new_session=False)
            if not asyncio.run(page.run(self._shell, request["cells"])):
                return
            page.settle()
            try:
                Path(request["snapshot"]).write_bytes(snapshot.take(page))
                page.link.say("built")
            except (TypeError, pickle.PicklingError) as error:
                page.link.say("failed", text=f"It cannot be copied: {error}.")
        page.link.receive()  # The server hangs up once it has read all.

    def _visit(self, page: LightPage, visit: dict[str, Any]) -> None:
        snapshot.restore(_read(visit["snapshot"]), page)
        page.link.send_in_bursts()
        page.welcome(visit)
        page.link.say("built")
        while True:
            kind, body = page.link.receive()
            if kind == wire.NOTE:
                page.host.hear(json.loads(body))
            else:
                page.receive(body)


@functools.cache
def _read(path: str) -> bytes:
    return Path(path).read_bytes()
