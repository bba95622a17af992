"""Leaky integrate-and-fire cells whose shared input depends on the stimulus (Schultz et al. 2000).

The paper gives no parameters, so these are ours. Excitation and inhibition nearly balance: their mean holds
the membrane below threshold, and their fluctuations, taken as white noise, cause the spikes.
"""

import functools
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx

from engine._docs import documented
from engine.errors import InputError, LimitError
from engine.models._membrane import integrate
from engine.models.common import require_between, simulated_recording, start_simulation
from engine.recording import Recording
from engine.recording.units import Floats, Ints
from engine.recording.window import Window

MEMBRANE_MS, REST_MV, THRESHOLD_MV, STEP_MS = 20.0, -70.0, -50.0, 0.5
MAX_CELL_STEPS = 4_000_000_000
_DRIVE = 0.6  # the mean input, as a share of the way from rest to threshold
_SETTLING_STEPS = 400


@documented
class IntegrateAndFire:
    """Cells that fire at `rate_hz[stimulus, cell]`, and share input by `group[stimulus, cell]`.

    `rate_coded`, `synchrony_coded` and `binding_scenes` build the cells of Schultz, Golledge & Panzeri 2000.

    Parameters
    ----------
    {stimuli}
    rate_hz : array_like
        The rates, from 1 to 100 Hz, broadcast to the shape of `group`.
    group : array_like of int
        Cells with the same number share input for that stimulus; -1 is no group.
    shared : float
        The fraction of their input that the cells of a group have in common.
    duration_ms : float, default 100
        The length of a trial.

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> cells = models.IntegrateAndFire(["apart", "together"], 20, [[-1, -1], [0, 0]], shared=0.9)
    >>> found = engine.cross_correlogram(cells.simulate(300), window_ms=(0, 100))
    >>> (found.coefficient > 0.3).tolist()
    [False, True]
    """

    def __init__(
        self,
        stimuli: Sequence[str],
        rate_hz: ArrayLike,
        group: ArrayLike,
        shared: float,
        duration_ms: float = 100,
    ) -> None:
        self.stimuli, self.shared, self.duration_ms = tuple(stimuli), shared, duration_ms
        self.group = np.array(group, dtype=np.int64, order="C")
        if self.group.ndim != 2 or len(self.group) != len(self.stimuli) or not self.group.size:
            raise InputError(f"Groups must be indexed [stimulus, cell] for {len(self.stimuli)} stimuli.")
        require_between("A group number", self.group.min(), -1)
        require_between("A group number", self.group.max(), -1, self.group.shape[1])
        require_between("The shared fraction of input", shared, 0, 1)
        self.rate_hz = np.broadcast_to(np.asarray(rate_hz, dtype=np.float64), self.group.shape)
        for rate in (self.rate_hz.min(), self.rate_hz.max()):
            require_between("An integrate-and-fire rate in Hz", rate, 1, 100)
        self._n_steps = Window.checked((0, duration_ms), STEP_MS).n_bins

    @classmethod
    def rate_coded(
        cls, shared: float = 0.3, *, rate_hz: float = 20, tuning: float = 0.8
    ) -> "IntegrateAndFire":
        """Five cells tuned to ten stimuli, which always share input (the paper's Fig. 2)."""
        return cls(_numbered(10), rate_hz * _tuning_curves(tuning), np.zeros((10, 5)), shared)

    @classmethod
    def synchrony_coded(
        cls, shared: float = 0.9, *, rate_hz: float = 20, tuning: float = 0
    ) -> "IntegrateAndFire":
        """Five cells: nine stimuli each make a different pair share input, and a tenth none (Fig. 3)."""
        group = np.full((10, 5), -1)
        for stimulus, pair in enumerate(list(combinations(range(5), 2))[:9]):
            group[stimulus, list(pair)] = 0
        return cls(_numbered(10), rate_hz * _tuning_curves(tuning), group, shared)

    @classmethod
    def binding_scenes(
        cls, shared: float = 0.9, *, rate_hz: float = 20, boost: float = 0
    ) -> "IntegrateAndFire":
        """Five receptive fields in a row, under two objects and a background (Fig. 1).

        Each object covers two neighbouring fields, and its cells share input. Six scenes differ in where the
        objects stand. Cells on the first object fire faster by the fraction `boost`, on the second slower.
        """
        group = np.array(
            [
                [0, 0, 1, 1, -1],
                [0, 0, -1, 1, 1],
                [-1, 0, 0, 1, 1],
                [1, 1, 0, 0, -1],
                [1, 1, -1, 0, 0],
                [-1, 1, 1, 0, 0],
            ]
        )
        gain = 1 + boost * np.array([0, 1, -1])[group + 1]
        return cls([f"scene {i + 1}" for i in range(6)], rate_hz * gain, group, shared)

    def simulate(self, trials: int, *, seed: int = 0) -> Recording:
        """Trials are consecutive stretches of one settled run for each stimulus."""
        n_cells = self.group.shape[1]
        rng = start_simulation(trials, seed, (1 + self.rate_hz * self.duration_ms / 1000).sum())
        if trials * self._n_steps * self.group.size > MAX_CELL_STEPS:
            raise LimitError(
                f"That is more than {MAX_CELL_STEPS:,} steps of one cell. Simulate fewer trials."
            )
        trains, times = [], []
        for s in range(len(self.stimuli)):
            step, cell, _ = self._run(s, trials * self._n_steps, 0, rng)
            trains.append((s * n_cells + cell) * trials + step // self._n_steps)
            times.append((step % self._n_steps + rng.random(len(step))) * STEP_MS)
        return simulated_recording(
            "integrate-and-fire cells",
            self.stimuli,
            n_cells,
            trials,
            self.duration_ms,
            *map(np.concatenate, (trains, times)),
        )

    def voltage(self, stimulus: int, duration_ms: float, *, seed: int = 0) -> tuple[Floats, Floats]:
        """Times in ms, and each cell's potential in mV for one stimulus index; spikes are drawn to -20."""
        require_between("The stimulus index", stimulus, 0, len(self.stimuli) - 1)
        n_steps = Window.checked((0, duration_ms), STEP_MS).n_bins
        step, cell, trace = self._run(stimulus, n_steps, n_steps, start_simulation(1, seed, 1))
        millivolts = REST_MV + (THRESHOLD_MV - REST_MV) * trace
        millivolts[cell, step] = -20
        return STEP_MS * np.arange(n_steps, dtype=np.float64), millivolts

    def _run(
        self, stimulus: int, n_steps: int, traced_steps: int, rng: np.random.Generator
    ) -> tuple[Ints, Ints, Floats]:
        leak = -np.expm1(-STEP_MS / MEMBRANE_MS)
        noise = np.interp(self.rate_hz[stimulus], *_rate_against_noise()) * np.sqrt(leak * (2 - leak) / 2)
        spikes, trace = integrate(
            noise,
            self.group[stimulus],
            self.shared,
            _DRIVE,
            leak,
            _SETTLING_STEPS + n_steps,
            traced_steps,
            rng,
        )
        step, cell = np.divmod(spikes, self.group.shape[1])
        settled = step >= _SETTLING_STEPS
        return step[settled] - _SETTLING_STEPS, cell[settled], trace


@functools.cache
def _rate_against_noise() -> tuple[Floats, Floats]:
    """Siegert's formula for the firing rate, on a grid of noise amplitudes."""
    noise = np.geomspace(0.15, 6, 300)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    levels = ((nodes + 1) / 2 - _DRIVE) / noise[:, None]
    interval_ms = MEMBRANE_MS * np.sqrt(np.pi) * (erfcx(-levels) @ weights) / (2 * noise)
    return 1000 / interval_ms, noise


def _numbered(n_stimuli: int) -> list[str]:
    return [f"stimulus {i + 1}" for i in range(n_stimuli)]


def _tuning_curves(depth: float) -> Floats:
    require_between("The depth of tuning", depth, 0, 0.9)
    return 1 + depth * np.cos(2 * np.pi * np.subtract.outer(np.arange(10) / 10, np.arange(5) / 5))
