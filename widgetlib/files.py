"""File names and tables that keep a user's text as text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

TABLE_VERSION = 1
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?", re.ASCII)


def safe_file_name(name: str) -> str:
    stem, _, extension = name.rpartition(".")
    return (re.sub(r"[\W_]+", "-", stem).strip("-").lower()[:80] or "spikebits") + "." + extension


def csv_text(rows: Iterable[Mapping[str, Any]]) -> str:
    """A tidy table, with a byte-order mark so that Excel reads it as UTF-8. Numbers keep every digit."""
    versioned = [{**row, "format_version": TABLE_VERSION} for row in rows]
    columns = [
        *dict.fromkeys(name for row in versioned for name in row if name != "format_version"),
        "format_version",
    ]
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(name)) for name in columns] for row in versioned)
    return "\ufeff" + output.getvalue()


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
