"""Spikes in any order, packed into sorted trains."""

import numpy as np

from engine.recording.units import Floats, Ints


def packed(train: Ints, times: Floats, n_trains: int) -> tuple[Floats, Ints]:
    """The times by train and then by time, and where each train starts."""
    offsets = np.concatenate([[0], np.cumsum(np.bincount(train, minlength=n_trains))])
    return _sorted_within_trains(train, times), offsets


def runs(starts: Ints, lengths: Ints) -> Ints:
    """`range(start, start + length)` for each, end to end."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


def _sorted_within_trains(train: Ints, times: Floats) -> Floats:
    """`times[np.lexsort((times, train))]`, several times faster.

    One integer holds the train, the time roughly, and the row. Few trains are left to be sorted exactly.
    """
    if not len(times):
        return times.copy()
    row_bits = len(times).bit_length()
    time_bits = min(62 - row_bits - int(train.max()).bit_length(), 50)
    keys = train << time_bits
    if 0 < (extent := float(times.max()) - float(times.min())) < np.inf:
        keys += ((times - times.min()) / extent * (2**time_bits - 1)).astype(np.int64)
    keys <<= row_bits
    keys += np.arange(len(times))
    keys.sort()
    times = times[keys & (2**row_bits - 1)]
    keys >>= row_bits + time_bits
    unsorted = keys[1:][(times[1:] < times[:-1]) & (keys[1:] == keys[:-1])]
    if unsorted.size:
        again = np.flatnonzero(np.isin(keys, unsorted))
        times[again] = times[again][np.lexsort((times[again], keys[again]))]
    return times
