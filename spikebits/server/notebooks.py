"""A notebook's cells, as a page needs them: the prose as HTML, and the code without its stored outputs."""

import functools
from typing import NamedTuple

import nbformat

from spikebits.course import Page
from spikebits.server.borrowed import prose_as_html


class Cell(NamedTuple):
    is_code: bool
    text: str


@functools.lru_cache(maxsize=64)
def cells_of(page: Page) -> list[Cell]:
    return [
        Cell(True, cell.source)
        if cell.cell_type == "code"
        else Cell(False, prose_as_html(cell.source, page.path.parent, cell.get("attachments", {})))
        for cell in nbformat.reads(page.text, as_version=4).cells
        if cell.cell_type in ("code", "markdown") and not _is_skipped(cell)
    ]


def code_of(page: Page) -> list[str]:
    return [cell.text for cell in cells_of(page) if cell.is_code]


def _is_skipped(cell: nbformat.NotebookNode) -> bool:
    return cell.cell_type == "code" and "skip-execution" in cell.metadata.get("tags", ())
