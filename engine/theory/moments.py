"""A model's mean counts and pair counts: all that the series expansion needs to know of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.recording.window import Window


@dataclass(frozen=True, eq=False)
class Moments:
    """Analytic moments of the counts in each (cell, bin), for each stimulus.

    `mean[s, cell, bin]` is m. `pairs[s, cell, bin, cell, bin]` is F, the mean of n_i n_j less m_i where
    i = j; None stands for independent Poisson counts, where F = m_i m_j. `stimulus_probability=None`
    makes the stimuli equally likely.
    """

    window: Window
    mean: NDArray[np.float64]
    pairs: NDArray[np.float64] | None = None
    stimulus_probability: NDArray[np.float64] | None = None
