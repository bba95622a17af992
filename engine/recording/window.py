"""Half-open windows and their bins: the one place that decides which bin a time falls in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.errors import InputError, LimitError

# A time this close below an edge counts as on it. One nanosecond is far finer than any recording and far
# coarser than the rounding left by subtracting an onset on a clock that has run for days.
EDGE_TOLERANCE_MS = 1e-6
MAX_BINS = 1_000_000


@dataclass(frozen=True)
class Window:
    """[start_ms, stop_ms), cut into `n_bins` equal bins."""

    start_ms: float
    stop_ms: float
    n_bins: int = 1

    @classmethod
    def checked(cls, window_ms: Sequence[float], bin_ms: float | None = None) -> "Window":
        """Build a window from a user's arguments. `bin_ms=None` gives one bin, the spike count code."""
        start, stop = _checked_ends(window_ms)
        if bin_ms is None:
            return cls(start, stop)
        try:
            width = float(bin_ms)
        except (TypeError, ValueError):
            width = math.nan
        if not 0 < width < math.inf:
            raise InputError(
                f"The bin must be a width above 0 ms, not {bin_ms!r}. Leave it out to count spikes."
            )
        bins = (stop - start) / width
        if bins > MAX_BINS:
            raise LimitError(
                f"{width:g} ms bins cut the window into {bins:.3g} bins, and the limit is {MAX_BINS:,}. "
                "Widen the bin or shorten the window."
            )
        if round(bins) < 1 or abs(round(bins) * width - (stop - start)) > EDGE_TOLERANCE_MS:
            nearest = sorted({max(math.floor(bins), 1), math.ceil(bins)})
            stops = " or ".join(f"{start + n * width:.10g}" for n in nearest)
            widths = " or ".join(f"{(stop - start) / n:.12g}" for n in reversed(nearest))
            raise InputError(
                f"A bin of {width:g} ms does not divide the window {start:g} to {stop:g} ms. "
                f"Stop the window at {stops} ms, or use a bin of {widths} ms."
            )
        return cls(start, stop, round(bins))

    @property
    def duration_ms(self) -> float:
        return self.stop_ms - self.start_ms

    @property
    def bin_ms(self) -> float:
        return self.duration_ms / self.n_bins

    @property
    def edges_ms(self) -> NDArray[np.float64]:
        edges = self.start_ms + self.bin_ms * np.arange(self.n_bins + 1, dtype=np.float64)
        edges[-1] = self.stop_ms
        return edges

    def bin_of(self, times_ms: ArrayLike) -> NDArray[np.int64]:
        """The bin of each time: -1 before the window and `n_bins` after it."""
        position = (np.asarray(times_ms) - self.start_ms + EDGE_TOLERANCE_MS) / self.bin_ms
        return np.floor(np.clip(position, -1, self.n_bins)).astype(np.int64)


def _checked_ends(window_ms: Sequence[float]) -> tuple[float, float]:
    try:
        start, stop = (math.nan, math.nan) if isinstance(window_ms, str) else map(float, window_ms)
    except (TypeError, ValueError):
        start = stop = math.nan
    if not math.isfinite(stop - start):
        raise InputError(f"The window must be two finite times in ms, such as (0, 40), not {window_ms!r}.")
    if stop < start:
        raise InputError(f"The window {start:g} to {stop:g} ms is reversed. Give its start first.")
    if stop - start <= EDGE_TOLERANCE_MS:
        raise InputError(f"The window {start:g} to {stop:g} ms is empty. Its stop must come after its start.")
    return start, stop
