"""The statistic of the test of a trace, for many circular shifts of one cell's spikes."""

import numpy as np

from engine._jit import Floats1, Ints1, kernel


@kernel
def shifted_statistics(ticks: Ints1, place_at: Ints1, shifts: Ints1, log_occupancy: Floats1) -> Floats1:
    """The sum over places of k ln(k / occupancy), with k the spikes there, after each shift of `ticks`."""
    found, counts = np.zeros(len(shifts)), np.empty(len(log_occupancy), np.int64)
    logs = np.log(np.arange(1, 1025))
    for number, shift in enumerate(shifts):
        counts[:] = 0
        first_round = np.searchsorted(ticks, len(place_at) - shift)
        for tick in ticks[:first_round]:
            counts[np.uint64(place_at[np.uint64(tick + shift)])] += 1
        for tick in ticks[first_round:]:
            counts[np.uint64(place_at[np.uint64(tick + shift - len(place_at))])] += 1
        for place, k in enumerate(counts):
            if k:
                found[number] += k * ((logs[k - 1] if k <= len(logs) else np.log(k)) - log_occupancy[place])
    return found
