"""Which trial and which cell each row of a table belongs to, and which columns describe them."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.experiment import Precut, one_cell
from engine.readers.read_context import ReadContext
from engine.readers.tabular.numerals import is_numeral
from engine.readers.tabular.roles import role_of
from engine.readers.tabular.table import Table
from engine.recording.columns import Column, labels_of
from engine.recording.coverage import Gaps
from engine.recording.labels import Labels, combined, numbered_within
from engine.recording.units import Ints, Mask, words_of

_MOST_LEVELS = 24
_MOST_OTHERS = 500
# Unit 1 may recur on every channel, and trial 1 in every block.
_OUTER_ROLES = {"cell": ("site", "session"), "trial": ("block", "session", "segment")}
_OF_A_SPIKE = {"spike", "spikes", "amplitude", "amp", "isi", "template", "waveform", "index", "row"}
_OF_A_TRIAL = {
    "labels",
    "choice",
    "contrast",
    "correct",
    "outcome",
    "orientation",
    "position",
    "response",
    "rt",
}


@dataclass
class Roles:
    """The columns that give a row's stimulus, trial and cell; several are joined."""

    stimulus: list[str]
    trial: list[str]
    cell: list[str]
    others: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, ctx: ReadContext, table: Table) -> "Roles":
        def own(role: str) -> list[str]:
            """A name that this table lacks may be meant for the table of trials."""
            given = getattr(ctx.options, f"{role}_column")
            if given and given.lower() != "none" and not table.has(given) and role != "cell":
                return []
            return table.find(role, ctx.use(f"{role}_column"))

        return cls(own("stimulus"), own("trial"), own("cell"))

    @property
    def taken(self) -> list[str]:
        return [*self.stimulus, *self.trial, *self.cell]

    def load(self, table: Table, numbers: list[str], texts: tuple[str, ...] = ()) -> None:
        """Load these, and every other column. A column of many different numbers is cheaper as numbers."""
        known = {*self.taken, *numbers, *texts}
        self.others = [name for name in table.names if name not in known][:_MOST_OTHERS]
        varied = [name for name in self.others if _is_varied(table.sample(name))]
        labels = [name for name in self.others if name not in varied]
        table.load([*self.taken, *texts, *labels], numbers + varied)


def _is_varied(sample: list[str]) -> bool:
    filled = [text for text in sample if text]
    plain = all(is_numeral(text) and not re.match(r"0\d|\d{16}", text) for text in filled)
    return plain and len(set(filled)) > 100


def cells_of(ctx: ReadContext, table: Table, roles: Roles, has_spike: Mask, trial: Ints | None) -> Labels:
    if roles.cell:
        cells = table.checked_labels("cell", roles.cell, has_spike)
        if not ctx.options.cell_column:
            _check_unique(table, "cell", roles.cell[0], cells.codes, roles.others)
        return cells
    others = [] if ctx.options.cell_column else roles.others
    if found := [name for name in others if _could_name_cells(table, name, has_spike, trial)]:
        question = (
            f"{table.name} has no cell column. Does another tell cells apart, or is it one cell (none)?"
        )
        raise ChoiceNeeded(question, "cell_column", [*found, "none"])
    return one_cell(len(has_spike))


def _could_name_cells(table: Table, name: str, has_spike: Mask, trial: Ints | None) -> bool:
    if name in table.named("block", "segment", "stop", "duration") or _OF_A_TRIAL & set(words_of(name)):
        return False
    if any(map(_is_fraction, table.sample(name))):
        return False
    values = _values(table, name)
    repeats = 1 < pd.Series(values).nunique() < len(has_spike)
    return repeats and (trial is None or _representatives(values, trial, has_spike) is None)


def _is_fraction(text: str) -> bool:
    return is_numeral(text) and re.search(r"[.,]\d{2}\d*[1-9]", text) is not None


