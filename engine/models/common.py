"""What every model shares: checks of its parameters, and the step from spikes to a `Recording`."""

import math
from collections.abc import Sequence

import numpy as np

from engine.errors import InputError, LimitError
from engine.recording import Recording, assemble
from engine.recording.units import Floats, Ints
from engine.recording.window import EDGE_TOLERANCE_MS, Window
from engine.theory.moments import Moments

MAX_SIMULATED = 50_000_000
MAX_PAIRS = 50_000_000


def require_between(name: str, value: float, low: float, high: float = math.inf) -> None:
    if not (low <= value <= high and math.isfinite(value)):
        allowed = f"{low:g} or more" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {allowed}, not {value:g}.")


def require_pair_table(n_stimuli: int, n_elements: int) -> None:
    if (size := n_stimuli * n_elements**2) > MAX_PAIRS:
        raise LimitError(
            f"The model's pair table would hold {size:,} values, and the limit is {MAX_PAIRS:,}. "
            "Use wider bins or a shorter duration."
        )


def start_simulation(trials: int, seed: int, values_per_trial: float) -> np.random.Generator:
    """Check a request for trials, given the numbers stored for one trial of every stimulus."""
    if not isinstance(trials, int | np.integer) or trials < 1:
        raise InputError(f"The number of trials must be a whole number above 0, not {trials!r}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    if trials * values_per_trial > MAX_SIMULATED:
        raise LimitError(
            f"{trials:,} trials of this model need more than the limit of {MAX_SIMULATED:,} values. "
            f"Simulate at most {int(MAX_SIMULATED / values_per_trial):,} trials."
        )
    return np.random.default_rng(seed)


def model_window(duration_ms: float, bin_ms: float | None, window_ms: Sequence[float] | None) -> Window:
    """A window inside the model's duration; the whole of it by default."""
    window = Window.checked((0, duration_ms) if window_ms is None else window_ms, bin_ms)
    if window.start_ms < 0 or window.stop_ms > duration_ms + EDGE_TOLERANCE_MS:
        raise InputError(
            f"The window {window.start_ms:g} to {window.stop_ms:g} ms reaches outside the model, "
            f"which runs from 0 to {duration_ms:g} ms. Shorten the window or lengthen the model."
        )
    return window


def independent_pairs(mean: Floats) -> Floats:
    """F for independent Poisson counts, to which a model then adds its correlations."""
    require_pair_table(len(mean), mean[0].size)
    return mean[:, :, :, None, None] * mean[:, None, None, :, :]


def rebinned(mean: Floats, pairs: Floats, step_ms: float, window: Window) -> Moments:
    """Sum moments given for each time step into the bins of a window."""
    n_stimuli, n_cells, _ = mean.shape
    first, per_bin = window.start_ms / step_ms, window.bin_ms / step_ms
    if not np.allclose([first, per_bin], np.round([first, per_bin]), rtol=0, atol=1e-6):
        raise InputError(
            f"This model runs in steps of {step_ms:g} ms. Put the bin edges on multiples of that."
        )
    steps = slice(round(first), round(first) + round(per_bin) * window.n_bins)
    split = (n_cells, window.n_bins, round(per_bin))
    return Moments(
        window,
        mean[:, :, steps].reshape(n_stimuli, *split).sum(3),
        pairs[:, :, steps, :, steps].reshape(n_stimuli, *split, *split).sum(3).sum(5),
    )


def simulated_recording(
    name: str,
    stimuli: Sequence[str],
    n_cells: int,
    trials: int,
    duration_ms: float,
    train: Ints,
    times_ms: Floats,
) -> Recording:
    """Wrap spikes whose trains are numbered by (stimulus, cell, trial), dropping those outside the trial."""
    inside = (times_ms >= 0) & (times_ms < duration_ms)
    stimulus, cell, trial = np.unravel_index(train[inside], (len(stimuli), n_cells, trials))
    return assemble(
        stimuli,
        [str(i + 1) for i in range(n_cells)],
        np.repeat(np.arange(len(stimuli)), trials),
        stimulus * trials + trial,
        cell,
        times_ms[inside],
        span_ms=(0.0, float(duration_ms)),
        source=f"model: {name}",
        simulated=True,
    )
