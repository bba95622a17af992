"""Columns of the trials as events to align on."""

from typing import NamedTuple

import numpy as np

from engine.errors import ChoiceNeeded, InputError
from engine.recording.columns import Column, Columns
from engine.recording.trial_table import Trials
from engine.recording.units import MS_PER_UNIT, Floats, Mask, Times, strays, unit_of

_USUAL_LATENCY_MS = 30_000


class Event(NamedTuple):
    """Each trial's event in ms from the source's time zero, and on the running clock if there is one."""

    offset_ms: Floats
    on_clock: Times | None
    ms_per_unit: float


def event_in(trials: Trials, columns: Columns, name: str, unit: str | None = None) -> Event:
    """A column may hold times on the running clock, or latencies: the first kind follows the onsets."""
    values, scale = _values(columns, name), _ms_per_unit(trials, name, unit)
    if onsets := _onsets(trials, columns):
        times = Times(values, scale or onsets.ms_per_unit)
        if name == trials.onset or follows(times.ms(), onsets.ms(), margin=1 if scale else 2):
            offsets = np.round(times.ms() - onsets.ms(), min(times.decimals, onsets.decimals))
            return Event(offsets, times, times.ms_per_unit)
    if not scale:
        extent = f"{np.nanmin(values):.6g} to {np.nanmax(values):.6g}"
        raise ChoiceNeeded(f"What is the unit of {name}? It runs from {extent}.", "unit", ("s", "ms", "us"))
    offsets = Times(values, scale).rounded_ms()
    return Event(offsets, onsets and Times(onsets.ms() + offsets, 1.0), scale)


def without_impossible(
    trials: Trials, columns: Columns, name: str, unit: str | None
) -> tuple[Column, tuple[str, ...]]:
    """The column with NaN for each wrapped time and each code for a missing one, and a note if it has any."""
    values, onsets = _values(columns, name), _onsets(trials, columns)
    scale = _ms_per_unit(trials, name, unit) or (onsets.ms_per_unit if onsets else None)
    if name == trials.onset or not scale:
        return values, ()
    offsets_ms, is_code = values * scale, _is_negative_code(values)
    if onsets:
        is_early = (values <= 0) & (onsets.values > 0)
        if follows(offsets_ms[~is_early], onsets.ms()[~is_early], margin=2):
            offsets_ms -= onsets.ms()
            usual_ms = np.nanmedian(np.abs(offsets_ms[~is_early]))
            is_code = is_early & (np.abs(offsets_ms) > 3 * usual_ms)
    is_bad = is_code | strays(np.where(is_code, np.nan, offsets_ms), 10, _USUAL_LATENCY_MS)
    if not is_bad.any():
        return values, ()
    note = (
        f"A {name} such as {values[is_bad][0]:.6g} is far from its trial, as when a counter wraps or a code "
        f"marks a missing value. Such times count as missing: {np.count_nonzero(is_bad)}."
    )
    return np.where(is_bad, np.nan, values), (note,)


def _is_negative_code(latencies: Floats) -> Mask:
    """One whole negative number, such as -1, among latencies that all lie well above zero."""
    codes, others = np.unique(latencies[latencies < 0]), latencies[latencies >= 0]
    is_code = len(codes) == 1 and codes[0].is_integer() and len(others) > 7
    return (latencies < 0) & bool(is_code and others.min() > 0.2 * np.median(others))


def _values(columns: Columns, name: str) -> Floats:
    if columns[name].dtype.kind not in "if":
        raise InputError(f"The column {name!r} does not hold times. Align on a column of numbers.")
    values = np.where(np.isfinite(columns[name]), columns[name], np.nan)
    if np.isnan(values).all():
        raise InputError(f"No trial has a {name}. Align on another column.")
    return values


def _ms_per_unit(trials: Trials, name: str, unit: str | None) -> float | None:
    if unit is None:
        return trials.ms_per_unit.get(name) or MS_PER_UNIT.get(unit_of(name) or "")
    if unit not in MS_PER_UNIT:
        raise ChoiceNeeded(f"unit cannot be {unit!r}.", "unit", list(MS_PER_UNIT))
    return MS_PER_UNIT[unit]


def _onsets(trials: Trials, columns: Columns) -> Times | None:
    if not trials.onset:
        return None
    return Times(np.asarray(columns[trials.onset], np.float64), trials.ms_per_unit[trials.onset])


def follows(times_ms: Floats, onsets_ms: Floats, margin: float) -> bool:
    """Whether times lie nearer to their trials' onsets than to zero, by this factor."""
    known = ~np.isnan(times_ms - onsets_ms)
    from_onset, from_zero = np.abs(times_ms - onsets_ms)[known], np.abs(times_ms[known])
    return bool(known.any() and margin * np.median(from_onset) < np.median(from_zero))
