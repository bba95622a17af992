"""The widgets' side of Jupyter's messaging protocol. A page can send nothing else, and so can run no code."""

import datetime
import itertools
import json
import threading
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import comm
import ipywidgets
from comm.base_comm import BaseComm

from spikebits.kernel import wire

# The one comm that a page opens, to ask for the state of all widgets.
CONTROL_TARGET = "jupyter.widget.control"
# A control checks its value against these traits, so only the notebook may set them.
LIMITS = ("min", "max", "step", "base", "_options_labels")
_MOST_HELD = 10_000
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)
_KERNEL_INFO = {
    "status": "ok",
    "protocol_version": "5.3",
    "implementation": "spikebits",
    "implementation_version": "1",
    "language_info": {"name": "python"},
    "banner": "",
    "help_links": [],
}


class Comms:
    """Carries the messages of every widget of this process. Until a page asks, there is nobody to tell."""

    def __init__(
        self, send: Callable[[bytes], None], on_state: Callable[[str, dict[str, Any]], None]
    ) -> None:
        self.takes_files = True
        self._send, self._on_state = send, on_state
        self._session, self._numbers = uuid.uuid4().hex, itertools.count()
        self._answering = threading.local()
        self._control: str | None = None
        # A page drops the updates that arrive while it builds its widgets from their state, and worker
        # threads send some. They wait here from the page's request for the state until its next message.
        self._held: list[bytes] | None = None
        self._order = threading.RLock()
        # The state of all widgets, written out ahead. It holds until any widget changes.
        self._written_state: tuple[bytes, list[bytes]] | None = None
        self._writes_ahead = False
        publish = self._publish

        class Comm(BaseComm):
            def publish_msg(
                self, msg_type: str, data: Any = None, metadata: Any = None, buffers: Any = None, **keys: Any
            ) -> None:
                publish(self.comm_id, msg_type, data or {}, metadata or {}, buffers or (), keys)

        comm.create_comm = Comm
        self._manager: Any = comm.get_comm_manager()
        ipywidgets.register_comm_target()

    def write_state_ahead(self) -> None:
        """Do once what every copy of this process would otherwise do for its page."""
        self._writes_ahead, self._control = True, "ahead"
        self._open({"comm_id": self._control, "target_name": CONTROL_TARGET}, {"version": "1.0.0"})
        self._deliver({"comm_id": self._control, "data": {"method": "request_states"}}, [])
        self._writes_ahead, self._control = False, None

    def receive(self, message: bytes) -> None:
        """Act on a message from the page. One that is malformed, or of another kind, is dropped."""
        try:
            channel, (header, _parent, metadata, content, *buffers) = wire.unpack(message)
            request = json.loads(header)
            request = {name: str(request[name]) for name in ("msg_id", "msg_type", "session", "username")}
            work = self._work_for(request["msg_type"], json.loads(content), json.loads(metadata), buffers)
        except _MALFORMED:
            return
        if channel != "shell" or work is None or (buffers and not self.takes_files):
            return
        self._answering.parent = wire.to_json(request)
        try:
            work()
        finally:
            self._send(self._message("iopub", "status", b'{"execution_state":"idle"}'))
            self._answering.parent = b"{}"

    def _work_for(
        self, kind: str, content: Any, metadata: Any, buffers: list[bytes]
    ) -> Callable[[], None] | None:
        if kind == "comm_open":
            if content["target_name"] != CONTROL_TARGET or not isinstance(content["comm_id"], str):
                return None
            with self._order:
                self._manager.comms.pop(self._control or "", None)
                self._control, self._held = content["comm_id"], self._held or []
            return lambda: self._open(content, metadata)
        if self._control is None or content.get("comm_id") != self._control:
            self._release()
        if kind == "kernel_info_request":
            return lambda: self._reply("kernel_info_reply", _KERNEL_INFO)
        if kind == "comm_info_request":
            return lambda: self._reply("comm_info_reply", self._comm_info(content.get("target_name")))
        if kind != "comm_msg" or content["comm_id"] not in self._manager.comms:
            return None
        data = content["data"]
        if data.get("method") == "update":
            data["state"] = {name: value for name, value in data["state"].items() if name not in LIMITS}
            if any(path[0] in LIMITS for path in data.get("buffer_paths", [])):
                return None
        return lambda: self._deliver(content, buffers)

    def _open(self, content: dict[str, Any], metadata: Any) -> None:
        self._manager.comm_open(None, "", {"content": content, "metadata": metadata})

    def _deliver(self, content: dict[str, Any], buffers: list[bytes]) -> None:
        if content["comm_id"] == self._control and (written := self._written_state):
            body = b'{"comm_id":%b,"data":%b}' % (wire.to_json(self._control), written[0])
            self._send(self._message("iopub", "comm_msg", body, buffers=written[1]))
        else:
            self._written_state = None
            views = [memoryview(buffer) for buffer in buffers]
            self._manager.comm_msg(None, "", {"content": content, "buffers": views})

    def _comm_info(self, target: Any) -> dict[str, Any]:
        comms = list(self._manager.comms.items())
        named = {key: {"target_name": c.target_name} for key, c in comms if target in (None, c.target_name)}
        return {"status": "ok", "comms": named}

    def _reply(self, kind: str, content: dict[str, Any]) -> None:
        self._send(self._message("shell", kind, wire.to_json(content)))

    def _publish(
        self, comm_id: str, kind: str, data: Any, metadata: Any, buffers: Sequence[Any], keys: dict[str, Any]
    ) -> None:
        if self._writes_ahead:
            if comm_id == self._control:
                self._written_state = wire.to_json(data), [bytes(buffer) for buffer in buffers]
            return
        if data.get("method") != "custom":
            self._written_state = None
        if data.get("method") == "update":
            self._on_state(comm_id, data["state"])
        if self._control is None:
            return
        content = wire.to_json({"comm_id": comm_id, "data": data, **keys})
        message = self._message("iopub", kind, content, wire.to_json(metadata), buffers)
        with self._order:
            if self._held is None or comm_id == self._control:
                self._send(message)
            else:
                self._held.append(message)
                if len(self._held) > _MOST_HELD:
                    self._release()

    def _release(self) -> None:
        with self._order:
            held, self._held = self._held, None
            for message in held or ():
                self._send(message)

    def _message(
        self, channel: str, kind: str, content: bytes, metadata: bytes = b"{}", buffers: Sequence[Any] = ()
    ) -> bytes:
        header = (
            f'{{"msg_id":"{self._session}_{next(self._numbers)}","msg_type":"{kind}","username":"",'
            f'"session":"{self._session}","version":"5.3","date":"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%SZ}"}}'
        )
        parent = getattr(self._answering, "parent", b"{}")
        parts = [header.encode(), parent, metadata, content, *map(bytes, buffers)]
        return wire.frame(wire.PAGE, wire.pack(channel, parts))
