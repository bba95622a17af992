"""Named columns of equal length, from whatever source, read as labels or as numbers."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.options import NONE
from engine.readers.tabular.numerals import are_moments, find_decimal, is_numeral, parse_number
from engine.readers.tabular.roles import role_of
from engine.recording.columns import MISSING, Column, as_column, dtype_kind, spelled
from engine.recording.labels import Labels, as_label, clean_label, is_number, lookalikes
from engine.recording.units import Floats, Ints, unit_of

_SHEET_ERROR = re.compile(r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!|#{2,})")
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}
_TIDY_NAMES = {"stimulus": "stimulus", "trial": "trial", "cell": "cell", "time": "time_ms"}


def _slips(role: str, names: list[str], uses: Ints) -> Iterator[tuple[int, str]]:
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


def table_of_records(name: str, array: NDArray[Any]) -> "Table":
    """A structured array, with a column for each field."""
    return Table(name, [(field, array[field].ravel()) for field in array.dtype.names or ()])


class Table:
    """`unit` is that of its times where neither `units` nor a column's name gives another.

    `is_exact` is set where a program wrote the labels, so that none is a slip of the hand. `index` names the
    column that holds a data frame's own index, which is among its `names` only if it has one.
    """

    points_may_group = False
    has_names = True
    index = ""

    def __init__(
        self,
        name: str,
        columns: Iterable[tuple[object, Any]],
        *,
        unit: str | None = None,
        units: Mapping[str, str] | None = None,
        decimal: str | None = None,
        is_exact: bool = False,
    ) -> None:
        self.name, self.unit, self.decimal, self.is_exact = name, unit, decimal, is_exact
        self.columns: dict[str, Any] = {}
        self.units: dict[str, str] = {}
        for position, (title, values) in enumerate(columns, 1):
            key = " ".join(as_label(title).split()) or f"column {position}"
            key = f"{key} (column {position})" if key in self.columns else key
            self.columns[key] = values
            if dtype_kind(values) == "m":
                self.units[key] = "ms"
            elif units and title in units:
                self.units[key] = units[as_label(title)]
        self.names = list(self.columns)
        self.roleless: set[str] = set()

    def load(self, labels: Sequence[str], numbers: Sequence[str], *, ragged: bool = False) -> None:
        """Say which columns will be read, and how, so that a file need be parsed only once."""
        lengths = {name: len(self.columns[name]) for name in (*labels, *numbers)}
        if len(set(lengths.values())) > 1 and not ragged:
            raise InputError(
                f"The columns of {self.name} differ in length ({lengths}). Give columns of one length."
            )
        if not any(lengths.values()):
            raise InputError(f"{self.name} has no rows. Add the data.")

    def load_all(self) -> "Table":
        self.load(self.names, [])
        return self

    @property
    def n_rows(self) -> int:
        return max((len(column) for column in self.columns.values() if column is not None), default=0)

    def source_rows(self) -> tuple[Ints, int]:
        """Each row's number from 0, as pandas would count it, and how many there are."""
        return np.arange(self.n_rows), self.n_rows

    def spells_nan(self) -> bool:
        """Whether a missing number is written out, unlike a blank that may mean 0. Ask before `load`."""
        return True

    def where(self, row: int) -> str:
        return f"{self.name}, row {row + 1},"

    def where_first(self, is_at_fault: NDArray[np.bool_]) -> str:
        return self.where(int(is_at_fault.argmax()))

    def sample(self, name: str) -> list[str]:
        return [as_label(value) for value in islice(self.columns[name], 200)]

    def named(self, *roles: str) -> list[str]:
        return [name for name in self.names if self._role(name) in roles and name not in self.roleless]

    def _role(self, name: str) -> str | None:
        name = name.split(" (column ")[0]
        return role_of(name) or ("stimulus" if role_of(name.rpartition(".")[2]) == "stimulus" else None)

    def title(self, name: str) -> str:
        """The column's name in a recording's table."""
        return name

    def unit_of(self, name: str) -> str | None:
        return self.units.get(name) or unit_of(name) or self.unit

    def lists_moments(self, name: str) -> bool:
        """Whether the column starts like a list of moments: numbers that go up, and then only padding."""
        texts = [text for text in self.sample(name) if text.strip() not in MISSING]
        if not all(map(is_numeral, texts)):
            return False
        mark = self.decimal or find_decimal(texts, points_may_group=self.points_may_group)[0] or "point"
        return are_moments(np.array([parse_number(text, mark) for text in texts], float))

    def find(self, role: str, given: str | None) -> list[str]:
        """The columns that play a role: the one named, several joined by +, or the one whose name says so."""
        if given is None:
            found = self.named(role)
            exact = [name for name in found if name.split(" (column ")[0].lower() == _TIDY_NAMES.get(role)]
            if len(exact or found) > 1:
                question = f"{self.name} has several columns that could hold the {role}. Which one does?"
                joined = ["+".join(found)] if role in ("stimulus", "trial", "cell") else []
                raise ChoiceNeeded(question, f"{role}_column", [*found, *joined])
            return exact or found
        for parts in ([given], given.split("+")):
            matches = [spelled(self.names, part) for part in parts]
            if alike := next((match for match in matches if len(match) > 1), None):
                raise ChoiceNeeded(
                    f"{self.name} has several columns like {given!r}.", f"{role}_column", alike
                )
            if all(matches):
                return [match[0] for match in matches]
        if given.lower() == NONE:
            return []
        raise ChoiceNeeded(f"{self.name} has no column {given!r}.", f"{role}_column", self.names)

    def has(self, given: str) -> bool:
        return any(all(spelled(self.names, part) for part in parts) for parts in ([given], given.split("+")))

    def has_any(self, *given: str | None) -> bool:
        return any(self.has(name) for name in given if name)

    def need(self, role: str, given: str | None, taken: Sequence[str] = ()) -> list[str]:
        if found := self.find(role, given):
            return found
        missing = f"{self.name} has no {_TIDY_NAMES.get(role, role)} column: it has {quoted(self.names)}."
        if others := [name for name in self.names if name not in taken]:
            raise ChoiceNeeded(f"{missing} Add one, or say which holds the {role}.", f"{role}_column", others)
        raise InputError(f"{missing} Add one.")

    def clean(self, value: object) -> str:
        return clean_label(value)

    def labels(self, names: Sequence[str], *, nan_is_missing: bool = False) -> Labels:
        """The labels in one column, or in several joined.

        Words such as NaN and NA are labels, unless `nan_is_missing` and the column's others are numbers.
        """
        return Labels.joined([self._labels(name, nan_is_missing) for name in names])

    def _labels(self, name: str, nan_is_missing: bool) -> Labels:
        column = self.columns[name]
        if isinstance(column, pd.Categorical):
            codes, distinct = column.codes, column.categories
        else:
            series = pd.Series(column, copy=False)
            codes, distinct = pd.factorize(as_column(series) if series.dtype == object else series)
        texts = [self.clean(value) for value in np.asarray(distinct)]
        if nan_is_missing and all(is_numeral(text) or text in MISSING for text in texts):
            texts = ["" if text in MISSING else text for text in texts]
        return Labels.of(texts).at(codes)

    def column(self, name: str, rows: NDArray[Any] | slice = slice(None)) -> Column:
        """These rows of a column, in the type that a recording's table keeps."""
        values = self.columns[name]
        if isinstance(values, pd.Series):
            return as_column(values.iloc[rows])
        return as_column((values if hasattr(values, "dtype") else np.fromiter(values, object))[rows])

    def checked_labels(
        self, role: str, names: Sequence[str], needed: Any = True, *, nan_is_missing: bool = False
    ) -> Labels:
        """Labels with none missing in the rows where one is needed, no slip of the hand, and no totals."""
        labels = self.labels(names, nan_is_missing=nan_is_missing)
        if (blank := (labels.codes < 0) & needed).any():
            raise InputError(
                f"{self.where_first(blank)} has no {role}. Fill it in, or remove the row. "
                "(In pandas, keep_default_na=False keeps a label such as NA.)"
            )
        if self.is_exact:
            return labels
        uses = np.bincount(labels.codes + 1, minlength=len(labels.names) + 1)[1:]
        last = labels.codes[-1]
        if last >= 0 and uses[last] == 1 and labels.names[last].lower().rstrip(":") in _TOTALS:
            raise InputError(f"{self.where(len(labels.codes) - 1)} is a row of totals. Remove it.")
        for code, fault in _slips(role, labels.names, uses):
            where = self.where_first(labels.codes == code)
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
            raise InputError(f"{self.where_first(infinite)} has an infinite {name}. Mend or remove it.")
        return values

    def _parsed(self, name: str, column: Any) -> Floats:
        codes, distinct = pd.factorize(column)
        texts = [str(value) for value in np.asarray(distinct)]
        decimal, doubtful = self.decimal, None
        if decimal is None:
            decimal, doubtful = find_decimal(texts, points_may_group=self.points_may_group)
        if doubtful:
            raise ChoiceNeeded(
                f"{self.where_first(codes == texts.index(doubtful))} has {doubtful!r} in {name}, "
                "which could be a decimal or thousands. Which is the decimal mark?",
                "decimal",
                ("point", "comma"),
            )
        values = np.full(len(texts) + 1, np.nan)
        for i, text in enumerate(texts):
            if (value := parse_number(text, decimal or "point")) is None:
                mark = f" with a decimal {decimal}" if decimal else ""
                raise InputError(
                    f"{self.where_first(codes == i)} has {text[:60]!r} in {name}, which is not a "
                    f"number{mark}. Write a plain number; an empty time declares a trial without a spike."
                )
            values[i] = value
        return values[codes]
