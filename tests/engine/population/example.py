"""A small simulated population, in which the first two cells are tuned and the others are not."""

import numpy as np

from engine import Recording
from engine.readers import recording_to_csv

WINDOW = (0, 40)


def population(n_cells=5, seed=0, n_trials=20, labels=None, rates=None):
    rng = np.random.default_rng(seed)
    mean = np.ones((3, n_trials, n_cells)) * (1 if rates is None else np.asarray(rates))
    mean[:, :, :2] *= np.array([0.1, 1.5, 4])[:, None, None]
    # One more row for each train, with no time, declares the silent ones.
    rows = rng.poisson(mean).ravel() + 1
    stimulus, trial, cell = np.unravel_index(np.repeat(np.arange(mean.size), rows), mean.shape)
    times = rng.uniform(*WINDOW, rows.sum()).round(3)
    times[rows.cumsum() - 1] = np.nan
    return Recording.from_arrays(stimulus, trial + 1, np.array(labels)[cell] if labels else cell + 1, times)


def saved(path, **options):
    text = recording_to_csv(population(**options))
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


class Cancelled(BaseException):
    pass


def cancel_after(n_rows):
    def progress(done, total):
        if done >= n_rows:
            raise Cancelled

    return progress
