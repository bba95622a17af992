"""Neo's objects, known by their module and never imported."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.readers.experiment import Experiment, Precut, Running, Stated, end_to_end, split_by_unit
from engine.readers.options import NONE
from engine.readers.read_context import ReadContext
from engine.readers.tabular.roles import role_of
from engine.readers.tabular.table import Table
from engine.recording.columns import Column, as_column, is_a
from engine.recording.labels import Labels, as_label, clean_label
from engine.recording.trial_table import CELL_KEYS
from engine.recording.units import Floats, letters_of, widened

_UNIT_KEYS = {*CELL_KEYS, "unitname", "id"}
_SITE_KEYS = {"channelid", "channel", "channelindex", "electrode", "tetrode", "group"}
_TRAIN_FOR_EACH_CELL = "Every segment needs one spike train for each cell, empty where the cell was silent."


def is_time(value: Any) -> bool:
    return is_a(value, "quantities", "Quantity") and str(value.dimensionality.simplified) == "s"


def seconds(quantity: Any) -> Floats:
    if not is_time(quantity):
        raise InputError(
            f"A quantity in {quantity.dimensionality} is not a time. Give spike times and onsets."
        )
    return widened(quantity.magnitude) * float(quantity.units.rescale("s").magnitude)


def ends_s(train: Any) -> tuple[float, float]:
    return float(seconds(train.t_start)), float(seconds(train.t_stop))


def stated_support(intervals: Any, times: Floats) -> Floats:
    """An outer end that is just the first or last spike was filled in by a library, and limits nothing."""
    support = np.array(intervals, np.float64).reshape(-1, 2)
    if support.size and times.size:
        support[0, 0] = -np.inf if abs(support[0, 0] - times.min()) < 1e-9 else support[0, 0]
        support[-1, 1] = np.inf if abs(support[-1, 1] - times.max()) < 1e-9 else support[-1, 1]
    return support


def table_of(name: str, mark: Any) -> Table:
    """An Event or an Epoch."""
    columns = {"onset": mark.times, **mark.array_annotations}
    if any(label.strip() for label in map(as_label, mark.labels)):
        has_own = any(role_of(title) == "stimulus" for title in columns)
        columns["label" if has_own else "stimulus"] = mark.labels
    if is_a(mark, "neo", "Epoch"):
        columns["duration"] = mark.durations
    timed = {title: seconds(values) for title, values in columns.items() if is_time(values)}
    plain = {title: np.asarray(values) for title, values in (columns | timed).items()}
    return Table(name, plain.items(), unit="s", units=dict.fromkeys(timed, "s"))


def annotations_of(holders: Sequence[Mapping[str, Any]]) -> tuple[dict[str, Column], dict[str, str]]:
    """A column for each annotation that is a single value, and the unit of those that are times."""
    columns, units = {}, {}
    for name in dict.fromkeys(name for holder in holders for name in holder):
        values = [holder.get(name) for holder in holders]
        if any(isinstance(value, Mapping) or np.size(np.array(value, object)) > 8 for value in values):
            continue
        if any(map(is_time, values)):
            units[name] = "s"
        plain = [seconds(value) if is_time(value) else getattr(value, "magnitude", value) for value in values]
        if any(value is not None for value in values):
            columns[as_label(name)] = as_column(plain)
    return columns, units


def about(train: Any) -> dict[str, Any]:
    return {"name": train.name, **train.annotations}


def identities(
    groups: Sequence[Sequence[Any]], units: Mapping[int, str] | None = None
) -> tuple[list[list[str]] | None, bool]:
    """A label for each train of each group, the same for the same cell; and whether they are names."""
    trains = [train for group in groups for train in group]
    partial_fit = None
    for keys in _identifying_keys(trains):
        if (found := _labelled(groups, keys, units or {})) is None:
            continue
        uses = Counter(label for own in found for label in own)
        if all(len(own) == len(uses) for own in found):
            return found, keys == ("name",)
        # Names that differ from trial to trial tell nothing; those that recur may show a cell's absence.
        if len(uses) < len(trains) and max(uses.values()) > len(groups) / 2:
            partial_fit = partial_fit or (found, True)
    return partial_fit or (None, False)


def _identifying_keys(trains: Sequence[Any]) -> list[tuple[str, ...]]:
    """The annotations that may tell cells apart, the likeliest first. "" stands for a train's Neo group."""
    keys = list(dict.fromkeys(key for train in trains for key in train.annotations))
    units = [key for key in keys if letters_of(key) in _UNIT_KEYS]
    sites = [key for key in keys if letters_of(key) in _SITE_KEYS]
    return [("name",), *zip(units), *((site, unit) for unit in units for site in sites), ("",), *zip(sites)]


