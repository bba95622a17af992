"""Whether the timing of spikes adds to their count."""

from typing import Any

import numpy as np

from engine._docs import documented
from engine.errors import InputError
from engine.estimators.choice import DIRECT, made_by, method_for, statistic_of
from engine.estimators.decoding.bound import intervals_of, rounded_mean
from engine.estimators.decoding.decoder import Decoder
from engine.estimators.words.measures import Words
from engine.inference import resampling
from engine.inference.checks import data_warnings
from engine.inference.contract import estimator
from engine.inference.request import Request
from engine.recording.binned import Binned
from engine.recording.responses import Ints
from engine.results.bounds import TimingGain
from engine.results.procedures import procedure
from engine.results.types import Floats

_SAME_COUNT = procedure(
    "same_count", "for the gain of timing, of spike trains among trials with the same count"
)


@estimator(
    "timing_gain",
    describe="the information that timing adds to the count",
    bins="required",
    menu="what timing adds",
)
@documented
def timing_gain(request: Request) -> TimingGain:
    """The information in bins of `bin_ms` less that in the counts, both by the method that suits the first.

    `p_value` is against surrogates in which trains are exchanged among trials with the same count, which
    keeps what counts tell and removes the rest.

    Parameters
    ----------
    {rec window_ms}
    bin_ms : float
        The bin width of the timing code, which must be given and must divide the window.
    {cells permutations interval seed progress}

    Returns
    -------
    TimingGain
        Its `total` is `timing` less `count`.

    Examples
    --------
    >>> import engine
    >>> rec = engine.models.WhiskerCell().simulate(200)
    >>> found = engine.timing_gain(rec, window_ms=(0, 40), bin_ms=5)
    >>> round(found.timing, 2), round(found.count, 2)
    (0.11, 0.06)
    """
    if request.bin_ms is None:
        raise InputError("Timing is measured in bins. Give their width, as in bin_ms=10.")
    method = method_for(request)
    request.expect(1 + request.permutations)
    numbers = _counted(request) if method == DIRECT else _decoded(request)
    request.report(1)
    return TimingGain(
        **numbers,
        spikes_per_trial=request.spikes.per_trial,
        p_value=_p_value(request, method) if request.permutations else None,
        warnings=data_warnings(request),
        **request.record(),
        **made_by(request, method, _SAME_COUNT),
    )


class _BothCodes:
    """The `Measure` of the timing code and of the count code: a row for each."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.codes = [Words(request, code) for code in (request.spikes.counts(), request.spikes.totals)]

    def plug_in(self, labellings: Ints) -> Floats:
        return np.concatenate([code.plug_in(labellings) for code in self.codes], axis=1)

    def corrected(self, correction: str, labels: Ints, seed: int) -> Floats:
        return np.concatenate([code.corrected(correction, labels, seed) for code in self.codes])

    def terms(self, shares: Floats) -> dict[str, Floats]:
        timing, count = self.codes[0].terms(shares)["total"][:, None]
        return {"timing": timing, "count": count, "total": timing - count}


def _counted(request: Request) -> dict[str, Any]:
    measure = _BothCodes(request)
    request.expect(resampling.INTERVAL_SPLITS if request.interval else 0)
    shares = resampling.estimate(measure)
    bounds = resampling.confidence_bounds(measure, shares, measure.terms)
    bounds = resampling.within_entropy(bounds, request, measure.terms(shares))
    terms = {name: float(value[0]) for name, value in measure.terms(shares).items()}
    return terms | {"intervals": resampling.bounds_at(bounds, 0)}


def _decoded(request: Request) -> dict[str, Any]:
    spikes, rec = Binned.of(request.spikes), request.rec
    timing, count = (
        Decoder(code, len(rec.stimuli), request.seed).bits(rec.trial_stimulus)
        for code in (spikes, spikes.counted())
    )
    bits = {"timing": timing, "count": count, "total": timing - count}
    return {name: rounded_mean(each) for name, each in bits.items()} | {
        "intervals": intervals_of(request, **bits)
    }


def _p_value(request: Request, method: str) -> float:
    spikes, labels = Binned.of(request.spikes), request.rec.trial_stimulus
    statistic, seed = statistic_of(request, method), resampling.seed_for(request.seed, resampling.PERMUTING)
    counts, totals = spikes.counted().words(), request.spikes.totals

    def whole_trials(chunk: range) -> Floats:
        return statistic(resampling.shuffled_within(labels, counts, seed, chunk))

    def cell_by_cell(chunk: range) -> Floats:
        surrogates = (spikes.exchanged(totals, np.random.default_rng([seed, number])) for number in chunk)
        decoders = (Decoder(each, len(request.rec.stimuli), request.seed) for each in surrogates)
        return np.concatenate([decoder.statistic(labels[None]) for decoder in decoders])

    # Exchanging whole trials keeps synchrony too, but many cells never repeat all their counts at once.
    surrogates = whole_trials if method == DIRECT or len(totals) == 1 else cell_by_cell
    return float(resampling.surrogate_test(request, statistic(labels[None])[0], surrogates))
