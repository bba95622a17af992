"""Simulated recordings that have no trials of several stimuli."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from engine.recording import Recording
from engine.recording.continuous import ContinuousRecording

_FRAME_MS, _BOX_CM = 20, 100


def example_foraging(seed: int = 0) -> ContinuousRecording:
    """Five simulated minutes in a box of 100 cm. Cells 1 and 2 have a place field, and cell 3 has none.

    Parameters
    ----------
    seed : int, default 0
        Decides the path and the spikes.

    Returns
    -------
    ContinuousRecording
        Its trace is "position", in cm.

    Examples
    --------
    >>> example_foraging().simulated
    True
    """
    rng, time_ms = np.random.default_rng(seed), np.arange(0.5, 15_000) * _FRAME_MS
    walked = _BOX_CM / 2 + gaussian_filter1d(rng.normal(0, 3, (len(time_ms), 2)), 25, axis=0).cumsum(axis=0)
    position = _BOX_CM - np.abs(walked % (2 * _BOX_CM) - _BOX_CM)
    fields = np.exp(-0.5 * ((position - [[[30, 60]], [[70, 30]]]) ** 2).sum(axis=2) / [[10**2], [16**2]])
    rates_hz = np.vstack([0.3 + np.array([[15], [8]]) * fields, np.full(len(time_ms), 0.8)])
    counts = rng.poisson(rates_hz * _FRAME_MS / 1000)
    cell, frame = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    spikes_ms = (frame + rng.random(len(frame))) * _FRAME_MS
    run = ContinuousRecording.from_arrays(cell + 1, spikes_ms, span_ms=(0, len(time_ms) * _FRAME_MS))
    return replace(run.with_trace("position", time_ms, position), source="Foraging", simulated=True)


def example_repeats(seed: int = 0) -> Recording:
    """A simulated Poisson cell of about 20 Hz, to which the same 2 s of noise are shown 40 times.

    Parameters
    ----------
    seed : int, default 0
        Decides the spikes. The stimulus is the same for every seed.

    Returns
    -------
    Recording
        It has one stimulus.

    Examples
    --------
    >>> example_repeats().n_trials
    40
    """
    drive = np.exp(5 * gaussian_filter1d(np.random.default_rng(0).normal(size=2000), 5))
    counts = np.random.default_rng([seed, 1]).poisson(0.02 * drive / drive.mean(), (40, 1, len(drive)))
    rec = Recording.from_counts(counts, ["noise"] * len(counts), 1)
    return replace(rec, counted_bins=None, source="Repeated noise", simulated=True)
