"""The one description that every format gives of what it holds. Nothing in it is converted yet."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.readers.read_context import TableMakers
from engine.readers.tabular.table import Table
from engine.recording.columns import Columns, as_column, labels_of, taken
from engine.recording.coverage import Gaps, Span
from engine.recording.labels import Labels, combined
from engine.recording.selection import Selection
from engine.recording.trial_table import Trials
from engine.recording.units import Floats, Ints, Times


class Stated(NamedTuple):
    """Times as stored, what a message should call them, and whatever the source says of their unit."""

    values: NDArray[Any]
    what: str
    unit: str | None = None
    rate_hz: float | None = None


@dataclass(kw_only=True)
class Running:
    """Spikes on a running clock. Intervals are rows of (start, stop) in the unit of the spike times.

    `tables` are the source's own that may list the trials; `spare_tables` serve only if named. `segment` is
    each spike's, where the clock may start again; `may_run_on` is set if only a column's name suggests that.
    `observed` is by (segment, cell), and a cell that it does not mention was observed throughout. No cell was
    during `invalid`.
    """

    tables: TableMakers = field(default_factory=dict)
    spare_tables: TableMakers = field(default_factory=dict)
    segment: Labels | None = None
    segment_name: str = "segment"
    may_run_on: bool = False
    observed: dict[tuple[int, int], NDArray[Any]] = field(default_factory=dict)
    invalid: NDArray[Any] | None = None


@dataclass(kw_only=True)
class Stored:
    """What our own table holds beyond its spikes, all of it decided when it was written."""

    simulated: bool = False
    simultaneous: bool = True
    trials: Trials | None = None
    extents: Floats | None = None
    selection: Selection = field(default_factory=Selection)


@dataclass(kw_only=True)
class Precut:
    """Spikes that come in trials: `trial` is each spike's, and `table`, `stimulus` and `label` each trial's.

    `onset` is a column to subtract, with a value for each spike. `ends[cell, trial]` is a train's (start,
    stop) in the unit of the spike times, or NaN where there is no train; `start_name` is set if trials may
    have to be aligned on those starts. `is_complete` is False if a silent trial might have gone unlisted.
    """

    trial: Ints
    n_trials: int
    table: Table | None = None
    stimulus: Labels | None = None
    label: Labels | None = None
    stimulus_name: str = ""
    onset: tuple[str, Stated] | None = None
    ends: Floats | None = None
    start_name: str = ""
    gaps: Gaps = field(default_factory=Gaps.joined)
    span_ms: Span | None = None
    is_complete: bool = True
    stored: Stored | None = None


@dataclass(kw_only=True)
class Experiment:
    """`times` and `cell` have an entry for each spike; one with a time of NaN only declares its train.

    `cell.names` include silent cells, and `cell_columns` have a row for each. `asks_curation` is set where a
    sorter lists noise among its cells as a matter of course.
    """

    name: str
    times: Stated | Times
    cell: Labels
    trials: Running | Precut
    cell_columns: Columns = field(default_factory=dict)
    asks_curation: bool = False


def split_by_unit(found: Experiment, trains: list[NDArray[Any]], units: list[NDArray[Any]]) -> Experiment:
    """Where each train is a channel's and `units` gives each spike's unit, a cell is a unit of a channel."""
    # A train with no unit at all was not sorted.
    units = [
        own if own.size else np.full(train.size, np.nan) for train, own in zip(trains, units, strict=True)
    ]
    if [own.size for own in units] != [train.size for train in trains]:
        raise InputError(
            f"In {found.name}, the spike times and their units differ in length. Give each spike one unit."
        )
    unit, channel = labels_of(as_column(end_to_end(units)[0])), found.cell
    _, firsts, codes = np.unique(combined(channel, unit), return_index=True, return_inverse=True)
    if len(firsts) == len(np.unique(channel.codes)):
        return found
    silent = np.setdiff1d(np.arange(len(channel.names)), channel.codes)
    parent = np.append(channel.codes[firsts], silent)
    own = [*unit.texts()[firsts], *[None] * len(silent)]
    names = [" / ".join(filter(None, (channel.names[k], name))) for k, name in zip(parent, own, strict=True)]
    trials = found.trials
    if isinstance(trials, Running):
        observed = trials.observed.items()
        heirs = {(k, int(new)): seen for (k, old), seen in observed for new in np.flatnonzero(parent == old)}
        trials = replace(trials, observed=heirs)
    elif trials.ends is not None:
        trials = replace(trials, ends=trials.ends[parent])
    columns = {"quality": quality_of_units(own), **taken(found.cell_columns, parent)}
    return replace(found, cell=Labels(names, codes), trials=trials, cell_columns=columns)


def quality_of_units(numbers: Sequence[str | None]) -> NDArray[Any]:
    """Online sorters number a channel's unsorted spikes 0, and those that were rejected 255 or -1."""
    usual = {None: "unsorted", "0": "unsorted", "255": "noise", "-1": "noise"}
    return as_column([usual.get(number, "good") for number in numbers])


def one_cell(n_rows: int) -> Labels:
    return Labels(["1"], np.zeros(n_rows, np.int64))


def end_to_end(trains: list[NDArray[Any]]) -> tuple[NDArray[Any], Ints]:
    """All the times, and the train of each. Empty trains have no say in the type."""
    times = np.concatenate([train.ravel() for train in trains if train.size] or [np.empty(0)])
    return times, np.repeat(np.arange(len(trains)), [train.size for train in trains])
