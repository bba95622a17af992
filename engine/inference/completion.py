"""A whole result from a function that gives less: a bare number, or a result with no test or interval."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.inference import resampling
from engine.inference.checks import data_warnings
from engine.inference.request import SHARED_OPTIONS, Request
from engine.recording import Recording
from engine.recording.labels import Labels
from engine.recording.rearranging import relabelled
from engine.recording.responses import Ints
from engine.results.types import Floats, Information

_UNTESTED = {"permutations": 0, "interval": None, "progress": None}


def is_complete(found: object, options: Mapping[str, Any]) -> bool:
    if not isinstance(found, Information) or not found.settings:
        return False
    return not _lacks_test(found, options) and not _lacks_interval(found, options)


def completed(
    name: str, function: Callable[..., Any], rec: Recording, options: Mapping[str, Any], found: object
) -> Information:
    """`found` is what `function(rec, **options)` returned."""
    shared = {key: value for key, value in options.items() if key in SHARED_OPTIONS}
    own = {key: value for key, value in options.items() if key not in SHARED_OPTIONS}
    request = Request(name, rec, **shared)
    measure = _Calls(request, function, {key: _UNTESTED.get(key, value) for key, value in options.items()})
    if not (isinstance(found, Information) and found.settings):
        # The function has not asked the engine, which would have left out the trials that were not observed.
        found = found if request.rec is rec else function(request.rec, **options)
        found = found if isinstance(found, Information) else Information(total=measure.number(found))
        found = replace(
            found,
            spikes_per_trial=request.spikes.per_trial,
            warnings=(*data_warnings(request), *found.warnings),
            correction=found.correction or own.get("correction"),
            **request.record(**own),
        )
    if _lacks_test(found, options):
        request.expect(request.permutations)
        statistics = resampling.permuted(request, measure.statistic)
        found = replace(
            found,
            p_value=float(resampling.own_p_value(statistics)),
            test=resampling.LABELS,
            null=request.null.name,
            relabellings=resampling.for_sweep(request, lambda part: measure.on(part).statistic, statistics),
            settings={**found.settings, "permutations": request.permutations},
        )
    if _lacks_interval(found, options):
        request.check_splits()
        request.expect(resampling.INTERVAL_SPLITS)
        ends = resampling.confidence_bounds(measure, np.array([found.total]), lambda total: {"total": total})
        found = replace(
            found,
            intervals=resampling.bounds_at(ends, 0),
            interval_method=resampling.HALVES,
            null=request.null.name,
            settings={**found.settings, "interval": request.interval},
        )
    return found


def _lacks_test(found: Information, options: Mapping[str, Any]) -> bool:
    return bool(options.get("permutations")) and found.p_value is None


def _lacks_interval(found: Information, options: Mapping[str, Any]) -> bool:
    return bool(options.get("interval")) and not found.intervals


class _Calls:
    """The `Measure` of any function, which it calls on the recording under each labelling."""

    def __init__(self, request: Request, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        self.request, self._function, self._options = request, function, options

    def on(self, request: Request) -> "_Calls":
        return _Calls(request, self._function, self._options)

    def statistic(self, labellings: Ints) -> Floats:
        rec = self.request.rec
        recordings = (relabelled(rec, Labels(list(rec.stimuli), labels)) for labels in labellings)
        return np.array([self.number(self._function(each, **self._options)) for each in recordings])

    def plug_in(self, labellings: Ints) -> Floats:
        return self.statistic(labellings)[:, None]

    def corrected(self, correction: str, labels: Ints, seed: int) -> Floats:
        return self.statistic(labels[None])

    def number(self, found: object) -> float:
        value = found.total if isinstance(found, Information) else found
        if not isinstance(value, numbers.Real):
            raise InputError(
                f"{self.request.estimator} returned a {type(found).__name__}, and an estimator must return "
                "one number of bits, or the result of another estimator."
            )
        return float(value)
