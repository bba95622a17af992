"""What a page may say to its kernel: the widgets' part of Jupyter's protocol. So it can run no code."""

import json
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from spikebits.kernel import wire

# The one comm that a page opens, to ask for the state of all widgets.
CONTROL_TARGET = "jupyter.widget.control"
# A control checks its value against these traits, so only the notebook may set them.
LIMITS = ("min", "max", "step", "base", "_options_labels")
KERNEL_INFO = {
    "status": "ok",
    "protocol_version": "5.3",
    "implementation": "spikebits",
    "implementation_version": "1",
    "language_info": {"name": "python"},
    "banner": "",
    "help_links": [],
}
_KINDS = ("kernel_info_request", "comm_info_request", "comm_open", "comm_msg")
_MOST_HELD = 10_000
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


class Request(NamedTuple):
    header: dict[str, str]
    metadata: dict[str, Any]
    content: dict[str, Any]
    buffers: list[bytes]


class Gate:
    """Between one page and its widgets. Until the page asks for their state, there is nobody to tell."""

    def __init__(self, send: Callable[[bytes], None]) -> None:
        self.takes_files = True
        self.control: str | None = None
        # Whether the notebook itself has the browser set this limit of this widget.
        self.is_linked: Callable[[str, str], bool] = lambda _model_id, _name: False
        self._send = send
        # A page drops the updates that arrive while it builds its widgets from their state, and worker
        # threads send some. They wait here from the page's request for the state until its next message.
        self._held: list[bytes] | None = None
        self._order = threading.RLock()

    def admit(self, message: bytes) -> Request | None:
        """A message from the page, unless it is malformed or of another kind."""
        try:
            channel, (header, _parent, metadata, content, *buffers) = wire.unpack(message)
            given = json.loads(header)
            fields = {name: str(given[name]) for name in ("msg_id", "msg_type", "session", "username")}
            request = Request(fields, dict(json.loads(metadata)), dict(json.loads(content)), buffers)
            if channel != "shell" or fields["msg_type"] not in _KINDS or (buffers and not self.takes_files):
                return None
            return request if self._allows(fields["msg_type"], request.content) else None
        except _MALFORMED:
            return None

    def to_page(self, message: bytes, comm_id: str | None = None) -> None:
        """`comm_id` names the widget that the message is from, if any."""
        with self._order:
            if self._held is None or comm_id in (None, self.control):
                self._send(message)
            else:
                self._held.append(message)
                if len(self._held) > _MOST_HELD:
                    self._release()

    def _allows(self, kind: str, content: dict[str, Any]) -> bool:
        if kind.startswith("comm_") and not isinstance(content.get("comm_id", ""), str):
            return False
        if kind == "comm_open":
            if content["target_name"] != CONTROL_TARGET:
                return False
            with self._order:
                self.control, self._held = content["comm_id"], self._held or []
            return True
        if self.control is None or content.get("comm_id") != self.control:
            self._release()
        if kind != "comm_msg":
            return True
        model_id, data = content["comm_id"], content["data"]
        if data["method"] != "update":
            return True
        closed = [name for name in LIMITS if name in data["state"] and not self.is_linked(model_id, name)]
        data["state"] = {name: value for name, value in data["state"].items() if name not in closed}
        return not any(path[0] in LIMITS for path in data.get("buffer_paths", []))

    def _release(self) -> None:
        with self._order:
            held, self._held = self._held, None
            for message in held or ():
                self._send(message)
