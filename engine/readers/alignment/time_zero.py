"""Where time zero is in trials that came already cut."""

import numpy as np

from engine.errors import ChoiceNeeded
from engine.readers.alignment.matching import Matched
from engine.readers.asking import pick
from engine.readers.clock import impossible, read_times
from engine.readers.experiment import Experiment, Precut, Stated
from engine.readers.options import NONE
from engine.readers.read_context import ReadContext
from engine.readers.tabular.roles import role_of
from engine.recording.columns import spelled
from engine.recording.events import follows
from engine.recording.units import DECIMALS, Floats, Ints, Mask, Times, unit_of
from engine.recording.window import EDGE_TOLERANCE_MS

_HOUR_MS = 3_600_000


class TimeZero:
    """`times_ms` and `ends_ms` count from it. What is learnt of the trials is added to `listed`.

    `subtracted` names the column that was taken off, `onset` the one on the session's clock, and `event` one
    that is still to be aligned on. `needs` says which trials have the column that was taken off.
    """

    def __init__(
        self, ctx: ReadContext, found: Experiment, precut: Precut, listed: Matched, trial: Ints
    ) -> None:
        self._ctx, self._listed, self._trial = ctx, listed, trial
        self._times = times = read_times(ctx, found.times)
        self.subtracted = self.onset = self.event = ""
        self.needs: dict[str, Mask] = {}
        self.ends_ms = None if precut.ends is None else precut.ends * times.ms_per_unit
        with np.errstate(over="ignore"):
            self.times_ms = times.ms() if precut.stored else times.rounded_ms()
        if precut.onset:
            self._subtract(precut.onset[0], read_times(ctx, precut.onset[1], "onset_unit"))
            return
        if ctx.options.onset_column not in (None, NONE, precut.start_name):
            self.event = self._named_event(found.name, precut.start_name)
        if precut.start_name and self.ends_ms is not None:
            self._align_on_starts(found, precut, self.ends_ms)
        if not precut.stored and not self.subtracted:
            self._look_for_onsets()

    def _numeric(self) -> list[str]:
        return [name for name, column in self._listed.columns.items() if column.dtype.kind in "if"]

    def _named_event(self, source: str, start_name: str) -> str:
        given = self._ctx.use("onset_column")
        if len(names := spelled(self._numeric(), given)) != 1:
            choices = [*filter(None, [start_name]), *self._numeric(), NONE]
            raise ChoiceNeeded(
                f"The trials of {source} have no time {given!r} to align on.", "onset_column", choices
            )
        return names[0]

    def _subtract(self, name: str, zero: Times) -> None:
        """`zero` has a value for each spike."""
        times, listed = self._times, self._listed

        def is_near_its_spike(rows: Ints) -> Mask:
            return ~(np.abs(times[rows].ms() - zero[rows].ms()) > _HOUR_MS)

        is_bad = impossible(self._ctx, zero, f"the onsets ({name})", 100, is_near_its_spike)
        zero = Times(np.where(is_bad, np.nan, zero.values), zero.ms_per_unit)
        decimals = min(zero.decimals, Times(zero.ms() / times.ms_per_unit, times.ms_per_unit).decimals)
        self.times_ms, self.subtracted = np.round(times.ms() - zero.ms(), decimals), name
        lacking = self._trial[np.isnan(zero.values) & ~np.isnan(times.values)]
        self.needs[name] = ~np.isin(np.arange(len(listed.stimulus.codes)), lacking)
        if name in self._numeric():
            self.onset, listed.ms_per_unit[name] = name, zero.ms_per_unit
            # A table may leave the onset blank in the rows of silent trials alone; otherwise it never came.
            if listed.beside or lacking.size:
                self.needs[name] &= ~np.isnan(listed.columns[name])

    def _align_on_starts(self, found: Experiment, precut: Precut, ends_ms: Floats) -> None:
        ctx, listed = self._ctx, self._listed
        starts, lengths = ends_ms[..., 0], np.diff(ends_ms)[..., 0]
        # Trains of one length lie on clocks of their own; one that is shorter than the others started late.
        is_even = np.nanmax(lengths, axis=0) - np.nanmin(lengths, axis=0) < 1e-3
        origin = np.where(is_even, starts, np.nanmin(starts, axis=0))
        given, earliest = ctx.use("onset_column"), np.nanmin(origin)
        if np.nanmax(origin) - earliest <= EDGE_TOLERANCE_MS and given != precut.start_name:
            if earliest > 0 and not given:
                ctx.note(f"Times are as in the file, where trials start at {earliest:g} ms rather than at 0.")
            return
        question = (
            f"The trials of {found.name} start at different times. Align each on its {precut.start_name}, "
            "or on none if time 0 is already the onset?"
        )
        choices = [precut.start_name, *listed.ms_per_unit, NONE]
        if not self.event and pick(choices, given, "onset_column", question) == NONE:
            return
        from_origin = self._times.ms() - origin[found.cell.codes, precut.trial]
        self.times_ms = np.round(from_origin, Times(origin, 1.0).decimals)
        self.ends_ms = np.round(ends_ms - origin[..., None], DECIMALS)
        self.subtracted = self.onset = name = f"{precut.start_name}_ms"
        onsets = np.full(len(listed.stimulus.codes) + 1, np.nan)
        onsets[listed.place] = np.nanmin(origin, axis=0)
        listed.columns[name], listed.ms_per_unit[name] = onsets[:-1], 1.0

    def _look_for_onsets(self) -> None:
        """Onsets are on the session's clock, as the spikes too may be, or are events within trials."""
        ctx, numeric = self._ctx, self._numeric()
        named = [name for role in ("onset", "start") for name in numeric if role_of(name) == role]
        names = [name for name in (self.event, *named[:1]) if name]
        if not names or not (has_spike := ~np.isnan(self.times_ms) & (self._trial >= 0)).any():
            return
        length_ms = np.ptp(np.quantile(self.times_ms[has_spike], [0.01, 0.99]))
        for name in names:
            onsets, has_unit = self._onsets(name)
            known = onsets.ms()[~np.isnan(onsets.values)]
            spread_ms = np.ptp(known) if len(np.unique(known)) > 0.9 * len(known) > 1 else 0
            if spread_ms > length_ms / 2 and self._spikes_follow(onsets, has_spike):
                self._subtract(name, onsets[self._trial])
                self.event = "" if self.event == name else self.event
                return
            if spread_ms > 2 * length_ms and (name != self.event or name in named):
                if has_unit:
                    self.onset, self._listed.ms_per_unit[name] = name, onsets.ms_per_unit
                return
            if ctx.options.onset_column is None and role_of(name) == "onset" and known.any():
                ctx.note(
                    f"Times are as in the file: {name} was not subtracted. To align on it, name it as "
                    "onset_column."
                )

    def _spikes_follow(self, onsets: Times, has_spike: Mask) -> bool:
        """Whether the spikes too are on the clock of these onsets, and nothing forbids subtracting them."""
        may_subtract = self._ctx.options.onset_column != NONE and self.ends_ms is None
        return may_subtract and follows(self.times_ms[has_spike], onsets.ms()[self._trial[has_spike]], 4)

    def _onsets(self, name: str) -> tuple[Times, bool]:
        """With no unit of its own, a column is tried in that of the spikes."""
        values, ctx = np.asarray(self._listed.columns[name], np.float64), self._ctx
        if name in self._listed.ms_per_unit:
            return Times(values, self._listed.ms_per_unit[name]), True
        if unit_of(name) or ctx.options.onset_unit:
            return read_times(ctx, Stated(values, f"the onsets ({name})", unit_of(name)), "onset_unit"), True
        return Times(values, self._times.ms_per_unit), False
