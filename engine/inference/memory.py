"""Whether something that each trial has, a label or a firing rate, changes slowly along the experiment."""

from typing import NamedTuple

import numpy as np

from engine.results.types import Floats

# How far chance must be passed, in standard deviations: by neighbouring trials, by slow waves, by a trend.
_NEIGHBOURS_Z, _WAVES_Z, _TREND_Z = 2.0, 2.7, 3.7
_SLOW_WAVES = (2, 8, 32)
_TREND_LEVEL, _OTHER_WAVES = 0.01, 10
_REPEAT = 0.6


class Memory(NamedTuple):
    """`span` is about how many trials tell as much as one independent trial; 1 with no memory."""

    span: float = 1.0
    has_trend: bool = False
    is_periodic: bool = False

    @property
    def is_slow(self) -> bool:
        return self.span > 1


def memory_of(signals: Floats, freedom: int) -> Memory:
    """`signals[signal, trial]` are centred, alike in size and in order. `freedom` of them are independent."""
    n_trials, size = signals.shape[1], float((signals**2).sum())
    if n_trials < 8 or size < 1e-9:
        return Memory()
    # Without memory, the power at each frequency is about 1.
    power = (np.abs(np.fft.rfft(signals)) ** 2).sum(axis=0) / size
    correlation = np.fft.irfft(power, n_trials)
    neighbours = min(float(correlation[1]), 0.99)
    bands = {n: float(power[1 : n + 1].mean()) for n in _SLOW_WAVES if 8 * n <= n_trials}
    has_trend = _has_trend(signals / np.sqrt(size), freedom)
    has_waves = any(_chi_squared_z(mean, 2 * n * freedom) > _WAVES_Z for n, mean in bands.items())
    if not (
        has_trend or has_waves or (neighbours + 1 / n_trials) * np.sqrt(n_trials * freedom) > _NEIGHBOURS_Z
    ):
        return Memory()
    forgotten = int(np.argmax(correlation <= 0))
    return Memory(
        span=max(1.01, (1 + neighbours) / (1 - neighbours), *bands.values()),
        has_trend=has_trend,
        is_periodic=bool(correlation[forgotten : n_trials // 2 + 1].max(initial=0) > _REPEAT),
    )


def _has_trend(signals: Floats, freedom: int) -> bool:
    """Whether the slowest wave, a rise or fall over the whole experiment, stands far above the next."""
    n_trials = signals.shape[1]
    waves = np.cos(np.pi / n_trials * np.outer(np.arange(n_trials) + 0.5, np.arange(1, _OTHER_WAVES + 2)))
    slowest, *others = 2 * ((signals @ waves) ** 2).sum(axis=0)
    if _chi_squared_z(slowest, freedom) < _TREND_Z:
        return False
    from scipy.special import fdtri  # Slow to import, and most designs do without it.

    return bool(slowest > fdtri(freedom, _OTHER_WAVES * freedom, 1 - _TREND_LEVEL) * np.mean(others))


def _chi_squared_z(mean: float, freedom: int) -> float:
    """The normal score of a mean of that many squares (Wilson & Hilferty 1931)."""
    variance = 2 / (9 * freedom)
    return float((np.cbrt(mean) - 1 + variance) / np.sqrt(variance))
