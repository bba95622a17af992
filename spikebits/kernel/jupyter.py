"""A user's own notebook on ipykernel, so that it behaves as it does in Jupyter.

ipykernel has the main thread. A second thread is its only client: it runs the cells with nbclient, as Voilà
does, and then passes messages between the kernel and the page's gate.
"""

import asyncio
import os
import re
import sys
import threading
from pathlib import Path
from typing import Any

import ipywidgets
import nbformat
from ipykernel.kernelapp import IPKernelApp
from jupyter_client.asynchronous.client import AsyncKernelClient
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from traitlets.config import Config

from spikebits.kernel import wire
from spikebits.kernel.cells import error_output
from spikebits.kernel.gate import KERNEL_INFO, Gate
from spikebits.kernel.host import ServedHost
from spikebits.kernel.link import Link, leave
from widgetlib import host

Message = dict[str, Any]
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_MISSING_NAMES = ("ImportError", "ModuleNotFoundError", "AttributeError")


def serve(link: Link, visit: dict[str, Any]) -> None:
    files = Path(os.environ["IPYTHONDIR"], str(os.getpid()))
    # Sockets in the server's private folder are closed to other users. Windows has only those of loopback.
    address = {} if sys.platform == "win32" else {"transport": "ipc", "ip": str(files)}
    config = Config({"HistoryManager": {"enabled": False}, "InteractiveShell": {"xmode": "Plain"}})
    app = _QuietApp.instance(
        config=config, connection_file=f"{files}.json", capture_fd_output=False, **address
    )
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # No page has a debugger, and it is slow to load.
    app.initialize([])
    ipywidgets.register_comm_target()
    bridge = _Bridge(link, visit)

    def run_bridge() -> None:
        try:
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(bridge.run(app.get_connection_info()))
        finally:
            leave()

    threading.Thread(target=run_bridge, daemon=True).start()
    app.start()


class _QuietApp(IPKernelApp):
    def log_connection_info(self) -> None:
        """The terminal is the teacher's, and no second client is wanted."""


class _Bridge:
    def __init__(self, link: Link, visit: dict[str, Any]) -> None:
        self._link, self._visit, self._gate = link, visit, Gate(link.send)
        self._gate.takes_files, self._gate.is_linked = visit["files"], self._is_linked
        self._host = host.current = ServedHost(link)
        self._host.welcome(visit)
        # The request whose output each Output widget is capturing, and the ends of the notebook's jslinks.
        self._capturing: dict[str, str] = {}
        self._linked: set[tuple[str, str]] = set()

    async def run(self, connection: Any) -> None:
        client = AsyncKernelClient()
        client.load_connection_info(connection)
        client.start_channels(stdin=False, hb=False, control=False)
        await client.wait_for_ready()
        # Until the cells have run, nbclient reads every answer.
        waiting: asyncio.Queue[bytes] = asyncio.Queue()
        self._link.listen_in_loop(self._host.hear, waiting.put_nowait)
        await self._run_cells(client)

        async def to_kernel() -> None:
            while True:
                if request := self._gate.admit(await waiting.get()):
                    header = client.session.msg_header(request.header["msg_type"]) | request.header
                    message = client.session.msg(
                        "", request.content, header=header, metadata=request.metadata
                    )
                    client.shell_channel.send(message | {"buffers": request.buffers})

        async def to_page(channel: str) -> None:
            while True:
                self._pass_on(channel, await getattr(client, f"get_{channel}_msg")())

        await asyncio.gather(to_kernel(), to_page("shell"), to_page("iopub"))

    async def _run_cells(self, client: AsyncKernelClient) -> None:
        """No output is sent before the last cell has run, since that may update the first one's display."""
        cells = [nbformat.v4.new_code_cell(source) for source in self._visit["cells"]]
        runner, fit = (
            NotebookClient(nbformat.v4.new_notebook(cells=cells), record_timing=False),
            self._fit_to_show,
        )
        runner.kc, collect = client, runner.process_message
        runner.process_message = lambda message, *cell: collect(fit(message), *cell)  # type: ignore[method-assign]
        ending: dict[str, Any] = {"subject": "built"}
        for place, cell in enumerate(cells):
            try:
                await runner.async_execute_cell(cell, place)
            except CellExecutionError as error:
                text, lacks_name = _COLOURS.sub("", error.traceback), error.ename in _MISSING_NAMES
                cells, ending = cells[:place], {"subject": "failed", "text": text, "lacks_name": lacks_name}
                break
        for cell in cells:
            shown = [each for each in cell.outputs if "data" in each or each.get("name") == "stdout"]
            self._link.say("cell", outputs=shown)
        self._link.say(**ending)

    def _pass_on(self, channel: str, message: Message) -> None:
        message = self._fit_to_show(message)
        kind, content = message["msg_type"], message["content"]
        comm_id = content.get("comm_id") if kind.startswith("comm_") else None
        if comm_id and self._gate.control is None:
            return
        content = KERNEL_INFO if kind == "kernel_info_reply" else content
        parts = map(wire.to_json, (message["header"], message["parent_header"], message["metadata"], content))
        packed = wire.pack(channel, [*parts, *map(bytes, message["buffers"])])
        self._gate.to_page(wire.frame(wire.PAGE, packed), comm_id)

    def _fit_to_show(self, message: Message) -> Message:
        """Tracebacks go to the terminal. The page is told only that there was an error."""
        kind, content = message["msg_type"], message["content"]
        is_captured = message["parent_header"].get("msg_id") in self._capturing.values()
        if kind in ("comm_open", "comm_msg"):
            self._follow(content["comm_id"], content["data"])
        elif kind == "error":
            if is_captured or self._gate.control:  # A cell's own failure is reported when it ends.
                self._link.say("fault", text=_COLOURS.sub("", "\n".join(content["traceback"])))
            shown = error_output(content["ename"], content["evalue"], shared=self._visit["shared"])
            message |= {"content": shown, "metadata": {"uncaught": not is_captured}}
        elif kind == "stream" and content["name"] == "stderr":
            if not is_captured:
                self._link.say("complaint", text=content["text"])
            if not is_captured or (self._visit["shared"] and re.search(r'Traceback|File "', content["text"])):
                content["text"] = "An error was reported here.\n"
        elif kind.endswith("display_data") and (name := content.get("transient", {}).get("display_id")):
            content["metadata"]["display_id"] = name
        return message

    def _follow(self, model_id: str, data: Any) -> None:
        if not isinstance(data, dict) or data.get("method", "update") != "update":
            return
        state = data.get("state", {})
        if state.get("msg_id"):
            self._capturing[model_id] = state["msg_id"]
        elif "msg_id" in state:
            self._capturing.pop(model_id, None)
        if state.get("_model_name") in ("LinkModel", "DirectionalLinkModel"):
            self._linked |= {tuple(state[end]) for end in ("source", "target")}

    def _is_linked(self, model_id: str, name: str) -> bool:
        return (f"IPY_MODEL_{model_id}", name) in self._linked
