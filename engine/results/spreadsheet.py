"""Tidy CSV for users: every digit is kept, and a label stays text in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

TABLE_VERSION = 1
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?", re.ASCII)


def csv_text(rows: Iterable[Mapping[str, Any]]) -> str:
    """A table of every column that a row has, then `format_version`. An undefined number is left empty.

    It starts with a byte-order mark, so that Excel reads it as UTF-8. Write it with `newline=""`.
    """
    rows = list(rows)
    columns = list(dict.fromkeys(name for row in rows for name in row if name != "format_version"))
    return csv_header(columns) + csv_lines(rows, columns)


def csv_header(columns: Iterable[str]) -> str:
    """The first line of a table that is written in parts."""
    return "\ufeff" + _lines([[*columns, "format_version"]])


def csv_lines(rows: Iterable[Mapping[str, Any]], columns: Iterable[str]) -> str:
    """Rows to follow `csv_header(columns)`."""
    columns = list(columns)
    return _lines([*map(row.get, columns), TABLE_VERSION] for row in rows)


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    output = io.StringIO()
    csv.writer(output).writerows(map(_cell, row) for row in rows)
    return output.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    # A spreadsheet would run such a cell as a formula; the apostrophe marks it as text.
    if (
        isinstance(value, str)
        and value.lstrip().startswith(("=", "+", "-", "@"))
        and not _NUMBER.fullmatch(value)
    ):
        return "'" + value
    return value
