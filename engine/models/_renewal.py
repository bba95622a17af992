"""Kernels that follow the probability that a refractory cell is free to fire."""

import numpy as np
from numpy.typing import NDArray

from engine._jit import Floats1, kernel


@kernel
def free_hazard(mean: Floats1, dead_steps: int, recovery: float) -> NDArray[np.float64]:
    """The chance per step with which a free cell must fire to keep the mean counts; above 1 if it cannot."""
    hazard, free, recovering = np.zeros(len(mean)), 1.0, 0.0
    for step in range(len(mean)):
        if step > dead_steps:
            recovering += mean[step - dead_steps - 1]
        free += recovery * recovering
        recovering *= 1 - recovery
        if mean[step] > 0:
            hazard[step] = mean[step] / max(free, 1e-300)
        free -= mean[step]
    return hazard


@kernel
def spike_pairs(mean: Floats1, hazard: Floats1, dead_steps: int, recovery: float) -> NDArray[np.float64]:
    """The probability of a spike in both of two steps."""
    n_steps = len(mean)
    pairs, given_first = np.zeros((n_steps, n_steps)), np.zeros(n_steps)
    for first in range(n_steps):
        given_first[first:] = 0.0
        given_first[first] = 1.0
        free = recovering = 0.0
        for step in range(first + dead_steps + 1, n_steps):
            recovering += given_first[step - dead_steps - 1]
            free += recovery * recovering
            recovering *= 1 - recovery
            given_first[step] = free * hazard[step]
            free -= given_first[step]
            pairs[first, step] = pairs[step, first] = mean[first] * given_first[step]
    return pairs
