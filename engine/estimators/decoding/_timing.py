"""Loops over each trial's spikes, for patterns that may come at any time. Rows are as in `_experts`."""

import numpy as np

from engine._jit import Floats1, Floats2, Floats3, Ints1, helper, kernel


@helper
def _in_doubled(n_cells: int, n_bins: int) -> Ints1:
    """Each element's place in a table that has every cell's bins twice, so that no shift needs wrapping."""
    places = np.empty(n_cells * n_bins, np.int64)
    for element in range(len(places)):
        places[element] = element + element // n_bins * n_bins
    return places


@kernel
def shift_scores(
    starts: Ints1,
    elements: Ints1,
    values: Floats1,
    n_cells: int,
    n_bins: int,
    trials: Ints1,
    weights: Floats2,
) -> Floats2:
    """[trial, shift]: the sum of `weights[cell, bin]` over the spikes, moved later round the window's end."""
    found, twice = np.zeros((len(trials), n_bins)), np.hstack((weights, weights)).ravel()
    firsts = _in_doubled(n_cells, n_bins)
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


@kernel
def shifted_sums(
    starts: Ints1,
    elements: Ints1,
    values: Floats1,
    n_cells: int,
    n_bins: int,
    trials: Ints1,
    chances: Floats2,
) -> Floats2:
    """[cell, bin]: the spikes of the `trials`, moved later by each shift with `chances[trial, shift]`."""
    twice, found = np.zeros(2 * n_cells * n_bins), np.empty((n_cells, n_bins))
    firsts = _in_doubled(n_cells, n_bins)
    for t in trials:
        for entry in range(starts[t], starts[t + 1]):
            first, value = np.uint64(firsts[elements[entry]]), values[entry]
            for shift in range(n_bins):
                twice[first + np.uint64(shift)] += value * chances[t, shift]
    for c in range(n_cells):
        for b in range(n_bins):
            found[c, b] = twice[2 * c * n_bins + b] + twice[(2 * c + 1) * n_bins + b]
    return found
