"""Runs a notebook's cells with IPython, and collects what they show."""

import base64
import io
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

import ipywidgets
from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from spikebits.kernel.link import Link

Output = dict[str, Any]


class CellError(Exception):
    """A cell has raised. The text is its traceback, and `__cause__` the error."""


def error_output(name: str, text: str, *, shared: bool) -> Output:
    """What a page shows in place of a traceback. The error's own words are for the notebook's author."""
    sentence = "This could not be computed for these settings."
    return {
        "ename": "Error",
        "evalue": "",
        "traceback": [sentence if shared else f"{sentence} {name}: {text}"],
    }


class Outputs:
    """Sends what is shown to the innermost `with Output():` if there is one, or else to the running cell."""

    def __init__(self, link: Link) -> None:
        self.of_cell: list[Output] = []
        self.running = False
        self._link = link
        self._capturing: dict[str, ipywidgets.Output] = {}
        self._clear_before_next: set[str] = set()
        self._lock = threading.RLock()

    def follow(self, model_id: str, state: dict[str, Any]) -> None:
        """An Output widget announces by its `msg_id` that it begins or ceases to capture."""
        if "msg_id" in state:
            widget = ipywidgets.widget_serialization["from_json"](f"IPY_MODEL_{model_id}", None)
            if state["msg_id"] and isinstance(widget, ipywidgets.Output):
                self._capturing[model_id] = widget
            else:
                self._capturing.pop(model_id, None)

    def add(self, output: Output) -> None:
        if output.get("name") == "stderr":
            self._link.say("complaint", text=output["text"])
        else:
            self._change(lambda shown: _joined(shown, output))

    def fail(self, error: BaseException | None) -> None:
        """An error in a widget's callback. It takes the place of an Output's old answer."""
        self._link.say("fault", text="".join(traceback.format_exception(error)))
        if self._capturing:
            self.add({"output_type": "error"} | error_output("", "", shared=True))

    def clear(self, wait: bool) -> None:
        self._clear_before_next.add(self._target())
        if not wait:
            self._change(list)

    def _target(self) -> str:
        return next(reversed(self._capturing), "")

    def _change(self, change: Callable[[list[Output]], list[Output]]) -> None:
        with self._lock:
            target = self._target()
            keep = target not in self._clear_before_next
            self._clear_before_next.discard(target)
            if widget := self._capturing.get(target):
                widget.outputs = tuple(change(list(widget.outputs) if keep else []))
            elif self.running:
                self.of_cell = change(self.of_cell if keep else [])


def _joined(shown: list[Output], output: Output) -> list[Output]:
    if shown and shown[-1]["output_type"] == output["output_type"] == "stream":
        return [*shown[:-1], output | {"text": shown[-1]["text"] + output["text"]}]
    return [*shown, output]


class _Stream(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, name: str, outputs: Outputs) -> None:
        self._name, self._outputs = name, outputs

    def write(self, text: str) -> int:
        if text:
            self._outputs.add({"output_type": "stream", "name": self._name, "text": text})
        return len(text)


def _display_data(data: dict[str, Any], metadata: dict[str, Any] | None) -> Output:
    data = {
        kind: base64.b64encode(value).decode() if isinstance(value, bytes) else value
        for kind, value in data.items()
    }
    return {"output_type": "display_data", "data": data, "metadata": metadata or {}}


class _Publisher(DisplayPublisher):
    def publish(self, data: Any, metadata: Any = None, *_args: Any, **_options: Any) -> None:
        self.shell.outputs.add(_display_data(data, metadata))

    def clear_output(self, wait: bool = False) -> None:
        self.shell.outputs.clear(wait)


class _LastValue(DisplayHook):
    shell: Any

    def write_output_prompt(self) -> None:
        """A page has no prompts."""

    def write_format_data(self, format_dict: Any, md_dict: Any = None) -> None:
        self.shell.outputs.add(_display_data(format_dict, md_dict))


class _Kernel:
    """An Output widget captures only under a kernel that is answering a request."""

    def get_parent(self, _channel: str | None = None) -> dict[str, Any]:
        return {"header": {"msg_id": "captured in the kernel"}}


class Shell(InteractiveShell):
    outputs: Outputs
    kernel = _Kernel()

    @classmethod
    def start(cls, outputs: Outputs) -> "Shell":
        """Become the IPython of this process, and take over its printing."""
        config = Config({"HistoryManager": {"enabled": False}})
        shell = cls.instance(
            config=config, display_pub_class=_Publisher, displayhook_class=_LastValue, separate_out=""
        )
        shell.outputs = outputs
        sys.stdout, sys.stderr = _Stream("stdout", outputs), _Stream("stderr", outputs)
        return shell

    async def run(self, source: str) -> list[Output]:
        self.outputs.of_cell, self.outputs.running = [], True
        try:
            result = await self.run_cell_async(source, transformed_cell=self.transform_cell(source))
            self.events.trigger("post_execute")
            self.events.trigger("post_run_cell", result)
        finally:
            self.outputs.running = False
        if error := result.error_before_exec or result.error_in_exec:
            raise CellError("".join(traceback.format_exception(error))) from error
        return self.outputs.of_cell

    def showtraceback(self, exc_tuple: Any = None, *_args: Any, **_options: Any) -> None:
        if not self.outputs.running or exc_tuple:
            self.outputs.fail((exc_tuple or sys.exc_info())[1])

    def showsyntaxerror(self, *_args: Any, **_options: Any) -> None:
        """`run` reports it."""

    def showindentationerror(self) -> None:
        """`run` reports it."""

    def enable_gui(self, gui: str | None = None) -> None:
        """`%matplotlib inline` asks for this, and needs no event loop."""
