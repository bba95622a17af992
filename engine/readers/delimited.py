"""CSV, TSV and their kin as a `Table` that knows the line of every row."""

import csv
import io
from collections.abc import Sequence
from typing import Any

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
        self._lines: NDArray[np.int64] = np.empty(0, np.int64)

    def where(self, row: int) -> str:
        return self._at_line(self._lines[row])

    def _at_line(self, line: int) -> str:
        return f"{self.name}, {self._line_word} {line + self._header.n_lines},"

    def sample(self, name: str) -> list[str]:
        position = self._position[name]
        return [row[position] for row in self._header.sample if position < len(row)]

    def clean(self, value: object) -> str:
        return unescaped(str(value)) if self.stamp else super().clean(value)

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
        start = 0
        for _ in range(self._header.n_lines):
            start = self._data.find(b"\n", start) + 1 or len(self._data)
        ending = b"" if self._data.endswith(b"\n") or start == len(self._data) else b"\n"
        # Positions stand in for the names, as line 0, so that pandas takes the table's width from them.
        positions = self._header.separator.join(map(str, range(len(self.names)))).encode()
        body = b"".join([positions, b"\n", memoryview(self._data)[start:], ending])
        self._data = b""
        widths, lines = self._widths(body)
        frame = self._frame(body, labels, [name for name in numbers if name not in labels])
        if len(frame) != len(widths):
            raise InputError(f"{self.name} has quotation marks that do not pair up. Mend or remove them.")
        filled = np.zeros(len(frame), bool)
        for position, column in list(frame.items()):
            if column.dtype.kind == "f":
                filled |= column.notna().to_numpy()
            else:
                codes, texts = pd.factorize(column)
                frame[position] = pd.Categorical.from_codes(codes, texts)
                filled |= np.array([*(bool(text.strip()) for text in texts), False])[codes]
        if (short := filled & (widths < len(self.names))).any():
            row = int(short.argmax())
            raise InputError(
                f"{self._at_line(lines[row])} has {widths[row]} of {len(self.names)} fields"
                + (", so the file may be truncated" if row == len(short) - 1 else "")
                + ". Complete or remove it; an empty field keeps its separator."
            )
        if not filled.any():
            raise InputError(f"{self.name} has column names but no rows. Add the data.")
        if not filled.all():
            frame, lines = frame[filled], lines[filled]
        self._lines = lines
        self.columns |= {self.names[int(position)]: column for position, column in frame.items()}

    def _widths(self, body: bytes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each record's number of fields and first line. pandas would pad a short row into a silent trial."""
        separator, width = self._header.separator, len(self.names)
        skeleton = body.translate(None, bytes(set(range(256)) - set(f'{separator}\n"'.encode())))
        skeleton = skeleton.replace(b'""', b"")
        if separator != " " and b'"' not in skeleton:
            widths = np.diff(np.flatnonzero(np.frombuffer(skeleton, np.uint8) == ord("\n")))
            if widths.max(initial=0) <= width:
                return widths, np.arange(1, len(widths) + 1)
        counts, ends = [], [0]
        try:
            for row, end in records(body, separator):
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
        self._lines = np.array(ends[1:-1], np.int64)
        return np.array(counts[1:], np.int64), self._lines

    def _open_quote(self, line: int) -> InputError:
        return InputError(
            f"{self._at_line(line)} opens a quotation mark that is never closed, so the file may be "
            "truncated. Close or remove it."
        )

    def _frame(self, body: bytes, labels: Sequence[str], numbers: Sequence[str]) -> Any:
        # Not "category": pandas would turn the labels 1.1 and 1.10 into one number.
        texts = dict.fromkeys((str(self._position[name]) for name in labels), "object")
        figures = [str(self._position[name]) for name in numbers]
        sample = [text for name in numbers[:50] for text in self.sample(name)]
        decimal = self.decimal or find_decimal(sample, points_may_group=self.points_may_group)[0]
        if decimal is None and not (self.points_may_group and b"." in body):
            decimal = "point"

        def read(number_type: str, **how: Any) -> Any:
            return pd.read_csv(
                io.BytesIO(body),
                sep=self._header.separator,
                usecols=[*texts, *figures],
                dtype=texts | dict.fromkeys(figures, number_type),
                index_col=False,
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                **how,
            )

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
