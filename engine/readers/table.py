"""Named columns of equal length, from whatever source, read as labels or as numbers."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.names import role_of, unit_of, words_of
from engine.readers.numerals import find_decimal, parse_number
from engine.readers.options import NONE
from engine.readers.writing import Stamp
from engine.recording.labels import as_label, is_number, lookalikes

_WHOLE = re.compile(r"([+-]?\d+)\.0+")
_SCIENTIFIC = re.compile(r"[+-]?\d(\.\d+)?[eE][+-]\d\d")
_SHEET_ERROR = re.compile(r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!|#{2,})")
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}
_TIDY_NAMES = {"stimulus": "stimulus", "trial": "trial", "cell": "cell", "time": "time_ms"}


class Labels(NamedTuple):
    """Distinct names, and each row's index into them; -1 where the row has none."""

    names: list[str]
    codes: NDArray[np.int64]

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Labels":
        codes, names = pd.factorize(np.array([text or None for text in texts], dtype=object))
        return cls(list(names), codes)

    def take(self, rows: NDArray[Any]) -> "Labels":
        codes = self.codes[rows]
        present = np.flatnonzero(np.bincount(codes + 1, minlength=len(self.names) + 1)[1:])
        recoded = np.full(len(self.names) + 1, -1)
        recoded[present] = np.arange(len(present))
        return Labels([self.names[i] for i in present], recoded[codes])


def clean_label(value: object) -> str:
    text = unicodedata.normalize("NFC", as_label(value)).strip()
    if _SCIENTIFIC.fullmatch(text):  # As np.savetxt and MATLAB write every number.
        return as_label(float(text))
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def _slips(role: str, names: list[str], uses: NDArray[np.int64]) -> Iterator[tuple[int, str]]:
    """Labels that are surely mistakes, each of which would split a stimulus, a trial or a cell."""
    for code, name in enumerate(names):
        if _SHEET_ERROR.fullmatch(name):
            yield code, ", which is a spreadsheet's error. Mend it."
    for group in lookalikes(names):
        rare, *_, usual = sorted(group, key=uses.__getitem__)
        if uses[rare] == 1 < (uses.max() if role == "stimulus" else uses[usual]):
            yield rare, f" where another row has {names[usual]!r}. Spell them alike, or plainly apart."
    words = [code for code, name in enumerate(names) if not is_number(name)]
    if role == "trial" and len(words) == 1 < len(names) - 1:
        yield words[0], " where the other trials have numbers. Give it one."


