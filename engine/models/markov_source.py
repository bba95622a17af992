"""A spike train that is a two-state Markov chain (Pregowska et al. 2019)."""

from dataclasses import dataclass

from engine.markov import transition_probabilities
from engine.models._spikes import markov_spikes
from engine.models.common import require_between, simulated_recording, start_simulation
from engine.recording import Recording


@dataclass(frozen=True)
class MarkovSource:
    """Bins that hold a spike with probability `p`, with jumping parameter `s`; s = 1 is Bernoulli.

    Parameters
    ----------
    s : float
        The jumping parameter, from 0 to 2.
    p : float
        The probability of a spike in a bin, within `markov.feasible_p(s)`.
    n_bins : int, default 100
        The number of bins in a trial.
    bin_ms : float, default 3
        The bin width.

    Examples
    --------
    >>> from engine import models
    >>> rec = models.MarkovSource(s=2, p=0.5, n_bins=6).simulate(1)  # At s = 2 the bins alternate.
    >>> rec.counts((0, 18), bin_ms=3).ravel().tolist()
    [0, 1, 0, 1, 0, 1]
    """

    s: float
    p: float
    n_bins: int = 100
    bin_ms: float = 3

    def __post_init__(self) -> None:
        transition_probabilities(self.s, self.p)
        require_between("The number of bins", self.n_bins, 1, 1e8)
        require_between("The bin in ms", self.bin_ms, 1e-3)

    def simulate(self, trials: int, *, seed: int = 0) -> Recording:
        rng = start_simulation(trials, seed, self.n_bins)
        spikes = markov_spikes(self.s, self.p, self.n_bins, self.bin_ms, trials, rng)
        name = "Bernoulli" if self.s == 1 else "Markov"
        return simulated_recording(f"{name} source", (name,), 1, trials, self.n_bins * self.bin_ms, *spikes)
