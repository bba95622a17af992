"""Each trial's pairs of spikes by their lag, wherever in the window they fall. No stimulus label enters."""

import numpy as np

from engine.estimators.decoding._timing import own_pairs
from engine.estimators.decoding.features import Rows
from engine.recording.binned import Binned
from engine.recording.responses import Ints
from engine.results.types import Floats

_FEW_CELLS, _MOST_CELLS = 4, 128
_MOST_LAG, _MOST_MODES, _MOST_PAIRS = 12, 6, 100
# The standard errors by which a pair's correlation must stand out among thousands.
_LEAST_Z = 4.0
# For one cell's own spikes: lags of 0, 1, 2, 3 to 4, 5 to 8 and 9 to 16 bins.
_CLASSES = np.repeat(np.arange(6), [1, 1, 1, 2, 4, 8])


def busiest(spikes: Binned, rows: Rows) -> Rows:
    """The `rows` of those `spikes`, for no more cells than can be paired cheaply."""
    if rows.n_cells <= _MOST_CELLS:
        return rows
    return Rows.of(*spikes.of_cells(np.argsort(-np.bincount(spikes.cell), kind="stable")[:_MOST_CELLS]))


def intervals(rows: Rows) -> Rows:
    """How far each cell's own pairs, by lag, exceed what its count gives: bursts, rhythm and regularity."""
    n_trials, n_cells, n_bins = rows.shape[0], rows.n_cells, rows.n_bins
    pairs = own_pairs(*rows, _CLASSES[: n_bins // 2])
    counts = np.bincount(rows.trials * n_cells + rows.elements // n_bins, rows.values, n_trials * n_cells)
    by_cell = counts.reshape(n_trials, n_cells, 1)
    every = by_cell * (by_cell - 1) / 2
    expected = every * (pairs.sum(axis=0) / np.maximum(every.sum(axis=0), 1))
    excess = _standard((pairs - expected) / np.maximum(by_cell, 1))
    if n_cells == 1:
        return Rows.dense(excess)
    # What the cells do alike can be learnt from fewer trials than what each does.
    alike = excess.mean(axis=1, keepdims=True)
    return Rows.dense(np.hstack([_standard(alike), excess - alike]))


def correlograms(rows: Rows) -> Rows | None:
    """Between a few cells. Among many, those of the sums and the pairs that fire together, if any do."""
    if rows.n_cells == 1:
        return None
    modes, (first, second) = _together(rows)
    if not len(modes) and not len(first):
        return None
    blocks = [_products(block, modes, first, second) for block in rows.residuals()]
    of_modes, of_pairs, mode_powers, cell_powers = map(np.concatenate, zip(*blocks, strict=True))
    mode_size, cell_size = _sizes(mode_powers), _sizes(cell_powers)
    of_modes /= mode_size[:, None, :, None] * mode_size[:, None, None, :]
    of_pairs /= cell_size[:, first] * cell_size[:, second]
    return Rows.dense(_standard(np.hstack([of_modes.reshape(len(of_pairs), -1), of_pairs]))[:, :, None])


def _products(block: Floats, modes: Floats, first: Ints, second: Ints) -> tuple[Floats, ...]:
    """Summed over time: [trial, lag, mode, mode], [trial, pair], and the squares of each mode and cell."""
    courses, n_bins = modes @ block, block.shape[2]
    lags = range(min(_MOST_LAG + 1, n_bins))
    lagged = [courses[..., lag:] @ courses[..., : n_bins - lag].swapaxes(1, 2) for lag in lags]
    lagged[0] = np.tril(lagged[0])  # The other half would count the same coincidences again.
    pairs = _dots(block[:, first], block[:, second])
    return np.stack(lagged, axis=1), pairs, _dots(courses, courses), _dots(block, block)


def _together(rows: Rows) -> tuple[Floats, Ints]:
    """[mode, cell] and [first or second, pair], of those whose correlation in one bin is beyond chance."""
    n_cells, n_samples = rows.n_cells, rows.shape[0] * (rows.n_bins - 1)
    if n_cells <= _FEW_CELLS:
        return np.eye(n_cells), np.empty((2, 0), np.int64)
    covariance = np.zeros((n_cells, n_cells))
    for block in rows.residuals():
        by_cell = block.swapaxes(0, 1).reshape(n_cells, -1)
        covariance += by_cell @ by_cell.T
    scale = 1 / np.sqrt(np.diag(covariance) + 1)
    correlation = covariance * np.outer(scale, scale)
    variances, modes = np.linalg.eigh(correlation)
    n_modes = np.count_nonzero(variances > 1.02 * (1 + np.sqrt(n_cells / n_samples)) ** 2)
    pairs = np.array(np.triu_indices(n_cells, 1))
    z = abs(correlation[*pairs]) * np.sqrt(n_samples)
    strongest = np.argsort(-z.round(8), kind="stable")[: min(np.count_nonzero(z > _LEAST_Z), _MOST_PAIRS)]
    return modes.T[::-1][: min(n_modes, _MOST_MODES)] * scale, pairs[:, strongest]


def _dots(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.einsum("tcb,tcb->tc", one, other))


def _sizes(powers: Floats) -> Floats:
    """What to divide by, so that busy trials do not rule and nearly silent ones are not blown up."""
    roots = np.sqrt(powers)
    return np.asarray(roots + roots.mean(axis=0) / 2 + 1e-6)


def _standard(values: Floats) -> Floats:
    centred = values - values.mean(axis=0)
    return np.asarray(centred / (np.sqrt(np.mean(centred**2, axis=0)) + 1e-6))
