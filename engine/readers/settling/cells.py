"""The table of cells, and which of them to keep."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.asking import pick
from engine.readers.experiment import Experiment
from engine.readers.job import Job
from engine.readers.options import ALL, NONE
from engine.readers.tabular.table import Table
from engine.recording.columns import Column, Columns, at_rows, labels_of
from engine.recording.labels import Labels
from engine.recording.selection import Selection
from engine.recording.units import words_of

UNSORTED = "unsorted"
_NOISE = {"noise", "artifact", "artefact", "bad"}
_VERDICTS = {"good", "mua", "sua", *_NOISE}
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


def with_cell_table(job: Job, found: Experiment) -> Experiment:
    """Add the columns of a table of cells, matched by label."""
    given = job.use("cell_table")
    if given == NONE if isinstance(given, str) else not (job.cell_tables or given is not None):
        return found
    tables, columns = job.cell_tables, dict(found.cell_columns)
    if given is not None and len(tables) != 1:
        raise ChoiceNeeded(f"There is no table {given!r} among the files.", "cell_table", [*tables, NONE])
    for name in tables if given is None else [pick(list(tables), None, "cell_table", "")]:
        try:
            columns |= _matched(job, tables[name]().load_all(), found.cell.names)
        except InputError as error:
            if given is not None:
                raise
            job.note(f"{name} was not used. {getattr(error, 'question', error)}")
    return replace(found, cell_columns=columns)


def _matched(job: Job, table: Table, cells: list[str]) -> dict[str, Column]:
    given = job.options.cell_column
    keys = [table.find("cell", given)] if given and given != NONE and table.has(given) else []
    keys += [[name] for name in table.named("cell")]
    keys += [
        [name]
        for name in table.columns
        if name == table.index or name.lower() in ("id", "name", "label", "file")
    ]
    candidates = [(names, table.labels(names)) for names in keys]
    if not keys and set(cells) == set(map(str, range(table.n_rows))):  # A frame indexed by cells 0, 1, 2.
        candidates.append(([], Labels.of([str(row) for row in range(table.n_rows)])))
    key, labels = max(
        candidates, key=lambda each: len(set(each[1].names) & set(cells)), default=([], Labels.of([]))
    )
    if not set(labels.names) & set(cells):
        raise InputError(
            f"No column of {table.name} names the cells, which are {quoted(cells)}. Give it a column cell "
            "that does."
        )
    if len(labels.names) < np.count_nonzero(labels.codes >= 0):
        raise InputError(f"{table.name} lists a cell twice. Give each one row.")
    row_of = {label: row for row, label in enumerate(labels.texts())}
    rows = np.array([row_of.get(cell, -1) for cell in cells])
    if absent := [cell for cell in cells if cell not in row_of]:
        job.note(f"{table.name} has no row for cells {quoted(absent)}, so their values are missing.")
    return {table.title(name): at_rows(table.column(name), rows) for name in table.names if [name] != key}


def curated(job: Job, found: Experiment) -> tuple[NDArray[np.int64], Selection]:
    """The cells to keep."""
    everyone, (name, labels, sorters) = np.arange(len(found.cell.names)), _verdicts(found.cell_columns)
    if not labels and found.asks_curation:
        labels = [UNSORTED] * len(everyone)
    if not labels:
        return everyone, Selection()
    wanted, present = job.use("curation"), Counter(sorted(labels))
    if set(present) == {UNSORTED} and sorters and wanted and UNSORTED not in wanted:
        (name, labels), present = sorters, Counter(sorted(sorters[1]))
    is_plain = len(present) == 1 and not _NOISE & set(present)
    if wanted == (ALL,) or (wanted is None and (is_plain or not found.asks_curation)):
        if wanted is None and (
            noise := [found.cell.names[i] for i, label in enumerate(labels) if label in _NOISE]
        ):
            job.note(
                f"By their {name}, cells {quoted(noise)} are noise. They were kept: set curation to good to "
                "leave them out, or to all to keep them."
            )
        return everyone, Selection()
    if not wanted or not set(wanted) & set(present) or not set(wanted) <= {*present, "good", "mua", UNSORTED}:
        tally = ", ".join(f"{n} {label}" for label, n in present.items())
        other = (
            f" The sorter's own labels are in the column {sorters[0]} of cell_table."
            if sorters and name != sorters[0]
            else ""
        )
        both = ["good,mua"] if {"good", "mua"} <= set(present) else []
        raise ChoiceNeeded(
            f"Which clusters should be kept? There are {tally}.{other}", "curation", [*present, *both, ALL]
        )
    kept = np.flatnonzero(np.isin(labels, wanted))
    return kept, Selection().keeping(
        f"cells with {name or 'quality'} = {' or '.join(wanted)}", len(kept), len(labels)
    )


def _verdicts(columns: Columns) -> tuple[str, list[str], tuple[str, list[str]] | None]:
    """The column of quality labels and each cell's; then the next such column, usually the sorter's."""
    found = []
    for wanted in _QUALITY_NAMES:
        for name in (name for name in columns if "".join(words_of(name)) == wanted):
            labels = [
                "_".join((text or UNSORTED).casefold().split()) for text in labels_of(columns[name]).texts()
            ]
            is_graded = wanted == "quality" and len(set(labels)) < 10
            is_uncurated = wanted == "group" and set(labels) == {UNSORTED}
            if is_graded or is_uncurated or set(labels) & _VERDICTS:
                found.append((name, labels))
    return (*found[0], found[1] if len(found) > 1 else None) if found else ("", [], None)
