"""Trials moved in time to match each other, for responses whose onset varies. No stimulus label enters."""

from typing import NamedTuple

import numpy as np

from engine.estimators.decoding._timing import shift_scores
from engine.estimators.decoding.features import Rows, cosine_waves
from engine.recording.binned import Binned
from engine.recording.responses import Ints
from engine.results.types import Floats

_MOST_BINS, _MOST_SHIFTS, _ROUNDS = 128, 8, 8
# The nats a trial by which shifts must explain the spikes better than one PSTH for each cell does.
_LEAST_GAIN = 0.02
# A shift that fits worse than the best by so many nats is not tried.
_UNLIKELY = 10.0


class Shifts(NamedTuple):
    """[trial, k]: how many bins later the trial might as well have been put, and the log odds of that."""

    bins: Ints
    odds: Floats


NO_SHIFTS = Shifts(np.empty((0, 0), np.int64), np.empty((0, 0)))


def aligned(spikes: Binned) -> tuple[Rows, Shifts] | None:
    """All the cells of each trial moved together, round the end of the window. None if that explains nothing.

    Each half of the trials is matched to the other's template, so that no trial is drawn to its own noise.
    """
    n_trials, n_cells, n_bins = spikes.shape
    if n_bins > _MOST_BINS:
        width = -(-n_bins // _MOST_BINS)
        n_bins = -(-n_bins // width)
        spikes = spikes._replace(bin=spikes.bin // width, shape=(n_trials, n_cells, n_bins))
    rows, halves = Rows.of(*spikes), [np.arange(first, n_trials, 2) for first in (0, 1)]
    parts = [spikes.of_trials(half) for half in halves]
    moves, fits, odds = _to_peak(spikes), np.empty((n_trials, n_bins)), np.empty((n_trials, n_bins))
    psths = [_summed(part, 0) for part in parts]
    still = np.sum(_log_shares(psths[0]) * psths[1] + _log_shares(psths[1]) * psths[0])
    for done in range(_ROUNDS):
        for half, other, part in zip(halves, halves[::-1], parts[::-1], strict=True):
            odds[half] = _log_shares(np.bincount(moves[other], minlength=n_bins)[None])
            template = _log_shares(_summed(part, moves[other][part.trial]))
            fits[half] = odds[half] + shift_scores(rows.starts, rows.elements, rows.values, half, template)
            moves[half] = fits[half].round(8).argmax(axis=1)
        best = fits.max(axis=1)
        shifted = np.sum(best + np.log(np.exp(fits - best[:, None]).sum(axis=1)))
        if done and shifted - still < _LEAST_GAIN * n_trials:
            return None
    odds[fits < best[:, None] - _UNLIKELY] = -np.inf
    likely = np.argsort(-fits.round(8), axis=1, kind="stable")[:, :_MOST_SHIFTS]
    rows = Rows.of(spikes.trial, spikes.cell, (spikes.bin + moves[spikes.trial]) % n_bins, spikes.shape)
    return rows, Shifts((likely - moves[:, None]) % n_bins, np.take_along_axis(odds, likely, axis=1))


def principal_waves(rows: Rows) -> Floats:
    """[wave, bin]: smooth ways in which trains vary about their PSTHs. One is often a change of latency."""
    waves, spread = cosine_waves(rows.n_bins), np.sqrt(rows.psth() + 0.5)
    along = ((block / spread).reshape(-1, rows.n_bins) @ waves.T for block in rows.residuals())
    turn = np.linalg.eigh(np.sum([each.T @ each for each in along], axis=0))[1]
    return np.asarray(turn.T @ waves)


def _to_peak(spikes: Binned) -> Ints:
    """The move that brings the peak of each trial's summed firing to the middle of the window."""
    n_trials, _, n_bins = spikes.shape
    summed = np.bincount(spikes.trial * n_bins + spikes.bin, minlength=n_trials * n_bins)
    return np.asarray(
        (n_bins // 2 - _smoothed(summed.reshape(n_trials, -1)).round(8).argmax(axis=1)) % n_bins
    )


def _summed(spikes: Binned, moves: Ints | int) -> Ints:
    """[cell, bin], with each spike moved."""
    _, n_cells, n_bins = spikes.shape
    places = spikes.cell * n_bins + (spikes.bin + moves) % n_bins
    return np.bincount(places, minlength=n_cells * n_bins).reshape(n_cells, n_bins)


def _smoothed(counts: Ints) -> Floats:
    """Each frequency of the rows, kept by as much as its power exceeds that of Poisson noise."""
    spectra = np.fft.rfft(counts)
    gains = np.maximum(1 - counts.sum() / (np.sum(abs(spectra) ** 2, axis=0) + 1e-9), 0)
    gains[0] = 1
    return np.fft.irfft(spectra * gains, counts.shape[1])


def _log_shares(counts: Ints) -> Floats:
    """Of each row's bins. None is taken to be nearly empty."""
    rates = np.maximum(_smoothed(counts), 0) + 0.02 * counts.mean(axis=1, keepdims=True) + 0.5
    return np.asarray(np.log(rates / rates.sum(axis=1, keepdims=True)))
