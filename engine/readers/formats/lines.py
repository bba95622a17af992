"""Text with a train on each line, perhaps after its label."""

import re

import numpy as np

from engine.errors import InputError
from engine.readers.layouts.nested_arrays import Known
from engine.readers.layouts.nesting import Variables, container
from engine.readers.limits import Budget
from engine.readers.tabular.header import stated_unit
from engine.readers.tabular.numerals import MISSING, allowed_slips, is_numeral, numbers_in, rises

_LABEL = re.compile(r'\s*(?:"([^"]*)"|([^\s,;:]+))\s*[,;:]?(.*)')
_BEFORE_COLON = re.compile(r"\s*[^\s,;:]+\s*:(\s|$)")
_DECIMAL_COMMA = re.compile(r"\d[\s;]+-?\d+,\d|\d,\d+[\s;]+-?\d")
_SEPARATORS = " \t,;"
_PEEK_BYTES = 200_000
_PEEK_LINES = 200


def is_ragged(data: bytes, decimal: str | None) -> bool:
    """Whether the first lines are lists of numbers, rising along each line and of unequal length."""
    lines = data[:_PEEK_BYTES].decode(errors="ignore").split("\n")[:_PEEK_LINES]
    if len(data) > _PEEK_BYTES:
        lines.pop()  # It may be cut short.
    lines = _without_labels([line for line in lines if not _is_remark(line) and line.strip(_SEPARATORS)])[1]
    decimal = decimal or _decimal_mark(lines)
    trains = [train for line in lines if (train := numbers_in(line, decimal)) is not None]
    if len(trains) < len(lines) or len(set(map(len, trains))) < 2:
        return False
    # In short lines a drop may be that from a table's label to its time.
    slips = allowed_slips(sum(len(train) for train in trains if len(train) > 4))
    return rises(np.concatenate([np.append(train, np.nan) for train in trains]), slips, may_repeat=True)


def load_lines(
    name: str, data: bytes, decimal: str | None, n_expected: int | None
) -> tuple[Variables, Known]:
    every = data.decode().removesuffix("\n").split("\n")
    Budget(name).enter(0, len(every))
    numbered = _train_lines(name, every, n_expected)
    labels, rests = _without_labels([line for _, line in numbered if line.strip()])
    if labels:
        numbered = list(zip((number for number, line in numbered if line.strip()), rests, strict=True))
    decimal = decimal or _decimal_mark([line for _, line in numbered])
    trains = []
    for number, line in numbered:
        if (train := numbers_in(line, decimal)) is None:
            raise InputError(
                f"{name}, line {number}, holds something other than times. Mend it, or start it with #."
            )
        trains.append(train)
    variables, unit = {"spikes": container(trains)}, stated_unit("\n".join(filter(_is_remark, every)))
    if len(set(labels)) < len(labels):
        return variables | {"stimulus": np.array(labels)}, Known(unit, usual_axes="trial")
    return variables, Known(unit, {0: labels} if labels else {})


def _train_lines(name: str, lines: list[str], n_expected: int | None) -> list[tuple[int, str]]:
    """A blank line between trains is a silent one. At either end, it is one only if `n_expected` needs it."""
    numbered = [(number, line) for number, line in enumerate(lines, 1) if not _is_remark(line)]
    filled = [i for i, (_, line) in enumerate(numbered) if line.strip()]
    if not filled:
        raise InputError(f"{name} is empty. Save or export it again.")
    first, last = filled[0], filled[-1] + 1
    usual = numbered[first:last]
    if n_expected in (None, len(usual)):
        return usual
    without_blanks = ([each for each in numbered if each[1].strip(blank)] for blank in (None, _SEPARATORS))
    readings = [numbered, numbered[first:], numbered[:last], *without_blanks]
    fitting = [reading for reading in readings if len(reading) == n_expected]
    if any(reading != fitting[0] for reading in fitting):
        raise InputError(
            f"It is not plain which blank lines of {name} are silent trials. Write NaN on those."
        )
    return fitting[0] if fitting else usual


def _decimal_mark(lines: list[str]) -> str | None:
    """One line can prove it for all."""
    if any("." in line for line in lines):
        return "point"
    return "comma" if any(map(_DECIMAL_COMMA.search, lines)) else None


def _is_remark(line: str) -> bool:
    return line.lstrip().startswith(("#", "%"))


def _without_labels(lines: list[str]) -> tuple[list[str], list[str]]:
    matches = [match for line in lines if (match := _LABEL.fullmatch(line))]
    labels = [match[1] or match[2] or "" for match in matches]
    if len(matches) < len(lines):
        return [], lines
    rests = [match[3] for match in matches]
    are_words = not any(is_numeral(label.lstrip("[(")) or label.strip("[]()") in MISSING for label in labels)
    if are_words or all(map(_BEFORE_COLON.match, lines)) or _are_codes(labels, rests):
        return labels, rests
    return [], lines


def _are_codes(firsts: list[str], rests: list[str]) -> bool:
    """Whether the lines start with their own number, or with a whole number where times have fractions."""
    trains = [re.findall(r"[^\s,;]+", rest) for rest in rests]
    if len(firsts) < 8 or not all(first.removeprefix("-").isdecimal() for first in firsts):
        return False
    if max(map(len, trains)) < 3 or len(set(firsts)) == 1:
        return False  # It may be a table with a row for each spike, or every train may start at 0.
    is_numbered = any(firsts == [str(start + i) for i in range(len(firsts))] for start in (0, 1))
    return is_numbered or bool(np.mean(["." in time for train in trains for time in train]) > 0.75)
