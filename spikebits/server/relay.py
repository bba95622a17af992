"""The routes between a page and its own kernel, which decides what the page may say."""

import contextlib
import time

from tornado import web, websocket

from spikebits.kernel.wire import PROTOCOL, pack
from spikebits.server.access import Handler
from spikebits.server.kernel import Kernel


class OwnKernelHandler(Handler):
    def own_kernel(self, kernel_id: str) -> Kernel:
        """Another visitor's kernel is as absent as one that never was."""
        kernel = self.pool.find(kernel_id, self.visitor)
        if kernel is None:
            raise web.HTTPError(404)
        return kernel


class StatusHandler(OwnKernelHandler):
    def get(self, kernel_id: str) -> None:
        if farewell := self.pool.farewells.get(kernel_id):
            self.set_status(404)
            self.finish({"farewell": farewell})
        else:
            self.finish({"id": self.own_kernel(kernel_id).id, "name": "python3", "execution_state": "idle"})


class ShutdownHandler(OwnKernelHandler):
    def post(self, kernel_id: str) -> None:
        """A tab that is a copy of another names that one's kernel as its last, and so says `unless_open`."""
        if "unless_open" not in self.request.query_arguments:
            self.own_kernel(kernel_id).end()
        elif (last := self.pool.find(kernel_id, self.visitor)) and last.was_connected and not last.listener:
            last.end()
        self.set_status(204)


class ChannelHandler(OwnKernelHandler, websocket.WebSocketHandler):
    kernel: Kernel

    async def get(self, kernel_id: str) -> None:
        self.kernel = self.own_kernel(kernel_id)
        if PROTOCOL not in self.request.headers.get("Sec-WebSocket-Protocol", ""):
            raise web.HTTPError(400)
        self._takes_bursts = "bursts" in self.request.query_arguments
        await super().get(kernel_id)

    def select_subprotocol(self, subprotocols: list[str]) -> str:
        return PROTOCOL

    def open(self, *args: str, **kwargs: str) -> None:
        self.set_nodelay(True)
        if self.kernel.on_end:
            self.kernel.on_end()  # The connection that this one replaces.
        self.kernel.listener, self.kernel.on_end = self._to_page, self.close
        self.kernel.last_seen, self.kernel.was_connected = time.monotonic(), True
        if self.kernel.ended:
            self.close()

    def on_pong(self, data: bytes) -> None:
        self.kernel.last_seen = time.monotonic()

    def on_close(self) -> None:
        if self.kernel.listener == self._to_page:
            self.kernel.listener = self.kernel.on_end = None
            self.kernel.last_seen = time.monotonic()

    async def on_message(self, message: str | bytes) -> None:
        self.kernel.last_seen = self.kernel.last_used = time.monotonic()
        if isinstance(message, bytes):
            await self.kernel.send(message)

    async def _to_page(self, messages: list[bytes]) -> None:
        if self._takes_bursts:
            messages = [pack("burst", messages)]
        with contextlib.suppress(websocket.WebSocketClosedError):
            for message in messages:
                sent = self.write_message(message, binary=True)
                # Reading the outcome keeps a write to a closing socket out of the log.
                sent.add_done_callback(lambda each: each.cancelled() or each.exception())
            await sent
