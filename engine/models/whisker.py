"""A barrel-cortex cell that tells nine whiskers apart by how often, and how soon, it fires."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from engine.errors import InputError, quoted
from engine.models import truth
from engine.models._spikes import evoked_spikes
from engine.models.common import (
    model_window,
    require_between,
    require_pair_table,
    simulated_recording,
    start_simulation,
)
from engine.models.counts import poisson_probabilities
from engine.models.independent import draw_poisson
from engine.models.rates import Rates
from engine.recording import Recording
from engine.recording.units import Floats
from engine.theory.moments import Moments

WHISKERS = ("C1", "C2", "C3", "D1", "D2", "D3", "E1", "E2", "E3")
_SURROUND = np.array([1, 1, 1, 1, 0, 1, 1, 1, 1])
# The four side whiskers (+1) answer more strongly and sooner than the four diagonal ones (-1).
_NEARNESS = np.array([-1, 1, -1, 1, 0, 1, -1, 1, -1])
_STEP_MS, _PAUSE_MS, _DECAY_MS, _COUNTED_MS = 0.5, 2.0, 8.0, 40.0


@dataclass(frozen=True)
class WhiskerCell:
    """A cell of the D2 barrel. A deflection may evoke one onset spike, which a few later spikes follow.

    The latencies, the jitter and the spikes per trial default to the figures stated by Panzeri et al. 2001.
    The rest is our choice, fitted to nothing.

    Parameters
    ----------
    latency_ms : float, default 10
        The latency of the onset spike for D2.
    surround_delay_ms : float, default 4
        How much later the onset comes for the surround whiskers.
    jitter_ms : float, default 2.6
        The spread of the onset's time across trials.
    spikes_per_trial : float, default 0.33
        The mean count in 0 to 40 ms, over all whiskers.
    surround_strength : float, default 0.3
        The chance that a surround whisker evokes a response, relative to D2.
    later_spikes : float, default 0.5
        The mean number of spikes that follow an onset, from 2 ms after it with a decay of 8 ms.
    background_hz : float, default 1
        The rate of spontaneous spikes.
    duration_ms : float, default 40
        The length of a trial.

    Examples
    --------
    >>> from engine import models
    >>> cell = models.WhiskerCell()
    >>> round(cell.true_information(code="count").total, 2), round(cell.spike_time_information(1, 5), 2)
    (0.05, 0.09)
    """

    latency_ms: float = 10
    surround_delay_ms: float = 4
    jitter_ms: float = 2.6
    spikes_per_trial: float = 0.33
    surround_strength: float = 0.3
    later_spikes: float = 0.5
    background_hz: float = 1
    duration_ms: float = 40

    stimuli = WHISKERS

    def __post_init__(self) -> None:
        require_between("The latency in ms", self.latency_ms, 0, 30)
        require_between("The surround's delay in ms", self.surround_delay_ms, 0, 30)
        require_between("The jitter in ms", self.jitter_ms, 0.1, 50)
        require_between("The surround's strength", self.surround_strength, 0, 1)
        require_between("The number of later spikes", self.later_spikes, 0, 10)
        require_between("The background rate in Hz", self.background_hz, 0.001, 200)
        require_between("The duration in ms", self.duration_ms, 1, 1000)
        require_between("The number of spikes per trial", self.spikes_per_trial, self._background_spikes)
        if self._onset.sum(1).max() > 1 + 1e-9:
            raise InputError(
                f"To average {self.spikes_per_trial:g} spikes per trial, the best whisker would have to "
                "evoke a response more often than every time. Make the neighbours stronger, have more spikes "
                "follow the first, or lower that average."
            )

    def rates(self, bin_ms: float = 1) -> Rates:
        """The exact PSTH of each whisker."""
        onset, later = self._per_onset(model_window(self.duration_ms, bin_ms, None).edges_ms)
        return Rates(WHISKERS, (self._chances @ (onset + later))[:, None] * (1000 / bin_ms), bin_ms)

    def moments(self, bin_ms: float | None = None, window_ms: Sequence[float] | None = None) -> Moments:
        window = model_window(self.duration_ms, bin_ms, window_ms)
        require_pair_table(len(WHISKERS), window.n_bins)
        onset, later = self._per_onset(window.edges_ms)
        mixed = (self._chances[:, :, None] * (onset + later / 2)).mT @ later
        mean = self._chances @ (onset + later)
        return Moments(window, mean[:, None], (mixed + mixed.mT)[:, None, :, None])

    def simulate(self, trials: int, *, seed: int = 0) -> Recording:
        background = Rates(WHISKERS, np.full((len(WHISKERS), 1, 1), self.background_hz), self.duration_ms)
        rng = start_simulation(trials, seed, (1 + self.spikes_per_trial + background.per_step).sum())
        evoked = evoked_spikes(
            self._onset.cumsum(1), _STEP_MS, self.later_spikes, _PAUSE_MS, _DECAY_MS, trials, rng
        )
        spontaneous = draw_poisson(background, trials, rng)
        train, times = np.append(evoked[0], spontaneous[0]), np.append(evoked[1], spontaneous[1])
        return simulated_recording("barrel cell", WHISKERS, 1, trials, self.duration_ms, train, times)

    def spike_time_information(
        self, nth: int, bin_ms: float | None = None, stop_ms: float | None = None
    ) -> float:
        """Exact bits in the bin of the n-th spike, or its absence. One bin gives its mere presence."""
        require_between("The spike's number", nth, 1, 1000)
        edges = model_window(self.duration_ms, bin_ms, (0, stop_ms or self.duration_ms)).edges_ms
        fewer = self._count_probabilities(edges, nth).sum(2)
        return truth.from_table(np.maximum(-np.diff(fewer, append=0), 0))

    def true_information(
        self, bin_ms: float | None = None, *, code: str = "timing", trials: int = 1000, seed: int = 0
    ) -> truth.TrueInformation:
        """Bits in windows that grow bin by bin: exact for counts, Monte Carlo over `trials` for words."""
        edges = model_window(self.duration_ms, bin_ms, None).edges_ms
        onset, later = self._per_onset(edges)
        if truth.is_count_code(code):
            counts = self._count_probabilities(edges[1:], int(3 * later.sum(1).max()) + 15)
            bits = np.array([truth.from_table(p) for p in counts.swapaxes(0, 1)])
            return truth.TrueInformation.exact(edges[1:], bits)
        start_simulation(trials, seed, len(WHISKERS) ** 2 * len(edges))
        words = self.simulate(trials, seed=seed).counts((0, self.duration_ms), bin_ms)[:, 0]
        as_bytes = words.astype(np.uint16).view(f"V{2 * words.shape[1]}")[:, 0]
        _, first, word_of_trial = np.unique(as_bytes, return_index=True, return_inverse=True)
        words, log_likelihood = words[first], np.empty((len(first), len(edges) - 1, len(WHISKERS)))
        # Given the onset the counts are Poisson, but for the onset spike itself, which multiplies its bin's
        # probability by n / mean. Factors that do not depend on the stimulus are left out.
        poisson, onset_seen = np.ones((len(words), len(onset))), np.zeros((len(words), len(onset)))
        for b, counts_in_bin in enumerate(words.T):
            poisson *= poisson_probabilities(later[:, b], counts_in_bin.max() + 1).T[counts_in_bin]
            poisson /= poisson.max(1, keepdims=True)
            onset_seen += np.outer(counts_in_bin, onset[:, b] / later[:, b])
            given_onset = poisson * (onset_seen + np.maximum(1 - onset[:, : b + 1].sum(1), 0))
            log_likelihood[:, b] = np.log(np.maximum(given_onset @ self._chances.T, 1e-300))
        return truth.from_likelihoods(edges[1:], log_likelihood, word_of_trial)

    def against_the_rest(self, whisker: str, bin_ms: float | None = None) -> Moments:
        """The moments of two stimuli: this whisker, and any of the other eight."""
        if whisker not in WHISKERS:
            raise InputError(f"There is no whisker {whisker!r}. Choose from {quoted(WHISKERS)}.")
        chosen = np.array(WHISKERS) == whisker
        mixture, moments = np.array([chosen, ~chosen / (~chosen).sum()]), self.moments(bin_ms)
        mean = np.tensordot(mixture, moments.mean, 1)
        pairs = np.tensordot(mixture, np.asarray(moments.pairs), 1)
        return Moments(moments.window, mean, pairs, np.array([chosen.mean(), 1 - chosen.mean()]))

    def population(self, n_cells: int, variety: float = 1, *, seed: int = 0) -> list["WhiskerCell"]:
        """Cells scattered about this one in delay, jitter, surround strength and responsiveness."""
        require_between("The variety", variety, 0, 2)
        cells, rng = [], start_simulation(n_cells, seed, 4)
        for delay, jitter, surround, response in np.exp(0.5 * variety * rng.normal(size=(n_cells, 4))):
            quiet = replace(
                self,
                surround_delay_ms=min(self.surround_delay_ms * delay, 20),
                jitter_ms=float(np.clip(self.jitter_ms * np.sqrt(jitter), 0.1, 50)),
                surround_strength=min(self.surround_strength * surround, 1),
                spikes_per_trial=self._background_spikes,
            )
            wanted = (self.spikes_per_trial - self._background_spikes) * response
            evoked = min(wanted, quiet._most_evoked_spikes)
            cells.append(replace(quiet, spikes_per_trial=self._background_spikes + evoked))
        return cells

    @property
    def _background_spikes(self) -> float:
        return self.background_hz * _COUNTED_MS / 1000

    @property
    def _fullest_onset(self) -> Floats:
        return _fullest_onset(self.latency_ms, self.surround_delay_ms, self.jitter_ms, self.surround_strength)

    @functools.cached_property
    def _most_evoked_spikes(self) -> float:
        onset, later = self._per_onset(np.array([0, _COUNTED_MS]))
        return float(self._fullest_onset.mean(0) @ (onset + later - self._background_spikes)[:-1, 0])

    @functools.cached_property
    def _onset(self) -> Floats:
        evoked = self.spikes_per_trial - self._background_spikes
        return self._fullest_onset * (evoked / self._most_evoked_spikes)

    @functools.cached_property
    def _chances(self) -> Floats:
        """P(each onset step, then no onset | whisker)."""
        return np.column_stack([self._onset, np.maximum(1 - self._onset.sum(1), 0)])

    def _per_onset(self, edges_ms: Floats) -> tuple[Floats, Floats]:
        n_steps = self._fullest_onset.shape[1]
        return _given_onset(n_steps, self.later_spikes, self.background_hz, tuple(edges_ms.tolist()))

    def _count_probabilities(self, stops_ms: Floats, n_counts: int) -> Floats:
        """P(count from 0 to each stop | whisker), indexed [whisker, stop, count]."""
        onset, later = (per_bin.cumsum(1) for per_bin in self._per_onset(np.append(0, stops_ms)))
        poisson = poisson_probabilities(later, n_counts)
        one_more = np.pad(poisson[..., :-1], ((0, 0), (0, 0), (1, 0)))
        return np.tensordot(self._chances, poisson + onset[..., None] * (one_more - poisson), 1)


@functools.lru_cache(maxsize=32)
def _given_onset(
    n_steps: int, later_spikes: float, background_hz: float, edges: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """For each onset step, then no onset: the onset spike's chance in each bin, and the Poisson mean."""
    edges_ms, start_ms = np.array(edges), np.append(np.arange(n_steps) * _STEP_MS, np.inf)[:, None]
    onset = np.clip((edges_ms - start_ms) / _STEP_MS, 0, 1)
    followed = -np.expm1(-np.maximum(edges_ms - start_ms - _STEP_MS / 2 - _PAUSE_MS, 0) / _DECAY_MS)
    return np.diff(onset), np.diff(later_spikes * followed + background_hz / 1000 * edges_ms)


@functools.lru_cache(maxsize=256)
def _fullest_onset(
    latency_ms: float, surround_delay_ms: float, jitter_ms: float, surround_strength: float
) -> Floats:
    """P(onset in each step | whisker), were the best whisker to evoke a response in every trial."""
    strength = np.where(_SURROUND, surround_strength * (1 + 0.25 * _NEARNESS), 1)
    latency = latency_ms + _SURROUND * surround_delay_ms * (1 - 0.25 * _NEARNESS)
    # Rounding the reach up lets the cells of a population share their tables.
    reach_ms = 20 * math.ceil((latency.max() + 6 * jitter_ms) / 20)
    edges = np.arange(0, reach_ms + _STEP_MS, _STEP_MS)
    shape = np.diff(ndtr((edges - latency[:, None]) / jitter_ms))
    return shape * (strength / strength.max() / shape.sum(1))[:, None]
