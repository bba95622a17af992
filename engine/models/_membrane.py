"""The integrate-and-fire kernel, in units where rest is 0 and threshold is 1."""

import numpy as np
from numpy.typing import NDArray

from engine._jit import Floats1, Ints1, kernel

# Checking only at the end of a step misses crossings within it. Lowering the threshold by this many
# deviations of a step's noise, -zeta(1/2) / sqrt(2 pi), makes up for them.
_OVERSHOOT = 0.5826


@kernel
def integrate(
    noise: Floats1,
    group: Ints1,
    shared: float,
    drive: float,
    leak: float,
    n_steps: int,
    traced_steps: int,
    rng: np.random.Generator,
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return `step * n_cells + cell` for each spike, and the voltage over the last `traced_steps`.

    Cells of one group (0 or more) have the fraction `shared` of their input variance in common.
    """
    n_cells = len(noise)
    spikes, trace = [0][:0], np.zeros((n_cells, traced_steps))
    voltage, common = np.zeros(n_cells), np.zeros(group.max() + 1)
    private_gain, common_gain = np.sqrt(1 - shared), np.sqrt(shared)
    for step in range(n_steps):
        for g in range(len(common)):
            common[g] = rng.standard_normal()
        for cell in range(n_cells):
            kick = rng.standard_normal()
            if group[cell] >= 0:
                kick = private_gain * kick + common_gain * common[group[cell]]
            voltage[cell] += leak * (drive - voltage[cell]) + noise[cell] * kick
            if voltage[cell] >= 1 - _OVERSHOOT * noise[cell]:
                spikes.append(step * n_cells + cell)
                voltage[cell] = 0.0
            if step >= n_steps - traced_steps:
                trace[cell, step - n_steps + traced_steps] = voltage[cell]
    return np.array(spikes), trace
