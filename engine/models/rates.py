"""Firing rates that vary in time, for each stimulus and cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine._docs import documented
from engine.errors import InputError
from engine.models.common import require_between
from engine.recording.window import Window


@documented
@dataclass(frozen=True, eq=False)
class Rates:
    """`hz[stimulus, cell, step]`, constant within each step of `step_ms`, from time 0.

    Parameters
    ----------
    {stimuli}
    hz : array_like
        The firing rates, 0 or more. They are copied and made read-only.
    step_ms : float
        The length of a step.

    Examples
    --------
    >>> from engine import models
    >>> rates = models.Rates(("weak", "strong"), [[[10, 10]], [[10, 50]]], step_ms=20)
    >>> rates.duration_ms, rates.per_step.tolist()
    (40, [[[0.2, 0.2]], [[0.2, 1.0]]])
    """

    stimuli: tuple[str, ...]
    hz: NDArray[np.float64]
    step_ms: float

    def __post_init__(self) -> None:
        hz = np.array(self.hz, dtype=np.float64, order="C")
        if hz.ndim != 3 or len(hz) != len(self.stimuli) or not hz.size:
            raise InputError(
                f"Rates must be indexed [stimulus, cell, step] for {len(self.stimuli)} stimuli, "
                f"but their shape is {hz.shape}."
            )
        require_between("The lowest rate in Hz", hz.min(), 0)
        require_between("The highest rate in Hz", hz.max(), 0)
        require_between("The time step in ms", self.step_ms, 1e-4)
        hz.setflags(write=False)
        object.__setattr__(self, "hz", hz)
        object.__setattr__(self, "stimuli", tuple(self.stimuli))

    @property
    def n_cells(self) -> int:
        return self.hz.shape[1]

    @property
    def duration_ms(self) -> float:
        return round(self.hz.shape[2] * self.step_ms, 9)

    @property
    def times_ms(self) -> NDArray[np.float64]:
        """The centre of each step."""
        return (np.arange(self.hz.shape[2]) + 0.5) * self.step_ms

    @property
    def per_step(self) -> NDArray[np.float64]:
        """The mean count in each step."""
        return self.hz * (self.step_ms / 1000)

    @cached_property
    def cumulative(self) -> NDArray[np.float64]:
        """The mean count from time 0 to each step's edge."""
        return np.concatenate([np.zeros((*self.hz.shape[:2], 1)), self.per_step.cumsum(2)], axis=2)

    def count_until(self, times_ms: ArrayLike) -> NDArray[np.float64]:
        """The mean count from 0 to each time. The first and last rates carry on outside the model."""
        position = np.asarray(times_ms) / self.step_ms
        step = np.clip(np.floor(position), 0, self.hz.shape[2] - 1).astype(np.int64)
        return self.cumulative[:, :, step] + self.hz[:, :, step] * (self.step_ms / 1000) * (position - step)

    def binned(self, window: Window) -> NDArray[np.float64]:
        """The mean count in each bin, indexed [stimulus, cell, bin]."""
        return np.maximum(np.diff(self.count_until(window.edges_ms)), 0)


def flat_and_sinusoid(
    frequency_hz: float | Sequence[float],
    duration_ms: float,
    *,
    rate_hz: float = 30,
    depth: float = 1,
    step_ms: float = 0.25,
) -> Rates:
    """Two stimuli with one mean rate: r, and r (1 + depth sin 2 pi f t) (Panzeri & Schultz 2001, 5.1).

    Several frequencies give one cell for each. The sinusoid is integrated over each step.

    Parameters
    ----------
    frequency_hz : float or sequence of float
        The frequency f of the sinusoid, or one for each cell.
    duration_ms : float
        The length of a trial.
    rate_hz : float, default 30
        The mean rate r.
    depth : float, default 1
        The depth of modulation, from 0 to 1.
    step_ms : float, default 0.25
        The time step, which must divide the duration.

    Returns
    -------
    Rates
        For the stimuli "flat" and "sinusoid".

    Examples
    --------
    >>> flat_and_sinusoid(500, 2, step_ms=1).hz.round(1).tolist()
    [[[30.0, 30.0]], [[49.1, 10.9]]]
    """
    frequencies = np.atleast_1d(np.asarray(frequency_hz, dtype=np.float64))[:, None]
    require_between("The frequency in Hz", frequencies.min(), 0)
    require_between("The depth of modulation", depth, 0, 1)
    window = Window.checked((0, duration_ms), step_ms)
    centres_s = (window.edges_ms[:-1] + step_ms / 2) / 1000
    wave = np.sin(2 * np.pi * frequencies * centres_s) * np.sinc(frequencies * step_ms / 1000)
    return Rates(("flat", "sinusoid"), rate_hz * np.stack([np.ones_like(wave), 1 + depth * wave]), step_ms)


def tuned_bumps(n_stimuli: int, spikes_per_trial: float, tuning: float, *, duration_ms: int = 48) -> Rates:
    """One cell whose response to each stimulus is a bump of its own height and latency.

    At `tuning` 0 all are alike. At 1 the counts run from twice their mean down to 0, and the latencies
    across the middle half of the duration.

    Parameters
    ----------
    n_stimuli : int
        The number of stimuli, from 2 to 1000.
    spikes_per_trial : float
        The mean count over all stimuli.
    tuning : float
        How much the responses differ, from 0 to 1.
    duration_ms : int, default 48
        The length of a trial.

    Returns
    -------
    Rates
        In steps of 1 ms.

    Examples
    --------
    >>> from engine import models
    >>> models.tuned_bumps(3, spikes_per_trial=1, tuning=0.5).per_step.sum((1, 2)).round(2).tolist()
    [1.5, 1.0, 0.5]
    """
    require_between("The number of stimuli", n_stimuli, 2, 1000)
    require_between("The tuning", tuning, 0, 1)
    place = tuning * np.linspace(-1, 1, n_stimuli)[:, None, None]
    time = (np.arange(duration_ms) + 0.5) / duration_ms
    bump = np.exp(-0.5 * ((time - 0.5 - place / 4) / 0.2) ** 2)
    hz = 1000 * spikes_per_trial * (1 - place) * bump / bump.sum(2, keepdims=True)
    return Rates(tuple(f"stimulus {s + 1}" for s in range(n_stimuli)), hz, 1)
