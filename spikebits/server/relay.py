"""The routes between a page and its own kernel. Only the messages of widgets get through."""

import contextlib
import json
import logging
import time
from typing import Any

from jupyter_server.services.kernels.connection.base import deserialize_msg_from_ws_v1, serialize_msg_to_ws_v1
from tornado import web, websocket

from spikebits.server.access import Handler
from spikebits.server.kernel import Kernel

log = logging.getLogger("spikebits")

PROTOCOL = "v1.kernel.websocket.jupyter.org"
FROM_PAGE = {"kernel_info_request", "comm_info_request", "comm_open", "comm_msg"}
# Not `execute_input` or `error`, which carry source and tracebacks. Nor is stderr passed on.
TO_PAGE = {
    *("kernel_info_reply", "comm_info_reply", "comm_open", "comm_msg", "comm_close", "status"),
    *("display_data", "update_display_data", "clear_output", "stream"),
}
# The one comm that a page opens, to ask for the state of all widgets.
CONTROL_TARGET = "jupyter.widget.control"
# A control checks its value against these traits, so only the notebook may set them.
LIMITS = ("min", "max", "step", "base", "_options_labels")
MAX_HELD_MESSAGES = 10_000


class OwnKernelHandler(Handler):
    def own_kernel(self, kernel_id: str) -> Kernel:
        """Another visitor's kernel is as absent as one that never was."""
        kernel = self.pool.find(kernel_id, self.visitor)
        if kernel is None:
            raise web.HTTPError(404)
        return kernel


class StatusHandler(OwnKernelHandler):
    def get(self, kernel_id: str) -> None:
        self.finish({"id": self.own_kernel(kernel_id).id, "name": "python3", "execution_state": "idle"})


class ShutdownHandler(OwnKernelHandler):
    def post(self, kernel_id: str) -> None:
        self.own_kernel(kernel_id).end()
        self.set_status(204)


class ChannelHandler(OwnKernelHandler, websocket.WebSocketHandler):
    kernel: Kernel
    _control_comm: str | None = None
    # A page drops the updates that arrive while it builds its widgets from their state, and worker threads
    # send some. They wait here from the page's request for the state until its next message.
    _held: list[bytes] | None = None

    async def get(self, kernel_id: str) -> None:
        self.kernel = self.own_kernel(kernel_id)
        if PROTOCOL not in self.request.headers.get("Sec-WebSocket-Protocol", ""):
            raise web.HTTPError(400)
        await super().get(kernel_id)

    def select_subprotocol(self, subprotocols: list[str]) -> str:
        return PROTOCOL

    def open(self, *args: str, **kwargs: str) -> None:
        self.set_nodelay(True)
        if self.kernel.on_end:
            self.kernel.on_end()  # The connection that this one replaces.
        self.kernel.listener, self.kernel.on_end = self._to_page, self.close
        self.kernel.last_seen = time.monotonic()
        if self.kernel.ended:
            self.close()

    def on_pong(self, data: bytes) -> None:
        self.kernel.last_seen = time.monotonic()

    def on_close(self) -> None:
        if self.kernel.listener == self._to_page:
            self.kernel.listener = self.kernel.on_end = None
            self.kernel.last_seen = time.monotonic()

    def on_message(self, message: str | bytes) -> None:
        self.kernel.last_seen = self.kernel.last_used = time.monotonic()
        with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
            self._to_kernel(message)  # A malformed message is dropped.

    def _to_kernel(self, message: Any) -> None:
        if not 0 < int.from_bytes(message[:8], "little") < min(len(message) // 8, 10_000):
            return
        channel, (header, _parent, metadata, content, *buffers) = deserialize_msg_from_ws_v1(message)
        header, content = json.loads(header), json.loads(content)
        kind = header["msg_type"]
        if channel != "shell" or kind not in FROM_PAGE:
            return
        if kind == "comm_open":
            if content["target_name"] != CONTROL_TARGET:
                return
            self._control_comm, self._held = content["comm_id"], self._held or []
        elif self._control_comm is None or content.get("comm_id") != self._control_comm:
            self._release()
        if kind == "comm_msg" and content["data"].get("method") == "update":
            data = content["data"]
            data["state"] = {name: value for name, value in data["state"].items() if name not in LIMITS}
            if any(path[0] in LIMITS for path in data.get("buffer_paths", [])):
                return
        # Written out afresh, so that the kernel reads exactly what was checked.
        header = {name: header[name] for name in ("msg_id", "msg_type", "session", "username", "version")}
        self.kernel.send(
            [json.dumps(header).encode(), b"{}", metadata, json.dumps(content).encode(), *buffers]
        )

    def _to_page(self, channel: str, frames: list[bytes]) -> None:
        kind = json.loads(frames[0])["msg_type"]
        if kind in ("error", "stream"):
            content = json.loads(frames[3])
            if content.get("name") != "stdout":
                # A classroom's terminal may be on the projector, and visitors can cause errors at will.
                if not self.config.classroom:
                    log.warning("A page wrote: %s", "\n".join(content.get("traceback") or [content["text"]]))
                return
        if kind not in TO_PAGE:
            return
        message = serialize_msg_to_ws_v1(frames, channel)
        if self._held is None or kind == "status" or channel == "shell" or self._is_state(kind, frames[3]):
            self._write(message)
        else:
            self._held.append(message)
            if len(self._held) > MAX_HELD_MESSAGES:
                self._release()

    def _is_state(self, kind: str, content: bytes) -> bool:
        return kind == "comm_msg" and f'"{self._control_comm}"'.encode() in content

    def _release(self) -> None:
        held, self._held = self._held or [], None
        for message in held:
            self._write(message)

    def _write(self, message: bytes) -> None:
        with contextlib.suppress(websocket.WebSocketClosedError):
            # Reading the outcome keeps a write to a closing socket out of the log.
            self.write_message(message, binary=True).add_done_callback(
                lambda sent: sent.cancelled() or sent.exception()
            )
