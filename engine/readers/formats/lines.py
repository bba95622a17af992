"""Text with a train on each line, perhaps after its label."""

import re
from collections.abc import Sized
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.readers.layouts.nesting import container
from engine.readers.limits import Budget
from engine.readers.tabular.header import stated_unit
from engine.readers.tabular.numerals import MISSING, is_numeral, numbers_in

_LABEL = re.compile(r'\s*(?:"([^"]*)"|([^\s,;:]+))\s*[,;:]?(.*)')
_PEEK_LINES = 200


class Lines(NamedTuple):
    array: NDArray[Any]
    labels: list[str]
    unit: str | None


def is_ragged(data: bytes, decimal: str | None) -> bool:
    """Whether the first lines are lists of numbers, rising along each line and of unequal length."""
    lines = [
        line
        for line in data[:200_000].decode(errors="ignore").split("\n")[:_PEEK_LINES]
        if not _is_remark(line)
    ]
    lines = [
        line
        for line in lines[: None if len(data) < 200_000 and len(lines) < _PEEK_LINES - 20 else -1]
        if line.strip(" \t,;")
    ]
    trains = [numbers_in(line, decimal) for line in _without_labels(lines)[1]]
    if any(train is None or (np.diff(train) < 0).any() for train in trains):
        return False
    return len({len(train) for train in trains if isinstance(train, Sized)}) > 1


def load_lines(name: str, data: bytes, decimal: str | None, n_expected: int | None) -> Lines:
    """A blank line between trains is a silent one. At either end, it is one only if `n_expected` needs it."""
    every = data.decode().removesuffix("\n").split("\n")
    Budget(name).enter(0, len(every))
    numbered = [(number, line) for number, line in enumerate(every, 1) if not _is_remark(line)]
    filled = [i for i, (_, line) in enumerate(numbered) if line.strip()]
    if not filled:
        raise InputError(f"{name} is empty. Save or export it again.")
    first, last = filled[0], filled[-1] + 1
    readings = [
        numbered[first:last],
        numbered,
        numbered[first:],
        numbered[:last],
        [numbered[i] for i in filled],
    ]
    fitting = [reading for reading in readings if len(reading) == n_expected]
    if fitting and fitting[0] is not readings[0] and any(reading != fitting[0] for reading in fitting):
        raise InputError(
            f"It is not plain which blank lines of {name} are silent trials. Write NaN on those."
        )
    numbered = (fitting or readings)[0]
    labels, rests = _without_labels([line for _, line in numbered if line.strip()])
    if labels:
        numbered = list(zip((number for number, line in numbered if line.strip()), rests, strict=True))
    # One line can prove the decimal mark for all.
    decimal = decimal or (
        "point"
        if any("." in line for _, line in numbered)
        else "comma"
        if any(re.search(r"\d[\s;]+-?\d+,\d|\d,\d+[\s;]+-?\d", line) for _, line in numbered)
        else None
    )
    trains = []
    for number, line in numbered:
        if (train := numbers_in(line, decimal)) is None:
            raise InputError(
                f"{name}, line {number}, holds something other than times. Mend it, or start it with #."
            )
        trains.append(train)
    return Lines(container(trains), labels, stated_unit("\n".join(filter(_is_remark, every))))


def _is_remark(line: str) -> bool:
    return line.lstrip().startswith(("#", "%"))


def _without_labels(lines: list[str]) -> tuple[list[str], list[str]]:
    matches = [match for line in lines if (match := _LABEL.fullmatch(line))]
    labels = [match[1] or match[2] or "" for match in matches]
    if len(matches) < len(lines) or any(
        is_numeral(label.lstrip("[(")) or label.strip("[]()") in MISSING for label in labels
    ):
        return [], lines
    return labels, [match[3] for match in matches]
