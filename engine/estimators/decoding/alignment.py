"""Trials moved in time to match each other, for responses whose onset varies. No stimulus label enters."""

from typing import NamedTuple

import numpy as np

from engine.estimators.decoding._timing import shift_scores, shifted_sums
from engine.estimators.decoding.features import Rows, cosine_waves
from engine.recording.binned import Binned
from engine.recording.responses import Ints
from engine.results.types import Floats

_MOST_BINS, _MOST_SHIFTS, _ROUNDS = 128, 8, 8
# The nats a trial by which shifts must explain the spikes better than one PSTH for each cell does.
_LEAST_GAIN = 0.02
# A shift with less chance than this is not tried.
_UNLIKELY = 2e-5


class Shifts(NamedTuple):
    """[trial, k]: how many bins later the trial might as well have been put, and the log odds of that."""

    bins: Ints
    odds: Floats


NO_SHIFTS = Shifts(np.empty((0, 0), np.int64), np.empty((0, 0)))


def aligned(spikes: Binned, rng: np.random.Generator) -> tuple[Rows, Shifts] | None:
    """All the cells of each trial moved together, round the end of the window. None if that explains nothing.

    Each half of the trials is matched to the other's template, so that no trial is drawn to its own noise.
    The halves are random, since the order of the trials may follow their labels.
    """
    n_trials, n_cells, n_bins = spikes.shape
    if n_bins > _MOST_BINS:
        width = -(-n_bins // _MOST_BINS)
        n_bins = -(-n_bins // width)
        spikes = spikes._replace(bin=spikes.bin // width, shape=(n_trials, n_cells, n_bins))
    rows, halves = Rows.of(*spikes), np.array_split(rng.permutation(n_trials), 2)
    chances, fits, odds = np.zeros((3, n_trials, n_bins))
    chances[:, 0] = 1
    one, other = (shifted_sums(*rows, half, chances) for half in halves)
    still = np.sum(_log_shares(one) * other + _log_shares(other) * one)
    chances = np.eye(n_bins)[_to_peak(spikes)]
    for done in range(_ROUNDS):
        shifted = 0.0
        for half, others in halves, halves[::-1]:
            odds[half] = _log_shares(chances[others].sum(axis=0, keepdims=True))
            template = _log_shares(shifted_sums(*rows, others, chances))
            fits[half] = own = odds[half] + shift_scores(*rows, half, template)
            best = own.max(axis=1, keepdims=True)
            likelihoods = np.exp(own - best)
            totals = likelihoods.sum(axis=1, keepdims=True)
            chances[half], shifted = likelihoods / totals, shifted + np.sum(best + np.log(totals))
        if done and shifted - still < _LEAST_GAIN * n_trials:
            return None
    odds[chances < _UNLIKELY] = -np.inf
    likely = np.argsort(-fits.round(8), axis=1, kind="stable")[:, :_MOST_SHIFTS]
    moves = likely[:, 0]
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
    peaks = _smoothed(summed.reshape(n_trials, -1).astype(np.float64)).round(8).argmax(axis=1)
    return np.asarray((n_bins // 2 - peaks) % n_bins)


def _smoothed(counts: Floats) -> Floats:
    """Each frequency of the rows, kept by as much as its power exceeds that of Poisson noise."""
    spectra = np.fft.rfft(counts)
    gains = np.maximum(1 - counts.sum() / (np.sum(abs(spectra) ** 2, axis=0) + 1e-9), 0)
    gains[0] = 1
    return np.fft.irfft(spectra * gains, counts.shape[1])


def _log_shares(counts: Floats) -> Floats:
    """Of each row's bins. No bin is taken to be quite empty."""
    rates = np.maximum(_smoothed(counts), 0) + 0.02 * counts.mean(axis=1, keepdims=True) + 0.5
    return np.asarray(np.log(rates / rates.sum(axis=1, keepdims=True)))
