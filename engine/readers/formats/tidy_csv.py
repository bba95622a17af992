"""Our own table: a row for each spike, under a first line by which a reader knows it.

Version 1 is stimulus, trial, cell and time_ms. Version 2 has the same rows, and further columns for the rest
of the experiment. Each of their values stands once, in the first row of its trial, cell or train; the first
line says which column is which.
"""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from engine._docs import documented
from engine.errors import InputError
from engine.recording import Recording
from engine.recording.columns import Column, same
from engine.recording.continuous import checked_recording
from engine.recording.coverage import EVERY_CELL
from engine.recording.labels import is_number

FORMAT_VERSION = 2
TIDY = ("stimulus", "trial", "cell", "time_ms")
UNOBSERVED = "unobserved_ms"
_STAMP = re.compile(rb'"?# spikebits table (\d+)([^\n]*)')
_NUMBER = r"(-?\d+\.?\d*(?:e[+-]?\d+)?)"
_RISKY_STARTS = ("=", "+", "-", "@", "'", "\t", "\r", "\n", " ")


@dataclass(frozen=True)
class Stamp:
    """`about` is empty in version 1. Its "columns" list the owner, name and type of each further column."""

    span_ms: tuple[float, float] | None
    simulated: bool
    n_spikes: int | None
    about: dict[str, Any]


@documented
def recording_to_csv(recording: Recording) -> str:
    """The tidy table, which `read_recording` reads back to the same labels, order, times, span and tables.

    Silent trials and silent cells get a row with an empty time. The first line is a comment with the format
    version. A value of `trial_table` or `cell_table` stands in the first row of its trial or cell. Text that
    a spreadsheet would take for a formula gets an apostrophe in front.

    Parameters
    ----------
    {recording}

    Returns
    -------
    str
        The text of the CSV file.

    Examples
    --------
    {tiny}
    >>> engine.recording_to_csv(rec).splitlines()[1:3]
    ['stimulus,trial,cell,time_ms', 'a,1,1,2.0']
    """
    rec, n_trials = checked_recording(recording), recording.n_trials
    of_trials, of_cells = _trial_columns(rec), [("cell", *item) for item in rec.cell_columns.items()]
    columns, gaps = of_trials + of_cells, _gaps(rec)
    stamp = _stamp(rec, columns, has_gaps=bool(gaps))
    lines = [stamp, ",".join(map(_field, headings_of([name for _, name, _ in columns], bool(gaps))))]
    trials = [
        f"{_field(rec.stimuli[s])},{_field(label)}"
        for s, label in zip(rec.trial_stimulus, rec.trial_labels, strict=True)
    ]
    cells = [_field(cell) for cell in rec.cells]
    trial_values, cell_values = _values(of_trials, n_trials), _values(of_cells, len(cells))
    no_trial, no_cell = "," * len(of_trials), "," * len(of_cells)
    blank = no_trial + no_cell + ("," if gaps else "")
    # The first cell is listed in every trial, and every cell in the first trial, which fixes their order.
    listed = np.diff(rec.offsets).reshape(len(cells), n_trials) > 0
    listed[0] = listed[:, 0] = True
    for cell, trial in gaps:
        listed[cell, trial] = True
    for trial, cell in np.argwhere(listed.T).tolist():
        train = cell * n_trials + trial
        times = rec.times_ms[rec.offsets[train] : rec.offsets[train + 1]].tolist()
        first, *others = map(repr, times) if times else [""]
        start = f"{trials[trial]},{cells[cell]},"
        values = (no_trial if cell else trial_values[trial]) + (no_cell if trial else cell_values[cell])
        lines.append(start + first + values + (f",{gaps.get((cell, trial), '')}" if gaps else ""))
        if others:
            lines.append(start + f"{blank}\n{start}".join(others) + blank)
    return "\n".join(lines) + "\n"