def _labelled(
    groups: Sequence[Sequence[Any]], keys: Sequence[str], units: Mapping[int, str]
) -> list[list[str]] | None:
    """Each train's label by these annotations; None unless they tell apart the trains of every group."""
    found = [[_identity({**about(train), "": units.get(id(train))}, keys) for train in own] for own in groups]
    return found if all(all(own) and len(set(own)) == len(own) for own in found) else None


def _identity(annotations: Mapping[str, Any], keys: Iterable[str]) -> str:
    parts = ["" if annotations.get(key) is None else clean_label(annotations[key]) for key in keys]
    return " / ".join(parts) if all(parts) else ""


def describe(ctx: ReadContext, name: str, segments: Sequence[Any], groups: Sequence[Any] = ()) -> Experiment:
    """Each segment is a trial, or a stretch of a running clock in which events mark the trials."""
    by_segment = [list(segment.spiketrains) for segment in segments]
    trains = [train for own in by_segment for train in own]
    if not trains:
        raise InputError(f"{name} holds no spike train. Sort the spikes, or choose another block.")
    units = {
        id(train): group.name or f"group {k + 1}"
        for k, group in enumerate(groups)
        for train in group.spiketrains
    }
    cells = _cells(ctx, by_segment, units)
    segment = np.repeat(np.arange(len(segments)), [len(own) for own in by_segment])
    times, rows = end_to_end([seconds(train) for train in trains])
    trials: Running | Precut
    if len(segments) == 1 or _are_stretches(ctx, segments):
        numbers = [str(k) for k in range(len(segments))]
        trials = Running(tables=_marks(segments), segment=Labels(numbers, segment[rows]))
        every_train = product(range(len(segments)), range(len(cells.names)))
        trials.observed = dict.fromkeys(every_train, np.empty((0, 2)))
        for k, cell, train in zip(segment.tolist(), cells.codes.tolist(), trains, strict=True):
            trials.observed[k, cell] = stated_support(stated_support(ends_s(train), seconds(train)), times)
    else:
        trials = Precut(trial=segment[rows], n_trials=len(segments), table=_segment_table(segments))
        trials.ends, trials.start_name = np.full((len(cells.names), len(segments), 2), np.nan), "t_start"
        trials.ends[cells.codes, segment] = [ends_s(train) for train in trains]
        if np.isnan(trials.ends).all(axis=(0, 2)).any():
            raise InputError(_TRAIN_FOR_EACH_CELL)
    firsts = np.unique(cells.codes, return_index=True)[1]
    found = Experiment(
        name=name,
        times=Stated(times, "the spike times", "s"),
        cell=cells.at(rows),
        trials=trials,
        cell_columns=annotations_of([_lasting(trains, cells, first) for first in firsts])[0],
    )
    return _with_units_of_spikes(ctx, found, trains)


def _with_units_of_spikes(ctx: ReadContext, found: Experiment, trains: list[Any]) -> Experiment:
    keys = [key for train in trains for key in train.array_annotations if role_of(key) == "cell"]
    if not keys or ctx.options.cell_column == NONE:
        return found
    if ctx.options.cell_column == keys[0]:
        ctx.used.add("cell_column")
    return split_by_unit(
        found, trains, [train.array_annotations.get(keys[0], np.empty(0)) for train in trains]
    )


def _lasting(trains: list[Any], cells: Labels, first: int) -> dict[str, Any]:
    """What all the trains of a cell say alike."""
    others = [about(trains[i]) for i in np.flatnonzero(cells.codes == cells.codes[first])[1:20]]
    return {
        key: value
        for key, value in about(trains[first]).items()
        if all(str(other.get(key)) == str(value) for other in others)
    }


