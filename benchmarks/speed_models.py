"""Speed of the refractory simulator beside Elephant's.

python -m benchmarks models
"""

import numpy as np

from benchmarks.timing import Row, faster, seconds
from engine import models

WORK = "1000 trials of 100 ms, inhomogeneous Poisson with refractoriness"
TRIALS, REFRACTORY_MS, STEP_MS = 1000, 3, 0.1


def rows() -> list[Row]:
    """(work, target, measured, met)"""
    try:
        import neo
        import quantities
        from elephant.spike_train_generation import NonStationaryPoissonProcess
    except ImportError:
        return [(WORK, "20x Elephant", "not measured: Elephant is not installed", False)]
    hz = models.flat_and_sinusoid(20, 100, rate_hz=50, depth=0.8, step_ms=STEP_MS).hz[1:]
    signal = neo.AnalogSignal(hz[0, 0], units="Hz", sampling_period=STEP_MS * quantities.ms)

    def ours(trials: int = TRIALS) -> np.ndarray:
        model = models.RefractoryCells(models.Rates(("sinusoid",), hz, STEP_MS), REFRACTORY_MS)
        return model.simulate(trials).times_ms

    def theirs(trials: int = TRIALS) -> np.ndarray:
        process = NonStationaryPoissonProcess(signal, refractory_period=REFRACTORY_MS * quantities.ms)
        return 1000 * np.concatenate(process.generate_n_spiketrains(trials, as_array=True))  # from seconds

    # Elephant keeps the PSTH only approximately where it changes within a refractory period.
    psths = [np.histogram(draw(40_000), 10, (0, 100))[0] for draw in (ours, theirs)]
    np.testing.assert_allclose(*psths, rtol=0.15)
    return [faster(WORK, 20, "Elephant's array path", *seconds(ours, theirs))]
