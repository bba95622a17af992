"""The table of cells, and which of them to keep."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.experiment import Experiment
from engine.readers.options import ALL, NONE
from engine.readers.read_context import ReadContext
from engine.readers.tabular.roles import role_of
from engine.readers.tabular.table import Table
from engine.recording.columns import MISSING, Column, Columns, at_rows, labels_of
from engine.recording.doubts import flagged
from engine.recording.labels import Labels, is_number, positions_in
from engine.recording.selection import Selection
from engine.recording.units import MS_PER_UNIT, Floats, Ints, letters_of, unit_of, words_of

UNSORTED = "unsorted"
_OBSERVED = re.compile(r"(?:obs|observed|valid|t)(?:(start|from)|stop|end|to|until)")
_NOISE = {"noise", "artifact", "artefact", "bad"}
_NO_CELL = {"-1", UNSORTED, *_NOISE}
_ID_NAMES = ("id", "name", "label", "file")
_VERDICTS = {"good", "mua", "sua", *_NOISE}
_SYNONYMS = {"unclassified": UNSORTED, "0": UNSORTED, "invalid": "noise", "invalidated": "noise"}
_QUALITY_WORDS = {"quality", "tag", "curation", "verdict", "rating", "isolation", "status", "unittype"}
# A person's verdict comes before the sorter's.
_QUALITY_NAMES = (
    "quality",
    "unitquality",
    "clusterquality",
    "curation",
    "group",
    "label",
    "decoderlabel",
    "kslabel",
    "ks2label",
)


class _Verdicts(NamedTuple):
    """A column of quality labels. One of mere grades, such as 1 to 5, acts only on request."""

    name: str
    labels: list[str]
    is_grade: bool = False


def curated_cells(
    ctx: ReadContext, names: list[str], columns: Columns, *, asks: bool
) -> tuple[Columns, Ints, Selection]:
    """The columns of all the cells, the cells that curation keeps, and the record of that."""
    columns = {**columns, **_listed_columns(ctx, names)}
    found = _verdicts(columns)
    if asks and all(each.is_grade for each in found):
        found.insert(0, _Verdicts("quality", [UNSORTED] * len(names)))
    return columns, *_curated(ctx, names, found, asks)


def with_curated_cells(ctx: ReadContext, found: Experiment) -> tuple[Experiment, Ints, Selection]:
    names = found.cell.names
    columns, chosen, curation = curated_cells(ctx, names, found.cell_columns, asks=found.asks_curation)
    if (words := [name for name in names if name in MISSING or name.casefold() in _NO_CELL]) and any(
        map(is_number, names)
    ):
        ctx.note(
            f"In {found.name}, {quoted(words)} is read as a cell of its own. If it marks spikes that belong "
            "to none, leave that cell out."
        )
    return replace(found, cell_columns=columns), chosen, curation


def sessions(columns: Columns) -> dict[str, Labels]:
    """The columns by which the cells come from several sessions or animals."""
    found = {name: labels_of(column) for name, column in columns.items() if role_of(name) == "session"}
    return {name: labels for name, labels in found.items() if len(labels.names) > 1}


def observed_intervals(columns: Columns, ms_per_unit: float) -> Floats | None:
    """Each cell's (start, stop) in ms on the session's clock, from columns such as observed_from_s."""
    ends = np.tile([-np.inf, np.inf], (max(map(len, columns.values()), default=0), 1))
    for name, column in columns.items():
        words = words_of(name)[: -1 if unit_of(name) else None]
        if column.dtype.kind in "if" and (match := _OBSERVED.fullmatch("".join(words))):
            known, scale = ~np.isnan(column), MS_PER_UNIT.get(unit_of(name) or "", ms_per_unit)
            ends[known, 0 if match[1] else 1] = column[known] * scale
    return ends if np.isfinite(ends).any() else None


def _listed_columns(ctx: ReadContext, cells: list[str]) -> dict[str, Column]:
    """Those of the tables of cells, matched by label."""
    given, tables = ctx.use("cell_table"), ctx.cell_tables
    if isinstance(given, str) and given == NONE:
        return {}
    if given is not None and len(tables) != 1:
        raise ChoiceNeeded(f"There is no table {given!r} among the files.", "cell_table", [*tables, NONE])
    columns: dict[str, Column] = {}
    for name, table in tables.items():
        try:
            columns |= _matched(ctx, table().load_all(), cells)
        except InputError as error:
            if given is not None:
                raise
            ctx.note(f"{name} was not used. {getattr(error, 'question', error)}")
    return columns


def _matched(ctx: ReadContext, table: Table, cells: list[str]) -> dict[str, Column]:
    key, labels = _column_of_cells(ctx, table, cells)
    if not set(labels.names) & set(cells):
        raise InputError(
            f"No column of {table.name} names the cells, which are {quoted(cells)}. Give it a column cell "
            "that does."
        )
    if len(labels.names) < np.count_nonzero(labels.codes >= 0):
        raise InputError(f"{table.name} lists a cell twice. Give each one row.")
    rows = positions_in(labels.texts(), cells)
    if absent := [cells[i] for i in np.flatnonzero(rows < 0)]:
        ctx.note(f"{table.name} has no row for cells {quoted(absent)}, so their values are missing.")
    return {table.title(name): at_rows(table.column(name), rows) for name in table.names if [name] != key}


def _column_of_cells(ctx: ReadContext, table: Table, cells: list[str]) -> tuple[list[str], Labels]:
    """Of the columns that could name the cells, the one that names most; and its labels."""
    given = ctx.options.cell_column
    keys = [table.find("cell", given)] if given and given != NONE and table.has(given) else []
    keys += [[name] for name in table.named("cell")]
    keys += [[name] for name in table.columns if name == table.index or name.lower() in _ID_NAMES]
    if not keys:
        rows = [str(row) for row in range(table.n_rows)]  # A frame may be indexed by cells 0, 1, 2.
        return [], Labels.of(rows if set(cells) == set(rows) else [])
    candidates = [(names, table.labels(names)) for names in keys]
    return max(candidates, key=lambda each: len(set(each[1].names) & set(cells)))


def _curated(
    ctx: ReadContext, cells: list[str], found: list[_Verdicts], asks: bool
) -> tuple[Ints, Selection]:
    everyone = np.arange(len(cells)), Selection()
    if not found or (wanted := ctx.use("curation")) == (ALL,):
        return everyone
    if wanted and UNSORTED not in wanted and set(found[0].labels) == {UNSORTED}:
        found = found[1:] or found  # Where nobody curated, the sorter's labels serve.
    name, labels, _ = found[0]
    present = set(labels)

    if wanted is None and (not asks or (len(present) == 1 and not _NOISE & present)):
        _note_noise(ctx, cells, found[0])
        return everyone
    if not wanted or not present & set(wanted) or set(wanted) - {*present, "good", "mua", UNSORTED}:
        raise _which_to_keep(found)
    kept = np.flatnonzero(np.isin(labels, wanted))
    return kept, Selection().keeping(f"cells with {name} = {' or '.join(wanted)}", len(kept), len(labels))


def _note_noise(ctx: ReadContext, cells: list[str], verdicts: _Verdicts) -> None:
    if noise := [cell for cell, label in zip(cells, verdicts.labels, strict=True) if label in _NOISE]:
        ctx.note(
            f"By their {verdicts.name}, cells {quoted(noise)} are noise. They were kept: set curation to "
            "good to leave them out, or to all to keep them."
        )


def _which_to_keep(found: list[_Verdicts]) -> ChoiceNeeded:
    present = Counter(sorted(found[0].labels))
    tally = ", ".join(f"{n} {label}" for label, n in present.items())
    question = f"Which clusters should be kept? There are {tally}."
    if len(found) > 1 and not found[1].is_grade:
        question += f" The sorter's own labels are in the column {found[1].name} of cell_table."
    both = ["good,mua"] if {"good", "mua"} <= set(present) else []
    return ChoiceNeeded(question, "curation", [*present, *both, ALL])


def _verdicts(columns: Columns) -> list[_Verdicts]:
    """The columns of quality labels, the most authoritative first."""
    found = []
    for wanted in _QUALITY_NAMES:
        for name in (name for name in columns if letters_of(name) == wanted):
            texts = labels_of(columns[name]).texts()
            labels = ["_".join((text or UNSORTED).casefold().split()) for text in texts]
            if set(labels) & _VERDICTS or (wanted == "group" and set(labels) == {UNSORTED}):
                found.append(_Verdicts(name, labels))
            elif wanted == "quality" and len(set(labels)) < 10:
                found.append(_Verdicts(name, labels, is_grade=True))
    known = {each.name for each in found if not each.is_grade}
    found += filter(None, (_other_verdicts(name, columns[name]) for name in columns if name not in known))
    return sorted(found, key=lambda each: each.is_grade)


def _other_verdicts(name: str, column: Column) -> _Verdicts | None:
    """Under any name: a flag such as is_noise, or tags that call some cell noise."""
    if (unfit := flagged(name, column)) is not None:
        return _Verdicts(name, np.where(unfit, "bad", "good").tolist())
    if column.dtype != object:
        return None
    tags = ["_".join((text or UNSORTED).casefold().split()) for text in column.tolist()]
    # Among such tags, a number is that of a sorted unit.
    labels = ["good" if is_number(tag) and tag != "0" else _SYNONYMS.get(tag, tag) for tag in tags]
    is_named = bool(_QUALITY_WORDS & set(words_of(name)))
    is_plain = set(labels) <= {*_VERDICTS, UNSORTED}
    return _Verdicts(name, labels) if (is_named or is_plain) and set(labels) & _VERDICTS & set(tags) else None
