"""Pairs of cells that are correlated because they share some spikes (Pola et al. 2003, section 4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from engine.errors import InputError, LimitError
from engine.models.common import model_window, require_between, simulated_recording, start_simulation
from engine.models.counts import CountTable, poisson_probabilities
from engine.models.independent import draw_poisson
from engine.models.rates import Rates
from engine.recording import Recording
from engine.theory.moments import Moments

MAX_MEAN_COUNT = 300
_SHIFT_RANGE = 5  # standard deviations
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@dataclass(frozen=True)
class SharedSpikePair:
    """Two Poisson cells at rates `own`, which both also fire the spikes of one Poisson train, `shared`.

    In each trial, the second cell's copy is shifted by a Gaussian time with deviation `jitter_ms`.

    Parameters
    ----------
    own : Rates
        The rates of the two cells' own spikes.
    shared : Rates
        The rate of the common train: one cell, on the same stimuli and steps.
    jitter_ms : float, default 5
        The standard deviation of the shift.

    Examples
    --------
    >>> from engine import models
    >>> own, shared = models.Rates(("a",), [[[10], [20]]], 100), models.Rates(("a",), [[[5]]], 100)
    >>> models.SharedSpikePair(own, shared).rates.hz.tolist()
    [[[15.0], [25.0]]]
    """

    own: Rates
    shared: Rates
    jitter_ms: float = 5

    def __post_init__(self) -> None:
        require_between("The jitter in ms", self.jitter_ms, 0, 1000)
        n_stimuli, _, n_steps = self.own.hz.shape
        shapes = (self.own.hz.shape, self.shared.hz.shape, self.own.step_ms)
        if shapes != ((n_stimuli, 2, n_steps), (n_stimuli, 1, n_steps), self.shared.step_ms):
            raise InputError(
                "Give own rates for two cells and shared rates for one, on the same stimuli and steps."
            )

    @property
    def rates(self) -> Rates:
        """Each cell's own and shared rates together, before the jitter blurs them."""
        return Rates(self.own.stimuli, self.own.hz + self.shared.hz, self.own.step_ms)

    def count_table(self, window_ms: Sequence[float] | None = None) -> CountTable:
        """The joint probabilities of the two counts in a window."""
        window = model_window(self.own.duration_ms, None, window_ms)
        start, stop = window.start_ms, window.stop_ms
        shift, weight = self._shifts(window.duration_ms)

        def shared_count(low: NDArray[np.float64], high: NDArray[np.float64]) -> NDArray[np.float64]:
            return np.maximum(self.shared.count_until(high) - self.shared.count_until(low), 0)[:, 0]

        both = shared_count(np.maximum(start, start - shift), np.minimum(stop, stop - shift))
        own = self.own.binned(window)
        first = own[:, 0] + self.shared.binned(window)[:, 0] - both
        second = own[:, 1] + shared_count(start - shift, stop - shift) - both
        if (highest := (both + np.maximum(first, second)).max()) > MAX_MEAN_COUNT:
            raise LimitError(
                f"A mean count above {MAX_MEAN_COUNT} is too large to tabulate. Shorten the window."
            )
        size = math.ceil(highest + 7 * math.sqrt(highest) + 7)
        common = poisson_probabilities(both, size)[..., None] * weight[:, None, None]
        table = ((common * _raised(first, size)).mT @ _raised(second, size)).sum(1)
        return CountTable(self.own.stimuli, table / table.sum((1, 2), keepdims=True), window.duration_ms)

    def moments(self, window_ms: Sequence[float] | None = None) -> Moments:
        """The moments of the spike counts in a window."""
        return self.count_table(window_ms).moments()

    def simulate(self, trials: int, *, seed: int = 0) -> Recording:
        own, step_ms = self.own, self.own.step_ms
        rng = start_simulation(trials, seed, (1 + own.cumulative + self.shared.cumulative)[:, :, -1].sum())
        own_train, own_times = draw_poisson(own, trials, rng)
        # The shared train runs on past both ends, so that a shift brings in as many spikes as it takes out.
        margin = math.ceil(_SHIFT_RANGE * self.jitter_ms / step_ms)
        longer = np.pad(self.shared.hz, ((0, 0), (0, 0), (margin, margin)), mode="edge")
        trial, times = draw_poisson(Rates(own.stimuli, longer, step_ms), trials, rng)
        times -= margin * step_ms
        shifts = rng.normal(0, self.jitter_ms, len(own.stimuli) * trials)
        first_train = trial + trial // trials * trials
        train = np.concatenate([own_train, first_train, first_train + trials])
        times = np.concatenate([own_times, times, times + shifts[trial]])
        return simulated_recording("shared-spike pair", own.stimuli, 2, trials, own.duration_ms, train, times)

    def _shifts(self, duration_ms: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Quadrature over the shift, split where the shifted window's overlap has a kink."""
        if not self.jitter_ms:
            return np.zeros(1), np.ones(1)
        reach = _SHIFT_RANGE * self.jitter_ms
        edges = np.unique([0, min(duration_ms, reach), reach])
        half = np.diff(edges)[:, None] / 2
        shift = (edges[:-1, None] + half * (1 + _NODES)).ravel()
        weight = (half * _WEIGHTS).ravel() * np.exp(-0.5 * (shift / self.jitter_ms) ** 2)
        return np.concatenate([shift, -shift]), np.tile(weight / (2 * weight.sum()), 2)


def steady_pair(
    own_hz: Sequence[float], shared_hz: Sequence[float], *, duration_ms: float = 1000, jitter_ms: float = 5
) -> SharedSpikePair:
    """Constant rates, one for each stimulus, alike in both cells (Pola et al. 2003, Fig. 2).

    Parameters
    ----------
    own_hz : sequence of float
        The rate of each cell's own spikes, for each stimulus.
    shared_hz : sequence of float
        The rate of the spikes that both fire, for each stimulus.
    duration_ms : float, default 1000
        The length of a trial.
    jitter_ms : float, default 5
        The standard deviation of the shift of the second cell's shared spikes.

    Returns
    -------
    SharedSpikePair
        The pair, with a stimulus for each rate.

    Examples
    --------
    >>> from engine import models
    >>> models.steady_pair([10, 5], [0, 5]).rates.hz[:, 0, 0].tolist()  # Only the correlation differs.
    [10.0, 10.0]
    """
    stimuli = tuple(f"stimulus {i + 1}" for i in range(len(own_hz)))
    own, shared = (np.asarray(hz, dtype=np.float64)[:, None, None] for hz in (own_hz, shared_hz))
    return SharedSpikePair(
        Rates(stimuli, own.repeat(2, 1), duration_ms), Rates(stimuli, shared, duration_ms), jitter_ms
    )


def tuned_pair(
    peak_hz: float,
    shared_fraction: float,
    offset_deg: float,
    *,
    duration_ms: float = 300,
    jitter_ms: float = 0,
) -> SharedSpikePair:
    """Two cells tuned to four directions, with preferences `offset_deg` apart.

    Each response starts at 20 ms, peaks at 50 ms and settles at half its peak, over a background of a
    tenth of the peak. The cells share `shared_fraction` of the lower of their two rates.

    Parameters
    ----------
    peak_hz : float
        The peak rate at the preferred direction.
    shared_fraction : float
        The part of the lower rate that is shared, from 0 to 1.
    offset_deg : float
        The direction that the second cell prefers. The first prefers 0.
    duration_ms : float, default 300
        The length of a trial.
    jitter_ms : float, default 0
        The standard deviation of the shift of the second cell's shared spikes.

    Returns
    -------
    SharedSpikePair
        The pair, in steps of 5 ms.

    Examples
    --------
    >>> from engine import models
    >>> rates = models.tuned_pair(60, shared_fraction=0.2, offset_deg=90).rates
    >>> [rates.stimuli[best] for best in rates.hz.sum(2).argmax(0)]
    ['0°', '90°']
    """
    require_between("The shared fraction", shared_fraction, 0, 1)
    directions, step_ms = np.array([0, 90, 180, 270]), 5
    since_onset = np.maximum(np.arange(step_ms / 2, duration_ms, step_ms) - 20, 0) / 30
    transient = since_onset * np.exp(1 - since_onset)
    course = np.where(since_onset < 1, transient, (1 + transient) / 2)
    tuning = np.exp(1.5 * (np.cos(np.radians(directions[:, None] - np.array([0, offset_deg]))) - 1))
    total = peak_hz * (0.1 + 0.9 * tuning[:, :, None] * course)
    shared = shared_fraction * total.min(1, keepdims=True)
    stimuli = tuple(f"{direction}°" for direction in directions)
    own = Rates(stimuli, total - shared, step_ms)
    return SharedSpikePair(own, Rates(stimuli, shared, step_ms), jitter_ms)


def _raised(mean: NDArray[np.float64], size: int) -> NDArray[np.float64]:
    """P(k + a Poisson count = n), indexed [..., k, n]."""
    padded = np.concatenate([np.zeros((*mean.shape, size - 1)), poisson_probabilities(mean, size)], axis=-1)
    return np.ascontiguousarray(sliding_window_view(padded, size, axis=-1)[..., ::-1, :])
