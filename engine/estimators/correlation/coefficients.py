"""Signal and noise correlation as arrays to plot, and how a spike's company scales with the bin."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from engine._docs import documented
from engine.errors import InputError, LimitError
from engine.estimators.series.assumptions import precise_synchrony
from engine.estimators.sweeps import checked_widths
from engine.inference.contract import analysis
from engine.inference.observation import Observation, require_simultaneous
from engine.recording import Recording
from engine.recording.continuous import checked_recording
from engine.recording.responses import Spikes
from engine.recording.window import Window
from engine.results.procedures import PANZERI_SCHULTZ
from engine.results.types import ConditionalRate, Correlations
from engine.theory.model_information import checked_moments
from engine.theory.moments import Moments

MAX_PAIR_TABLE = 20_000_000


@analysis(describe="signal and noise correlation (Panzeri & Schultz 2001)", cites=[PANZERI_SCHULTZ])
@documented
def correlations(
    source: Recording | Moments,
    *,
    window_ms: Sequence[float] | None = None,
    bin_ms: float | None = None,
    cells: Iterable[object] | None = None,
) -> Correlations:
    """nu = <m_i m_j> / (<m_i> <m_j>) - 1 and gamma = F_ij / (m_i m_j) - 1 (Panzeri & Schultz 2001).

    A recording needs `window_ms`, and its values are uncorrected. A model's `Moments` bring their own bins.

    Parameters
    ----------
    source : Recording or Moments
        The spike trains, or a model's moments, which take none of the other options.
    {window_ms bin_ms cells}

    Returns
    -------
    Correlations
        The signal correlation `nu` and the noise correlation `gamma`.

    Examples
    --------
    >>> import engine
    >>> pair = engine.models.steady_pair([10, 10], [0, 10], duration_ms=100, jitter_ms=0)
    >>> engine.correlations(pair.moments()).gamma[1, 0, 0, 1, 0].round(2).item()  # With shared spikes
    0.25
    """
    settings: dict[str, Any] = {"estimator": "correlations"}
    told: dict[str, Any] = {}
    if isinstance(source, Moments):
        if not (window_ms is None and bin_ms is None and cells is None):
            raise InputError("Moments come with their window, bins and cells. Leave those options out.")
        moments = source
    else:
        window = Window.checked(window_ms, bin_ms)  # type: ignore[arg-type]
        seen = Observation(checked_recording(source), window, cells)
        require_simultaneous(source, len(seen.cells), "correlations")
        source, spikes = seen.rec, Spikes.of(seen.rec, window, seen.cells)
        told = {"warnings": tuple(seen.warnings()), "selection": source.selection.as_dict()}
        _check_table(len(source.stimuli), len(spikes.cells) * window.n_bins)
        moments = _empirical_moments(spikes)
        settings |= {"cells": tuple(source.cells[c] for c in spikes.cells), "stimuli": source.stimuli}
    mean, pairs, share = checked_moments(moments)
    _check_table(len(mean), mean[0].size)
    chance, overall = np.einsum("sai,sbj->saibj", mean, mean), np.tensordot(share, mean, 1)
    window = moments.window
    with np.errstate(divide="ignore", invalid="ignore"):
        return Correlations(
            nu=np.tensordot(share, chance, 1) / np.multiply.outer(overall, overall) - 1,
            gamma=np.where(chance > 0, (chance if pairs is None else pairs) / chance - 1, np.nan),
            edges_ms=window.edges_ms,
            settings=settings | {"window_ms": (window.start_ms, window.stop_ms), "bin_ms": window.bin_ms},
            **told,
        )


@analysis(describe="the conditional firing rate (Panzeri & Schultz 2001)", cites=[PANZERI_SCHULTZ])
@documented
def conditional_rate(
    rec: Recording,
    window_ms: Sequence[float],
    bins_ms: Sequence[float],
    cells: Iterable[object] | None = None,
) -> ConditionalRate:
    """The rate of one element given a spike in another, at each bin width (Panzeri & Schultz 2001, Fig. 2).

    The series assumes that it levels off as bins shrink. `rate_hz` is the mean of F_ij / (m_j bin) over the
    stimuli and ordered pairs of elements in which j fires; `same_bin_hz` pools the pairs that share a bin.

    Parameters
    ----------
    {rec window_ms bins_ms cells}

    Returns
    -------
    ConditionalRate
        Both rates at each width.

    Examples
    --------
    {pair}
    >>> engine.conditional_rate(rec, (0, 60), [20, 10, 5]).rate_hz.round().tolist()
    [14.0, 14.0, 14.0]
    """
    windows = checked_widths(window_ms, bins_ms)
    seen = Observation(checked_recording(rec), windows[0], cells)
    require_simultaneous(rec, len(seen.cells), "The conditional rate")
    rec, spikes = seen.rec, Spikes.of(seen.rec, windows[0], seen.cells)
    n_cells, rates, same_bin = len(spikes.cells), [], []
    others = spikes.totals.sum(axis=0)[spikes.trial] - 1
    for window in windows if len(others) else ():
        bins = np.clip(window.bin_of(spikes.time_ms), 0, window.n_bins - 1)
        given = (rec.trial_stimulus[spikes.trial] * n_cells + spikes.cell) * window.n_bins + bins
        _, element, fired = np.unique(given, return_inverse=True, return_counts=True)
        rates.append((np.bincount(element, others) / fired).mean() / (n_cells * window.duration_ms))
        together = np.unique(spikes.trial * window.n_bins + bins, return_counts=True)[1]
        same_bin.append(together @ (together - 1) / (len(bins) * n_cells * window.bin_ms))
    undefined = [np.nan] * len(windows)
    return ConditionalRate(
        bins_ms=np.array([window.bin_ms for window in windows]),
        rate_hz=1000 * np.array(rates or undefined),
        same_bin_hz=1000 * np.array(same_bin or undefined),
        warnings=(*seen.warnings(), *precise_synchrony(spikes)),
        selection=rec.selection.as_dict(),
        settings={
            "estimator": "conditional_rate",
            "window_ms": (windows[0].start_ms, windows[0].stop_ms),
            "cells": tuple(rec.cells[c] for c in spikes.cells),
        },
    )


def _empirical_moments(spikes: Spikes) -> Moments:
    trials = spikes.rec.trials_per_stimulus
    blocks = np.split(spikes.counts().astype(np.float64), trials.cumsum()[:-1], axis=1)
    mean = np.array([block.mean(axis=1) for block in blocks])
    pairs = np.array([(block @ block.T - np.diag(block.sum(axis=1))) / block.shape[1] for block in blocks])
    shape = len(trials), len(spikes.cells), spikes.window.n_bins
    return Moments(
        spikes.window, mean.reshape(shape), pairs.reshape(shape + shape[1:]), trials / trials.sum()
    )


def _check_table(n_stimuli: int, n_elements: int) -> None:
    if (size := n_stimuli * n_elements**2) > MAX_PAIR_TABLE:
        raise LimitError(
            f"{n_stimuli} stimuli and {n_elements:,} (cell, bin) elements make {size:,} pairs, and "
            f"the limit is {MAX_PAIR_TABLE:,}. Choose fewer cells, wider bins or a shorter window."
        )
