"""Find the separator and the row of column names in the first lines of a text table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import IO

from engine.readers.tabular.numerals import MISSING, is_numeral
from engine.readers.tabular.roles import role_of
from engine.recording.units import UNIT_OF_WORD, unit_of

_SEPARATORS = ("\t", ";", ",", "|", " ")
_TITLE_ROWS = 60
_SAMPLE_ROWS = 500
_SAMPLE_FIELDS = 4000
_UNIT_REMARK = re.compile(r"(?i)time(?:s|stamps?)?(?: +(?:are +)?in +|[ _]units?[ :=,;\t]+| *[(\[])(\w+)")


@dataclass(frozen=True)
class Header:
    separator: str
    names: list[str]
    n_lines: int
    sample: list[list[str]]
    n_title_lines: int


def records(stream: IO[bytes], separator: str) -> Iterator[tuple[list[str], int]]:
    """Each record's fields, and the line on which it ends."""
    lines = io.TextIOWrapper(stream, "utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return ((row, reader.line_num) for row in reader)


def find_header(data: bytes, separator: str | None = None) -> Header | None:
    """None if there is no text. Columns without a row of names get empty names."""
    if declared := re.match(rb'"?sep=([\t;,| ])"?\n', data):
        separator = declared[1].decode()
    headers = [header for mark in separator or _SEPARATORS if (header := _header(data, mark))]
    return max(headers, key=_fitness, default=None)


def stated_unit(title: str) -> str | None:
    """The unit in a remark such as "# spike times in ms"."""
    found = {UNIT_OF_WORD.get(word.casefold()) for word in _UNIT_REMARK.findall(title)} - {None}
    return found.pop() if len(found) == 1 else None


def _fitness(header: Header) -> tuple[int, bool, bool]:
    width, rows = len(header.names), header.sample[:_TITLE_ROWS]
    regular = 2 * sum(_extent(row) <= width <= len(row) for row in rows) >= len(rows)
    # Spaces also stand inside names, so they count as separators only in a regular table.
    roles = _n_roles(header.names) if regular or header.separator != " " else 0
    return roles, regular, width > 1


def _header(data: bytes, separator: str) -> Header | None:
    rows, line_above = _first_rows(data, separator)
    if not rows:
        return None
    at = _names_row(rows)
    if at is None:
        top = next((i for i, row in enumerate(rows) if not _is_comment(row)), 0)
        names = [""] * max(map(_extent, rows[top:]))
        return Header(separator, names, line_above[top], rows[top:], line_above[top])
    names, top = _names_in(rows[at], separator), at + 1
    if top < len(rows) and _is_below_names(rows[top]):
        names, top = _with_units(names, _units_row(rows[top])), top + 1
    if _has_row_names(rows[top:], len(names)):
        names = ["row", *names]
    return Header(separator, names, line_above[top], rows[top:], line_above[at])


def _first_rows(data: bytes, separator: str) -> tuple[list[list[str]], list[int]]:
    """A sample of the rows that are not blank, and for each the line on which the one before it ends."""
    rows, line_above, n_fields = [], [0], 0
    with suppress(csv.Error):
        for row, line in islice(records(io.BytesIO(data), separator), _SAMPLE_ROWS):
            if _extent(row):
                rows.append([field.strip() for field in row])
                line_above.append(line)
                n_fields += len(row)
            if n_fields > _SAMPLE_FIELDS and len(rows) > _TITLE_ROWS:
                break
    return rows, line_above


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("#", "%"))


def _names_in(row: list[str], separator: str) -> list[str]:
    """The fields without the mark of a comment before them."""
    names = [row[0].lstrip("#% ") or row[0], *row[1 : _extent(row)]]
    return names[1:] if separator == " " and names[0] in ("#", "%") and len(names) > 1 else names