def trials_and_cells(ctx: ReadContext, table: Table, roles: Roles, has_spike: Mask) -> tuple[Precut, Labels]:
    """Each row's trial and cell. Without a trial column, a cell's rows are its trials."""
    n_rows = len(has_spike)
    stimulus = table.checked_labels("stimulus", roles.stimulus, False) if roles.stimulus else one_cell(n_rows)
    if roles.trial:
        label = table.checked_labels("trial", roles.trial)
        codes = pd.factorize(combined(stimulus, label))[0]
        cells = cells_of(ctx, table, roles, has_spike, codes)
        if not ctx.options.trial_column:
            _check_unique(table, "trial", roles.trial[0], codes, roles.others)
    else:
        cells = cells_of(ctx, table, roles, has_spike, None)
        label = numbered_within(stimulus, cells)
        codes = pd.factorize(combined(stimulus, label))[0]
    firsts = _first_rows(codes)
    stimulus_of, label_of = stimulus.take(firsts), label.take(firsts)
    # A blank may be a trial with no stimulus, or a spreadsheet's way to say "as above".
    is_numbered_apart = len(label_of.names) == len(firsts)
    if (stimulus_of.codes < 0).any() and (not is_numbered_apart if roles.trial else len(cells.names) > 1):
        table.checked_labels("stimulus", roles.stimulus)
    precut = Precut(
        trial=codes,
        n_trials=len(firsts),
        stimulus=stimulus_of if roles.stimulus else None,
        label=label_of if roles.trial else None,
        stimulus_name=" + ".join(roles.stimulus),
    )
    return precut, cells


