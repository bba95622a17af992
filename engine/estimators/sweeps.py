"""Any estimator over a range of windows or of bin widths."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from engine._docs import documented
from engine.errors import InputError, LimitError
from engine.estimators.sweep_tests import sweep_tests
from engine.inference.checks import kind_of
from engine.inference.request import Progress
from engine.recording import Recording
from engine.recording.window import EDGE_TOLERANCE_MS, Window
from engine.results.sweep import Sweep
from engine.results.types import Information

MAX_POINTS = 10_000


@documented
def time_course(
    estimator: Callable[..., Information],
    rec: Recording,
    window_ms: Sequence[float],
    step_ms: float,
    sliding_ms: float | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """`estimator` on windows that grow by `step_ms`, or on windows of `sliding_ms` that move by it.

    A `bin_ms` among the options must divide every window. With `permutations`, the sweep has an
    `adjusted_p_value` for each window, and its significant `clusters`.

    Parameters
    ----------
    {estimator rec window_ms step_ms sliding_ms progress options}

    Returns
    -------
    Sweep
        A result for each window, whose stop is `x`.

    Examples
    --------
    {tiny}
    >>> sweep = engine.time_course(engine.direct_information, rec, (0, 10), 5, correction="none")
    >>> sweep.stop_ms.tolist(), sweep.total.round(2).tolist()  # By 10 ms every trial has one spike.
    ([5.0, 10.0], [1.0, 0.0])
    """
    whole = Window.checked(window_ms)
    step = _width(step_ms, "step", whole)
    first = step if sliding_ms is None else _width(sliding_ms, "sliding window", whole)
    n_points = int((whole.duration_ms - first + EDGE_TOLERANCE_MS) / step) + 1
    _check_points(n_points)
    stops = np.round(whole.start_ms + first + step * np.arange(n_points), 9)
    calls = [
        {"window_ms": (whole.start_ms if sliding_ms is None else round(stop - first, 9), stop)}
        for stop in stops.tolist()
    ]
    for call in calls:
        Window.checked(call["window_ms"], options.get("bin_ms"))
    how = {"window_ms": (whole.start_ms, whole.stop_ms), "step_ms": step, "sliding_ms": sliding_ms}
    return _sweep(estimator, rec, "stop_ms", stops.tolist(), calls, options, how, progress)


@documented
def information_by_bin_width(
    estimator: Callable[..., Information],
    rec: Recording,
    window_ms: Sequence[float],
    bins_ms: Sequence[float],
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """`estimator` on one window at each bin width, which shows how precise the spike times need to be.

    Parameters
    ----------
    {estimator rec window_ms bins_ms progress options}

    Returns
    -------
    Sweep
        A result for each width, which is `x`.

    Examples
    --------
    {tiny}
    >>> estimator = engine.direct_information
    >>> sweep = engine.information_by_bin_width(estimator, rec, (0, 10), [10, 5], correction="none")
    >>> sweep.bin_ms.tolist(), sweep.total.round(2).tolist()
    ([10.0, 5.0], [0.0, 1.0])
    """
    if "bin_ms" in options:
        raise InputError("The widths are given by bins_ms. Leave bin_ms out.")
    windows = checked_widths(window_ms, bins_ms)
    calls = [{"window_ms": window_ms, "bin_ms": window.bin_ms} for window in windows]
    widths = [window.bin_ms for window in windows]
    return _sweep(estimator, rec, "bin_ms", widths, calls, options, {"bin_ms": tuple(widths)}, progress)


def checked_widths(window_ms: Sequence[float], bins_ms: Sequence[float]) -> list[Window]:
    """The window at each of a user's bin widths."""
    if np.ndim(bins_ms) != 1 or not len(bins_ms):
        raise InputError(f"Give a list of bin widths in ms, such as [2, 5, 10], not {bins_ms!r}.")
    _check_points(len(bins_ms))
    return [Window.checked(window_ms, width) for width in bins_ms]


def _width(value: float, name: str, whole: Window) -> float:
    number = isinstance(value, int | float | np.integer | np.floating)
    if not number or not EDGE_TOLERANCE_MS < value <= whole.duration_ms + EDGE_TOLERANCE_MS:
        raise InputError(
            f"The {name} must be above 0 and at most the window's {whole.duration_ms:g} ms, not {value!r}."
        )
    return float(value)


def _check_points(n_points: int) -> None:
    if n_points > MAX_POINTS:
        raise LimitError(f"That sweep has {n_points:,} points, and the limit is {MAX_POINTS:,}. Take fewer.")


def _sweep(
    estimator: Callable[..., Information],
    rec: Recording,
    x_name: str,
    x: list[float],
    calls: Sequence[dict[str, Any]],
    options: dict[str, Any],
    how: dict[str, Any],
    progress: Progress | None,
) -> Sweep:
    results: list[Information] = []
    if progress:
        # Reporting from inside a point's own loops lets the caller cancel there too.
        options = options | {"progress": lambda *_: progress(len(results), len(calls))}
    for call in calls:
        results.append(estimator(rec, **call, **options))
        if progress:
            progress(len(results), len(calls))
    last_of_kind = {
        kind_of(warning): (value, warning)
        for value, result in zip(x, results, strict=True)
        for warning in result.warnings
    }
    label = "the window that stops at {:g} ms" if x_name == "stop_ms" else "bins of {:g} ms"
    return Sweep(
        x_name=x_name,
        x=np.array(x),
        results=tuple(results),
        **sweep_tests(estimator, rec, np.array(x), results, options.get("progress")),
        warnings=tuple(f"For {label.format(value)}: {warning}" for value, warning in last_of_kind.values()),
        settings=dict(results[-1].settings) | how,
        selection=rec.selection.as_dict(),
    )
