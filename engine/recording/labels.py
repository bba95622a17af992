"""Labels of stimuli, trials and cells: always text, in the order that a person would sort them."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DIGITS = re.compile(r"(\d{1,18})", re.ASCII)


def as_label(value: object) -> str:
    """The text of a label. A whole number reads the same whether it was stored as 2 or as 2.0."""
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def label_order(labels: Sequence[str]) -> NDArray[np.int64]:
    """The indices that sort labels: numbers by value, then text with "unit 2" before "unit 10"."""
    return np.array(sorted(range(len(labels)), key=lambda i: _sort_key(labels[i])), dtype=np.int64)


def index_labels(values: ArrayLike) -> tuple[tuple[str, ...], NDArray[np.int64]]:
    """The distinct labels of a column, and each row's index into them."""
    column = values if isinstance(values, np.ndarray) else np.asarray(values, dtype=object)
    if column.dtype == object:
        column = np.array([as_label(value) for value in column.ravel()], dtype=str)
    distinct, index = np.unique(column.ravel(), return_inverse=True)
    return tuple(as_label(value) for value in distinct), index.astype(np.int64)


def printable(text: str) -> str:
    """One line, with each control character spelled out instead of obeyed."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def is_number(label: str) -> bool:
    return _NUMBER.fullmatch(label) is not None


def lookalikes(labels: Sequence[str]) -> list[list[int]]:
    """Groups of labels that differ only by case, spacing, letter width, a full stop or leading zeros."""
    groups: dict[str, list[int]] = {}
    for i, label in enumerate(labels):
        plain = "".join(unicodedata.normalize("NFKC", label).casefold().split())
        groups.setdefault(plain.rstrip(".").lstrip("0"), []).append(i)
    return [group for group in groups.values() if len(group) > 1]


def _sort_key(label: str) -> tuple[int, float, list[int | str], str]:
    if is_number(label):
        return 0, float(label), [], label
    parts = _DIGITS.split(label.casefold())
    return 1, 0.0, [int(part) if i % 2 else part for i, part in enumerate(parts)], label
