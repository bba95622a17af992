"""Which rows of a table have a value, one of a list, or lie in a range. Nothing is evaluated."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from engine.errors import InputError, quoted
from engine.recording.columns import (
    MISSING,
    Column,
    Columns,
    as_column,
    column_named,
    is_missing,
    is_text,
    labels_of,
)
from engine.recording.labels import NO_VALUE, as_label, clean_label, is_number, label_order
from engine.recording.units import Mask

_BOUNDS = {
    "min": (np.greater_equal, "at least"),
    "max": (np.less_equal, "at most"),
    "above": (np.greater, "above"),
    "below": (np.less, "below"),
}
_RANGE = 'A range is written {"min": 0.2, "max": 0.8}.'
# 0.1 + 0.2 is the contrast 0.3.
_ROUNDING = 1e-12


class Filtered(NamedTuple):
    """The rows kept, the conditions in words, and a sentence for each listed value that no row has."""

    mask: Mask
    phrase: str
    notes: list[str]


def filtered(columns: Columns, conditions: Any, n_rows: int, kind: str) -> Filtered:
    if not isinstance(conditions, Mapping):
        raise InputError(
            f'Give the {kind}s to keep by column, such as {{"name": value}}, not '
            f"{type(conditions).__name__}. A mask goes to select."
        )
    mask, phrases, notes = np.ones(n_rows, bool), [], []
    for given, wanted in conditions.items():
        name = column_named(columns, given, f"{kind}s")
        own, phrase, absent = _condition(name, columns[name], wanted)
        if not own.any():
            hint = f" {_RANGE}" if isinstance(wanted, tuple) and not is_text(columns[name]) else ""
            raise InputError(f"No {kind} has {name} {phrase}. {_values(columns[name])}{hint}")
        if absent:
            notes.append(
                f"No {kind} has {name} {quoted(absent)}, so naming it changed nothing. Check the spelling."
            )
        mask &= own
        phrases.append(f"{name} {phrase}")
    if not mask.any():
        raise InputError(f"No {kind} has {' and '.join(phrases)} at once. Drop or widen a condition.")
    return Filtered(mask, f"{kind}s with {' and '.join(phrases)}", notes)


def _condition(name: str, column: Column, wanted: Any) -> tuple[Mask, str, list[str]]:
    if not isinstance(wanted, Mapping):
        mask, shown, absent = _among(column, wanted)
        return mask, f"= {shown}", absent
    if not wanted or wanted.keys() - {*_BOUNDS, "not"}:
        raise InputError(
            f"A condition on {name} takes {quoted([*_BOUNDS, 'not'])}, not {quoted(wanted)}. {_RANGE}"
        )
    mask, phrases, absent = ~is_missing(column), [], []
    for key, value in wanted.items():
        if key == "not":
            unwanted, shown, absent = _among(column, value)
            mask &= ~unwanted
            phrases.append(f"other than {shown}")
            continue
        if is_text(column):
            raise InputError(f"{name} holds text, which has no range. {_values(column)}")
        if (bound := _number(value)) is None or math.isnan(bound):
            raise InputError(f"The {key} of {name} must be a number, not {value!r}.")
        compare, words = _BOUNDS[key]
        mask &= compare(np.where(_equals(column, bound), bound, column), bound)
        phrases.append(f"{words} {bound:.10g}")
    return mask, " and ".join(phrases), absent


def _among(column: Column, wanted: Any) -> tuple[Mask, str, list[str]]:
    """The rows that have one of these values, the values in words, and those that no row has."""
    texts = labels_of(column).texts() if is_text(column) else column
    mask, shown, absent = np.zeros(len(column), bool), [], []
    for value in _listed(wanted):
        plain = as_column([value]).tolist()[0]
        is_none = plain != plain or (plain in MISSING and not is_text(column))
        shown.append(NO_VALUE if is_none else clean_label(plain))
        if shown[-1] == NO_VALUE:
            own = is_missing(column) | (texts == NO_VALUE if is_text(column) else False)
        elif is_text(column):
            own = texts == shown[-1]
        else:
            own = _equals(column, _number(plain))
        mask |= own
        if not own.any():
            absent.append(shown[-1])
    more = f" or {len(shown) - 8} more" if len(shown) > 8 else ""
    return mask, " or ".join(text[:60] for text in shown[:8]) + more, absent


def _listed(wanted: Any) -> list[Any]:
    if isinstance(wanted, str | bytes) or not isinstance(wanted, Iterable) or not getattr(wanted, "ndim", 1):
        values = [wanted]
    else:
        values = sorted(wanted, key=as_label) if isinstance(wanted, set) else list(wanted)
    if not values or any(callable(value) or isinstance(value, slice) for value in values):
        raise InputError(f"Give a value, a list of values or a range, not {wanted!r}. {_RANGE}")
    if len(values) > 2 and all(isinstance(value, bool | np.bool_) for value in values):
        raise InputError("A condition is a value, a list of values or a range. A mask goes to select.")
    return values


def _number(value: Any) -> float | None:
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        if text.lstrip("+-").isdecimal() and len(text) < 19:
            return int(text)
        return float(text) if is_number(text) else {"true": 1, "false": 0}.get(text.lower())
    return value if isinstance(value, numbers.Real) else None  # type: ignore[return-value]


def _equals(column: Column, value: float | None) -> Mask:
    if value is None:
        return np.zeros(len(column), bool)
    return np.isclose(column, value, rtol=_ROUNDING, atol=0) if column.dtype.kind == "f" else column == value


def _values(column: Column) -> str:
    names = labels_of(column).names
    if len(names) > 12 and not is_text(column):
        return f"It runs from {np.nanmin(column):.6g} to {np.nanmax(column):.6g}."
    return f"It has {quoted(names[i] for i in label_order(names)) or 'no value'}."