def _stamp(rec: Recording, columns: list[tuple[str, str, Column]], *, has_gaps: bool) -> str:
    is_plain = not (columns or has_gaps or rec.selection.as_dict()) and rec.simultaneous
    stamp = f"# spikebits table {1 if is_plain else FORMAT_VERSION} spikes={rec.n_spikes}"
    if rec.span_ms:
        stamp += " span_ms={!r}:{!r}".format(*map(float, rec.span_ms))
    if rec.simulated:
        stamp += " simulated"
    if is_plain:
        return stamp
    about = {
        "columns": [(owner, name, column.dtype.kind) for owner, name, column in columns],
        "trials": {name: getattr(rec.trials, name) for name in ("n_rows", "ms_per_unit", "onset", "index")},
        "simultaneous": rec.simultaneous,
        "selection": asdict(rec.selection),
    }
    return stamp + " about=" + quote(json.dumps(about, separators=(",", ":")), safe="{}[]:")


def _trial_columns(rec: Recording) -> list[tuple[str, str, Column]]:
    """Those of the source belong to the "trial", and those that we add to the "format"."""
    usual, own = rec.label_columns(), rec.trial_columns
    is_usual = list(own) == list(usual) and all(same(own[name], usual[name]) for name in own)
    columns = [] if is_usual else [("trial", *item) for item in own.items()]
    if rec.trials.n_rows != rec.n_trials or not np.array_equal(rec.trials.rows, np.arange(rec.n_trials)):
        columns.append(("format", "source_row", rec.trials.rows))
    if rec.coverage and rec.coverage.extents is not None:
        starts, stops = rec.coverage.extents.T
        columns += [("format", "from_ms", starts), ("format", "to_ms", stops)]
    return columns


def _gaps(rec: Recording) -> dict[tuple[int, int], str]:
    """By (cell, trial). What no cell was observed in is marked "all", in the first cell's row."""
    if not rec.coverage:
        return {}
    found: dict[tuple[int, int], list[str]] = {}
    for cell, trial, start, stop in zip(*(part.tolist() for part in rec.coverage.gaps), strict=True):
        mark = "all" if cell == EVERY_CELL else ""
        found.setdefault((max(cell, 0), trial), []).append(f"{mark}[{start!r}:{stop!r}]")
    return {train: " ".join(stretches) for train, stretches in found.items()}


def headings_of(names: Iterable[str], has_gaps: bool) -> Iterator[str]:
    taken = {*TIDY, UNOBSERVED}
    yield from TIDY
    for name in (" ".join(name.split()) or "unnamed" for name in names):
        while name in taken:
            name = f"source {name}"
        taken.add(name)
        yield name
    if has_gaps:
        yield UNOBSERVED


def _values(columns: list[tuple[str, str, Column]], n_rows: int) -> list[str]:
    texts = [
        ["" if value is None or value != value else _field(str(value)) for value in column.tolist()]
        for *_, column in columns
    ]
    return ["".join(f",{own[row]}" for own in texts) for row in range(n_rows)]


def _field(label: str) -> str:
    if label.startswith(_RISKY_STARTS) and not is_number(label):
        label = "'" + label
    return '"' + label.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', label) else label


def unescaped(field: str) -> str:
    return field[1:] if field.startswith("'") and field[1:].startswith(_RISKY_STARTS) else field


def read_stamp(name: str, data: bytes) -> Stamp | None:
    if not (match := _STAMP.match(data)):
        return None
    version, (words, _, encoded) = int(match[1]), match[2].decode(errors="replace").partition(" about=")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} is a table of format {version}, from a later Spikebits. Upgrade to read it."
        )
    try:
        about = dict(json.loads(unquote(encoded.rstrip('",;\t ')))) if version > 1 else {}
    except (ValueError, TypeError, RecursionError):
        raise InputError(
            f"The first line of {name} does not describe its columns: it was edited, or is from a later "
            "Spikebits. Write it again, or upgrade."
        ) from None
    span, count = re.search(f"span_ms={_NUMBER}:{_NUMBER}", words), re.search(r"spikes=(\d+)", words)
    span_ms = (float(span[1]), float(span[2])) if span and float(span[1]) < float(span[2]) else None
    return Stamp(span_ms, "simulated" in words, int(count[1]) if count else None, about)