def _cells(ctx: ReadContext, by_segment: list[list[Any]], units: Mapping[int, str]) -> Labels:
    given = ctx.options.cell_column
    if given and (found := _labelled(by_segment, given.split("+"), {})):
        ctx.used.add("cell_column")
        return Labels.of([label for own in found for label in own])
    labels, are_names = identities(by_segment, units)
    # Cells that keep their place are numbered by it, unless they have names.
    if labels and (are_names or any(own != labels[0] for own in labels)):
        return Labels.of([label for own in labels for label in own])
    if len({len(own) for own in by_segment}) > 1:
        raise InputError(_TRAIN_FOR_EACH_CELL)
    if not labels and len(by_segment[0]) > 1 and _identities_differ(by_segment):
        ctx.note(
            "The spike trains' names and annotations do not identify cells across segments, so they were "
            "matched by position."
        )
    return Labels.numbered(np.concatenate([np.arange(len(own)) for own in by_segment]))


def _identities_differ(by_segment: list[list[Any]]) -> bool:
    """Whether the trains at one position have other names or ids in another segment."""
    known = {"name", *_UNIT_KEYS, *_SITE_KEYS}

    def identity(train: Any) -> dict[str, str]:
        return {key: str(value) for key, value in about(train).items() if letters_of(key) in known}

    first = list(map(identity, by_segment[0]))
    return any(list(map(identity, own)) != first for own in by_segment[1:])


def _are_stretches(ctx: ReadContext, segments: Sequence[Any]) -> bool:
    if ctx.options.segment or all(part in _marks(segments) for part in (ctx.onsets or "").split("+")):
        return True
    if ctx.onsets and ctx.onsets in ctx.tables:
        table = ctx.tables[ctx.onsets]()
        has_onsets = bool(table.named("onset", "start", "time"))
        return has_onsets and (bool(table.named("segment")) or table.load_all().n_rows != len(segments))
    table, given = _segment_table(segments), ctx.options.stimulus_column
    if table.has(given) if given else table.named("stimulus"):
        return False
    return any(len(mark) > 1 for segment in segments for mark in (*segment.epochs, *segment.events))


def _named_marks(segment: Any) -> dict[str, Any]:
    marks = [*segment.epochs, *segment.events]
    names = [as_label(mark.name or f"events {i + 1}") for i, mark in enumerate(marks)]
    return {
        name if names.count(name) == 1 else f"{name} ({i + 1})": mark
        for i, (name, mark) in enumerate(zip(names, marks, strict=True))
    }


def _marks(segments: Sequence[Any]) -> dict[str, Any]:
    found: dict[str, list[tuple[int, Any]]] = {}
    for k, segment in enumerate(segments):
        for name, mark in _named_marks(segment).items():
            if len(mark):
                found.setdefault(name, []).append((k, mark))
    return {name: partial(_joined_marks, name, marks, len(segments) > 1) for name, marks in found.items()}


def _joined_marks(name: str, marks: list[tuple[int, Any]], numbered: bool) -> Table:
    tables = [table_of(f"the {type(mark).__name__} {name!r}", mark) for _, mark in marks]
    titles = [title for title in tables[0].names if all(title in table.names for table in tables)]
    columns = {title: np.concatenate([table.columns[title] for table in tables]) for title in titles}
    if numbered:
        columns["segment"] = np.repeat([k for k, _ in marks], [table.n_rows for table in tables])
    return Table(tables[0].name, columns.items(), unit="s", units=tables[0].units)


def _segment_table(segments: Sequence[Any]) -> Table:
    """Their annotations, and the time of each event that comes once in a trial."""
    rows = []
    for segment in segments:
        events: dict[str, Any] = {}
        for name, mark in _named_marks(segment).items():
            labels = list(map(as_label, mark.labels))
            if len(mark) == 1:
                events |= {name: mark.times[0], **({f"{name} label": labels[0]} if any(labels) else {})}
            elif len(set(labels)) == len(mark):
                events |= dict(zip(labels, mark.times, strict=True))
        rows.append({"name": segment.name, **events, **segment.annotations})
    columns, units = annotations_of(rows)
    columns = columns or {"name": np.full(len(segments), None)}
    return Table("the segments' annotations", columns.items(), units=units)
