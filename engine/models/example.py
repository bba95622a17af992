"""The simulated recording that the workbench opens on."""

import numpy as np

from engine.models.rates import Rates, tuned_bumps
from engine.models.shared_spikes import SharedSpikePair
from engine.recording import Recording


def example_recording() -> Recording:
    """Two cells with unlike tuning and a few shared spikes: 4 stimuli x 150 trials of 60 ms."""
    stimuli, bumps = ("A", "B", "C", "D"), tuned_bumps(4, 0.5, 0.7, duration_ms=60)
    own = Rates(stimuli, np.concatenate([bumps.hz, np.roll(bumps.hz, 1, axis=0)], axis=1), bumps.step_ms)
    shared = Rates(stimuli, np.full(bumps.hz.shape, 3.0), bumps.step_ms)
    return SharedSpikePair(own, shared, jitter_ms=2).simulate(150)
