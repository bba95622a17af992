"""Loops over each trial's spikes, for patterns that may come at any time. Rows are as in `_experts`."""

import numpy as np

from engine._jit import Floats1, Floats2, Floats3, Ints1, kernel


@kernel
def shift_scores(starts: Ints1, elements: Ints1, values: Floats1, trials: Ints1, weights: Floats2) -> Floats2:
    """[trial, shift]: the sum of `weights[cell, bin]` over the spikes, moved later round the window's end."""
    n_bins = weights.shape[1]
    found, twice = np.zeros((len(trials), n_bins)), np.hstack((weights, weights)).ravel()
    firsts = np.arange(weights.size) + np.arange(weights.size) // n_bins * n_bins
    for place, t in enumerate(trials):
        for entry in range(starts[t], starts[t + 1]):
            first, value = np.uint64(firsts[elements[entry]]), values[entry]
            for shift in range(n_bins):
                found[place, shift] += value * twice[first + np.uint64(shift)]
    return found


@kernel
def own_pairs(
    starts: Ints1, elements: Ints1, values: Floats1, n_cells: int, n_bins: int, classes: Ints1
) -> Floats3:
    """[trial, cell, class]: how many pairs of a cell's own spikes lie a lag apart, by `classes[lag]`."""
    found = np.zeros((len(starts) - 1, n_cells, classes[-1] + 1))
    for t in range(len(found)):
        for entry in range(starts[t], starts[t + 1]):
            cell = elements[entry] // n_bins
            reach = min(elements[entry] + len(classes), (cell + 1) * n_bins)
            found[t, cell, 0] += values[entry] * (values[entry] - 1) / 2
            for later in range(entry + 1, starts[t + 1]):
                if elements[later] >= reach:
                    break
                found[t, cell, classes[elements[later] - elements[entry]]] += values[entry] * values[later]
    return found
