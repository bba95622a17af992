"""Counts in bins, turned into spikes at the start of their bin."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError
from engine.readers.limits import check_spike_count
from engine.readers.read_context import ReadContext
from engine.recording.coverage import Span
from engine.recording.spike_trains import Remark
from engine.recording.units import DECIMALS, Floats, Ints, Mask


def not_counts(values: NDArray[Any]) -> Mask:
    """NaN is allowed: it marks a bin that was not observed."""
    return (values < 0) | (values > np.floor(values)) if values.dtype.kind == "f" else values < 0


def is_binary(values: NDArray[Any]) -> bool:
    known = values[~np.isnan(values)] if values.dtype.kind == "f" else values
    return bool(((known == 0) | (known == 1)).all())


def note_taken_for_raster(ctx: ReadContext) -> None:
    """It names no file, so that a folder of rasters has one note."""
    ctx.note(
        Remark(
            "A matrix of only 0 and 1 was read as a raster: spike counts in bins. If it holds something "
            "else, say what with the option matrix; set matrix to raster to drop this note."
        )
    )


def refuse_zero_padding(name: str, times: NDArray[Any]) -> None:
    """Spike times ascend along each row, so a last 0 that does not follow a negative time is padding."""
    if times.shape[1] > 1 and ((times[:, -1] == 0) & (times[:, -2] >= 0)).any():
        raise InputError(f"{name} is padded with 0, which would read as spikes. Pad it with NaN.")


def spikes_of(name: str, counts: NDArray[Any]) -> tuple[Ints, ...]:
    """For each spike, its index along every axis of the counts."""
    check_spike_count(name, np.nansum(counts, dtype=np.float64))
    where = np.nonzero(counts > 0)
    return tuple(np.repeat(index, counts[where].astype(np.int64)) for index in where)


def unobserved_runs(missing: Mask, starts_ms: Floats, span: Span) -> tuple[Any, Floats, Floats]:
    """The row, start and stop of each run of bins that `missing[row, bin]` marks."""
    order = np.argsort(starts_ms)
    edges = np.append(starts_ms[order], span[1])
    changes = np.diff(missing[:, order].astype(np.int8), axis=1, prepend=np.int8(0), append=np.int8(0))
    rows, opens = np.nonzero(changes > 0)
    return rows, edges[opens], edges[np.nonzero(changes < 0)[1]]


def stated_bins(ctx: ReadContext, name: str, n_bins: int) -> Floats:
    """The start of each bin in ms, where the file gives no times."""
    width, start = ctx.use("raster_bin_ms"), ctx.use("raster_start_ms")
    if width is None:
        raise ChoiceNeeded(f"How wide, in ms, is each of the {n_bins} bins of {name}?", "raster_bin_ms")
    if start is None:
        raise ChoiceNeeded(
            f"When does the first bin of {name} start, in ms from the onset (0 if at it)?", "raster_start_ms"
        )
    return np.round(start + width * np.arange(n_bins, dtype=np.float64), DECIMALS)


def span_of_bins(ctx: ReadContext, name: str, starts_ms: Floats) -> Span:
    ordered = np.sort(starts_ms)
    steps = np.diff(ordered)
    width = float(np.median(steps)) if steps.size else ctx.options.raster_bin_ms or 0.0
    if not width > 0 or (np.abs(steps - width) > 0.25 * width).any():
        raise InputError(
            f"The bin times of {name} are not evenly spaced. Mend them, or replace them by giving "
            "raster_bin_ms and raster_start_ms."
        )
    if width > 1.01:
        ctx.note(
            f"Spikes stand at the start of the raster's {width:g} ms bins. Analyse in multiples of that."
        )
    return float(ordered[0]), round(float(ordered[-1]) + width, DECIMALS)
