"""A spike train that is a two-state Markov chain (Pregowska et al. 2019)."""

from dataclasses import dataclass

from engine.markov import transition_probabilities
from engine.models._spikes import markov_spikes
from engine.models.common import require_between, simulated_recording, start_simulation
from engine.recording import Recording


@dataclass(frozen=True)
class MarkovSource:
    """Bins that hold a spike with probability `p`, with jumping parameter `s`; s = 1 is Bernoulli."""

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
