"""A browser without a screen: it keeps its cookie, opens pages, and speaks the widget protocol."""

import contextlib
import http.client
import json
import re
import time
import uuid
from collections import namedtuple
from urllib.parse import urlsplit

from jupyter_server.services.kernels.connection.base import deserialize_msg_from_ws_v1, serialize_msg_to_ws_v1
from websockets.sync.client import connect

PROTOCOL, CONTROL_TARGET = "v1.kernel.websocket.jupyter.org", "jupyter.widget.control"

Reply = namedtuple("Reply", "status headers text")
Message = namedtuple("Message", "kind parent content")


class Visitor:
    def __init__(self, server, *, log_in=True):
        self.server = server
        self.headers = {}
        if log_in:
            self.request(f"?token={server.token}" if server.token else "")

    def request(self, path, method="GET", body=None, headers=None):
        """Ask for `path`, unaltered, under the server's address. Redirects are not followed."""
        address = urlsplit(self.server.url)
        connection = http.client.HTTPConnection(address.netloc, timeout=60)
        try:
            connection.request(method, address.path + path, body, self.headers | (headers or {}))
            reply = connection.getresponse()
            if cookie := reply.headers["Set-Cookie"]:
                self.headers["Cookie"] = cookie.split(";")[0]
            return Reply(reply.status, reply.headers, reply.read().decode(errors="replace"))
        finally:
            connection.close()

    def load(self, name, query=""):
        return self.request(f"voila/render/{name}.ipynb?{query}")

    @contextlib.contextmanager
    def connect(self, kernel_id, **options):
        address = f"{self.server.url.replace('http', 'ws', 1)}api/kernels/{kernel_id}/channels"
        options |= {"max_size": None, "max_queue": None, "proxy": None, "ping_interval": None}
        with connect(address, subprotocols=[PROTOCOL], additional_headers=self.headers, **options) as socket:
            yield socket

    def open(self, name, query=""):
        reply = self.load(name, query)
        assert reply.status == 200, reply.status
        assert 'id="sb-failed"' not in reply.text, self.server.output()
        return OpenPage(self, kernel_id_in(reply.text))

    def open_with_process(self, name):
        """Also the page's process, which is the one that gains a socket: a new one, a spare or a worker."""
        before, page = self.server.sockets(), self.open(name)
        after = self.server.sockets()
        return page, next(process for process in after if after[process] - before.get(process, set()))


def kernel_id_in(html):
    return re.search(r'"kernelId": "([\w-]+)"', html)[1]


class OpenPage:
    """`widgets` maps each model's id to its state, and follows the messages that are received."""

    def __init__(self, visitor, kernel_id):
        self.visitor, self.kernel_id = visitor, kernel_id
        self._connection = contextlib.ExitStack()
        self.socket = self._connection.enter_context(visitor.connect(kernel_id))
        self.widgets = {}
        control = uuid.uuid4().hex
        self.send("comm_open", {"comm_id": control, "target_name": CONTROL_TARGET, "data": {}})
        self.send("comm_msg", {"comm_id": control, "data": {"method": "request_states"}})
        while not self.widgets:
            self.receive()
        self.drain()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()

    def close(self):
        self.visitor.request(f"voila/api/shutdown/{self.kernel_id}", "POST", b"")
        self._connection.close()

    def send(self, kind, content, *, channel="shell", version="1.0.0", buffers=()):
        header = {
            "msg_id": uuid.uuid4().hex,
            "msg_type": kind,
            "session": "s",
            "username": "",
            "version": "5.3",
        }
        frames = [json.dumps(part).encode() for part in (header, {}, {"version": version}, content)]
        self.socket.send(serialize_msg_to_ws_v1([*frames, *buffers], channel))
        return header["msg_id"]

    def set(self, model_id, **state):
        self.widgets[model_id] |= state
        return self.send("comm_msg", {"comm_id": model_id, "data": {"method": "update", "state": state}})

    def receive(self, timeout=30):
        _, frames = deserialize_msg_from_ws_v1(self.socket.recv(timeout))
        header, parent, _, content = map(json.loads, frames[:4])
        data = content.get("data", {})
        if data.get("method") == "update_states":
            self.widgets = {model_id: model["state"] for model_id, model in data["states"].items()}
        elif data.get("method") == "update" or header["msg_type"] == "comm_open":
            self.widgets.setdefault(content["comm_id"], {}).update(data["state"])
        return Message(header["msg_type"], parent.get("msg_id"), content)

    def drain(self):
        """Every message until the kernel has dealt with all that was sent to it."""
        marker = self.send("kernel_info_request", {})
        messages = []
        while (message := self.receive()) != ("status", marker, {"execution_state": "idle"}):
            messages.append(message)
        return messages

    def listen(self, seconds):
        deadline = time.monotonic() + seconds
        try:
            while True:
                self.receive(max(0, deadline - time.monotonic()))
        except TimeoutError:
            pass

    def ask(self, **request):
        """What the page's script sends when a button is pressed."""
        script = next(key for key, state in self.widgets.items() if "page_class" in state)
        self.send("comm_msg", {"comm_id": script, "data": {"method": "custom", "content": request}})

    def shows(self, words):
        return any(words in str(state.get("value")) for state in self.widgets.values())

    def wait_for(self, words):
        while not self.shows(words):
            self.receive()

    def find(self, model_name):
        return [key for key, state in self.widgets.items() if state.get("_model_name") == model_name]

    @property
    def labels(self):
        return [self.widgets[key]["value"] for key in self.find("LabelModel")]
