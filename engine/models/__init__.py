"""Model neurons. Each simulates a `Recording`, and gives its moments or true information where known.

| model | spikes | exact |
|---|---|---|
| `PoissonCells` | independent, at given `Rates` | moments, information |
| `BinaryCells` | at most one in each step | moments, information |
| `RefractoryCells` | with a dead time, keeping the PSTH | moments |
| `CorrelatedPair` | two cells with a given gamma | moments, information by Monte Carlo |
| `SharedSpikePair` | two cells with jittered common spikes | joint count probabilities |
| `CountTable` | counts drawn from given probabilities | moments, probabilities |
| `WhiskerCell` | a latency code for nine whiskers | moments, n-th spike, words by Monte Carlo |
| `IntegrateAndFire` | cells with stimulus-dependent shared input | rates |
| `TwoPools` | a population of any size, with shared noise | information |
| `MarkovSource` | a two-state chain | see `engine.markov` |

Examples
--------
>>> from engine import models
>>> models.WhiskerCell().simulate(50, seed=1).n_trials  # 50 for each whisker
450
"""

from engine.models.correlated import CorrelatedPair, correlation_code, signal_noise_pair
from engine.models.counts import CountTable, response_clouds
from engine.models.example import example_experiment, example_recording
from engine.models.independent import BinaryCells, PoissonCells
from engine.models.integrate_and_fire import IntegrateAndFire
from engine.models.markov_source import MarkovSource
from engine.models.pools import TwoPools
from engine.models.rates import Rates, flat_and_sinusoid, tuned_bumps
from engine.models.refractory import RefractoryCells
from engine.models.running import example_foraging, example_repeats
from engine.models.shared_spikes import SharedSpikePair, steady_pair, tuned_pair
from engine.models.template_decoder import TemplateDecoder
from engine.models.timescales import fast_timing_limit, slow_timing_limit
from engine.models.whisker import WhiskerCell

__all__ = [
    "BinaryCells",
    "CorrelatedPair",
    "CountTable",
    "IntegrateAndFire",
    "MarkovSource",
    "PoissonCells",
    "Rates",
    "RefractoryCells",
    "SharedSpikePair",
    "TemplateDecoder",
    "TwoPools",
    "WhiskerCell",
    "correlation_code",
    "example_experiment",
    "example_foraging",
    "example_recording",
    "example_repeats",
    "fast_timing_limit",
    "flat_and_sinusoid",
    "response_clouds",
    "signal_noise_pair",
    "slow_timing_limit",
    "steady_pair",
    "tuned_bumps",
    "tuned_pair",
]