def _with_units(names: list[str], units: dict[int, str]) -> list[str]:
    return [
        f"{name} ({units[i]})" if i in units and unit_of(name) != UNIT_OF_WORD[units[i]] else name
        for i, name in enumerate(names)
    ]


def _has_row_names(rows: list[list[str]], n_names: int) -> bool:
    """R's `write.table` numbers the rows in a first column that has no name."""
    if len(rows) < 3 or not all(len(row) == n_names + 1 and row[-1] and row[0].isdecimal() for row in rows):
        return False
    return all(
        len(later[0]) < 12 and int(earlier[0][:12]) < int(later[0]) for earlier, later in pairwise(rows)
    )


def _names_row(rows: list[list[str]]) -> int | None:
    """The row with the most known names; else a raster's bin times; else the last words above the data."""
    filled, usual = _filled_fields(rows)
    roles = [_n_roles(row[:50]) for row in rows[:_TITLE_ROWS]]
    full = [i for i, n in enumerate(roles) if n > 1 or (filled[i] >= usual and not _is_comment(rows[i]))]
    wordy = [i for i in full if not any(map(is_numeral, rows[i]))]
    first_data = next((i for i in full if i not in wordy), len(rows))
    wide_titles = [i for i in range(min(first_data, len(roles))) if len(rows[i]) >= usual and i not in full]
    if known := _rows_of_known_names(roles, [*wordy, first_data], wide_titles):
        return max(known, key=lambda i: (roles[i], filled[i], -i))
    if _heads_raster(rows[first_data : first_data + _TITLE_ROWS]):
        return first_data
    return _last_row_of_words(rows, [i for i in wordy if i < first_data])


def _filled_fields(rows: list[list[str]]) -> tuple[list[int], int]:
    """How many fields each row fills, and how many most do."""
    filled = [sum(map(bool, row)) for row in rows]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    if len(rows[0]) > 2 and not rows[0][0] and all(rows[0][1:]):
        filled[0] += 1  # pandas and R leave the heading of their row numbers blank.
    return filled, usual


def _rows_of_known_names(n_roles: list[int], leading: list[int], wide_titles: list[int]) -> list[int]:
    """One known name is enough in a `leading` row, as in "stimulus,0,1,2", or in the last wide title."""
    named = [i for i, n in enumerate(n_roles) if n]
    last_title = [i for i in named if i in wide_titles][-1:]
    return [i for i in named if n_roles[i] > 1 or i in leading or i in last_title]


def _last_row_of_words(rows: list[list[str]], wordy: list[int]) -> int | None:
    """Neither a row of missing values, nor the units under the names."""
    found = [i for i in wordy if not set(rows[i]) <= set(MISSING)]
    return max((i for i in found if not (i - 1 in found and _is_below_names(rows[i]))), default=None)


def _is_below_names(row: list[str]) -> bool:
    """A row of units, or of dashes where the columns have none."""
    return bool(_units_row(row)) or (len(row) > 1 and set(row) == {"-"})


def _heads_raster(rows: list[list[str]]) -> bool:
    """Whether the first row ends in bin times, over rows that end in 0 and 1."""
    ends = [set(row[: _extent(row)][-3:]) for row in rows]
    return len(ends) > 2 and len(ends[0]) == 3 and all(end <= {"0", "1"} for end in ends[1:])


def _units_row(row: list[str]) -> dict[int, str]:
    words = {i: field.strip("()[] ").casefold() for i, field in enumerate(row)}
    units = {i: word for i, word in words.items() if word in UNIT_OF_WORD}
    rest = {word for i, word in words.items() if i not in units}
    return units if rest <= {"", "-", "#", "id", "label", "text", "count", "number"} else {}


def _n_roles(row: list[str]) -> int:
    return len({role_of(field) for field in row if len(field) < 60 and not field[:1].isdigit()} - {None})


def _extent(row: list[str]) -> int:
    """The number of fields up to the last that is not blank."""
    return next((i for i in range(len(row), 0, -1) if row[i - 1].strip()), 0)
