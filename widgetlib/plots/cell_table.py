"""A table of cells to sort, search and choose from."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import anywidget
import traitlets

from engine.caveats import READING
from engine.recording.columns import Columns, is_text, labels_of
from engine.results.types import json_ready
from widgetlib.elements import static_text
from widgetlib.plots.plot import Plot

_AREA_WORDS, _MOST_COLUMNS = ("area", "region", "location", "structure", "acronym"), 8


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
        """Each row has its "cell" and other columns. It is sorted by "bits" or "bits per second"."""
        self._publish(lambda _fit: setattr(self._grid, "rows", json_ready(rows)), lambda: rows, [], None)

    def tick(self, cells: Sequence[str]) -> None:
        self._grid.chosen = list(cells)


def own_columns(columns: Columns) -> dict[str, list[Any]]:
    """The first few of the cells' own columns, with any that names their area first."""
    names = sorted(columns, key=lambda name: not any(word in name.lower() for word in _AREA_WORDS))
    return {
        name: (labels_of(columns[name]).texts() if is_text(columns[name]) else columns[name]).tolist()
        for name in names[:_MOST_COLUMNS]
    }


def doubts_of(row: Any) -> dict[str, str]:
    """The warnings of a population's row, but for those of the whole file."""
    doubts = [warning for warning in row.warnings if warning.kind != READING]
    return {
        "warnings": row.error or " ".join(warning.on_page for warning in doubts),
        "warning kinds": "failed" if row.error else ", ".join(warning.heading for warning in doubts),
    }
