"""A notebook's page: its style, its sections, and the few things that only the browser can do."""

import os
import re
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import anywidget
import traitlets
from IPython.display import display

from engine.errors import InputError
from engine.results.spreadsheet import csv_text
from widgetlib.elements import box, markup, static_text, text
from widgetlib.links import Link, query_for
from widgetlib.panel import Panel
from widgetlib.plots.chart import Chart
from widgetlib.plots.plot import Plot
from widgetlib.section import Section

_LINK_BUTTON = (
    '<button class="sb-tool" data-action="link">Copy a link to this scene</button><input readonly hidden>'
)


class _Browser(anywidget.AnyWidget):
    _esm = static_text("images.js", "page.js")
    _css = static_text("page.css")
    page_class = traitlets.Unicode().tag(sync=True)


class Page:
    """Make one at the top of a notebook, and end that cell with it. Then add sections with `section`.

    Attributes
    ----------
    sections : dict
        Each section, by its key.

    Examples
    --------
    >>> from widgetlib import Slider
    >>> panel = Panel(hz=Slider("Rate", 30, 0, 100))
    >>> Page().section("rate", panel, lambda hz: f"It fires at {hz} Hz.").sentence
    'It fires at 30 Hz.'
    """

    def __init__(self) -> None:
        self.sections: dict[str, Section] = {}
        self._link = Link(os.environ.get("QUERY_STRING", ""))
        self._notice = markup("sb-notice")
        self._browser = _Browser(page_class=f"sb-page-{uuid.uuid4().hex[:8]}")
        self._browser.on_msg(lambda _widget, request, _buffers: self._answer(request))

    def _ipython_display_(self) -> None:
        display(box("sb-page", [self._browser, self._notice]))

    def section(
        self,
        key: str,
        panel: Panel,
        show: Callable[..., Any],
        *rows: Sequence[Plot],
        linked: bool = True,
        lazy: bool = False,
    ) -> Section:
        """Bind a panel to `show`, with rows of plots beside it. `key` names the section in scene links.

        A `lazy` section computes nothing until it is looked at.
        """
        if not re.fullmatch(r"[a-z][a-z0-9_]*", key):
            raise InputError(f"A section's key takes small letters, digits and underscores, unlike {key!r}.")
        if linked:
            self._link.apply(key, panel)
            problems = " ".join(self._link.problems)
            notice = f"Part of this link could not be used, so defaults are shown in its place. {problems}"
            self._notice.value = f'<p class="sb-warning" role="alert">{text(notice)}</p>' if problems else ""
            if os.environ.get("SPIKEBITS_SERVED"):
                panel.widget.children += (markup("sb-link", _LINK_BUTTON),)
                panel.on_change(lambda _jumped: self._send_scene("address", key))
        if earlier := self.sections.get(key):  # Its cell is being run again.
            earlier.panel.forget(earlier.refresh)
        section = self.sections[key] = Section(panel, show, rows)
        section.widget.add_class(self._browser.page_class).add_class(f"sb-key-{key}")
        if lazy:
            for plot in section.plots:
                plot.clear("Computed when you scroll here")
            section.invalidate()
        else:
            section.start()
        return section

    def download(self, name: str, content: str | bytes) -> None:
        """Have the browser save a file."""
        data = content.encode("utf-8") if isinstance(content, str) else content
        self._browser.send({"action": "download", "name": _safe_file_name(name)}, [data])

    def _send_scene(self, action: str, key: str) -> None:
        with suppress(InputError):  # The section says what is wrong with its control.
            query = query_for({name: each.panel for name, each in self.sections.items()})
            self._browser.send({"action": action, "section": key, "query": query})

    def _answer(self, request: Any) -> None:
        key = str(request.get("section")) if isinstance(request, dict) else ""
        if not (section := self.sections.get(key)):
            return
        plot = next((plot for plot in section.plots if plot.id == request.get("plot")), None)
        # A request that the controls do not allow is dropped: the section already says why.
        with suppress(InputError):
            match request.get("action"):
                case "seen" | "unseen" as action:
                    section.set_visible(action == "seen")
                case "again":
                    section.refresh()
                case "choose":
                    section.panel.set(**{str(request.get("name")): request.get("value")})
                case "link":
                    self._send_scene("link", key)
                case "csv" if plot:
                    self.download(f"{plot.title}.csv", csv_text(plot.table()))
                case "point" if isinstance(plot, Chart):
                    match request.get("value"):
                        case [int() | float() as across, int() | float() as up]:
                            plot.click(across, up)
                case "drag" if isinstance(plot, Chart):
                    match request.get("value"):
                        case [int() | float() as first, int() | float() as last]:
                            plot.drag(first, last)
                case str(action) if action in section.actions:
                    section.actions[action](str(request.get("name")), str(request.get("value")))


def _safe_file_name(name: str) -> str:
    stem, _, extension = name.rpartition(".")
    return (re.sub(r"[\W_]+", "-", stem).strip("-").lower()[:80] or "spikebits") + "." + extension