class Table:
    """`unit` is that of all its times, where the format fixes one."""

    points_may_group = False
    stamp: Stamp | None = None

    def __init__(
        self,
        name: str,
        columns: Iterable[tuple[object, Any]],
        *,
        unit: str | None = None,
        decimal: str | None = None,
    ) -> None:
        self.name, self.unit, self.decimal = name, unit, decimal
        self.columns: dict[str, Any] = {}
        for position, (title, values) in enumerate(columns, 1):
            key = " ".join(as_label(title).split()) or f"column {position}"
            self.columns[f"{key} (column {position})" if key in self.columns else key] = values
        self.names = list(self.columns)

    def load(self, labels: Sequence[str], numbers: Sequence[str]) -> None:
        """Say which columns will be read, and how, so that a file need be parsed only once."""
        lengths = {name: len(self.columns[name]) for name in (*labels, *numbers)}
        if len(set(lengths.values())) > 1:
            raise InputError(f"The columns of {self.name} differ in length ({lengths}). Make them equal.")
        if not any(lengths.values()):
            raise InputError(f"{self.name} has no rows. Add the data.")

    def where(self, row: int) -> str:
        return f"{self.name}, row {row + 1},"

    def sample(self, name: str) -> list[str]:
        return [as_label(value) for value in np.asarray(self.columns[name])[:200]]

    def named(self, *roles: str) -> list[str]:
        return [name for name in self.names if self._role(name) in roles]

    def _role(self, name: str) -> str | None:
        return role_of(name.split(" (column ")[0])

    def unit_of(self, name: str) -> str | None:
        if getattr(getattr(self.columns[name], "dtype", None), "kind", "") == "m":
            return "ms"
        return self.unit or unit_of(name)

    def find(self, role: str, given: str | None) -> list[str]:
        """The columns that play a role: the one named, several joined by +, or the one whose name says so."""
        if given is None:
            found = self.named(role)
            exact = [name for name in found if name.split(" (column ")[0].lower() == _TIDY_NAMES.get(role)]
            if len(exact or found) > 1:
                question = f"{self.name} has several columns that could hold the {role}. Which one does?"
                raise ChoiceNeeded(question, f"{role}_column", found)
            return exact or found
        for parts in ([given], given.split("+")):
            matches = [self._spelled(part) for part in parts]
            if all(matches):
                return matches
        if given.lower() == NONE:
            return []
        raise ChoiceNeeded(f"{self.name} has no column {given!r}.", f"{role}_column", self.names)

    def has(self, given: str) -> bool:
        return bool(self._spelled(given)) or all(map(self._spelled, given.split("+")))

    def _spelled(self, given: str) -> str:
        if given in self.columns:
            return given
        return next((name for name in self.names if words_of(name) == words_of(given)), "")

    def need(self, role: str, given: str | None, taken: Sequence[str] = ()) -> list[str]:
        if found := self.find(role, given):
            return found
        missing = f"{self.name} has no {_TIDY_NAMES.get(role, role)} column: it has {quoted(self.names)}."
        if others := [name for name in self.names if name not in taken]:
            raise ChoiceNeeded(f"{missing} Add one, or say which holds the {role}.", f"{role}_column", others)
        raise InputError(f"{missing} Add one.")

    def clean(self, value: object) -> str:
        return clean_label(value)

    def labels(self, names: Sequence[str]) -> Labels:
        """The labels in one column, or in several joined."""
        column = self.columns[names[0]]
        if isinstance(column, pd.Categorical):
            codes, distinct = column.codes, column.categories
        else:
            codes, distinct = pd.factorize(pd.Series(column, copy=False))
        cleaned = Labels.of([self.clean(value) for value in np.asarray(distinct)])
        first = Labels(cleaned.names, np.append(cleaned.codes, -1)[codes])
        if len(names) == 1:
            return first
        rest = self.labels(names[1:])
        pairs = pd.Series(first.codes * len(rest.names) + rest.codes, dtype="Int64")
        codes, distinct = pd.factorize(pairs.mask((first.codes < 0) | (rest.codes < 0)))
        joined = (divmod(int(pair), len(rest.names)) for pair in distinct)
        return Labels([f"{first.names[a]} / {rest.names[b]}" for a, b in joined], codes)

    def checked_labels(self, role: str, names: Sequence[str], needed: Any = True) -> Labels:
        """Labels with none missing in the rows where one is needed, no slip of the hand, and no totals."""
        labels = self.labels(names)
        if (blank := (labels.codes < 0) & needed).any():
            raise InputError(
                f"{self.where(int(blank.argmax()))} has no {role}. Fill it in, or remove the row. "
                "(In pandas, keep_default_na=False keeps a label such as NA.)"
            )
        uses = np.bincount(labels.codes + 1, minlength=len(labels.names) + 1)[1:]
        last = labels.codes[-1]
        if last >= 0 and uses[last] == 1 and labels.names[last].lower().rstrip(":") in _TOTALS:
            raise InputError(f"{self.where(len(labels.codes) - 1)} is a row of totals. Remove it.")
        for code, fault in _slips(role, labels.names, uses):
            where = self.where(int((labels.codes == code).argmax()))
            raise InputError(f"{where} has the {role} {labels.names[code]!r}{fault}")
        return labels

    def numbers(self, name: str) -> NDArray[Any]:
        """A column of numbers in the type that it was stored in, with NaN for a missing one."""
        column = pd.Series(self.columns[name], copy=False)
        if column.dtype.kind == "m":
            return (column / pd.Timedelta(milliseconds=1)).to_numpy()
        plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
        values = column.to_numpy() if plain else self._parsed(name, column)
        if (infinite := np.isinf(values)).any():
            raise InputError(
                f"{self.where(int(infinite.argmax()))} has an infinite {name}. Mend or remove it."
            )
        return values

    def _parsed(self, name: str, column: Any) -> NDArray[np.float64]:
        codes, distinct = pd.factorize(column)
        texts = [str(value) for value in np.asarray(distinct)]
        decimal, doubtful = self.decimal, None
        if decimal is None:
            decimal, doubtful = find_decimal(texts, points_may_group=self.points_may_group)
        if doubtful:
            raise ChoiceNeeded(
                f"{self.where(int((codes == texts.index(doubtful)).argmax()))} has {doubtful!r} in {name}, "
                "which could be a decimal or thousands. Which is the decimal mark?",
                "decimal",
                ("point", "comma"),
            )
        values = np.full(len(texts) + 1, np.nan)
        for i, text in enumerate(texts):
            if (value := parse_number(text, decimal or "point")) is None:
                mark = f" with a decimal {decimal}" if decimal else ""
                raise InputError(
                    f"{self.where(int((codes == i).argmax()))} has {text[:60]!r} in {name}, which is not a "
                    f"number{mark}. Write a plain number; an empty time declares a trial without a spike."
                )
            values[i] = value
        return values[codes]
