"""A cell's rate map and its bits per spike, corrected for the few spikes that the map is made of.

A smoothed map scores too high on the spikes that it was made from, and by as much too low on others. The mean
of the two scores is the estimate. docs/methods.md has the equations.
"""

from typing import NamedTuple

import numpy as np

from engine.estimators.traces.occupancy import FOLDS
from engine.recording.units import Floats, Ints
from engine.theory.terms import LN2

# The widths that are tried, as shares of the trace's range; and the pulls towards the mean rate, in spikes.
WIDTHS = (0, 0.0125, 0.02, 0.03, 0.045, 0.065, 0.09, 0.14, 0.25)
PULLS = (0.1, 0.5)


class Fit(NamedTuple):
    """`by_fold` are the held-out bits of each fold, and `slack` half the gap between the two scores."""

    bits_per_spike: float
    rates_hz: Floats
    by_fold: Floats
    slack: float


def plug_in(counts: Ints, seconds: Floats) -> Fit:
    """Skaggs's formula on the counts and seconds of [fold, place] as they are."""
    rates = counts.sum(axis=0) / np.maximum(seconds.sum(axis=0), 1e-300)
    by_fold = _scores(counts, seconds, rates, counts.sum() / seconds.sum())
    return Fit(float(by_fold.sum() / counts.sum()), rates, by_fold, 0.0)


class Smoother:
    """Fits maps over one occupancy, `seconds[fold, place]`."""

    def __init__(self, seconds: Floats, edges: tuple[Floats, ...], period: float | None) -> None:
        self._seconds, self._shape = seconds, tuple(len(own) - 1 for own in edges)
        self._kernels = [np.array([_gaussian(own, width, period) for width in WIDTHS]) for own in edges]
        self._training = seconds.sum(axis=0) - seconds
        self._smooth_seconds = self._smoothed(self._training)

    def fit(self, counts: Ints) -> Fit:
        training = counts.sum(axis=0) - counts
        flat = np.maximum(training.sum(axis=1, keepdims=True), 0.5) / self._training.sum(
            axis=1, keepdims=True
        )
        pulls = np.array(PULLS)[:, None, None, None]
        maps = (self._smoothed(training) + pulls) / (self._smooth_seconds + pulls / flat)
        held_out = _scores(counts, self._seconds, maps, flat)
        best = np.unravel_index(held_out.sum(axis=-1).argmax(), held_out.shape[:-1])
        low = held_out[best].sum() / counts.sum()
        high = _scores(training, self._training, maps[best], flat).sum() / (FOLDS - 1) / counts.sum()
        return Fit(float(low + high) / 2, maps[best].mean(axis=0), held_out[best], float(high - low) / 2)

    def _smoothed(self, values: Floats | Ints) -> Floats:
        """[width, fold, place]"""
        grids = self._kernels[0][:, None] @ values.reshape(FOLDS, self._shape[0], -1).astype(np.float64)
        if len(self._shape) == 2:
            grids = grids @ self._kernels[1][:, None]
        return np.asarray(grids.reshape(len(WIDTHS), FOLDS, -1))


def _gaussian(edges: Floats, width: float, period: float | None) -> Floats:
    centres = (edges[1:] + edges[:-1]) / 2
    apart = np.abs(centres - centres[:, None])
    apart = np.minimum(apart, period - apart) if period else apart
    return np.asarray(np.exp(-0.5 * (apart / max(width * np.ptp(edges), 1e-100)) ** 2))


def _scores(counts: Ints, seconds: Floats, rates: Floats, flat: Floats | float) -> Floats:
    """For each fold, the bits by which the Poisson likelihood of the rates beats that of the flat rate."""
    gain = counts * np.log(np.maximum(rates / flat, 1e-300)) - seconds * (rates - flat)
    return np.asarray(gain.sum(axis=-1) / LN2)
