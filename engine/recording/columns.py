"""A column of a recording's tables: bool, int64, float64 with NaN, or objects that are text or None."""

import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, quoted
from engine.recording.labels import Labels, as_label, clean_label, is_number
from engine.recording.units import widened, words_of

Column = NDArray[Any]
Columns = Mapping[str, Column]

MISSING = ("", "NaN", "nan", "NAN", "NA", "na", "N/A", "n/a", "<NA>", "null", "NULL")
# As a number, such a code would lose its leading zeros or its last digits.
_CODE = re.compile(r"[+-]?(0\d+|\d{16,})", re.ASCII)
_TRUTHS = {"true": True, "false": False}


def as_column(values: Any) -> Column:
    """Values of any type as a column. Text stays text, whatever it looks like."""
    if hasattr(values, "isna") and not isinstance(values.dtype, np.dtype):
        values = values.to_numpy(object, na_value=None)
    array = np.asarray(values) if hasattr(values, "dtype") else np.fromiter(values, object)
    kind = array.dtype.kind
    if kind == "b":
        return array.copy()
    if kind == "i" or (kind == "u" and array.max(initial=0) < 2**63):
        return array.astype(np.int64)
    if kind == "f":
        return widened(array).copy()
    if kind == "m":
        return array / np.timedelta64(1, "ms")
    return _of_items([_plain(item) for item in array])


def _of_items(items: list[Any]) -> Column:
    """Numbers if every item that is not None is one, and otherwise text."""
    known = [item for item in items if item is not None]
    # Beside a missing value, a whole number has to fit a float.
    most = 2**63 if len(known) == len(items) else 2**53
    if all(isinstance(item, bool | float) or (isinstance(item, int) and abs(item) < most) for item in known):
        return np.array(items, None if items and len(known) == len(items) else np.float64)
    return np.array([None if item is None else as_label(item) for item in items], object)


def _plain(item: Any) -> Any:
    if isinstance(item, np.ndarray | list | tuple):
        parts = [_plain(part) for part in (item.ravel() if isinstance(item, np.ndarray) else item)]
        return parts[0] if len(parts) == 1 else ", ".join(map(as_label, parts)) or None
    if isinstance(item, np.floating):
        item = float(widened(item))
    elif isinstance(item, np.integer | np.bool_):
        item = item.item()
    if isinstance(item, numbers.Real):
        return None if item != item else item
    if item is None or (not isinstance(item, str | bytes) and str(item) in ("NaT", "<NA>")):
        return None
    return as_label(item) or None


def _plain_number(text: str) -> float | None:
    return float(text) if is_number(text) else None


def typed(labels: Labels, number: Callable[[str], float | None] = _plain_number) -> Column:
    """A column that a file gives as text: numbers if it holds nothing else, and no two labels would merge."""
    known = [name for name in labels.names if name not in MISSING]
    if {name.lower() for name in known} <= _TRUTHS.keys():
        values: list[Any] = [_TRUTHS.get(name.lower()) for name in labels.names]
    else:
        values = [None if name in MISSING else number(name) for name in labels.names]
        found = {value for value in values if value is not None and math.isfinite(value)}
        if len(found) < len(known) or any(map(_CODE.fullmatch, known)):
            return labels.texts()
        if all(value.is_integer() and abs(value) < 2**53 for value in found):
            values = [None if value is None else int(value) for value in values]
    if None in values or (labels.codes < 0).any():
        return np.array([*values, None], np.float64)[labels.codes]
    return np.array(values)[labels.codes]


def is_text(column: Column) -> bool:
    return column.dtype == object


def dtype_kind(values: object) -> str:
    """NumPy's letter for the type of an array or a series; "O" for anything else."""
    return getattr(getattr(values, "dtype", None), "kind", "O")


def is_a(value: object, package: str, *classes: str) -> bool:
    """`isinstance`, without importing the package."""
    return any(
        kind.__module__.partition(".")[0] == package and kind.__name__ in classes
        for kind in type(value).__mro__
    )


def is_missing(column: Column) -> NDArray[np.bool_]:
    return np.equal(column, None) if is_text(column) else column != column  # type: ignore[call-overload]


def labels_of(column: Column) -> Labels:
    texts = [None if item is None or item != item else clean_label(item) for item in column.tolist()]
    return Labels.of(texts)


def same(first: Column, second: Column) -> bool:
    return first.dtype == second.dtype and np.array_equal(first, second, equal_nan=first.dtype.kind == "f")


def taken(columns: Columns, rows: NDArray[Any]) -> dict[str, Column]:
    return {name: column[rows] for name, column in columns.items()}


def at_rows(column: Column, rows: NDArray[np.int64]) -> Column:
    """Row -1 is a missing value."""
    return column[rows] if (rows >= 0).all() else as_column([*column.tolist(), None])[rows]


def spelled(names: Iterable[str], given: str) -> list[str]:
    """The names that `given` can mean: itself, or those that differ in case, spacing or a struct's prefix."""
    names, words = list(names), words_of(given)
    if given in names:
        return [given]
    whole = [name for name in names if words and words_of(name) == words]
    return whole or [name for name in names if words and words_of(name.rpartition(".")[2]) == words]


def column_named(columns: Iterable[str], given: object, kind: str) -> str:
    names = list(columns)
    found = spelled(names, as_label(given))
    if len(found) != 1:
        fault = "have several columns like" if found else "have no column"
        raise InputError(f"The {kind} {fault} {given!r}. Choose from {quoted(found or names, 40)}.")
    return found[0]
