"""The light kernel's side of the widgets' protocol: the widgets of one page, and their messages."""

import datetime
import itertools
import threading
import uuid
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets
from comm.base_comm import BaseComm
from ipywidgets.widgets.widget import _remove_buffers

from spikebits.kernel import wire
from spikebits.kernel.gate import KERNEL_INFO, Gate, Request

# The state of all widgets as JSON, and its buffers.
WrittenState = tuple[bytes, list[bytes]]


class Comm(BaseComm):
    """Belongs to one page, where `BaseComm` belongs to the process."""

    def __init__(self, page: "Comms", **options: Any) -> None:
        self.page = page
        self.widget: ipywidgets.Widget | None = None
        super().__init__(**options)

    def open(self, data: Any = None, metadata: Any = None, buffers: Any = None) -> None:
        self.page.open[self.comm_id] = self
        self.publish_msg("comm_open", data, metadata, buffers, target_name=self.target_name)

    def close(
        self, data: Any = None, metadata: Any = None, buffers: Any = None, deleting: bool = False
    ) -> None:
        if self.page.open.pop(self.comm_id, None):
            self.publish_msg("comm_close", data, metadata, buffers)

    def on_msg(self, callback: Any) -> None:
        owner = getattr(callback, "__self__", None)
        self.widget = owner if isinstance(owner, ipywidgets.Widget) else None
        super().on_msg(callback)

    def publish_msg(
        self, msg_type: str, data: Any = None, metadata: Any = None, buffers: Any = None, **keys: Any
    ) -> None:
        self.page.publish(msg_type, {"comm_id": self.comm_id, "data": data or {}, **keys}, metadata, buffers)


class Comms:
    def __init__(self, gate: Gate, on_state: Callable[[str, dict[str, Any]], None]) -> None:
        self.open: dict[str, Comm] = {}
        # Written once for every copy of the page. It holds until any widget changes.
        self.written_state: WrittenState | None = None
        self._gate, self._on_state = gate, on_state
        self._session, self._numbers = uuid.uuid4().hex, itertools.count()
        self._answering = threading.local()

    def create(self, **options: Any) -> Comm:
        return Comm(self, **options)

    def close(self) -> None:
        """ipywidgets would otherwise keep the page's widgets for the life of the process."""
        comms, self.open = self.open, {}
        for comm in comms.values():
            if comm.widget:
                comm.widget.close()

    def state(self) -> WrittenState:
        states = {
            model_id: {
                "model_name": comm.widget._model_name,
                "model_module": comm.widget._model_module,
                "model_module_version": comm.widget._model_module_version,
                "state": comm.widget.get_state(),
            }
            for model_id, comm in list(self.open.items())
            if comm.widget
        }
        states, paths, buffers = _remove_buffers(states)
        data = {"method": "update_states", "states": states, "buffer_paths": paths}
        return wire.to_json(data), [bytes(buffer) for buffer in buffers]

    def receive(self, message: bytes) -> None:
        if not (request := self._gate.admit(message)):
            return
        self._answering.parent = wire.to_json(request.header)
        try:
            self._answer(request)
        finally:
            self._gate.to_page(self._message("iopub", "status", b'{"execution_state":"idle"}'))
            self._answering.parent = b"{}"

    def publish(self, kind: str, content: dict[str, Any], metadata: Any, buffers: Any) -> None:
        method = content["data"].get("method")
        if method != "custom":
            self.written_state = None
        if method == "update":
            self._on_state(content["comm_id"], content["data"]["state"])
        if self._gate.control is not None:
            parts = wire.to_json(content), wire.to_json(metadata or {}), buffers or ()
            self._gate.to_page(self._message("iopub", kind, *parts), content["comm_id"])

    def _answer(self, request: Request) -> None:
        content = request.content
        match request.header["msg_type"]:
            case "kernel_info_request":
                self._reply("kernel_info_reply", KERNEL_INFO)
            case "comm_info_request":
                named = {key: {"target_name": comm.target_name} for key, comm in list(self.open.items())}
                self._reply("comm_info_reply", {"status": "ok", "comms": named})
            case "comm_msg" if content["comm_id"] == self._gate.control:
                data, buffers = self.written_state or self.state()
                body = b'{"comm_id":%b,"data":%b}' % (wire.to_json(self._gate.control), data)
                self._gate.to_page(self._message("iopub", "comm_msg", body, buffers=buffers))
            case "comm_msg" if comm := self.open.get(content["comm_id"]):
                self.written_state = None
                comm.handle_msg(
                    {"content": content, "buffers": [memoryview(each) for each in request.buffers]}
                )

    def _reply(self, kind: str, content: dict[str, Any]) -> None:
        self._gate.to_page(self._message("shell", kind, wire.to_json(content)))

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
