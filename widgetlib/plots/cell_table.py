"""A table of cells to sort, search and choose from."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import anywidget
import traitlets

from engine.results.types import json_ready
from widgetlib.elements import static_text
from widgetlib.plots.plot import Plot


class _Grid(anywidget.AnyWidget):
    _esm = static_text("make.js", "cell_table.js")
    rows: Any = traitlets.List().tag(sync=True)
    chosen: Any = traitlets.List().tag(sync=True)


class CellTable(Plot):
    """The browser sorts and searches. `on_choice` gets the cells that are ticked."""

    FORMATS, KIND = ("csv",), "cells"

    def __init__(self, title: str, on_choice: Callable[[list[str]], None]) -> None:
        self._grid = _Grid()
        self._grid.on_msg(lambda _grid, cells, _buffers: on_choice(cells))
        super().__init__(title, self._grid)

    def draw(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Each row has its "cell", "bits" and "q-value", and any other columns."""
        self._publish(lambda _fit: setattr(self._grid, "rows", json_ready(rows)), lambda: rows, [], None)

    def tick(self, cells: Sequence[str]) -> None:
        self._grid.chosen = list(cells)
