"""CSV, TSV and their kin as a `Table` that knows the line of every row."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import InputError, LimitError
from engine.readers import limits
from engine.readers.tabular.header import find_header, records, stated_unit
from engine.readers.tabular.numerals import MISSING, find_decimal, parse_number
from engine.readers.tabular.table import Table
from engine.recording.columns import Column, typed
from engine.recording.labels import Labels

# Before 3.1, pandas may get a number's last digit wrong unless it is asked to take its time.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_CHUNK_FIELDS = 400_000
_NAN = re.compile(rb"\b(?:NaN|nan|NA)\b")


class TextTable(Table):
    """`data` is UTF-8 with plain line ends."""

    def __init__(self, name: str, data: bytes, decimal: str | None, *, from_sheet: bool = False) -> None:
        header = find_header(data, "," if from_sheet else None)
        if header is None:
            raise InputError(f"{name} is empty. Save or export it again.")
        if len(header.names) > limits.MAX_COLUMNS or data.count(b"\n") > limits.MAX_ROWS:
            raise LimitError(
                f"{name} is beyond the limit of {limits.MAX_ROWS:,} rows or {limits.MAX_COLUMNS:,} columns. "
                "Split the recording."
            )
        super().__init__(name, ((title, None) for title in header.names), decimal=decimal)
        self.has_names = any(header.names)
        self.unit = stated_unit(data[: len(data) - len(_after(data, header.n_title_lines))].decode())
        self.points_may_group = header.separator in ";\t"
        self._header, self._data = header, data
        self._position = {title: i for i, title in enumerate(self.names)}
        self._line_word = "row" if from_sheet else "line"
        self._lines: NDArray[np.int32] = np.empty(0, np.int32)
        self._is_row: NDArray[np.bool_] = np.empty(0, bool)
        self._filled: NDArray[np.bool_] = np.empty(0, bool)

    def where(self, row: int) -> str:
        return self._at_line(self._lines[row])

    def _at_line(self, line: int) -> str:
        return f"{self.name}, {self._line_word} {line + self._header.n_lines},"

    def sample(self, name: str) -> list[str]:
        position = self._position[name]
        return [row[position] if position < len(row) else "" for row in self._header.sample]

    def spells_nan(self) -> bool:
        return bool(_NAN.search(self._data))

    def source_rows(self) -> tuple[NDArray[np.int64], int]:
        return (self._is_row.cumsum() - 1)[self._filled], int(self._is_row.sum())

    def column(self, name: str, rows: NDArray[Any] | slice = slice(None)) -> Column:
        values, has_points = self.columns[name], any("." in text for text in self.sample(name))
        if not isinstance(values, pd.Categorical):
            values = values[rows]
            whole = not has_points and (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
            return values.astype(np.int64) if whole else values
        labels = self.labels([name]).take(rows)
        mark, doubtful = find_decimal(labels.names, points_may_group=self.points_may_group)
        if doubtful and not self.decimal:
            return labels.texts()
        column = typed(labels, lambda text: parse_number(text, self.decimal or mark or "point"))
        return column.astype(np.float64) if has_points and column.dtype.kind == "i" else column

    def checked_labels(
        self, role: str, names: Sequence[str], needed: Any = True, *, nan_is_missing: bool = False
    ) -> Labels:
        labels = super().checked_labels(role, names, needed, nan_is_missing=nan_is_missing)
        for code, label in enumerate(() if self.is_exact else labels.names):
            if "\n" in label and label.count(self._header.separator) >= len(self.names) - 1:
                raise InputError(
                    f"{self.where_first(labels.codes == code)} opens a quotation mark that takes "
                    "in the lines after it. Close or remove it."
                )
        return labels

    def load(self, labels: Sequence[str], numbers: Sequence[str], *, ragged: bool = False) -> None:
        if not self._data:
            return
        widths, lines = self._widths()
        columns = self._parse(labels, [name for name in numbers if name not in labels])
        filled = np.zeros(len(widths), bool)
        for column in columns.values():
            if len(column) != len(widths):
                raise InputError(f"{self.name} has quotation marks that do not pair up. Mend or remove them.")
            if isinstance(column, pd.Categorical):
                filled |= np.array([*(bool(text.strip()) for text in column.categories), False])[column.codes]
            else:
                filled |= ~np.isnan(column)
        # Between spaces, a missing field would shift the ones after it into the wrong column.
        may_be_short = ragged and self._header.separator != " "
        if (short := filled & (widths < len(self.names))).any() and not may_be_short:
            row = int(short.argmax())
            raise InputError(
                f"{self._at_line(lines[row])} has {widths[row]} of {len(self.names)} fields"
                + (", so the file may be truncated" if row == len(short) - 1 else "")
                + ". Complete or remove it; an empty field keeps its separator."
            )
        if not filled.any():
            raise InputError(f"{self.name} has column names but no rows. Add the data.")
        rows = slice(None) if filled.all() else filled
        self._data, self._lines = b"", lines[rows]
        self._filled, self._is_row = filled, filled | (widths > 1)
        self.columns |= {self.names[int(position)]: column[rows] for position, column in columns.items()}

    def _body(self) -> IO[bytes]:
        """The rows, under their columns' positions as line 0, from which pandas takes the table's width."""
        positions = self._header.separator.join(map(str, range(len(self.names))))
        rows = _after(self._data, self._header.n_lines)
        return io.BufferedReader(_Prefixed(f"{positions}\n".encode(), rows))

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
                        **(_EXACT_FLOATS if self.is_exact or long_clock else {}),
                    )
                except ValueError:
                    pass  # Read as text, for `numbers` to parse other spellings or to name the line.
            return read("object")
        except pd.errors.ParserError:
            raise self._open_quote(self._lines[-1] if len(self._lines) else 1) from None


def below_titles(data: bytes) -> bytes:
    header = find_header(data)
    return bytes(_after(data, header.n_title_lines if header else 0))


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
                places = [known.setdefault(text, len(known)) for text in texts]
                values = np.array([*places, -1], np.int32)[codes]
            pieces.setdefault(position, []).append(values)
    columns: dict[str, Any] = {position: np.concatenate(pieces.pop(position)) for position in list(pieces)}
    for position, known in seen.items():
        columns[position] = pd.Categorical.from_codes(columns[position], pd.Index(list(known), dtype=object))
    return columns
