"""A signal sampled on the spikes' clock, such as a position, and the time that it vouches for."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.errors import InputError, LimitError
from engine.recording.coverage import complement, merged
from engine.recording.units import Floats, Mask, widened

MAX_SAMPLES = 50_000_000
# A step this many times the usual one means that frames were dropped.
_LONGEST_STEP, _STEPS_COMPARED = 1.5, 9


@dataclass(frozen=True, eq=False)
class Trace:
    """`values[sample, axis]` at rising times, NaN where lost. An angle comes round after its `period`."""

    time_ms: Floats
    values: Floats
    period: float | None = None

    @classmethod
    def checked(cls, name: str, time_ms: Any, values: Any, period: float | None) -> "Trace":
        try:
            times, samples = (
                np.array(widened(time_ms)).ravel(),
                np.array(np.squeeze(widened(values)), ndmin=1),
            )
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The times and values of the trace {name!r} must be numbers ({error})."
            ) from None
        if len(times) > MAX_SAMPLES:
            raise LimitError(
                f"{name!r} has {len(times):,} samples, and the limit is {MAX_SAMPLES:,}. Thin it."
            )
        samples = samples.T if len(samples) != len(times) else samples
        if len(samples) != len(times) or samples.size > 2 * len(times):
            raise InputError(
                f"The trace {name!r} has {len(times):,} times and values of shape {np.shape(values)}. Give "
                "one value for each time, or two for a position."
            )
        timed = np.isfinite(times)
        times, samples = times[timed], samples.reshape(len(timed), -1)[timed]
        if (back := np.flatnonzero(np.diff(times) < 0)).size:
            raise InputError(
                f"The times of the trace {name!r} run backwards after {times[back[0]]:.10g} ms. Sort the "
                "samples, or keep one run of the clock."
            )
        is_new = np.diff(times, prepend=-np.inf) > 0
        samples = np.where(np.isfinite(samples).all(axis=1, keepdims=True), samples, np.nan)[is_new]
        if np.count_nonzero(~np.isnan(samples[:, 0])) < 2:
            raise InputError(f"The trace {name!r} has fewer than two samples with a time and a value.")
        return cls(times[is_new], samples, checked_period(period))

    @property
    def is_known(self) -> Mask:
        return np.asarray(~np.isnan(self.values[:, 0]))

    def described(self) -> str:
        ranges = " by ".join(f"{np.nanmin(axis):.4g} to {np.nanmax(axis):.4g}" for axis in self.values.T)
        first_s, last_s = self.time_ms[[0, -1]] / 1000
        return (
            f"{'an angle, ' if self.period else ''}{ranges}; {1000 / np.median(np.diff(self.time_ms)):.4g} "
            f"Hz from {first_s:.6g} to {last_s:.6g} s; {1 - self.is_known.mean():.0%} lost"
        )

    def frames(self) -> Floats:
        """(start, stop) of what each sample stands for: halfway to its neighbours, but not over a gap."""
        from scipy.ndimage import median_filter

        steps = np.diff(self.time_ms)
        usual = median_filter(steps, _STEPS_COMPARED, mode="mirror")
        reach = np.where(steps > _LONGEST_STEP * usual, usual, steps) / 2
        return np.column_stack(
            [self.time_ms - np.r_[reach[0], reach], self.time_ms + np.r_[reach, reach[-1]]]
        )

    def speed(self, smoothing_ms: float) -> "Trace":
        """Per second, from the displacement over that time. It is lost where either end of that time is."""
        known, ends = self.is_known, self.time_ms + np.array([[-0.5], [0.5]]) * smoothing_ms
        values = self.values[known]
        values = np.unwrap(values, period=self.period, axis=0) if self.period else values
        moved = [np.diff(np.interp(ends, self.time_ms[known], axis), axis=0)[0] for axis in values.T]
        is_sure = known & inside(ends, merged(self.frames()[known])).all(axis=0)
        speed = np.linalg.norm(moved, axis=0) * 1000 / smoothing_ms
        return Trace(self.time_ms, np.where(is_sure, speed, np.nan)[:, None])


def checked_period(period: Any) -> float | None:
    if period is not None and not (isinstance(period, int | float) and 0 < period < math.inf):
        raise InputError(
            f"period is one turn of an angle, such as 360, and cannot be {period!r}.", about="period"
        )
    return None if period is None else float(period)


def inside(times: Floats, intervals: Floats) -> Mask:
    """Whether each time is in one of the intervals, which are in order and apart."""
    return np.asarray(np.searchsorted(intervals.ravel(), times, "right") % 2 == 1)


def both(first: Floats, second: Floats) -> Floats:
    """The time that two sets of intervals share."""
    return complement(np.vstack([complement(first), complement(second)]))


def elapsed(times: Floats, intervals: Floats) -> Floats:
    """How much of the intervals, which are finite, lies before each time."""
    if not len(intervals):
        return np.zeros(np.shape(times))
    totals = np.diff(intervals).cumsum()
    return np.asarray(np.interp(times, intervals.ravel(), np.r_[0, totals.repeat(2)[:-1]]))
