"""CSV and its kin: a table, a train on each line, or the tidy table that we wrote."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.readers.asking import damage_reported
from engine.readers.experiment import Experiment, Precut, Stored
from engine.readers.formats import lines
from engine.readers.formats.tidy_csv import TIDY, UNOBSERVED, Stamp, headings_of, read_stamp, unescaped
from engine.readers.layouts import row_per_spike
from engine.readers.layouts.identity import Roles
from engine.readers.layouts.nested_arrays import Known
from engine.readers.layouts.nesting import Variables
from engine.readers.layouts.table_kinds import describe_table
from engine.readers.layouts.variables import describe_variables
from engine.readers.read_context import ReadContext
from engine.readers.tabular.delimited import TextTable
from engine.readers.tabular.numerals import is_numeral
from engine.readers.tabular.table import Table
from engine.recording.columns import Column, spelled
from engine.recording.coverage import EVERY_CELL, Gaps
from engine.recording.labels import Labels, clean_label
from engine.recording.selection import Selection
from engine.recording.trial_table import Trials

_TYPES: dict[str, tuple[Callable[[str], Any], Any]] = {
    "b": (lambda text: text.lower() == "true", bool),
    "i": (lambda text: int(clean_label(text)), np.int64),
    "f": (lambda text: float(text.replace(",", ".")), np.float64),
    "O": (str, object),
}


class _OwnTable(TextTable):
    def __init__(self, name: str, data: bytes, decimal: str | None, stamp: Stamp, from_sheet: bool) -> None:
        # The first line may be longer than a field can be.
        super().__init__(name, b"#" + data[data.find(b"\n") :], decimal, from_sheet=from_sheet)
        self.stamp, self.is_exact = stamp, True

    def clean(self, value: object) -> str:
        return unescaped(str(value)) if str(value).strip() else ""


class TextFile:
    """`load` gives UTF-8, which is let go once a table has it."""

    def __init__(
        self, ctx: ReadContext, name: str, load: Callable[[], bytes], *, from_sheet: bool = False
    ) -> None:
        self.ctx, self.name, self._load, self._from_sheet = ctx, name, load, from_sheet
        self._is_ragged = False

    @cached_property
    def _table(self) -> TextTable:
        data, decimal = self._load(), self.ctx.use("decimal")
        if stamp := read_stamp(self.name, data):
            return _OwnTable(self.name, data, decimal, stamp, self._from_sheet)
        self._is_ragged = lines.is_ragged(data, "point" if self._from_sheet else decimal)
        return TextTable(self.name, data, decimal, from_sheet=self._from_sheet)

    def table(self) -> TextTable:
        return self._table

    def has_lines(self) -> bool:
        options, table = self.ctx.options, self.table()
        if options.matrix == "table" or table.has_any(options.time_column, options.stimulus_column):
            return False
        is_asked = bool(options.axes) or (options.matrix is not None and bool(self.ctx.onsets))
        is_column = len(table.names) == 1 and "trial" not in (options.axes or "")
        return self._is_ragged or (is_asked and not table.has_names and not is_column)

    def words(self) -> list[str]:
        """Its lines, if it is a list of labels, in which the first cannot be told from a heading."""
        if any(map(is_numeral, self.table().sample(self.table().names[0]))):
            return []
        found = (line.strip().strip('"') for line in self._load().decode().split("\n"))
        return [word for word in found if word and not word.startswith(("#", "%"))]

    def lines(self) -> tuple[Variables, Known]:
        ctx, tables = self.ctx, self.ctx.tables
        listing = tables.get(ctx.onsets or "") or (next(iter(tables.values())) if len(tables) == 1 else None)
        n_trials = listing().load_all().n_rows if listing and "trial" in (ctx.options.axes or "") else None
        decimal = "point" if self._from_sheet else ctx.use("decimal")
        return lines.load_lines(self.name, self._load(), decimal, n_trials)

    def describe(self, ctx: ReadContext) -> Experiment:
        table = self.table()
        if isinstance(table, _OwnTable):
            return _describe_own(ctx, table)
        if self.has_lines():
            return describe_variables(ctx, self.name, *self.lines())
        if UNOBSERVED in table.names:
            raise InputError(
                f"{self.name} says when cells were not observed, but has lost the first line that explains "
                "its columns. Restore that line."
            )
        return describe_table(ctx, table)


def _describe_own(ctx: ReadContext, table: _OwnTable) -> Experiment:
    stamp, about = table.stamp, table.stamp.about
    if about:
        stimulus, trial, cell, time = tidy = [_heading(table, name) for name in TIDY]
        further = tuple(name for name in table.names if name not in tidy)
        found = row_per_spike.in_trials(ctx, table, Roles([stimulus], [trial], [cell]), time, further)
    else:
        found = describe_table(ctx, table)
    if not isinstance(precut := found.trials, Precut):
        return found
    n_spikes = np.count_nonzero(~np.isnan(found.times.values))
    if stamp.n_spikes not in (None, n_spikes):
        ctx.note(
            f"{table.name} was written with {stamp.n_spikes} spikes and has {n_spikes}: it was cut or edited."
        )
    precut.span_ms, precut.stored = stamp.span_ms, Stored(simulated=stamp.simulated)
    if about:
        with damage_reported(table.name, "a table that Spikebits wrote"):
            _restore(table, found, precut, precut.stored)
    return found


def _heading(table: _OwnTable, written: str) -> str:
    """A spreadsheet may have moved the column, or changed the case of its name."""
    names = {unescaped(name): name for name in table.names}
    if len(found := spelled(names, written)) != 1:
        raise InputError(f"{table.name} lacks the column {written!r} that it was written with. Restore it.")
    return names[found[0]]


def _restore(table: _OwnTable, found: Experiment, precut: Precut, stored: Stored) -> None:
    about = table.stamp.about
    owned: dict[str, dict[str, Column]] = {"trial": {}, "cell": {}, "format": {}}
    headings = list(headings_of((str(name) for _, name, _ in about["columns"]), False))[len(TIDY) :]
    for heading, (owner, name, kind) in zip(headings, about["columns"], strict=True):
        group, size = (
            (found.cell.codes, len(found.cell.names)) if owner == "cell" else (precut.trial, precut.n_trials)
        )
        owned[owner][str(name)] = _column(table.labels([_heading(table, heading)]), group, size, kind)
    own, facts = owned["format"], about["trials"]
    units = {str(name): float(scale) for name, scale in facts["ms_per_unit"].items()}
    onset, index = (name if name in owned["trial"] else "" for name in (facts["onset"], facts["index"]))
    rows = own.get("source_row", np.arange(precut.n_trials)).astype(np.int64)
    stored.trials = Trials(
        rows, int(facts["n_rows"]), owned["trial"] or None, units, onset if onset in units else "", index
    )
    if "from_ms" in own:
        stored.extents = np.column_stack([own["from_ms"], own["to_ms"]])
    how = about["selection"]
    stored.selection = Selection(
        str(how["aligned_on"]), str(how["stimulus"]), tuple(map(str, how["kept"])), bool(how["is_reshaped"])
    )
    stored.simultaneous, found.cell_columns = bool(about["simultaneous"]), owned["cell"]
    if owned["trial"]:
        precut.table = Table(table.name, owned["trial"].items(), is_exact=True)
    for heading in spelled(table.names, UNOBSERVED)[:1]:
        precut.gaps = _gaps(table.labels([heading]), found.cell.codes, precut.trial)


def _gaps(texts: Labels, cell: Any, trial: Any) -> Gaps:
    gaps = []
    for row in np.flatnonzero(texts.codes >= 0):
        for stretch in texts.names[texts.codes[row]].split():
            if not (match := re.fullmatch(r"(all)?\[(.*):(.*)]", stretch)):
                raise ValueError(f"{stretch!r} is no stretch of time")
            gaps.append((EVERY_CELL if match[1] else cell[row], trial[row], float(match[2]), float(match[3])))
    return Gaps.of(*map(np.array, zip(*gaps, strict=True))) if gaps else Gaps.joined()


def _column(texts: Labels, group: Any, size: int, kind: str) -> Column:
    codes, filled = np.full(size, -1), (texts.codes >= 0) & (group >= 0)
    codes[group[filled]] = texts.codes[filled]
    convert, dtype = _TYPES[kind]
    values = [convert(text) for text in texts.names]
    if kind != "O" and (codes >= 0).all():
        return np.array(values, dtype)[codes]
    return np.array([*values, None], object if kind == "O" else np.float64)[codes]
