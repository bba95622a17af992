"""The sheets of an Excel workbook, each turned into CSV text so that one reader serves both."""

import csv
import io
import re
import zipfile
from typing import Any

from engine.errors import InputError, LimitError
from engine.readers import limits
from engine.readers.asking import damage_reported, require
from engine.readers.files import File, read_member
from engine.recording.labels import as_label

# A formula saved without its result would read as an empty cell, which is a silent trial.
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_sheets(file: File) -> dict[str, bytes]:
    """The sheets that hold anything, by title."""
    openpyxl = require("openpyxl", "Reading xlsx")
    with damage_reported(file.name, "an Excel workbook"), file.open() as stream:
        _check_parts(file.name, zipfile.ZipFile(stream))
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        sheets, room = {}, limits.MAX_SHEET_CELLS
        for sheet in book.worksheets:
            text, n_cells = _as_csv(file.name, sheet, room)
            room -= n_cells
            if text.strip(b',"\n'):
                sheets[sheet.title] = text
    if not sheets:
        raise InputError(f"{file.name} is empty. Save or export it again.")
    return sheets


def _check_parts(name: str, archive: zipfile.ZipFile) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
        raise _too_large(name)
    for entry in archive.infolist():
        part = read_member(archive, entry)
        if b"<!ENTITY" in part:
            raise InputError(f"{name} defines XML entities, which Excel never writes. Save it as CSV.")
        if b"</f>" in part and (formula := _UNCOMPUTED.search(part)):
            raise InputError(
                f"{name}, cell {formula[1].decode()}, is a formula saved without its result. "
                "Open the workbook in a spreadsheet program and save it again."
            )


def _as_csv(name: str, sheet: Any, room: int) -> tuple[bytes, int]:
    sheet.reset_dimensions()  # Some programs record them wrongly.
    rows: list[list[str]] = []
    width, n_letters, n_read = 1, 0, 0
    for number, values in enumerate(sheet.iter_rows(values_only=True)):
        n_read += len(values) + 1
        if n_read > 10 * limits.MAX_SHEET_CELLS:
            raise _too_large(name)
        if values.count(None) == len(values):  # A cell that is only formatted does not widen the table.
            continue
        values = values[: max(i for i, value in enumerate(values) if value is not None) + 1]
        rows += [[]] * (number - len(rows))
        rows.append(["" if value is None else " ".join(as_label(value).splitlines()) for value in values])
        width = max(width, len(values))
        n_letters += sum(map(len, rows[-1]))
        if len(rows) * width > room or n_letters > limits.MAX_WORKBOOK_BYTES:
            raise _too_large(name)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode(), len(rows) * width


def _too_large(name: str) -> LimitError:
    return LimitError(
        f"{name} is beyond the limit for a workbook: {limits.MAX_SHEET_CELLS:,} cells, and "
        f"{limits.MAX_WORKBOOK_BYTES // limits.MB} MB unpacked. Save the sheet as CSV."
    )
