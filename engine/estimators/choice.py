"""One call for any recording: count responses where they recur, and decode them elsewhere."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine._docs import documented
from engine.estimators.decoding.bound import decoded, decoder_of, intervals_of, rounded_mean
from engine.estimators.decoding.decoder import Decoder
from engine.estimators.words.batch import WordAnalysis, counts_code, statistic_for
from engine.estimators.words.measures import SHUFFLES, debiased_total
from engine.inference import resampling
from engine.inference.checks import data_warnings, is_possible
from engine.inference.contract import estimator
from engine.inference.recurrence import can_count
from engine.inference.request import Request
from engine.recording.binned import Binned
from engine.recording.responses import MAX_SYMBOLS, Ints
from engine.results.types import Information

DIRECT, DECODED = "direct", "decoded"


@estimator(
    "information",
    describe="the mutual information between stimulus and response",
    menu="the one that suits the data",
)
@documented
def information(request: Request) -> Information:
    """`direct_information` where it can be trusted, and the lower bound of `decoded_information` elsewhere.

    The result's `method` says which, and `lower_bound` is true of the second. The choice rests on how often
    responses recur, and never on which value is larger. docs/sampling.md states the rule.

    Parameters
    ----------
    {rec window_ms bin_ms cells permutations interval seed progress}

    Returns
    -------
    Information
        Its `total` is in bits per trial. A lower bound is a `Decoded`.

    Examples
    --------
    >>> import engine
    >>> rec = engine.Recording.from_arrays([*"a" * 20, *"b" * 20], range(40), None, [2.0] * 20 + [7.0] * 20)
    >>> found = engine.information(rec, window_ms=(0, 10), bin_ms=5)
    >>> found.method, found.lower_bound, round(found.total, 1)
    ('direct', False, 1.0)
    """
    return measured(request, method_for(request))


def method_for(*requests: Request) -> str:
    """The one method that suits them all."""
    return DIRECT if all(map(_can_trust_counting, requests)) else DECODED


def _can_trust_counting(request: Request) -> bool:
    spikes, rec = Binned.of(request.spikes), request.rec
    if np.prod(spikes.shape) > MAX_SYMBOLS or not can_count(spikes, rec.trials_per_stimulus):
        return False
    total = _counted(spikes, rec.trial_stimulus, len(rec.stimuli), request.seed)
    return is_possible(request, total, int(spikes.words().max()) + 1)


def measured(request: Request, method: str) -> Information:
    if method == DECODED:
        return decoded(request)
    found: Information = WordAnalysis(request).result(data_warnings(request))
    # The correction may carry a perfect code a little past the ceiling.
    total = min(found.total, request.entropy)
    return replace(found, total=total, method=DIRECT, **request.record())


def as_part(request: Request, method: str) -> Information:
    """A value and its interval, to combine with others. A score below zero is kept, or sums would be high."""
    if method == DIRECT:
        return measured(request.untested(), method)
    bits = decoder_of(request).bits(request.rec.trial_stimulus)
    return Information(total=rounded_mean(bits), intervals=intervals_of(request, total=bits))


def statistic_of(request: Request, method: str) -> resampling.Statistic:
    """What the method's permutation test ranks labellings by, in bits."""
    return decoder_of(request).statistic if method == DECODED else statistic_for(counts_code, request)


def made_by(request: Request, method: str, test: str) -> dict[str, Any]:
    """The fields that say how a result of that method, with a test of its own, was made."""
    if method == DECODED:
        return {"method": method, **request.made_by(test, resampling.SCORES)}
    return {"method": method, **request.made_by(test, resampling.HALVES, request.correction)}


def value_and_error(spikes: Binned, labels: Ints, method: str, seed: int) -> tuple[float, float]:
    """The method's value and a quick standard error, for surrogates that differ in their responses."""
    n_stimuli = int(labels.max()) + 1
    if method == DECODED:
        bits = Decoder(spikes, n_stimuli, seed).bits(labels)
        return float(bits.mean()), resampling.mean_error(bits, labels)
    words = spikes.words()
    pairs = words * n_stimuli + labels
    bits = np.log2(np.bincount(pairs)[pairs] / np.bincount(words)[words])
    return _counted(spikes, labels, n_stimuli, seed), resampling.mean_error(bits, labels)


def _counted(spikes: Binned, labels: Ints, n_stimuli: int, seed: int) -> float:
    return debiased_total(spikes.symbols(), resampling.with_shuffles(labels, seed, SHUFFLES), n_stimuli)
