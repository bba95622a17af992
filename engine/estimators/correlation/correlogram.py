"""Shuffle-corrected cross-correlograms, and the correlation coefficient of Pola et al. 2003, section 7.2."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine._docs import documented
from engine.caveats import Caveat
from engine.errors import InputError, LimitError
from engine.estimators.correlation._lags import pairs_by_lag
from engine.inference.contract import analysis
from engine.inference.nulls import Pairing, checked_null, null_of
from engine.inference.observation import Observation, require_simultaneous
from engine.inference.request import MAX_PERMUTATIONS, checked_level, whole_number
from engine.progress import Progress
from engine.recording import Recording
from engine.recording.continuous import checked_recording
from engine.recording.responses import Spikes
from engine.recording.summary import window_warnings
from engine.recording.window import EDGE_TOLERANCE_MS, Window
from engine.results.procedures import POLA, procedure
from engine.results.types import Correlogram, Floats

MAX_LAG_BINS = 5_000
_FEW_SPIKES = 20
_JACKKNIFE_GROUPS, _JACKKNIFE_STRETCHES = 20, 6
_JACKKNIFE = procedure("jackknife", "those of correlation coefficients from a jackknife over trials")
_PAIRING = procedure(
    "pairing", "for correlation coefficients, of the pairing of two cells' trials within a stimulus"
)


@analysis(
    describe="shuffle-corrected cross-correlograms and their coefficient (Pola et al. 2003)", cites=[POLA]
)
@documented
def cross_correlogram(
    recording: Recording,
    *,
    window_ms: Sequence[float],
    bin_ms: float = 1,
    cells: Sequence[str] | None = None,
    max_lag_ms: float = 50,
    peak_ms: float = 20,
    permutations: int = 0,
    interval: float | None = None,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
    null: str | None = None,
) -> Correlogram:
    """The correlogram of two cells for each stimulus. The coefficient uses the central `peak_ms` of lags.

    With a peak as wide as twice the window, the coefficient is Pearson's correlation of the spike counts.
    Its interval is a jackknife over groups of trials, and its test pairs the two cells' trials at random.

    Parameters
    ----------
    {recording window_ms}
    bin_ms : float, default 1
        The bin width, which is the step between lags and must divide the window.
    cells : sequence of str, optional
        The labels of the two cells. A recording of two needs none.
    max_lag_ms : float, default 50
        The largest lag to return, on each side of zero.
    peak_ms : float, default 20
        The whole width of the lags about zero that the coefficient takes.
    {permutations interval seed progress null}

    Returns
    -------
    Correlogram
        Spike pairs per trial at each lag, and a coefficient, for each stimulus.

    Examples
    --------
    >>> import engine
    >>> rec = engine.models.steady_pair([10], [10], jitter_ms=0).simulate(200)  # Half the spikes are shared.
    >>> engine.cross_correlogram(rec, window_ms=(0, 1000)).coefficient.round(1).tolist()
    [0.5]
    """
    window, chosen = Window.checked(window_ms, bin_ms), checked_recording(recording).cell_indices(cells)
    if len(chosen) != 2:
        raise InputError(f"A cross-correlogram needs two cells, not {len(chosen)}. Choose two.")
    if not (max_lag_ms >= 0 and peak_ms >= 0):
        raise InputError("The largest lag and the peak's width must be 0 ms or more.")
    interval = None if interval is None else checked_level(interval)
    permutations = whole_number(permutations, "permutations", 0, MAX_PERMUTATIONS)
    seed = whole_number(seed, "seed", 0, 2**63 - 1)
    require_simultaneous(recording, 2, "A cross-correlogram")
    seen = Observation(recording, window, [recording.cells[i] for i in chosen])
    recording = seen.rec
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
    pairing = Pairing(recording, null_of(recording, checked_null(null), None), null)
    trains = [_binned_spikes(recording, name, window, pairing.place) for name in names]
    pairs = [
        _Pair(first, second, n, window.n_bins, central, is_slow=not pairing.is_free)
        for first, second, n in zip(*trains, trials.tolist(), strict=True)
    ]
    per_trial, coefficients = zip(
        *((pair.per_trial(pair.first, pair.second, reach), pair.coefficient()) for pair in pairs), strict=True
    )
    raw, predictor = np.swapaxes(per_trial, 0, 1)
    coefficient = np.array(coefficients)
    lags = slice(reach - shown, reach + shown + 1)
    return Correlogram(
        stimuli=recording.stimuli,
        lags_ms=np.linspace(-shown, shown, 2 * shown + 1) * window.bin_ms,
        raw=raw[:, lags],
        predictor=predictor[:, lags],
        corrected=(raw - predictor)[:, lags],
        coefficient=coefficient,
        intervals=np.array([pair.jackknife(interval) for pair in pairs]) if interval else None,
        p_value=_p_values(pairs, permutations, seed, progress),
        test=_PAIRING if permutations else None,
        pairing=pairing.name if permutations or interval else None,
        interval_method=_JACKKNIFE if interval else None,
        selection=recording.selection.as_dict(),
        warnings=(
            *seen.warnings(),
            *window_warnings(recording, window),
            *_warnings(recording.stimuli, pairs, coefficient),
        ),
        settings={
            "estimator": "cross_correlogram",
            "window_ms": (window.start_ms, window.stop_ms),
            "bin_ms": window.bin_ms,
            "cells": tuple(names),
            "max_lag_ms": max_lag_ms,
            "peak_ms": peak_ms,
            "permutations": permutations,
            "interval": interval,
            "seed": seed,
            **({"null": null} if null else {}),
        },
    )


def _p_values(pairs: "list[_Pair]", permutations: int, seed: int, progress: Progress | None) -> Floats | None:
    reached, rng = np.zeros(len(pairs)), np.random.default_rng(seed)
    for done in range(permutations):
        reached += [abs(pair.shuffled(rng).area()) >= abs(pair.observed_area) - 1e-12 for pair in pairs]
        if progress:
            progress(done + 1, permutations)
    return (1 + reached) / (1 + permutations) if permutations else None


# The trial, counted within its stimulus, and the bin of each spike.
_Train = tuple[NDArray[np.int64], NDArray[np.int64]]


def _binned_spikes(recording: Recording, cell: str, window: Window, place: NDArray[np.int64]) -> list[_Train]:
    spikes = Spikes.of(recording, window, [cell])
    trial, bins = spikes.trial, spikes.bin
    cuts = np.searchsorted(trial, recording.trials_per_stimulus.cumsum()[:-1])
    return list(zip(np.split(place[trial], cuts), np.split(bins, cuts), strict=True))


@dataclass(frozen=True)
class _Pair:
    """Two cells' spikes for one stimulus, and the number of lags on each side that the coefficient takes.

    If the rates change slowly, the trials are numbered in their order, and neighbours stay together.
    """

    first: _Train
    second: _Train
    trials: int
    n_bins: int
    central: int
    is_slow: bool

    def per_trial(self, a: _Train, b: _Train, reach: int) -> tuple[Floats, Floats]:
        """Pairs by lag within one trial, and between two different trials."""

        def count(spacing: int) -> NDArray[np.int64]:
            occupied = [np.unique(trial * spacing + bins, return_counts=True) for trial, bins in (a, b)]
            return pairs_by_lag(*occupied[0], *occupied[1], reach)

        # Trials laid far apart give the pairs within trials; laid on top of each other, all pairs.
        within, everything = count(self.n_bins + reach), count(0)
        return within / self.trials, (everything - within) / (self.trials * (self.trials - 1))

    def area(self, a: _Train | None = None, b: _Train | None = None) -> float:
        return float(np.subtract(*self.per_trial(a or self.first, b or self.second, self.central)).sum())

    @cached_property
    def observed_area(self) -> float:
        return self.area()

    def coefficient(self) -> float:
        autos = [self.area(cell, cell) for cell in (self.first, self.second)]
        return self.observed_area / math.sqrt(autos[0] * autos[1]) if min(autos) > 1e-12 else math.nan

    def shuffled(self, rng: np.random.Generator) -> "_Pair":
        moved = (
            np.roll(np.arange(self.trials), rng.integers(self.trials))
            if self.is_slow
            else rng.permutation(self.trials)
        )
        return replace(self, second=(moved[self.second[0]], self.second[1]))

    def jackknife(self, level: float) -> tuple[float, float]:
        groups = min(self.trials, _JACKKNIFE_STRETCHES if self.is_slow else _JACKKNIFE_GROUPS)
        if groups < 4:
            return math.nan, math.nan

        numbers = np.arange(self.trials)
        group_of = numbers * groups // self.trials if self.is_slow else numbers % groups

        def without(group: int) -> float:
            kept = group_of != group
            a, b = ((trial[kept[trial]], bins[kept[trial]]) for trial, bins in (self.first, self.second))
            return replace(self, first=a, second=b, trials=int(kept.sum())).coefficient()

        from scipy.special import stdtrit  # Slow to import, and most commands do without it.

        error = math.sqrt((groups - 1) * np.var([without(group) for group in range(groups)]))
        margin = float(stdtrit(groups - 1, (1 + level) / 2)) * error
        coefficient = self.coefficient()
        return coefficient - margin, coefficient + margin


def _warnings(stimuli: tuple[str, ...], pairs: list[_Pair], coefficients: Floats) -> Iterator[Caveat]:
    sparse = [
        repr(name)
        for name, pair, coefficient in zip(stimuli, pairs, coefficients, strict=True)
        if min(len(pair.first[0]), len(pair.second[0])) < _FEW_SPIKES or math.isnan(coefficient)
    ]
    if sparse:
        yield Caveat(
            f"For {len(sparse)} of the stimuli, such as {sparse[0]}, a cell fires fewer than {_FEW_SPIKES} "
            "spikes or does not vary between trials, so the coefficient is unreliable or undefined. "
            "Lengthen the window.",
            "sparse_correlogram",
        )
