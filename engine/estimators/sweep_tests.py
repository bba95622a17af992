"""The adjusted p-values and clusters of a sweep, from permutations that all its points share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.estimators.choice import information, statistic_of
from engine.estimators.decoding.bound import decoded_information
from engine.estimators.series.expansion import Series, series_information
from engine.estimators.specific import stimulus_specific_information
from engine.estimators.words import direct
from engine.estimators.words.batch import coded
from engine.estimators.words.measures import Words
from engine.inference import resampling
from engine.inference.families import MAX_STATISTICS, family_tests, holm
from engine.inference.observation import Observation
from engine.inference.request import Progress, Request
from engine.recording import Recording
from engine.recording.window import Window
from engine.results.bounds import Decoded
from engine.results.types import Floats, Information

# The estimators whose test permutes the labels of all trials. What any other does cannot be repeated here.
_PERMUTING = (
    information,
    decoded_information,
    series_information,
    stimulus_specific_information,
    direct.direct_information,
    direct.information_breakdown,
    direct.spike_time_information,
    direct.spike_presence_information,
)


def sweep_tests(
    estimator: Callable[..., Information],
    rec: Recording,
    x: Floats,
    results: Sequence[Information],
    progress: Progress | None,
) -> dict[str, Any]:
    """The fields of a `Sweep` that allow for its many points; none if its results were not tested."""
    if any(result.p_value is None for result in results):
        return {}
    p_values = np.array([result.p_value for result in results])
    while isinstance(estimator, functools.partial):
        estimator = estimator.func
    if estimator not in _PERMUTING or len(x) * results[0].settings["permutations"] > MAX_STATISTICS:
        return holm(p_values)
    windows = np.array([result.settings["window_ms"] for result in results])
    try:
        whole = Window.checked((windows.min(), windows.max()))
        common = Observation(rec, whole, results[0].settings["cells"]).rec
        columns = [_statistics(common, result, progress) for result in results]
    except InputError:  # Too few trials were observed in every window to share their permutations.
        return holm(p_values)
    return family_tests(np.column_stack(columns), x, p_values, common.n_trials)


def _statistics(rec: Recording, result: Information, progress: Progress | None) -> Floats:
    if isinstance(result, Decoded) and result.confusion.sum() == rec.n_trials:
        return np.append(result.score, result.permuted)
    how = result.settings
    options = {name: how[name] for name in ("window_ms", "bin_ms", "cells", "permutations", "seed")}
    request = Request(how["estimator"], rec, **options, progress=progress)
    statistic: resampling.Statistic
    if result.method:
        statistic = statistic_of(request, result.method)
    elif how["estimator"] == "series_information" or how.get("method") == "series":
        statistic = Series(request).statistic
    else:
        symbols, _ = coded(request, **{name: how[name] for name in ("classes", "nth") if name in how})
        statistic = Words(request, symbols).statistic
    return resampling.permuted(request, statistic).ravel()
