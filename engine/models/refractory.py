"""Cells that cannot fire for a while after each spike, and still keep their stated PSTH."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine._docs import documented
from engine.errors import InputError
from engine.models._renewal import free_hazard, spike_pairs
from engine.models._spikes import refractory_spikes
from engine.models.common import (
    independent_pairs,
    model_window,
    rebinned,
    require_between,
    simulated_recording,
    start_simulation,
)
from engine.models.rates import Rates
from engine.recording import Recording
from engine.theory.moments import Moments


@documented
class RefractoryCells:
    """Independent cells with a dead time of `absolute_ms`, plus an exponential one of mean `relative_ms`.

    A free cell fires faster than `rates` by just enough to make up for the time spent dead. Every cell is
    free at time 0. The absolute period is rounded up to whole steps of the rates.

    Parameters
    ----------
    {rates}
    absolute_ms : float
        The fixed dead time after each spike.
    relative_ms : float, default 0
        The mean of the exponential dead time that follows it.

    Examples
    --------
    >>> from engine import models
    >>> cells = models.RefractoryCells(models.flat_and_sinusoid(10, 100), absolute_ms=5)
    >>> int(cells.simulate(200).counts((0, 100), bin_ms=5).max())
    1
    """

    def __init__(self, rates: Rates, absolute_ms: float, relative_ms: float = 0) -> None:
        require_between("The absolute refractory period in ms", absolute_ms, 0, 1e6)
        require_between("The relative refractory period in ms", relative_ms, 0, 1e6)
        self.rates, self.absolute_ms, self.relative_ms = rates, absolute_ms, relative_ms
        self._dead_steps = math.ceil(absolute_ms / rates.step_ms - 1e-9)
        self._recovery = rates.step_ms / (rates.step_ms + relative_ms)
        self._hazard = np.apply_along_axis(free_hazard, 2, rates.per_step, self._dead_steps, self._recovery)
        if self._hazard.max() > 1 + 1e-9:
            raise InputError(
                f"A cell that rests for {absolute_ms + relative_ms:g} ms after each spike cannot keep up "
                f"a rate of up to {rates.hz.max():.0f} Hz. Shorten the refractory period or lower the rate."
            )

    def moments(
        self,
        bin_ms: float | None = None,
        window_ms: Sequence[float] | None = None,
        *,
        idealised: bool = False,
    ) -> Moments:
        """The moments of the simulated spikes, or with `idealised` those of Panzeri & Schultz 2001, Fig. 8.

        The paper sets gamma to -1 between bins closer than the absolute period, and lets it decay to 0 over
        the relative one. That leaves out the rebound that a real dead time causes.
        """
        window = model_window(self.rates.duration_ms, bin_ms, window_ms)
        if not idealised:
            return rebinned(self.rates.per_step, self._pairs_per_step, self.rates.step_ms, window)
        mean = self.rates.binned(window)
        pairs = independent_pairs(mean)
        stops = window.edges_ms[1:]
        past_dead_time = np.abs(np.subtract.outer(stops, stops)) - self.absolute_ms
        recovered = -np.expm1(-np.maximum(past_dead_time, 0) / self.relative_ms) if self.relative_ms else 1.0
        for cell in range(self.rates.n_cells):
            pairs[:, cell, :, cell] *= np.where(past_dead_time < -1e-9, 0, recovered)
        return Moments(window, mean, pairs)

    def simulate(self, trials: int, *, seed: int = 0) -> Recording:
        rates = self.rates
        rng = start_simulation(trials, seed, (1 + rates.cumulative[:, :, -1]).sum())
        per_step = -np.log1p(-np.minimum(self._hazard, 1 - 1e-15)).reshape(-1, self._hazard.shape[2])
        cumulative = np.concatenate([np.zeros((len(per_step), 1)), per_step.cumsum(1)], axis=1)
        spikes = refractory_spikes(cumulative, rates.step_ms, self._dead_steps, self._recovery, trials, rng)
        return simulated_recording(
            "refractory cells", rates.stimuli, rates.n_cells, trials, rates.duration_ms, *spikes
        )

    @cached_property
    def _pairs_per_step(self) -> NDArray[np.float64]:
        mean = self.rates.per_step
        pairs = independent_pairs(mean)
        for s, cell in np.ndindex(mean.shape[:2]):
            hazard = np.minimum(self._hazard[s, cell], 1)
            pairs[s, cell, :, cell] = spike_pairs(mean[s, cell], hazard, self._dead_steps, self._recovery)
        return pairs
