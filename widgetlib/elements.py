"""Plain widgets that page.css styles. They share one layout and style model, so that pages load sooner."""

import html
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import ipywidgets

from widgetlib import host

W = TypeVar("W", bound=ipywidgets.Widget)
STATIC = Path(__file__).parent / "static"
_classes_lock = threading.Lock()


def shared(make: Callable[[], W]) -> W:
    """The page's one widget of that kind. A process may hold other pages, and they must not see it change."""
    widgets = host.current.shared_widgets
    if make not in widgets:
        widgets[make] = make()
    return widgets[make]


def static_text(*names: str) -> str:
    return "\n".join((STATIC / name).read_text(encoding="utf-8") for name in names)


def element(kind: type[W], css: str = "", **traits: Any) -> W:
    if "style" in kind.class_traits():
        traits["style"] = shared(kind.class_traits()["style"].klass)
    return kind(layout=shared(ipywidgets.Layout), _dom_classes=css.split(), **traits)


class _Box(ipywidgets.Box):
    def __repr__(self) -> str:
        """Displaying a widget prints all its children and their arrays, which is slow and never shown."""
        return "<Spikebits widgets>"


def box(css: str, children: Sequence[ipywidgets.Widget] = ()) -> ipywidgets.Box:
    return element(_Box, css, children=tuple(children))


def markup(css: str, value: str = "") -> ipywidgets.HTML:
    """HTML that we wrote. Anything from a user goes through `text` first."""
    return element(ipywidgets.HTML, css, value=value)


def button(label: str, action: Any, css: str = "") -> ipywidgets.Button:
    widget = element(ipywidgets.Button, f"sb-button {css}", description=label, tooltip=label)
    widget.on_click(lambda _: action())
    return widget


def text(value: object) -> str:
    return html.escape(str(value))


def set_class(widget: ipywidgets.DOMWidget, name: str, present: bool) -> None:
    # The kernel's thread and a worker both set classes, and each does so by rewriting the whole list.
    with _classes_lock:
        if (name in widget._dom_classes) != present:
            (widget.add_class if present else widget.remove_class)(name)