def _first_rows(codes: Ints) -> Ints:
    firsts = np.zeros(codes.max() + 2, np.int64)
    firsts[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return firsts[:-1]


def _check_unique(table: Table, role: str, name: str, codes: Ints, others: list[str]) -> None:
    for outer in (column for column in table.named(*_OUTER_ROLES[role]) if column in others):
        groups = table.labels([outer])
        known = (codes >= 0) & (groups.codes >= 0)
        if len(pd.unique((codes * len(groups.names) + groups.codes)[known])) > len(pd.unique(codes[known])):
            question = (
                f"In {table.name} the same {name} occurs with more than one {outer}. What identifies a "
                f"{role}?"
            )
            raise ChoiceNeeded(question, f"{role}_column", [f"{outer}+{name}", name])


def refuse_overlaid_trials(table: Table, roles: Roles, train: Ints) -> None:
    """Ask about any condition, such as laser on and off, that changes within one cell's trial."""
    names = (name for name in roles.others if not _OF_A_SPIKE & set(words_of(name)))
    factors = [name for name in names if len(set(table.sample(name))) <= _MOST_LEVELS]
    if not factors:
        return
    train, splitting = pd.factorize(train)[0], []
    for name in factors:
        levels = table.labels([name])
        has_few_levels = 1 < len(levels.names) <= min(_MOST_LEVELS, len(train) // 2)
        if has_few_levels and (levels.codes >= 0).all() and _representatives(levels.codes, train) is None:
            splitting.append(name)
    if splitting:
        trial = roles.trial[0]
        raise ChoiceNeeded(
            f"In {table.name} the same stimulus, {trial} and cell occur with several values of "
            f"{quoted(splitting)}, so different trials may share a number. What identifies a trial? (To "
            "make such a column part of the stimulus or the cell instead, join it to that column with a "
            "plus sign.)",
            "trial_column",
            list(dict.fromkeys("+".join([*names, trial]) for names in (splitting, *zip(splitting), ()))),
        )


def describing(
    table: Table,
    roles: Roles,
    trial: Ints | None,
    cell: Labels,
    has_spike: Mask,
    more: list[str],
) -> tuple[Table | None, dict[str, Column]]:
    """The columns with one value for each trial, and those with one for each cell."""
    of_trials, of_cells = {}, {}
    if trial is not None:
        of_trials = dict.fromkeys([*roles.stimulus, *roles.trial], _first_rows(trial))
    more = more + [name for name in table.named("session") if name in roles.trial]
    if len(roles.cell) > 1:
        of_cells = dict.fromkeys(roles.cell, _first_rows(cell.codes))
    for name in (*roles.others, *more):
        by_trial, by_cell = _rows_to_read(table, name, trial, cell, has_spike)
        if by_trial is not None:
            of_trials[name] = by_trial
        if by_cell is not None and len(by_cell) == len(cell.names):
            of_cells[name] = by_cell
    cell_columns = {table.title(name): table.column(name, rows) for name, rows in of_cells.items()}
    if not of_trials:
        return None, cell_columns
    names = [name for name in table.names if name in of_trials]
    columns = [(table.title(name), table.column(name, of_trials[name])) for name in names]
    units = {table.title(name): unit for name in names if (unit := table.unit_of(name))}
    return Table(table.name, columns, units=units, is_exact=True), cell_columns


def trials_never_had(cell_columns: dict[str, Column], cells: Labels, precut: Precut) -> Gaps:
    """A cell was not observed in a trial for which its animal or session has no row at all."""
    parts, is_known = [], cells.codes >= 0
    for name, column in cell_columns.items():
        if role_of(name) == "session" and len((session := labels_of(column)).names) > 1:
            had = np.zeros((len(session.names) + 1, precut.n_trials), bool)
            had[session.codes[cells.codes[is_known]], precut.trial[is_known]] = True
            had[:, precut.trial[~is_known]] = True  # A row with no cell declares a silent trial.
            parts.append(Gaps.of(*np.nonzero(~had[session.codes])))
    return Gaps.joined(parts)


def _rows_to_read(
    table: Table, name: str, trial: Ints | None, cell: Labels, has_spike: Mask
) -> tuple[Ints | None, Ints | None]:
    """Where a column gives each trial's value and each cell's; None for those that it does not describe."""
    values = _values(table, name)

    def rows(counted: Mask) -> tuple[Ints | None, Ints | None]:
        by_trial = None if trial is None else _representatives(values, trial, counted)
        return by_trial, _representatives(values, cell.codes, counted)

    by_trial, by_cell = rows(has_spike)
    if by_trial is None and by_cell is None:  # A value may be written once, with blanks in the other rows.
        by_trial, by_cell = rows(has_spike & ~np.isnan(values))
        if by_trial is not None and np.isnan(values[by_trial]).any():
            return by_trial, None  # What one trial alone says, such as a comment, is not about its cell.
    is_constant = by_cell is not None and len(pd.unique(values[by_cell])) == 1
    return None if is_constant and _is_of_cells(table, name) else by_trial, by_cell


def _is_of_cells(table: Table, name: str) -> bool:
    return name in table.named("site") or bool({"site", "area", "depth", "quality"} & set(words_of(name)))


def _values(table: Table, name: str) -> NDArray[Any]:
    """Numbers that are equal where the column's values are, and NaN where it has none."""
    column = table.columns[name]
    if isinstance(getattr(column, "dtype", None), np.dtype) and column.dtype.kind == "f":
        return np.asarray(column)
    if isinstance(getattr(column, "dtype", None), np.dtype) and column.dtype.kind in "biu":
        return pd.factorize(column)[0].astype(np.float64)
    codes = table.labels([name]).codes
    return np.where(codes < 0, np.nan, codes)


def _representatives(values: NDArray[Any], group: Ints, counted: Any = True) -> Ints | None:
    """A row for each group, with a value if any has one; None if the rows that count disagree."""
    rows = np.append(_first_rows(group), 0)
    for preferred in (values == values, (values == values) & counted):
        rows[group[preferred]] = np.flatnonzero(preferred)
    usual = values[rows][group]
    differs = (usual != values) & ((usual == usual) | (values == values)) & (group >= 0) & counted
    return None if differs.any() else rows[:-1]


def check_roles(table: Table, names: list[str]) -> None:
    if len(set(names)) < len(names):
        raise InputError(f"One column of {table.name} is given two roles. Name a different column for each.")
