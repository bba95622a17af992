"""Columns of the trials as events to align on."""

from typing import NamedTuple

import numpy as np

from engine.errors import ChoiceNeeded, InputError
from engine.recording.columns import Columns
from engine.recording.trial_table import Trials
from engine.recording.units import MS_PER_UNIT, Floats, Times, unit_of


class Event(NamedTuple):
    """Each trial's event in ms from the source's time zero, and on the running clock if there is one."""

    offset_ms: Floats
    on_clock: Times | None
    ms_per_unit: float


def event_in(trials: Trials, columns: Columns, name: str, unit: str | None = None) -> Event:
    """A column may hold times on the running clock, or latencies: the first kind follows the onsets."""
    if columns[name].dtype.kind not in "if":
        raise InputError(f"The column {name!r} does not hold times. Align on a column of numbers.")
    if unit is not None and unit not in MS_PER_UNIT:
        raise ChoiceNeeded(f"unit cannot be {unit!r}.", "unit", list(MS_PER_UNIT))
    values = np.asarray(columns[name], np.float64)
    values = np.where(np.isfinite(values), values, np.nan)
    if np.isnan(values).all():
        raise InputError(f"No trial has a {name}. Align on another column.")
    scale = (
        MS_PER_UNIT[unit] if unit else trials.ms_per_unit.get(name) or MS_PER_UNIT.get(unit_of(name) or "")
    )
    onsets = None
    if trials.onset:
        onsets = Times(np.asarray(columns[trials.onset], np.float64), trials.ms_per_unit[trials.onset])
        times = Times(values, scale or onsets.ms_per_unit)
        if name == trials.onset or follows(times.ms(), onsets.ms(), margin=1 if scale else 2):
            offsets = np.round(times.ms() - onsets.ms(), min(times.decimals, onsets.decimals))
            return Event(offsets, times, times.ms_per_unit)
    if not scale:
        extent = f"{np.nanmin(values):.6g} to {np.nanmax(values):.6g}"
        raise ChoiceNeeded(f"What is the unit of {name}? It runs from {extent}.", "unit", ("s", "ms", "us"))
    offsets = Times(values, scale).rounded_ms()
    return Event(offsets, onsets and Times(onsets.ms() + offsets, 1.0), scale)


def follows(times_ms: Floats, onsets_ms: Floats, margin: float) -> bool:
    """Whether times lie nearer to their trials' onsets than to zero, by this factor."""
    known = ~np.isnan(times_ms - onsets_ms)
    from_onset, from_zero = np.abs(times_ms - onsets_ms)[known], np.abs(times_ms[known])
    return bool(known.any() and margin * np.median(from_onset) < np.median(from_zero))
