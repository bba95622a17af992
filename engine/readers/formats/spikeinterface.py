"""SpikeInterface's saved sortings: a numpy folder, or the npz of NpzSortingExtractor."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.readers.asking import damage_reported
from engine.readers.experiment import Experiment, Running, Stated, end_to_end
from engine.readers.files import File
from engine.readers.formats.numpy_files import load_npy
from engine.readers.layouts.nesting import Variables
from engine.readers.read_context import ReadContext
from engine.recording.columns import Column, as_column
from engine.recording.labels import Labels, clean_label

INFO = "numpysorting_info.json"


def describe_folder(
    ctx: ReadContext, spikes_file: File, info_file: File, properties: Sequence[File]
) -> Experiment:
    spikes = load_npy(spikes_file)
    with damage_reported(spikes_file.name, "a SpikeInterface sorting"):
        info = json.loads(info_file.read())
        samples = spikes["sample_index"].ravel()
        unit, segment = spikes["unit_index"].ravel(), spikes["segment_index"].ravel()
        ids, rate = list(info["unit_ids"]), float(info["sampling_frequency"])
        n_segments = int(info["num_segments"])
        is_listed = (unit >= 0) & (unit < len(ids)) & (segment >= 0) & (segment < n_segments)
        if not is_listed.all() or n_segments > 10_000:
            raise ValueError(f"it does not match {INFO}")
    segments = Labels([str(k) for k in range(n_segments)], segment.astype(np.int64))
    return _experiment(ctx, spikes_file.name, samples, ids, unit.astype(np.int64), segments, rate, properties)


def describe_npz(
    ctx: ReadContext, source: str, variables: Variables, properties: Sequence[File]
) -> Experiment | None:
    """None if the arrays are not those of a sorting."""
    keys = [match[1] for name in variables if (match := re.fullmatch(r"spike_indexes_seg(\d+)", name))]
    if not keys or not {"unit_ids", *(f"spike_labels_seg{key}" for key in keys)} <= variables.keys():
        return None
    if named := [key for key in keys if ctx.options.variable == f"spike_indexes_seg{key}"]:
        keys = named
        ctx.used.add("variable")
    if ctx.options.cell_column in [f"spike_labels_seg{key}" for key in keys]:
        ctx.used.add("cell_column")
    elif ctx.options.cell_column:
        return None
    samples, segment = end_to_end([variables[f"spike_indexes_seg{key}"] for key in keys])
    labels, _ = end_to_end([variables[f"spike_labels_seg{key}"] for key in keys])
    ids = variables["unit_ids"].ravel()
    if len(labels) != len(samples) or not np.isin(labels, ids).all():
        raise InputError(
            f"In {source}, the spike labels do not match the spikes and unit_ids. Save the sorting again."
        )
    order = np.argsort(ids)
    rate = variables.get("sampling_frequency", np.zeros(1)).ravel()
    unit = order[np.searchsorted(ids[order], labels)] if len(labels) else segment
    return _experiment(
        ctx, source, samples, list(ids), unit, Labels(keys, segment), float(rate[0]), properties
    )


def _experiment(
    ctx: ReadContext,
    name: str,
    samples: NDArray[Any],
    ids: list[Any],
    unit: NDArray[np.int64],
    segments: Labels,
    rate_hz: float,
    properties: Sequence[File],
) -> Experiment:
    cells = Labels.of([clean_label(each) for each in ids])
    if len(cells.names) < len(ids):
        raise InputError(f"The unit_ids of {name} repeat. Save the sorting again.")
    return Experiment(
        name=name,
        times=Stated(
            samples, f"the spike times in {name}", "samples", rate_hz if 0 < rate_hz < np.inf else None
        ),
        cell=Labels(cells.names, unit),
        trials=Running(segment=segments),
        cell_columns=_properties(ctx, properties, len(ids)),
    )


def _properties(ctx: ReadContext, files: Sequence[File], n_units: int) -> dict[str, Column]:
    columns = {}
    for file in files:
        try:
            values = load_npy(file)
        except InputError:
            ctx.note(f"The property {file.stem!r} is pickled or damaged, and was left out.")
            continue
        if values.shape == (n_units,):
            columns[file.stem] = as_column(values)
        elif values.ndim == 2 and len(values) == n_units and values.shape[1] <= 3:
            columns |= {f"{file.stem}_{k}": as_column(column) for k, column in enumerate(values.T)}
        elif values.shape[:1] != (n_units,):
            ctx.note(f"The property {file.stem!r} and the units differ in length, so it was left out.")
    return columns
