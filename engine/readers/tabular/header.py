"""Find the separator and the row of column names in the first lines of a text table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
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
    rows: list[tuple[list[str], int]] = []
    n_fields = 0
    try:
        for row, line in islice(records(io.BytesIO(data), separator), _SAMPLE_ROWS):
            if _extent(row):
                rows.append(([field.strip() for field in row], line))
                n_fields += len(row)
            if n_fields > _SAMPLE_FIELDS and len(rows) > _TITLE_ROWS:
                break
    except csv.Error:
        pass
    if not rows:
        return None
    fields = [row for row, _ in rows]
    at = _names_row(fields)
    if at is None:
        comments = next((i for i, row in enumerate(fields) if not row[0].startswith(("#", "%"))), 0)
        skipped = rows[comments - 1][1] if comments else 0
        return Header(
            separator, [""] * max(map(_extent, fields[comments:])), skipped, fields[comments:], skipped
        )
    n_title_lines = rows[at - 1][1] if at else 0
    names = fields[at][: _extent(fields[at])]
    names[0] = names[0].lstrip("#% ") or names[0]
    if names == [""] or (separator == " " and names[0] in ("#", "%")):
        names = names[1:] or names
    if at + 1 < len(fields) and _is_below_names(fields[at + 1]):
        units = _units_row(fields[at + 1])
        at += 1
        names = [
            f"{name} ({units[i]})" if i in units and unit_of(name) != UNIT_OF_WORD[units[i]] else name
            for i, name in enumerate(names)
        ]
    if _has_row_names(fields[at + 1 :], len(names)):
        names = ["row", *names]
    return Header(separator, names, rows[at][1], fields[at + 1 :], n_title_lines)


def _has_row_names(rows: list[list[str]], n_names: int) -> bool:
    """R's `write.table` numbers the rows in a first column that has no name."""
    if len(rows) < 3 or not all(len(row) == n_names + 1 and row[-1] and row[0].isdecimal() for row in rows):
        return False
    return all(
        len(later[0]) < 12 and int(earlier[0][:12]) < int(later[0]) for earlier, later in pairwise(rows)
    )


def _names_row(rows: list[list[str]]) -> int | None:
    filled = [sum(map(bool, row)) for row in rows]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    # pandas and R leave the heading of their row numbers blank.
    filled = [
        n + (len(row) > 2 and not row[0] and all(row[1:]) and i == 0)
        for i, (n, row) in enumerate(zip(filled, rows, strict=True))
    ]
    top = range(min(len(rows), _TITLE_ROWS))
    roles = [_n_roles(rows[i][:50]) for i in top]
    full = [i for i in top if roles[i] > 1 or (filled[i] >= usual and not rows[i][0].startswith(("#", "%")))]
    wordy = [i for i in full if not any(map(is_numeral, rows[i]))]
    first_data = next((i for i in full if i not in wordy), len(rows))
    # One known name counts in a row of words, or where it leads the table, as in "stimulus,0,1,2".
    known = [i for i in top if roles[i] > 1 or (roles[i] and (i in wordy or i == first_data))]
    known += [i for i in top if roles[i] and i < first_data and len(rows[i]) >= usual and i not in full][-1:]
    if not known and _heads_raster(rows[first_data : first_data + _TITLE_ROWS]):
        return first_data
    if known:
        return max(known, key=lambda i: (roles[i], filled[i], -i))
    above = [i for i in wordy if i < first_data and not set(rows[i]) <= set(MISSING)]
    return max((i for i in above if not (i - 1 in above and _is_below_names(rows[i]))), default=None)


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
