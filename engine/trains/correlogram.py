"""Shuffle-corrected cross-correlograms, and the correlation coefficient of Pola et al. 2003, section 7.2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, LimitError
from engine.recording import Recording
from engine.results import Floats, _Record
from engine.trains._lags import pairs_by_lag
from engine.window import EDGE_TOLERANCE_MS, Window

MAX_LAG_BINS = 5_000
_FEW_SPIKES = 20


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Correlogram(_Record):
    """Spike pairs per trial, indexed [stimulus, lag]; a positive lag means that the second cell fires later.

    `predictor` pairs the spikes of different trials, and `corrected` is `raw` minus that. `coefficient[s]` is
    the corrected area about zero lag, over the geometric mean of the two autocorrelograms' areas.
    """

    stimuli: tuple[str, ...]
    lags_ms: Floats
    raw: Floats
    predictor: Floats
    corrected: Floats
    coefficient: Floats
    warnings: tuple[str, ...]
    settings: dict[str, object]


def cross_correlogram(
    recording: Recording,
    *,
    window_ms: Sequence[float],
    bin_ms: float = 1,
    cells: Sequence[str] | None = None,
    max_lag_ms: float = 50,
    peak_ms: float = 20,
) -> Correlogram:
    """The correlogram of two cells for each stimulus. The coefficient uses the central `peak_ms` of lags.

    With a peak as wide as twice the window, the coefficient is Pearson's correlation of the spike counts.
    """
    window, chosen = Window.checked(window_ms, bin_ms), recording.cell_indices(cells)
    if len(chosen) != 2:
        raise InputError(f"A cross-correlogram needs two cells, not {len(chosen)}. Choose two.")
    if not (max_lag_ms >= 0 and peak_ms >= 0):
        raise InputError("The largest lag and the peak's width must be 0 ms or more.")
    trials = recording.trials_per_stimulus
    if trials.min() < 2:
        raise InputError(
            f"Stimulus {recording.stimuli[trials.argmin()]!r} has one trial, and the shuffle needs two. "
            "Leave it out."
        )
    shown, central = (
        math.floor(min((lag_ms + EDGE_TOLERANCE_MS) / window.bin_ms, window.n_bins - 1))
        for lag_ms in (max_lag_ms, peak_ms / 2)
    )
    if (reach := max(shown, central)) > MAX_LAG_BINS:
        raise LimitError(f"The lags span {reach:,} bins, and the limit is {MAX_LAG_BINS:,}. Widen the bin.")
    names = [recording.cells[i] for i in chosen]
    first, second = (_binned_spikes(recording, name, window) for name in names)
    raw, predictor = _pairs_per_trial(first, second, trials, window.n_bins, reach)
    cross = (raw - predictor)[:, reach - central : reach + central + 1].sum(1)
    autos = [
        np.subtract(*_pairs_per_trial(cell, cell, trials, window.n_bins, central)).sum(1)
        for cell in (first, second)
    ]
    defined = np.minimum(*autos) > 1e-12
    lags = slice(reach - shown, reach + shown + 1)
    return Correlogram(
        stimuli=recording.stimuli,
        lags_ms=np.linspace(-shown, shown, 2 * shown + 1) * window.bin_ms,
        raw=raw[:, lags],
        predictor=predictor[:, lags],
        corrected=(raw - predictor)[:, lags],
        coefficient=np.where(defined, cross / np.sqrt(np.where(defined, autos[0] * autos[1], 1)), np.nan),
        warnings=_warnings(recording.stimuli, first, second, defined),
        settings={
            "estimator": "cross_correlogram",
            "window_ms": (window.start_ms, window.stop_ms),
            "bin_ms": window.bin_ms,
            "cells": tuple(names),
            "max_lag_ms": max_lag_ms,
            "peak_ms": peak_ms,
        },
    )


_Train = tuple[NDArray[np.int64], NDArray[np.int64]]


def _binned_spikes(recording: Recording, cell: str, window: Window) -> list[_Train]:
    """For each stimulus, the trial and the bin of each spike in the window."""
    trial, times = recording.spikes(cell)
    bins = window.bin_of(times)
    inside = (bins >= 0) & (bins < window.n_bins)
    trial, bins = trial[inside], bins[inside]
    cuts = np.searchsorted(trial, recording.trials_per_stimulus.cumsum()[:-1])
    return list(zip(np.split(trial, cuts), np.split(bins, cuts), strict=True))


def _pairs_per_trial(
    first: list[_Train], second: list[_Train], trials: NDArray[np.int64], n_bins: int, reach: int
) -> tuple[Floats, Floats]:
    """Pairs by lag within one trial, and between two different trials."""

    def count(spacing: int) -> Floats:
        def occupied(train: _Train) -> _Train:
            return np.unique(train[0] * spacing + train[1], return_counts=True)

        return np.array(
            [pairs_by_lag(*occupied(a), *occupied(b), reach) for a, b in zip(first, second, strict=True)]
        )

    # Trials laid far apart give the pairs within trials; laid on top of each other, all pairs.
    within, everything = count(n_bins + reach), count(0)
    return within / trials[:, None], (everything - within) / (trials * (trials - 1))[:, None]


def _warnings(
    stimuli: tuple[str, ...], first: list[_Train], second: list[_Train], defined: NDArray[np.bool_]
) -> tuple[str, ...]:
    sparse = [
        repr(name)
        for name, a, b, has_value in zip(stimuli, first, second, defined, strict=True)
        if min(len(a[0]), len(b[0])) < _FEW_SPIKES or not has_value
    ]
    if not sparse:
        return ()
    return (
        f"For {len(sparse)} of the stimuli, such as {sparse[0]}, a cell fires fewer than {_FEW_SPIKES} "
        "spikes or does not vary between trials, so the coefficient is unreliable or undefined. "
        "Lengthen the window.",
    )
