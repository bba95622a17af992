"""A window and a bin to begin with. No stimulus label is read, so the choice inflates no information."""

from typing import NamedTuple

import numpy as np

from engine.recording import Recording
from engine.recording.summary import trial_extent

_ROUND_LENGTHS = np.outer(10.0 ** np.arange(-1, 7), [1, 2, 3, 4, 5, 6, 8]).ravel().round(9)
_STEPS, _SHORTEST_MS, _LONGEST_MS = 50, 20, 1000
# Beyond this many cells x bins, a first answer would be slow.
_MOST_ELEMENTS = 550


class FirstLook(NamedTuple):
    start_ms: float
    stop_ms: float
    bin_ms: float


def first_look(rec: Recording) -> FirstLook:
    """From time zero until the firing of all trials together is back at its level before zero.

    With no baseline or no response to go by, the window is what was recorded, up to a second.
    """
    if bins := rec.counted_bins:
        return FirstLook(bins.start_ms, bins.stop_ms, bins.bin_ms)
    first, last = trial_extent(rec)
    if not rec.span_ms:  # The last spike falls a little short of the end.
        last += 0.02 * (last - first)
    start = 0.0 if first <= 0 and last > 0.1 * (last - first) else float(np.ceil(first))
    length = _round_below(min(last - start, _LONGEST_MS))
    if start == 0 and first <= -_SHORTEST_MS:
        length = _response_length(rec, max(first, -_LONGEST_MS), length)
    return FirstLook(start, start + length, bin_for(length, len(rec.cells)))


def first_cells(rec: Recording, look: FirstLook) -> tuple[str, ...]:
    """All the cells; or, where some came and went, those that leave the most trains observed together."""
    seen = rec.observed((look.start_ms, look.stop_ms))
    order = np.argsort(-seen.sum(axis=0), kind="stable")
    trains = np.logical_and.accumulate(seen[:, order], axis=1).sum(axis=0) * np.arange(1, len(order) + 1)
    return tuple(rec.cells[k] for k in sorted(order[: len(order) - trains[::-1].argmax()]))


def bin_for(length_ms: float, n_cells: int) -> float:
    """A width that divides the window, into fewer bins the more cells there are."""
    n_bins = next((n for n in (10, 5, 2) if n * n_cells <= _MOST_ELEMENTS), 1)
    return round(length_ms / n_bins, 9)


def rounded_window(start_ms: float, stop_ms: float) -> tuple[float, float]:
    """A window near one that was dragged, with round ends."""
    step = 10 ** np.floor(np.log10(max(stop_ms - start_ms, 0.1) / 5))
    start, stop = (round(float(round(end / step) * step), 9) for end in (start_ms, stop_ms))
    return start, max(stop, round(start + float(step), 9))


def _round_below(length_ms: float) -> float:
    return float(_ROUND_LENGTHS[max(int(np.searchsorted(_ROUND_LENGTHS, length_ms, "right")) - 1, 0)])


def _response_length(rec: Recording, first_ms: float, longest_ms: float) -> float:
    """The round length that holds nine tenths of the squared departure from each cell's baseline."""
    step = longest_ms / _STEPS
    n_before = int(-first_ms / step)
    if n_before < 2:
        return longest_ms
    cell = np.repeat(np.arange(len(rec.cells)), np.diff(rec.offsets[:: rec.n_trials]))
    place, size = np.floor(rec.times_ms / step).astype(np.int64) + n_before, n_before + _STEPS
    inside = (place >= 0) & (place < size)
    counts = np.bincount((cell * size + place)[inside], minlength=len(rec.cells) * size).reshape(-1, size)
    baseline = counts[:, :n_before].mean(axis=1, keepdims=True)
    departure = ((counts - baseline) ** 2 / (baseline + 1)).mean(axis=0)
    # What the baseline shows of chance is taken off, three times over.
    excess = np.maximum(departure[n_before:] - 3 * max(departure[:n_before].mean(), 1), 0).cumsum()
    if not excess[-1]:
        return longest_ms
    needed = max(step * (1 + np.searchsorted(excess, 0.9 * excess[-1])), _SHORTEST_MS)
    return min(float(_ROUND_LENGTHS[np.searchsorted(_ROUND_LENGTHS, needed)]), longest_ms)
