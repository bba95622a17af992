"""A running clock's spikes and observed time, in the segments between which it starts again."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.errors import InputError, quoted
from engine.readers.alignment.cells import observed_intervals
from engine.readers.asking import no_spike_time, pick
from engine.readers.experiment import Experiment, Running
from engine.readers.options import ALL
from engine.readers.read_context import ReadContext
from engine.readers.tabular.table import Table
from engine.recording.columns import labels_of
from engine.recording.coverage import EVERY_CELL, complement, merged, places
from engine.recording.timeline import Segment, Timeline
from engine.recording.units import Floats, Ints, Mask, Times, words_of

# The source's segments that share one clock, and the part of that clock that each has.
Shares = dict[int, tuple[float, float]]

_WHOLE = (-np.inf, np.inf)


@dataclass
class Clocked:
    """An experiment whose times have their unit. Only the `usable` spikes of the `chosen` cells count."""

    found: Experiment
    running: Running
    times: Times
    usable: Mask
    chosen: Ints

    def timeline(self, ctx: ReadContext, table: Table) -> Timeline:
        found, segment = self.found, self.running.segment
        cell = np.append(places(self.chosen, len(found.cell.names)), -1).astype(np.int32)[found.cell.codes]
        if not (usable := self.usable & (cell >= 0)).any():
            raise no_spike_time(found.name)
        clocks, column = self._clocks(ctx, table)
        segments = {}
        for key, shares in clocks.items():
            rows = np.flatnonzero(usable & np.isin(segment.codes, list(shares)) if segment else usable)
            rows = rows[np.argsort(self.times.values[rows])]
            segments[key] = Segment(self.times[rows], cell[rows], self._unobserved(shares))
        names = tuple(found.cell.names[i] for i in self.chosen)
        return Timeline(found.name, names, segments, column and table.title(column), ctx.options.span_ms)

    def _clocks(self, ctx: ReadContext, table: Table) -> tuple[dict[str, Shares], str]:
        """The clocks to read, and the column of the trials that tells them apart."""
        segment, name = self.running.segment, self.running.segment_name
        if segment is None or len(segment.names) < 2:
            return {"": {0: _WHOLE}}, ""
        alike = [own for own in table.names if words_of(own) == words_of(name)] + table.named("segment")
        fitting = (own for own in alike if set(labels_of(table.column(own)).names) <= set(segment.names))
        column = next(fitting, "")
        each = {key: {code: _WHOLE} for code, key in enumerate(segment.names)}
        one_clock = {"": dict.fromkeys(range(len(each)), _WHOLE)}
        if ctx.options.segment is None:
            if column:
                return each, column
            if shares := self._in_turn(segment.codes, len(each)):
                return {"": shares}, ""
            if self.running.may_run_on and self._take_turns(segment.codes):
                return one_clock, ""
        starts = "may start" if self.running.may_run_on else "starts"
        question = (
            f"The clock of {self.found.name} {starts} again in each {name}. To which do the trials belong? "
            f"(For trials in several, give their table a column {name} with these values.)"
        )
        choices = segment.names
        if self.running.may_run_on and ALL not in choices:
            question += " If the same onsets hold for every spike, answer all."
            choices = [*choices, ALL]
        key = pick(choices, ctx.use("segment"), "segment", question)
        if key not in each:
            return one_clock, ""
        if alike and not column:
            raise InputError(
                f"The {alike[0]} of each trial in {table.name} must be one of {quoted(segment.names)}. "
                "Renumber them."
            )
        return {key: each[key]}, column

    def _in_turn(self, codes: Ints, n_segments: int) -> Shares | None:
        """None unless the clock runs on from each segment into the next."""
        first, last = np.full(n_segments, np.inf), np.full(n_segments, -np.inf)
        np.minimum.at(first, codes[self.usable], self.times.values[self.usable])
        np.maximum.at(last, codes[self.usable], self.times.values[self.usable])
        order = np.argsort(first)[: np.count_nonzero(np.isfinite(first))]
        if (first[order][1:] < last[order][:-1]).any():
            return None
        edges = [-np.inf, *(first[order][1:] + last[order][:-1]) / 2, np.inf]
        return dict(zip(order.tolist(), pairwise(edges), strict=True))

    def _take_turns(self, codes: Ints) -> bool:
        """Whether long blocks recur on one clock, as each cell's times never go back."""
        codes, cell = codes[self.usable], self.found.cell.codes[self.usable]
        times = self.times.values[self.usable]
        by_cell = np.argsort(cell, kind="stable")
        goes_back = (np.diff(times[by_cell]) < 0) & (np.diff(cell[by_cell]) == 0)
        n_changes = np.count_nonzero(np.diff(codes[np.argsort(times)]))
        n_minority = len(codes) - np.bincount(codes).max()
        # Cells that each keep to one segment are from different sessions.
        cells_move = np.diff(codes[by_cell])[np.diff(cell[by_cell]) == 0].any()
        return bool(cells_move and not goes_back.any() and n_changes < 0.2 * n_minority)

    def _unobserved(self, shares: Shares) -> dict[int, Floats]:
        """In ms, by the cell's place among those chosen."""
        running, scale, unobserved = self.running, self.times.ms_per_unit, {}
        if running.invalid is not None:
            unobserved[EVERY_CELL] = merged(np.asarray(running.invalid, np.float64) * scale)
        listed = observed_intervals(self.found.cell_columns, scale)
        for place, cell in enumerate(self.chosen.tolist()):
            stated = [running.observed.get((segment, cell), [share]) for segment, share in shares.items()]
            missed = complement(np.vstack(stated).astype(np.float64) * scale)
            if listed is not None:
                missed = merged(np.vstack([missed, complement(listed[[cell]])]))
            unobserved[place] = missed
        return {cell: own for cell, own in unobserved.items() if len(own)}
