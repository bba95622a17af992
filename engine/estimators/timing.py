"""Whether the timing of spikes adds to their count."""

import math
from typing import Any

import numpy as np

from engine._docs import documented
from engine.errors import InputError
from engine.estimators.choice import DIRECT, made_by, method_for
from engine.estimators.decoding.bound import decoder_of, intervals_of, rounded_mean
from engine.estimators.words.measures import Words
from engine.inference import resampling
from engine.inference.checks import data_warnings
from engine.inference.contract import estimator
from engine.inference.nulls import NO_TEST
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
    {cells permutations interval seed progress null within}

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
    spikes, labels = Binned.of(request.spikes), request.rec.trial_stimulus
    timing, count = (decoder_of(request, code).bits(labels) for code in (spikes, spikes.counted()))
    bits = {"timing": timing, "count": count, "total": timing - count}
    return {name: rounded_mean(each) for name, each in bits.items()} | {
        "intervals": intervals_of(request, **bits)
    }


def _p_value(request: Request, method: str) -> float:
    spikes, null, totals = Binned.of(request.spikes), request.null, request.spikes.totals
    seed, counts = resampling.seed_for(request.seed, resampling.PERMUTING), spikes.counted().words()
    if null.name == NO_TEST:
        return math.nan
    if method == DIRECT:
        statistic = Words(request, request.spikes.counts()).statistic
    else:
        statistic = decoder_of(request).statistic

    def whole_trials(chunk: range) -> Floats:
        return statistic(null.moved(null.labels, seed, chunk, counts)).ravel()

    def each_cell_moved(number: int) -> Binned:
        if null.is_free:
            return spikes.exchanged(totals, np.random.default_rng([seed, number]))
        # Shifts are by the same share for all the cells, and shuffles are each cell's own.
        seeds = seed + np.arange(len(totals)) if null.stretched is None else np.full(len(totals), seed)
        trials, one = np.arange(spikes.shape[0]), range(number, number + 1)
        moved = np.array(
            [null.moved(trials, int(own), one, cell)[0] for own, cell in zip(seeds, totals, strict=True)]
        )
        return spikes._replace(trial=moved[spikes.cell, spikes.trial])

    def cell_by_cell(chunk: range) -> Floats:
        decoders = (decoder_of(request, each_cell_moved(number)) for number in chunk)
        return np.concatenate([decoder.statistic(null.labels[None]) for decoder in decoders])

    # Exchanging whole trials keeps synchrony too, but many cells never repeat all their counts at once.
    surrogates = whole_trials if method == DIRECT or len(totals) == 1 else cell_by_cell
    return float(resampling.surrogate_test(request, statistic(null.labels[None]).ravel()[0], surrogates))
