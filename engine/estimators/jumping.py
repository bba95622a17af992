"""The jumping parameter s and the spike probability p of a recorded train (Pregowska et al. 2019)."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from engine._docs import documented
from engine.caveats import Caveat
from engine.errors import InputError
from engine.inference.contract import analysis
from engine.inference.observation import Observation
from engine.inference.request import checked_level
from engine.markov import markov_quotient
from engine.recording import Recording
from engine.recording.continuous import checked_recording
from engine.recording.summary import window_warnings
from engine.recording.window import Window
from engine.results.procedures import procedure
from engine.results.types import Jumping

_ALARM = 0.002
_FEW_SPIKES = 20
_WILSON = procedure("wilson", "those of s and p from Wilson's score intervals")


@analysis(
    describe="the jumping parameter of a two-state Markov chain (Pregowska et al. 2019)",
    cites=["Pregowska A, Kaplan E, Szczepanski J (2019). International Journal of Neural Systems."],
)
@documented
def estimate_jumping(
    recording: Recording,
    *,
    window_ms: Sequence[float],
    bin_ms: float,
    cells: Sequence[str] | None = None,
    interval: float = 0.95,
) -> Jumping:
    """Count one cell's jumps between empty and occupied bins, within trials, pooled over all trials.

    Each jump probability gets Wilson's interval, and those of s and of p follow from the two by the method
    of variance recovery. The intervals assume a stationary first-order chain, and `warnings` says when the
    train is clearly not one. To take one stimulus alone, pass `recording.select(stimuli=[...])`.

    Parameters
    ----------
    {recording window_ms}
    bin_ms : float
        The bin width, which must divide the window. A bin is occupied if it holds any spike.
    cells : sequence of str, optional
        The label of the one cell. A recording of one needs none.
    interval : float, default 0.95
        The confidence level of the intervals.

    Returns
    -------
    Jumping
        `s` and `p` with their intervals, and the Markov quotient.

    Examples
    --------
    >>> from engine.models import MarkovSource
    >>> train = MarkovSource(s=0.5, p=0.2, n_bins=5000).simulate(1)
    >>> round(estimate_jumping(train, window_ms=(0, 15000), bin_ms=3).s, 1)
    0.5
    """
    window, chosen = Window.checked(window_ms, bin_ms), checked_recording(recording).cell_indices(cells)
    if len(chosen) != 1:
        raise InputError(f"The jumping parameter belongs to one cell, not {len(chosen)}. Choose one.")
    interval = checked_level(interval)
    seen = Observation(recording, window, [recording.cells[chosen[0]]])
    recording = seen.rec
    counts = recording.counts(window_ms, bin_ms, seen.cells)[:, 0]
    state = (counts > 0).astype(np.uint8)
    pairs = 2 * state[:, :-1] + state[:, 1:]
    (stay_off, turn_on), (turn_off, stay_on) = jumps = np.bincount(pairs.ravel(), minlength=4).reshape(2, 2)
    if not jumps.sum(1).all() or not turn_on + turn_off:
        raise InputError(
            "The train never jumps from both an empty and an occupied bin here, so s is undefined. "
            "Lengthen the window, or choose a bin that is often, but not always, empty."
        )
    on, off = _wilson(turn_on, stay_off + turn_on, interval), _wilson(turn_off, stay_on + turn_off, interval)
    s = on[1] + off[1]
    return Jumping(
        s=s,
        p=on[1] / s,
        quotient=float(markov_quotient(s, on[1] / s)),
        s_interval=(
            s - math.hypot(on[1] - on[0], off[1] - off[0]),
            s + math.hypot(on[2] - on[1], off[2] - off[1]),
        ),
        p_interval=(_lowest_share(on, off), 1 - _lowest_share(off, on)),
        interval_method=_WILSON,
        n_transitions=int(jumps.sum()),
        selection=recording.selection.as_dict(),
        warnings=(
            *seen.warnings(),
            *window_warnings(recording, window),
            *_warnings(counts, state, pairs, recording.trial_stimulus, s),
        ),
        settings={
            "estimator": "estimate_jumping",
            "window_ms": (window.start_ms, window.stop_ms),
            "bin_ms": window.bin_ms,
            "cells": (recording.cells[chosen[0]],),
            "interval": interval,
        },
    )


_Estimate = tuple[float, float, float]  # lower limit, value, upper limit


def _wilson(hits: int, tries: int, level: float) -> _Estimate:
    from scipy.stats import binomtest  # Slow to import, and most commands do without it.

    low, high = binomtest(int(hits), int(tries)).proportion_ci(level, "wilson")
    return float(low), float(hits / tries), float(high)


def _lowest_share(part: _Estimate, rest: _Estimate) -> float:
    """The lower limit of part / (part + rest), with the errors combined on a logarithmic scale."""
    if not part[1]:
        return 0.0
    if not rest[1]:
        return part[0] / (part[0] + rest[2])
    error = math.hypot(math.log(part[1] / part[0]), math.log(rest[2] / rest[1]))
    return 1 / (1 + rest[1] / part[1] * math.exp(error))


def _warnings(
    counts: NDArray[np.int64],
    state: NDArray[np.uint8],
    pairs: NDArray[np.uint8],
    stimulus: NDArray[np.int64],
    s: float,
) -> Iterator[Caveat]:
    if state.sum() < _FEW_SPIKES:
        yield Caveat(
            f"Only {state.sum()} bins hold a spike, too few to pin s down. Lengthen the window.", "few_spikes"
        )
    if (lost := 1 - state.sum() / counts.sum()) > 0.05:
        yield Caveat(
            f"{lost:.0%} of the spikes share a bin with another, and count as one. Narrow the bin.",
            "shared_bins",
        )
    if _rate_varies(state, stimulus, s):
        yield Caveat(
            "The rate changes within the window or between stimuli, which lowers s as bursts do. "
            "Choose one stimulus, and a window with a steady rate.",
            "changing_rate",
        )
    elif _remembers_two_bins(state, pairs):
        yield Caveat(
            "A bin depends on more than the bin before it, so the train is not a two-state Markov chain, and "
            "its true quotient is below this one. Try a wider bin.",
            "longer_memory",
        )


def _rate_varies(state: NDArray[np.uint8], stimulus: NDArray[np.int64], s: float) -> bool:
    """A chi-squared test across stimuli and up to eight stretches of the window, allowing for bursts."""
    from scipy.special import chdtrc

    starts = np.unique(np.linspace(0, state.shape[1], 8, endpoint=False).astype(np.int64))
    first_trials = np.flatnonzero(np.diff(stimulus, prepend=-1))
    seen = np.add.reduceat(np.add.reduceat(state, starts, axis=1, dtype=np.int64), first_trials, axis=0)
    p = state.mean()
    expected = p * np.outer(np.bincount(stimulus), np.diff(starts, append=state.shape[1]))
    inflation = max((2 - s) / s, 1)
    statistic = ((seen - expected) ** 2 / (expected * (1 - p) * inflation)).sum()
    return bool(expected.mean() >= 3 * inflation and chdtrc(seen.size - 1, statistic) < _ALARM)


def _remembers_two_bins(state: NDArray[np.uint8], pairs: NDArray[np.uint8]) -> bool:
    """A likelihood-ratio test of a second-order chain against the first-order one."""
    from scipy.special import chdtrc

    triples = np.bincount((2 * pairs[:, :-1] + state[:, 2:]).ravel(), minlength=8).reshape(2, 2, 2)
    middle = np.maximum(triples.sum((0, 2), keepdims=True), 1)
    expected = triples.sum(2, keepdims=True) * (triples.sum(0, keepdims=True) / middle)
    seen = triples > 0
    return bool(chdtrc(2, max(2 * triples[seen] @ np.log(triples[seen] / expected[seen]), 0)) < _ALARM)
