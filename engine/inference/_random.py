"""Shuffles. Each is a function of a seed and its own number, so chunks and threads cannot change a result."""

import numpy as np

from engine._jit import Ints1, Ints2, helper, kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)


@helper
def _mixed(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea & Flood 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@helper
def stream(seed: int, number: int, part: int) -> np.uint64:
    return _mixed(_mixed(_mixed(np.uint64(seed) + _STEP) + np.uint64(number)) + np.uint64(part))


@helper
def draw(source: np.uint64, step: int, n: int) -> int:
    """The `step`-th draw of a stream, uniform on 0 to n - 1."""
    bits = _mixed(source + np.uint64(step) * _STEP) >> np.uint64(32)
    return np.int64((bits * np.uint64(n)) >> np.uint64(32))  # type: ignore[return-value]


@kernel
def shuffled_rows(rows: Ints2, parts: Ints1, blocks: Ints1, seed: int, number: int) -> Ints2:
    """Each row shuffled on its own, among the positions of equal `blocks`.

    `blocks` never decreases, but for -1, which marks a position that stays. `parts` names each row's stream.
    """
    shuffled = rows.copy()
    moving = np.empty(len(blocks), np.int64)
    for row in range(len(rows)):
        source, size, block = stream(seed, number, parts[row]), 0, -1
        for here in range(len(blocks)):
            if blocks[here] < 0:
                continue
            if blocks[here] != block:
                block, size = blocks[here], 0
            moving[size] = here
            size += 1
            there = moving[draw(source, here, size)]
            shuffled[row, here], shuffled[row, there] = shuffled[row, there], shuffled[row, here]
    return shuffled


@kernel
def scattered_trials(
    starts: Ints1, trials: Ints1, labels: Ints1, edges: Ints1, seed: int, number: int
) -> Ints1:
    """New trials for the entries of sparse counts: each element shuffled among the trials of each stimulus.

    The trials of stimulus s are `edges[s]` to `edges[s + 1]`.
    """
    pool, scattered = np.arange(len(labels)), np.empty_like(trials)
    source = stream(seed, number, 0)
    for element in range(len(starts) - 1):
        stimulus, here = -1, 0
        for entry in range(starts[element], starts[element + 1]):
            if labels[trials[entry]] != stimulus:
                stimulus = labels[trials[entry]]
                here = edges[stimulus]
            there = here + draw(source, entry, edges[stimulus + 1] - here)
            pool[here], pool[there] = pool[there], pool[here]
            scattered[entry] = pool[here]
            here += 1
    return scattered
