"""A source with no trials: its spikes come through the usual readers, and its `signals` become traces."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers import signals
from engine.readers.alignment.cells import with_curated_cells
from engine.readers.alignment.segments import Clocked
from engine.readers.clock import impossible, read_times
from engine.readers.dispatch import (
    add_cell_tables,
    in_sentences,
    inputs_in,
    is_upload,
    notes_of,
    paths_in,
    read,
)
from engine.readers.experiment import Experiment, Running
from engine.readers.file_roles import find_spikes, role_in_source
from engine.readers.files import File, is_file
from engine.readers.format_detection import Input
from engine.readers.layouts.variables import holds_spikes
from engine.readers.limits import check_spike_count
from engine.readers.options import Options
from engine.readers.read_context import ReadContext
from engine.readers.signals import Signal
from engine.readers.tabular.table import Table
from engine.recording import Recording
from engine.recording.columns import taken
from engine.recording.continuous import ContinuousRecording
from engine.recording.coverage import EVERY_CELL, complement
from engine.recording.labels import label_order
from engine.recording.traces import both
from engine.recording.units import words_of


def read_running(source: Any, options: Options) -> ContinuousRecording:
    ctx = ReadContext(options)
    with in_sentences():
        files, inputs = inputs_in(ctx, source)
        own = _signals_in(source, files, inputs)
        wanted = _wanted(
            ctx, [each for found in own.values() for each in found], may_open_paths=not is_upload(source)
        )
        # A table that holds traces holds no spikes; a file of variables may hold both.
        spiking = {
            name: item for name, item in inputs.items() if not own.get(name) or _has_spikes(item, own[name])
        }
        if not spiking:
            raise InputError(f"There are traces in {quoted(inputs)}, but no spikes. Give their file too.")
        tables = add_cell_tables(ctx, spiking, may_open_paths=not is_upload(source))
        ctx = _without_clocks(ctx, spiking, own)
        found = find_spikes(ctx, spiking, set(tables))
        run = _together([(label, _spikes_of(ctx, each)) for label, each in found.items()])
        beside = [each.times.what for name in spiking for each in own.get(name, ())]
        for signal in wanted:
            # The times of one file share their unit, unless they say otherwise.
            is_like_spikes = signal.times.what in beside and not (signal.times.unit or options.trace_unit)
            times = read_times(
                ctx, signal.times, "time_unit" if is_like_spikes and options.time_unit else "trace_unit"
            )
            run = run.with_trace(signal.name, times.rounded_ms(), signal.values, period=signal.period)
        return replace(run, notes=(*notes_of(ctx, run.source), *run.notes))


def read_either(source: Any, options: Options) -> Recording | ContinuousRecording:
    """Trials if the source has any; and otherwise its traces, if it has those or they are asked for."""
    if options.traces is None:
        try:
            return read(source, options)
        except InputError as error:
            if options.onsets is not None or not _has_traces_alone(source, options, error):
                raise
    return read_running(source, options)


def _has_traces_alone(source: Any, options: Options, error: InputError) -> bool:
    ctx = ReadContext(options)
    try:
        files, inputs = inputs_in(ctx, source)
        own = _signals_in(source, files, inputs)
        if isinstance(error, ChoiceNeeded) and error.argument == "onsets" and not error.choices:
            return any(own.values())
        # Where the traces have a file of their own, it was taken for spikes or for a table of trials.
        others = [item for name, item in inputs.items() if not own.get(name)]
        is_apart = any(found and not _has_spikes(inputs[name], found) for name, found in own.items())
        if is_apart and others:
            return all(role_in_source(item) != "trials" for item in others)
        return isinstance(error, ChoiceNeeded) and error.argument == "variable" and any(own.values())
    except InputError:
        return False


def are_tables_of_trials(source: Any) -> bool:
    try:
        return all(
            role_in_source(item) == "trials" for item in inputs_in(ReadContext(Options()), source)[1].values()
        )
    except InputError:
        return False


def _signals_in(source: Any, files: list[File], inputs: Mapping[str, Input]) -> dict[str, list[Signal]]:
    """By the name of the input that holds them."""
    if not files:
        return {"": signals.in_object(source)}
    found = {name: signals.of_input(item) for name, item in inputs.items()}
    return found | {file.name: signals.of_nwb(file) for file in files if file.path.suffix == ".nwb"}


def _has_spikes(item: Input, found: list[Signal]) -> bool:
    if item.variables is None:
        return item.table is None
    return bool(_spike_names(item, found)) or any(each.dtype == object for each in item.variables().values())


def _spike_names(item: Input, found: list[Signal]) -> list[str]:
    clocks = {each.clock_name for each in found}
    return (
        [name for name in item.variables() if holds_spikes(name) and name not in clocks]
        if item.variables
        else []
    )


def _without_clocks(
    ctx: ReadContext, spiking: Mapping[str, Input], own: Mapping[str, list[Signal]]
) -> ReadContext:
    """A clock named "time" must not be taken for spike times."""
    names = [name for key, item in spiking.items() if own.get(key) for name in _spike_names(item, own[key])]
    return ctx.with_options(variable=names[0]) if len(names) == 1 and ctx.options.variable is None else ctx


def _wanted(ctx: ReadContext, found: list[Signal], *, may_open_paths: bool) -> list[Signal]:
    """What the option `traces` gives or names; by default all that the source has."""
    given = ctx.use("traces")
    if given is None:
        return _with_positions(found)
    if may_open_paths and (paths := paths_in(given)) and all(map(is_file, paths)):
        files, inputs = inputs_in(ctx, paths)
        found = [each for item in inputs.values() for each in signals.of_input(item, is_named=True)]
        found += [each for file in files if file.path.suffix == ".nwb" for each in signals.of_nwb(file)]
        if not found:
            raise InputError(f"No trace is in {quoted(inputs)}. It needs times, and as many values.")
        return _with_positions(found)
    if not isinstance(given, str | os.PathLike):
        return _with_positions(signals.of_object("", given))
    known, wanted = {each.name: each for each in (*found, *_with_positions(found))}, []
    for entry in os.fspath(given).split(","):
        name, _, axes = (part.strip() for part in entry.rpartition("="))
        parts = [axes] if axes in known else axes.split("+")
        if not all(part in known for part in parts):
            raise ChoiceNeeded(
                f"There is no trace or file {axes!r}. (x+y joins two axes.)", "traces", list(known)
            )
        wanted.append(signals.joined(name or axes, [known[part] for part in parts]))
    return wanted


def _with_positions(found: list[Signal]) -> list[Signal]:
    """Signals such as x and y, or nose_x and nose_y, are the axes of one."""
    by_words, traces, used = {tuple(words_of(each.name)): each for each in found}, [], set()
    for words, signal in by_words.items():
        partner = by_words.get(tuple("y" if word == "x" else word for word in words))
        if partner is not None and partner is not signal and signal.values.ndim == partner.values.ndim == 1:
            name = "_".join(words[: words.index("x")]) or "position"
            traces.append(signals.joined(name, [signal, partner]))
            used |= {signal.name, partner.name}
    return traces + [each for each in found if each.name not in used]


def _spikes_of(ctx: ReadContext, found: Experiment) -> ContinuousRecording:
    if not isinstance(running := found.trials, Running):
        raise InputError(f"The spikes of {found.name} come in trials. Open it with read_recording.")
    check_spike_count(found.name, len(found.times.values))
    found, chosen, curation = with_curated_cells(ctx, found)
    chosen = chosen[label_order([found.cell.names[place] for place in chosen])]
    times = read_times(ctx, found.times)
    usable = ~np.isnan(times.values) & ~impossible(ctx, times, f"the spike times of {found.name}", 10)
    timeline = Clocked(found, running, times, usable, chosen).timeline(ctx, Table(found.name, []))
    (segment,) = timeline.segments.values()
    # A NaN declares each cell, so that one that never fired is kept.
    declared = np.arange(len(chosen))
    run = ContinuousRecording.from_arrays(
        np.r_[segment.cell, declared], np.r_[segment.times.rounded_ms(), declared * np.nan]
    )
    missed = dict(segment.unobserved)
    epochs = both(run.epochs_ms, complement(missed.pop(EVERY_CELL, np.empty((0, 2)))))
    return replace(
        run,
        cells=timeline.cells,
        epochs_ms=epochs,
        unobserved={timeline.cells[place]: own for place, own in missed.items()},
        cell_columns=taken(found.cell_columns, chosen),
        selection=curation,
        source=found.name,
    )


def _together(parts: list[tuple[str, ContinuousRecording]]) -> ContinuousRecording:
    """Files that each hold some cells of one session. Their names tell the cells apart."""
    if len(parts) == 1:
        return parts[0][1]
    cells = [
        (f"{label} / {cell}" if len(run.cells) > 1 else label, run, cell)
        for label, run in parts
        for cell in run.cells
    ]
    trains = [np.r_[run.spikes(cell), np.nan] for _, run, cell in cells]
    whole = ContinuousRecording.from_arrays(
        np.repeat([name for name, *_ in cells], [*map(len, trains)]), np.concatenate(trains)
    )
    unobserved = {name: run.unobserved[cell] for name, run, cell in cells if cell in run.unobserved}
    return replace(whole, unobserved=unobserved, source=f"the {len(parts)} files")
