"""CSV, TSV and their kin as a `Table` that knows the line of every row."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import InputError, LimitError
from engine.readers import limits
from engine.readers.header import find_header, records
from engine.readers.numerals import MISSING, find_decimal
from engine.readers.table import Labels, Table
from engine.readers.writing import read_stamp, unescaped

# Before 3.1, pandas may get a number's last digit wrong unless it is asked to take its time.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_CHUNK_FIELDS = 400_000


class TextTable(Table):
    """`data` is UTF-8 with plain line ends. `stamp` is set if `recording_to_csv` wrote it."""

    def __init__(self, name: str, data: bytes, decimal: str | None, *, from_sheet: bool = False) -> None:
        self.stamp = read_stamp(name, data)
        header = find_header(data, "," if from_sheet else None)
        if header is None:
            raise InputError(f"{name} is empty. Save or export it again.")
        if len(header.names) > limits.MAX_COLUMNS or data.count(b"\n") > limits.MAX_ROWS:
            raise LimitError(
                f"{name} is beyond the limit of {limits.MAX_ROWS:,} rows or {limits.MAX_COLUMNS:,} columns. "
                "Split the recording."
            )
        super().__init__(name, ((title, None) for title in header.names), decimal=decimal)
        self.points_may_group = header.separator in ";\t"
        self._header, self._data = header, data
        self._position = {title: i for i, title in enumerate(self.names)}
        self._line_word = "row" if from_sheet else "line"
        self._lines: NDArray[np.int32] = np.empty(0, np.int32)

    def where(self, row: int) -> str:
        return self._at_line(self._lines[row])

    def _at_line(self, line: int) -> str:
        return f"{self.name}, {self._line_word} {line + self._header.n_lines},"

    def sample(self, name: str) -> list[str]:
        position = self._position[name]
        return [row[position] for row in self._header.sample if position < len(row)]

    def clean(self, value: object) -> str:
        return unescaped(str(value)) if self.stamp and str(value).strip() else super().clean(value)

    def checked_labels(self, role: str, names: Sequence[str], needed: Any = True) -> Labels:
        if self.stamp and ((labels := self.labels(names)).codes >= 0).all():
            return labels
        labels = super().checked_labels(role, names, needed)
        for code, label in enumerate(labels.names):
            if "\n" in label and label.count(self._header.separator) >= len(self.names) - 1:
                raise InputError(
                    f"{self.where(int((labels.codes == code).argmax()))} opens a quotation mark that takes "
                    "in the lines after it. Close or remove it."
                )
        return labels

    def load(self, labels: Sequence[str], numbers: Sequence[str]) -> None:
        widths, lines = self._widths()
        columns = self._parse(labels, [name for name in numbers if name not in labels])
        self._data = b""
        filled = np.zeros(len(widths), bool)
        for column in columns.values():
            if len(column) != len(widths):
                raise InputError(f"{self.name} has quotation marks that do not pair up. Mend or remove them.")
            if isinstance(column, pd.Categorical):
                filled |= np.array([*(bool(text.strip()) for text in column.categories), False])[column.codes]
            else:
                filled |= ~np.isnan(column)
        if (short := filled & (widths < len(self.names))).any():
            row = int(short.argmax())
            raise InputError(
                f"{self._at_line(lines[row])} has {widths[row]} of {len(self.names)} fields"
                + (", so the file may be truncated" if row == len(short) - 1 else "")
                + ". Complete or remove it; an empty field keeps its separator."
            )
        if not filled.any():
            raise InputError(f"{self.name} has column names but no rows. Add the data.")
        rows = slice(None) if filled.all() else filled
        self._lines = lines[rows]
        self.columns |= {self.names[int(position)]: column[rows] for position, column in columns.items()}

    def _body(self) -> IO[bytes]:
        """The rows, under their columns' positions as line 0, from which pandas takes the table's width."""
        positions = self._header.separator.join(map(str, range(len(self.names))))
        return io.BufferedReader(
            _Prefixed(f"{positions}\n".encode(), _after(self._data, self._header.n_lines))
        )

    def _widths(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Each record's number of fields and first line. pandas would pad a short row into a silent trial."""
        separator, width = self._header.separator, len(self.names)
        skeleton = self._data.translate(None, bytes(set(range(256)) - set(f'{separator}\n"'.encode())))
        skeleton += b"" if self._data.endswith(b"\n") else b"\n"
        skeleton = (b"\n" + _after(skeleton, self._header.n_lines)).replace(b'""', b"")
        if separator != " " and b'"' not in skeleton:
            line_ends = np.flatnonzero(np.frombuffer(skeleton, np.uint8) == ord("\n")).astype(np.int32)
            widths = line_ends[1:] - line_ends[:-1]
            if widths.max(initial=0) <= width:
                return widths, np.arange(1, len(widths) + 1, dtype=np.int32)
        counts, ends = [], [0]
        try:
            for row, end in records(self._body(), separator):
                if len(row) > width and "".join(row[width:]).strip():
                    raise InputError(
                        f"{self._at_line(ends[-1])} has {len(row)} fields where there are {width} column "
                        "names. Name every column, and put quotes round a label or number that holds the "
                        "separator."
                    )
                counts.append(len(row))
                ends.append(end)
        except csv.Error:
            raise self._open_quote(ends[-1]) from None
        self._lines = np.array(ends[1:-1], np.int32)
        return np.array(counts[1:], np.int32), self._lines

    def _open_quote(self, line: int) -> InputError:
        return InputError(
            f"{self._at_line(line)} opens a quotation mark that is never closed, so the file may be "
            "truncated. Close or remove it."
        )

    def _parse(self, labels: Sequence[str], numbers: Sequence[str]) -> dict[str, Any]:
        # Not "category": pandas would turn the labels 1.1 and 1.10 into one number.
        texts = dict.fromkeys((str(self._position[name]) for name in labels), "object")
        figures = [str(self._position[name]) for name in numbers]
        sample = [text for name in numbers[:50] for text in self.sample(name)]
        decimal = self.decimal or find_decimal(sample, points_may_group=self.points_may_group)[0]
        if decimal is None and not (self.points_may_group and b"." in self._data):
            decimal = "point"

        def read(number_type: str, **how: Any) -> dict[str, Any]:
            chunks = pd.read_csv(
                self._body(),
                sep=self._header.separator,
                usecols=[*texts, *figures],
                dtype=texts | dict.fromkeys(figures, number_type),
                index_col=False,
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                chunksize=max(_CHUNK_FIELDS // len(self.names), 1000),
                low_memory=False,
                **how,
            )
            with chunks:
                return _gathered(chunks)

        try:
            if decimal:
                long_clock = any(len(text.replace(",", ".").split(".")[0]) > 6 for text in sample)
                try:
                    return read(
                        "float64",
                        decimal="." if decimal == "point" else ",",
                        na_values=dict.fromkeys(figures, MISSING),
                        **(_EXACT_FLOATS if self.stamp or long_clock else {}),
                    )
                except ValueError:
                    pass  # Read as text, for `numbers` to parse other spellings or to name the line.
            return read("object")
        except pd.errors.ParserError:
            raise self._open_quote(self._lines[-1] if len(self._lines) else 1) from None


def _after(text: bytes, n_lines: int) -> memoryview:
    start = 0
    for _ in range(n_lines):
        start = text.find(b"\n", start) + 1 or len(text)
    return memoryview(text)[start:]


class _Prefixed(io.RawIOBase):
    """A line and then a large text, without a copy of the text."""

    def __init__(self, line: bytes, text: memoryview) -> None:
        self._parts = [memoryview(line), text]

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        which = 0 if self._parts[0] else 1
        part = self._parts[which]
        size = min(len(buffer), len(part))
        buffer[:size], self._parts[which] = part[:size], part[size:]
        return size


def _gathered(chunks: Iterable[Any]) -> dict[str, Any]:
    """Join chunks into columns of floats or of categories, so that text is never held for every row."""
    pieces: dict[str, list[NDArray[Any]]] = {}
    seen: dict[str, dict[str, int]] = {}
    for chunk in chunks:
        for position, column in chunk.items():
            values = column.to_numpy()
            if values.dtype == object:
                known = seen.setdefault(position, {})
                codes, texts = pd.factorize(values)
                values = np.array([*(known.setdefault(text, len(known)) for text in texts), -1], np.int32)[
                    codes
                ]
            pieces.setdefault(position, []).append(values)
    columns: dict[str, Any] = {position: np.concatenate(pieces.pop(position)) for position in list(pieces)}
    for position, known in seen.items():
        columns[position] = pd.Categorical.from_codes(columns[position], pd.Index(list(known), dtype=object))
    return columns
