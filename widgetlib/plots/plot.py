"""What every plot has: a title, a legend above the data, save buttons, and its numbers as a table."""

import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import ipywidgets
from IPython.display import display

from widgetlib.elements import box, markup, set_class, text
from widgetlib.plots.axes import Fit

Table = Callable[[], Iterable[Mapping[str, Any]]]
# A legend entry: the inside of a 26 x 12 SVG swatch, or a whole SVG, or "", and its words.
Key = tuple[str, str]
Paint = Callable[[Fit], None]

_frames: ContextVar[dict["Plot", Paint] | None] = ContextVar("frames", default=None)


@contextmanager
def held_back() -> Iterator[dict["Plot", Paint]]:
    """Collect what is drawn instead of showing it, so that a function that fails halfway changes nothing."""
    frames: dict[Plot, Paint] = {}
    holding = _frames.set(frames)
    try:
        yield frames
    finally:
        _frames.reset(holding)


class Plot:
    """Set `simulated` to have the title say so."""

    FORMATS: tuple[str, ...] = ("png", "svg", "csv")
    # Buttons before those that save: their actions and words.
    TOOLS: tuple[tuple[str, str], ...] = ()
    # For the styles, which treat tables and text unlike charts.
    KIND = "chart"

    def __init__(self, title: str, body: ipywidgets.Widget) -> None:
        self.id, self.title = uuid.uuid4().hex[:8], title
        self._title, self.simulated = title, False
        # What the plot shows, in words, for a reader who cannot see it.
        self.description = ""
        self._table: Table = list
        self._header = markup("sb-plot-header", self._header_html([]))
        self.widget = box(f"sb-plot sb-plot-{self.id} sb-is-{self.KIND}", [self._header, body])

    def _ipython_display_(self) -> None:
        display(self.widget)

    def table(self) -> list[Mapping[str, Any]]:
        """The numbers now shown, one row for each point."""
        return list(self._table())

    def clear(self, reason: str) -> None:
        """Show nothing but the reason."""
        self._publish(lambda _fit: None, list, [("", reason)], None, reason, empty=True)

    def _publish(
        self,
        paint: Paint,
        table: Table,
        legend: Sequence[Key],
        title: str | None,
        description: str = "",
        empty: bool = False,
    ) -> None:
        suffix = " (simulated)" if self.simulated else ""

        def show(fit: Fit) -> None:
            paint(fit)
            self._table, self.title = table, (title or self._title) + suffix
            self.description = description
            self._header.value = self._header_html(legend)
            set_class(self.widget, "sb-empty", empty)

        if (frames := _frames.get()) is None:
            show(Fit.GROW)
        else:
            frames[self] = show

    def _header_html(self, legend: Sequence[Key]) -> str:
        keys = "".join(
            '<span class="sb-key">' + _as_svg(swatch) + f'<span class="sb-words">{text(words)}</span></span>'
            for swatch, words in dict.fromkeys(legend)
        )
        tools = "".join(
            f'<button class="sb-tool" data-action="{a}">{words}</button>' for a, words in self.TOOLS
        )
        tools += "".join(
            f'<button class="sb-tool sb-save" data-action="{kind}" aria-label="Save as '
            f'{kind.upper()}">{kind.upper()}</button>'
            for kind in self.FORMATS
        )
        return (
            f'<div class="sb-title"><span class="sb-words" id="sb-title-{self.id}">{text(self.title)}</span>'
            f'<span class="sb-tools">{tools}</span></div><div class="sb-legend">{keys}</div>'
        )


def _as_svg(swatch: str) -> str:
    is_whole = not swatch or swatch.startswith("<svg")
    return swatch if is_whole else f'<svg width="26" height="12" aria-hidden="true">{swatch}</svg>'
