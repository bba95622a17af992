"""Counts in bins, turned into spikes at the start of their bin."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError
from engine.readers.clock import DECIMALS
from engine.readers.job import Job
from engine.readers.limits import check_spike_count
from engine.readers.trains import Span


def not_counts(values: NDArray[Any]) -> NDArray[np.bool_]:
    if values.dtype.kind == "f":
        return ~((values >= 0) & (values == np.floor(values)))
    return values < 0


def is_binary(values: NDArray[Any]) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def refuse_zero_padding(job: Job, times: NDArray[Any]) -> None:
    """Spike times ascend along each row, so a last 0 that does not follow a negative time is padding."""
    if times.shape[1] > 1 and ((times[:, -1] == 0) & (times[:, -2] >= 0)).any():
        raise InputError(f"{job.name} is padded with 0, which would read as spikes. Pad it with NaN.")


def spikes_of(job: Job, counts: NDArray[Any]) -> tuple[NDArray[np.int64], ...]:
    """For each spike, its index along every axis of the counts."""
    check_spike_count(job.name, counts.sum(dtype=np.float64))
    where = np.nonzero(counts)
    return tuple(np.repeat(index, counts[where].astype(np.int64)) for index in where)


def stated_bins(job: Job, n_bins: int) -> NDArray[np.float64]:
    """The start of each bin in ms, where the file gives no times."""
    width, start = job.options.raster_bin_ms, job.options.raster_start_ms
    if width is None:
        raise ChoiceNeeded(f"How wide, in ms, is each of the {n_bins} bins of {job.name}?", "raster_bin_ms")
    if start is None:
        raise ChoiceNeeded(
            f"When does the first bin of {job.name} start, in ms from the onset (0 if at it)?",
            "raster_start_ms",
        )
    return np.round(start + width * np.arange(n_bins, dtype=np.float64), DECIMALS)


def span_of_bins(job: Job, starts_ms: NDArray[np.float64]) -> Span:
    ordered = np.sort(starts_ms)
    steps = np.diff(ordered)
    width = float(np.median(steps)) if steps.size else job.options.raster_bin_ms or 0.0
    if not width > 0 or (np.abs(steps - width) > 0.25 * width).any():
        raise InputError(
            f"The bin times of {job.name} are not evenly spaced. Mend them, or replace them by giving "
            "raster_bin_ms and raster_start_ms."
        )
    if width > 1.01:
        job.note(
            f"Spikes stand at the start of the raster's {width:g} ms bins. Analyse in multiples of that."
        )
    return float(ordered[0]), round(float(ordered[-1]) + width, DECIMALS)
