"""The one place where stated times get their unit, and impossible ones are set aside."""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine.errors import ChoiceNeeded, InputError
from engine.readers.experiment import Stated
from engine.readers.options import UNITS
from engine.readers.read_context import ReadContext
from engine.readers.tabular.numerals import rises
from engine.readers.tabular.table import Table
from engine.recording.units import MS_PER_UNIT, Floats, Mask, Times, strays, widened

_COARSE_MS = 0.05
_LEAST_REACH_MS = 30_000


def read_times(ctx: ReadContext, stated: Stated | Times, argument: str = "time_unit") -> Times:
    """Attach the unit that the user gave, or else the one that the source states; never a guess."""
    if isinstance(stated, Times):
        return stated
    values, what, unit, rate_hz = stated
    ctx.rate_hz = rate_hz or ctx.rate_hz
    given = ctx.use(argument)
    if given and unit and given != unit:
        ctx.note(f"The file gives {what} in {unit}; they were read in {given}, as {argument} says.")
    if np.isinf(values).any():
        raise InputError(f"One of {what} is infinite. Mend or remove it.")
    if not (unit := given or unit):
        known = values[~np.isnan(values)]
        if not known.any():
            return Times(widened(values), 1.0)
        extent = f"They run from {known.min():.6g} to {known.max():.6g}."
        raise ChoiceNeeded(f"What is the unit of {what}? The file does not say. {extent}", argument, UNITS)
    scale = MS_PER_UNIT.get(unit) or 1000 / _sample_rate(ctx, what)
    narrow = values.dtype.kind == "f" and values.dtype.itemsize < 8
    if narrow and values.size:
        usual = values[~strays(np.asarray(values, np.float64) * scale, 10, 1000)]
        if (step := float(np.spacing(np.nanmax(np.abs(usual), initial=0))) * scale) > _COARSE_MS:
            ctx.note(
                f"As {values.dtype}, {what} are rounded by up to {step:.2g} ms. "
                "Save them as float64 before studying timing that fine."
            )
    return Times(widened(values), scale)


def _sample_rate(ctx: ReadContext, what: str) -> float:
    given, stated = ctx.use("sample_rate_hz"), ctx.rate_hz
    if given and stated and given != stated:
        ctx.note(
            f"The file gives a rate of {stated:.10g} Hz; {given:.10g} Hz was used, as sample_rate_hz says."
        )
    if not (rate := given or stated):
        raise ChoiceNeeded(f"At what rate, in Hz, were {what} sampled?", "sample_rate_hz")
    return float(rate)


def column_of_times(table: Table, name: str, what: str) -> Stated:
    place = table.name.removeprefix(f"{name} in ")
    return Stated(table.numbers(name), f"{what} ({name} in {place})", table.unit_of(name))


def impossible(
    ctx: ReadContext, times: Times, what: str, factor: float, is_vouched: Callable[[Any], Any] | None = None
) -> Mask:
    """The times `factor` further out than the rest, which a note names.

    `is_vouched(entries)` says which of those something else bears out, such as a trial around a spike.
    """
    with np.errstate(over="ignore"):
        found = strays(times.values, factor, _LEAST_REACH_MS / times.ms_per_unit)
        if is_vouched and found.any():
            found[found] = ~is_vouched(np.flatnonzero(found))
    _note_impossible(ctx, times, what, found)
    return found


def missing_codes(ctx: ReadContext, onsets: Times, what: str) -> Mask:
    """Where a 0 or a -1 interrupts onsets that otherwise rise, it stands for an event that never came."""
    values, is_time = onsets.values, onsets.values > 0
    if np.count_nonzero(is_time) < 4 or not rises(values[is_time]):
        return np.zeros(len(values), bool)
    later = values[is_time.argmax() :]
    found = np.isin(values, later[(later <= 0) & (later == np.floor(later))])
    _note_impossible(ctx, onsets, what, found)
    return found


def _note_impossible(ctx: ReadContext, times: Times, what: str, found: Mask) -> None:
    if n_found := np.count_nonzero(found):
        ctx.note(
            f"Among {what}, entry {found.argmax() + 1:,} is {times.values[found.argmax()]:.6g}, far from all "
            "the rest, as when a counter wraps or a code marks a missing value. Such times were left out: "
            f"{n_found}."
        )


def are_near(times_ms: Floats, others_ms: Floats, reach_ms: float = 0) -> Mask:
    """Whether each time has one of the others close by."""
    others_ms, reach_ms = np.sort(others_ms), reach_ms + _LEAST_REACH_MS
    return np.searchsorted(others_ms, times_ms + reach_ms) > np.searchsorted(others_ms, times_ms - reach_ms)
