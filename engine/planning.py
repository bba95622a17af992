"""How an estimate's error falls with the number of trials, found by repeating a simulated experiment.

Examples
--------
>>> from engine import models, planning
>>> planning.first_trials(models.example_recording(), 10).n_trials  # 10 for each stimulus
40
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine._docs import documented
from engine._viewable import Viewable
from engine.recording import Recording
from engine.recording.labels import places_within

__all__ = ["Rehearsal", "first_trials", "rehearse"]


@dataclass(frozen=True, eq=False)
class Rehearsal(Viewable):
    """Estimates from repeats of a simulated experiment, at several sizes.

    Attributes
    ----------
    trials : ndarray
        The numbers of trials of each stimulus, ascending.
    estimates : mapping of str to ndarray
        `estimates[name][experiment, k]` is an estimate from `trials[k]` trials of each stimulus.

    Examples
    --------
    >>> import numpy as np
    >>> from engine import planning
    >>> found = planning.Rehearsal(np.array([10, 1000]), {"direct": np.array([[0.6, 0.501]])})
    >>> found.trials_needed("direct", truth=0.5, tolerance=0.01)
    100
    """

    trials: NDArray[np.int64]
    estimates: Mapping[str, NDArray[np.float64]]

    @property
    def experiments(self) -> int:
        return len(next(iter(self.estimates.values())))

    def mean(self, name: str) -> NDArray[np.float64]:
        return self.estimates[name].mean(0)

    def rms_error(self, name: str, truth: float) -> NDArray[np.float64]:
        return np.sqrt(((self.estimates[name] - truth) ** 2).mean(0))

    def trials_needed(self, name: str, truth: float, tolerance: float) -> int | None:
        """Trials of each stimulus from which on the RMS error stays within `tolerance`; None if never.

        The crossing is interpolated on logarithmic axes, between the trial numbers that were rehearsed.
        """
        error = self.rms_error(name, truth)
        too_large = np.flatnonzero(error > tolerance)
        if not len(too_large):
            return int(self.trials[0])
        if too_large[-1] == len(error) - 1:
            return None
        bracket = too_large[-1] + np.array([1, 0])
        log_trials = np.interp(
            np.log(tolerance), np.log(error[bracket] + 1e-300), np.log(self.trials[bracket])
        )
        return int(np.ceil(np.exp(log_trials) - 1e-9))


@documented
def first_trials(recording: Recording, trials: int) -> Recording:
    """The recording as it stood after `trials` trials of each stimulus.

    Parameters
    ----------
    {recording}
    trials : int
        How many trials of each stimulus to keep.

    Returns
    -------
    Recording
        The first trials of each stimulus.

    Examples
    --------
    >>> from engine import models, planning
    >>> planning.first_trials(models.example_recording(), 10).trials_per_stimulus.tolist()
    [10, 10, 10, 10]
    """
    return recording.select(trials=places_within(recording.trial_stimulus) < trials)


@documented
def rehearse(
    simulate: Callable[..., Recording],
    estimate: Callable[[Recording], Mapping[str, float]],
    trials: Sequence[int],
    experiments: Sequence[int],
    *,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[Rehearsal]:
    """Run `estimate` on simulated experiments of growing size, yielding after each number of `experiments`.

    Parameters
    ----------
    simulate : callable
        A model's method, called as `simulate(trials, seed=...)`.
    estimate : callable
        Takes a recording, and returns named values in bits.
    trials : sequence of int
        The sizes to try, in trials of each stimulus.
    experiments : sequence of int
        The numbers of experiments after which to yield.
    {seed progress}

    Yields
    ------
    Rehearsal
        The estimates of all the experiments so far.

    Examples
    --------
    >>> import engine
    >>> from engine import models, planning
    >>> def estimate(rec):
    ...     return {"plug-in": engine.direct_information(rec, window_ms=(0, 48), correction="none").total}
    >>> untuned = models.PoissonCells(models.tuned_bumps(4, 1, tuning=0))
    >>> (found,) = planning.rehearse(untuned.simulate, estimate, trials=[10, 100], experiments=[20])
    >>> found.mean("plug-in").round(2).tolist()  # All of it is bias.
    [0.22, 0.03]
    """
    sizes, runs = np.array(sorted(trials), dtype=np.int64), []
    for done, own_seed in enumerate(np.random.SeedSequence(seed).generate_state(max(experiments)), 1):
        recording = simulate(int(sizes[-1]), seed=int(own_seed))
        runs.append([estimate(first_trials(recording, size)) for size in sizes])
        if progress:
            progress(done, max(experiments))
        if done in experiments:
            yield Rehearsal(
                sizes, {name: np.array([[at[name] for at in run] for run in runs]) for name in runs[0][0]}
            )
