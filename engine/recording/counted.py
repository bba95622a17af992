"""Spike counts that came without times, as the spikes that a recording holds."""

import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.errors import InputError, LimitError
from engine.recording.window import Window

MAX_SPIKES = 50_000_000


def checked_counts(counts: ArrayLike) -> NDArray[np.int64]:
    """[trial, cell, bin]."""
    try:
        table = np.asarray(counts, np.float64)
    except (TypeError, ValueError):
        raise InputError("The counts must be an array of numbers, with rows of one length.") from None
    if not 1 <= table.ndim <= 3 or not table.size:
        raise InputError(
            f"The counts must be indexed [trial, cell] or [trial, cell, bin], not {table.shape}."
        )
    if (wrong := ~np.isfinite(table) | (table < 0) | (table != np.floor(table))).any():
        raise InputError(
            f"The count at {np.argwhere(wrong)[0].tolist()} is {table[wrong][0]:g}, and counts must be whole "
            "numbers of 0 or more. Multiply rates by the bin's length, and leave out trials that are missing."
        )
    if table.sum() > MAX_SPIKES:
        raise LimitError(f"The counts come to {table.sum():,.0f} spikes, and the limit is {MAX_SPIKES:,}.")
    return table.astype(np.int64).reshape((*table.shape, 1, 1)[:3])


def counted_window(start_ms: float, bin_ms: float, n_bins: int) -> Window:
    if not (isinstance(start_ms, numbers.Real) and isinstance(bin_ms, numbers.Real) and bin_ms > 0):
        raise InputError(f"Give the bins' width and start in ms, not {bin_ms!r} and {start_ms!r}.")
    return Window.checked((start_ms, start_ms + n_bins * bin_ms), bin_ms)


def spread_out(
    counts: NDArray[np.int64], window: Window
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """The trial, the cell and the time of each spike."""
    flat = counts.ravel()
    slot = np.repeat(np.arange(len(flat)), flat)
    place_in_bin = np.arange(len(slot)) - (flat.cumsum() - flat)[slot]
    trial, cell, bins = np.unravel_index(slot, counts.shape)
    return trial, cell, window.start_ms + window.bin_ms * (bins + (place_in_bin + 0.5) / flat[slot])
