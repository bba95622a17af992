"""The decoder's bound as a result, with its interval and its test."""

from typing import Any

import numpy as np

from engine._docs import documented
from engine.estimators.decoding.decoder import DIGITS, Decoder
from engine.inference import resampling
from engine.inference.checks import data_warnings
from engine.inference.contract import estimator
from engine.inference.request import Request
from engine.recording.binned import Binned
from engine.results.bounds import Decoded
from engine.results.procedures import DECODER_BOUND
from engine.results.types import Floats


@estimator(
    "decoded",
    describe="a decoder's lower bound and confusion matrix",
    menu="the decoder's lower bound",
    keeps_coarser=True,
)
@documented
def decoded_information(request: Request) -> Decoded:
    """A lower bound for any number of cells and bins: the mean of log2 q(s | r) / P(s) over held-out trials.

    q is a decoder that has not seen the trial's label (Barber & Agakov 2003). Each of the `permutations` fits
    it afresh. The `interval` is that of the bound, so only its lower end limits the information itself.

    Parameters
    ----------
    {rec window_ms bin_ms cells permutations interval seed progress null within}

    Returns
    -------
    Decoded
        The bound as `total`, with the decoder's `accuracy` and `confusion`.

    Examples
    --------
    >>> import engine
    >>> rec = engine.Recording.from_arrays([*"a" * 20, *"b" * 20], range(40), None, [2.0] * 20 + [7.0] * 20)
    >>> found = engine.decoded_information(rec, window_ms=(0, 10), bin_ms=5)
    >>> found.accuracy, found.confusion.tolist(), found.total > 0.9
    (1.0, [[20, 0], [0, 20]], True)
    """
    return decoded(request)


def decoded(request: Request) -> Decoded:
    rec, labels, n_stimuli = request.rec, request.rec.trial_stimulus, len(request.rec.stimuli)
    request.expect(1 + request.permutations)
    decoder = decoder_of(request)
    posteriors = decoder.posteriors(labels)
    bits = decoder.bits(labels, posteriors)
    request.report(1)
    statistics = resampling.permuted(request, decoder.statistic) if request.permutations else np.zeros(1)
    # A decoder that has learnt nothing ties all stimuli, and must not always name the first.
    ties = np.random.default_rng(request.seed).random(posteriors.shape)
    named = (posteriors.round(8) + 1e-9 * ties).argmax(axis=1)
    return Decoded(
        **as_bound(request, bits),
        stimuli=rec.stimuli,
        accuracy=float(np.mean(named == labels)),
        confusion=np.bincount(labels * n_stimuli + named, minlength=n_stimuli**2).reshape(n_stimuli, -1),
        spikes_per_trial=request.spikes.per_trial,
        p_value=float(resampling.own_p_value(statistics)) if request.permutations else None,
        permuted=statistics[1:],
        warnings=data_warnings(request),
        relabellings=resampling.for_sweep(request, lambda part: decoder_of(part).statistic, statistics),
        **request.record(),
    )


def decoder_of(request: Request, spikes: Binned | None = None, *, independent: bool = False) -> Decoder:
    """For the request's own spikes, or for others on the same trials."""
    spikes, n_stimuli = spikes or Binned.of(request.spikes), len(request.rec.stimuli)
    return Decoder(spikes, n_stimuli, request.seed, independent=independent, sequence=request.null.stretched)


def as_bound(request: Request, bits: Floats) -> dict[str, Any]:
    """The fields of a result for these bits of each trial. Zero is a bound too, and better than any below."""
    ends = intervals_of(request, total=bits)
    return {
        "total": max(rounded_mean(bits), 0.0),
        "score": rounded_mean(bits),
        "intervals": {name: (max(low, 0.0), max(high, 0.0)) for name, (low, high) in ends.items()},
        "bound": DECODER_BOUND,
        "method": "decoded",
        **request.made_by(resampling.LABELS, resampling.SCORES),
    }


def rounded_mean(bits: Floats) -> float:
    return float(bits.mean().round(DIGITS)) + 0.0


def intervals_of(request: Request, **terms: Floats) -> dict[str, tuple[float, float]]:
    """For each term, from its bits in each trial."""
    if request.interval is None:
        return {}
    ends = {
        name: resampling.mean_interval(
            bits, request.rec.trial_stimulus, request.interval, request.null.stretch
        )
        for name, bits in terms.items()
    }
    return {
        name: (round(low, DIGITS), min(round(high, DIGITS), request.entropy))
        for name, (low, high) in ends.items()
    }
