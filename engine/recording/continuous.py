"""`ContinuousRecording`: spikes on one running clock, with no trials, and the traces beside them."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine._docs import documented
from engine._viewable import Viewable
from engine.errors import InputError, counted, quoted
from engine.recording import trial_table
from engine.recording.columns import Columns, taken, typed
from engine.recording.coverage import EVERY_CELL, Coverage, complement, merged
from engine.recording.filters import filtered
from engine.recording.labels import Labels, index_labels
from engine.recording.packing import packed
from engine.recording.recording import Recording, assemble, checked_times
from engine.recording.selection import Selection
from engine.recording.spike_trains import indices_of
from engine.recording.timeline import Segment, Timeline
from engine.recording.traces import Trace, both, elapsed
from engine.recording.trial_table import ORDER, Trials
from engine.recording.units import Floats, Ints, Times
from engine.recording.window import Window

# A cell is silent for a while by chance, but not all of them for this many of their mean intervals.
_SILENT_INTERVALS = 20
_OTHER_UNIT, _LEAST_OVERLAP = 200, 0.5
# Even a lone place cell is not silent for this many, nor for so long.
_UNSORTED_INTERVALS, _LEAST_SILENCE_S = 200, 30
_ONSET = "onset_ms"


@documented
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ContinuousRecording(Viewable):
    """An immutable set of spike trains on one running clock, in ms, with named traces such as a position.

    Get one from `read_continuous` or `ContinuousRecording.from_arrays`.

    Attributes
    ----------
    {cells}
    times_ms, offsets : ndarray
        The sorted spikes of cell c are `times_ms[offsets[c]:offsets[c + 1]]`.
    epochs_ms : ndarray
        The time that was recorded and is kept, as rows of (start, stop).
    traces : mapping
        Each trace by its name. It has `time_ms`, `values[sample, axis]` and `period`.
    {source simulated}
    notes : tuple of str
        What the reader found doubtful.
    cell_table : pandas.DataFrame
        A row for each cell.
    unobserved, cell_columns, selection
        Internal: the intervals that each cell missed, the cells' columns, and how the recording was taken.

    Examples
    --------
    {run}
    >>> run
    <ContinuousRecording: 3 cells, 300 s, traces 'position'>
    """

    cells: tuple[str, ...]
    times_ms: Floats
    offsets: Ints
    epochs_ms: Floats
    traces: Mapping[str, Trace] = field(default_factory=dict)
    source: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    unobserved: Mapping[str, Floats] = field(default_factory=dict)
    cell_columns: Columns = field(default_factory=dict)
    selection: Selection = field(default_factory=Selection)

    @classmethod
    def from_arrays(
        cls, cell: ArrayLike | None, time_ms: ArrayLike, *, span_ms: tuple[float, float] | None = None
    ) -> "ContinuousRecording":
        """Build one from a row for each spike, in any order.

        Parameters
        ----------
        cell : array_like or None
            The cell label of each spike. None means one cell.
        time_ms : array_like
            The time of each spike. NaN declares a cell that never fired.
        span_ms : (float, float), optional
            The time that was recorded. By default it reaches a little beyond the first and the last spike.

        Returns
        -------
        ContinuousRecording
            The spikes, with no trace yet.

        Examples
        --------
        >>> ContinuousRecording.from_arrays(["a", "b"], [40, 900], span_ms=(0, 2000))
        <ContinuousRecording: 2 cells, 2 s, no trace>
        """
        times = checked_times(time_ms)
        cells, codes = index_labels(np.ones(len(times), np.int64) if cell is None else cell)
        if len(codes) != len(times):
            raise InputError(
                f"There are {len(codes):,} cell labels for {len(times):,} times. Give one for each."
            )
        is_spike = ~np.isnan(times)
        if not is_spike.any():
            raise InputError("There is no spike. A recording needs at least one.")
        times, offsets = packed(codes[is_spike], times[is_spike], len(cells))
        margin = _SILENT_INTERVALS * np.ptp(times) / len(times)
        span = Window.checked(span_ms or (times.min() - margin, times.max() + margin + 1))
        return cls(
            cells=cells, times_ms=times, offsets=offsets, epochs_ms=np.array([[span.start_ms, span.stop_ms]])
        )

    @property
    def cell_table(self) -> Any:
        import pandas

        return pandas.DataFrame(dict(self.cell_columns), pandas.Index(self.cells, name="cell"))

    @documented
    def spikes(self, cell: object) -> Floats:
        """One cell's spike times in ms, also those outside `epochs_ms`.

        Parameters
        ----------
        {cell}

        Returns
        -------
        ndarray

        Examples
        --------
        >>> ContinuousRecording.from_arrays(["a", "b"], [40, 900]).spikes("b").tolist()
        [900.0]
        """
        (place,) = indices_of("cell", self.cells, [cell])
        return self.times_ms[self.offsets[place] : self.offsets[place + 1]]

    def with_trace(
        self, name: str, time_ms: ArrayLike, values: ArrayLike, *, period: float | None = None
    ) -> "ContinuousRecording":
        """Add or replace a trace. Time at which it is NaN, or has dropped frames, stays out of its analyses.

        Parameters
        ----------
        name : str
            What to call it.
        time_ms : array_like
            The rising time of each sample, on the clock of the spikes.
        values : array_like
            Indexed [sample], or [sample, axis] for two axes.
        period : float, optional
            One turn, if it is an angle: 360, or 2 pi.

        Returns
        -------
        ContinuousRecording
            A copy with that trace.

        Examples
        --------
        >>> run = ContinuousRecording.from_arrays(None, [40, 900], span_ms=(0, 1000))
        >>> list(run.with_trace("heading", [0, 500, 1000], [350, 10, 20], period=360).traces)
        ['heading']
        """
        trace = Trace.checked(name, time_ms, values, period)
        notes = self._doubts_of_clock(name, trace.time_ms[0], trace.time_ms[-1])
        return replace(self, traces={**self.traces, str(name): trace}, notes=(*self.notes, *notes))

    @documented
    def with_speed(
        self, trace: str, *, name: str = "speed", smoothing_ms: float = 400
    ) -> "ContinuousRecording":
        """Add the speed of a trace, in its own unit per second, as another trace.

        Parameters
        ----------
        trace : str
            The position or angle.
        name : str, default "speed"
            What to call the speed.
        smoothing_ms : float, default 400
            The time over which the displacement is taken.

        Returns
        -------
        ContinuousRecording
            A copy with that trace.

        Examples
        --------
        {run}
        >>> list(run.with_speed("position").traces)
        ['position', 'speed']
        """
        speed = self.traces[self.trace_named(trace)].speed(Window.checked((0, smoothing_ms)).duration_ms)
        return replace(self, traces={**self.traces, name: speed})

    @documented
    def select(
        self, *, cells: Iterable[object] | None = None, epochs_ms: ArrayLike | None = None
    ) -> "ContinuousRecording":
        """Keep only these cells, and only this time.

        Parameters
        ----------
        {cells}
        epochs_ms : array_like, optional
            One (start, stop), or rows of them.

        Returns
        -------
        ContinuousRecording
            What is kept, with a record of the selection.

        Examples
        --------
        {run}
        >>> run.select(cells=[1], epochs_ms=[(0, 10_000), (50_000, 60_000)])
        <ContinuousRecording: 1 cell, 20 s, traces 'position'>
        """
        kept = self._of_cells(indices_of("cell", self.cells, cells), "selected cells")
        if epochs_ms is None:
            return kept
        epochs = np.array(epochs_ms, ndmin=2)
        if (
            epochs.shape[1:] != (2,)
            or epochs.dtype.kind not in "iuf"
            or not (epochs[:, 0] < epochs[:, 1]).all()
        ):
            raise InputError("Each epoch is a start and a later stop in ms, as in [(0, 60_000)].")
        return kept._during(epochs.astype(np.float64), "selected epochs")

    @documented
    def where(
        self, *, traces: Mapping[str, Any] | None = None, cells: Mapping[str, Any] | None = None
    ) -> "ContinuousRecording":
        """Keep the time and the cells that meet every condition, written as for `Recording.where`.

        Parameters
        ----------
        traces : mapping, optional
            Conditions, by the name of a trace of one axis.
        cells : mapping, optional
            Conditions, by the name of a column of `cell_table`.

        Returns
        -------
        ContinuousRecording
            What is kept, with a record of the conditions.

        Examples
        --------
        {run}
        >>> run.with_speed("position").where(traces={"speed": {"above": 2}}).selection.kept
        ('time with speed above 2 (297 of 300 s)',)
        """
        if not isinstance(traces, Mapping | None):
            raise InputError('Give the conditions by the name of a trace, as in {"speed": {"min": 2}}.')
        kept = self
        if cells:
            columns = {"cell": typed(Labels.of(self.cells)), **self.cell_columns}
            mask, phrase, notes = filtered(columns, cells, len(self.cells), "cell")
            kept = replace(self, notes=(*self.notes, *notes))._of_cells(np.flatnonzero(mask), phrase)
        for given, condition in (traces or {}).items():
            trace = self.traces[name := self.trace_named(given)]
            if trace.values.shape[1] > 1:
                raise InputError(
                    f"{name!r} has two axes. Add one of them as a trace of its own, and use that."
                )
            mask, phrase, _ = filtered(
                {name: trace.values[:, 0]}, {name: condition}, len(trace.values), "sample"
            )
            kept = kept._during(trace.frames()[mask], phrase.replace("samples", "time", 1))
        return kept

    @documented
    def annotate(self, *, cells: Any) -> "ContinuousRecording":
        """Add or replace columns of `cell_table`, as `Recording.annotate` does.

        Parameters
        ----------
        cells : mapping or pandas.DataFrame
            Columns with a value for each cell.

        Returns
        -------
        ContinuousRecording
            A copy with those columns.

        Examples
        --------
        {run}
        >>> run.annotate(cells={"area": ["CA1", "CA1", "CA3"]}).where(cells={"area": "CA3"}).cells
        ('3',)
        """
        places = functools.partial(trial_table.places_in, keys=list(self.cells))
        new = trial_table.added(trial_table.by_cell(cells), len(self.cells), "cell", places)
        return replace(self, cell_columns={**self.cell_columns, **new})

    @documented
    def cut(self, onsets_ms: ArrayLike, stimulus: ArrayLike | None = None, *, span_ms: Any) -> Recording:
        """An ordinary `Recording`, with a trial at each event. Time that is not kept counts as unobserved.

        Parameters
        ----------
        onsets_ms : array_like
            The time of each event.
        stimulus : array_like, optional
            The label of each. By default they are repeats of one stimulus.
        span_ms : (float, float)
            The part of each trial to keep, from its event.

        Returns
        -------
        Recording
            Its `trial_table` has the onsets and their order.

        Examples
        --------
        {run}
        >>> run.cut([1000, 5000, 9000], ["a", "b", "a"], span_ms=(0, 500)).trials_per_stimulus.tolist()
        [2, 1]
        """
        onsets, window = checked_times(onsets_ms), Window.checked(span_ms)
        stimuli, codes = index_labels(np.ones(len(onsets), np.int64) if stimulus is None else stimulus)
        if len(codes) != len(onsets) or np.isnan(onsets).any() or not len(onsets):
            raise InputError(
                "Give the time of each event, with none missing, and one stimulus label for each."
            )
        span, order = (window.start_ms, window.stop_ms), np.argsort(self.times_ms, kind="stable")
        cell = np.repeat(np.arange(len(self.cells), dtype=np.int32), np.diff(self.offsets))
        missed = {self.cells.index(name): own for name, own in self.unobserved.items() if name in self.cells}
        segment = Segment(
            Times(self.times_ms[order], 1.0), cell[order], {EVERY_CELL: complement(self.epochs_ms), **missed}
        )
        timeline = Timeline(self.source or "the recording", self.cells, {"": segment}, "", span)
        columns = {_ONSET: onsets, ORDER: np.argsort(np.argsort(onsets))}
        extents = np.tile(span, (len(onsets), 1))
        cut = timeline.cut(Times(onsets, 1.0), extents, columns)
        return assemble(
            *(stimuli, self.cells, codes, cut.trial, cut.cell, cut.times_ms),
            trials=Trials(np.arange(len(onsets)), len(onsets), columns, {_ONSET: 1.0}, _ONSET),
            cell_columns=self.cell_columns,
            coverage=Coverage.of(cut.gaps, extents),
            span_ms=span,
            notes=(*self.notes, *cut.notes),
            timeline=replace(timeline, notes=cut.notes),
            selection=replace(self.selection, aligned_on=_ONSET),
            source=self.source,
            simulated=self.simulated,
        )

    def rows(self) -> list[tuple[str, str]]:
        """Internal: what it holds, as headings and words."""
        start_s, stop_s = self.epochs_ms.ravel()[[0, -1]] / 1000
        return [
            ("Source", f"{self.source or 'in memory'}{' (simulated)' if self.simulated else ''}"),
            ("Cells", f"{len(self.cells):,}, with {len(self.times_ms):,} spikes"),
            ("Time", f"{self.duration_s:,.0f} s, from {start_s:.6g} to {stop_s:.6g} s"),
            *((f"Trace {name}", trace.described()) for name, trace in self.traces.items()),
            *(("Kept", phrase) for phrase in self.selection.kept),
        ]

    def observed_ms(self, cell: str) -> Floats:
        """Internal: the kept time in which that cell was observed."""
        missed = self.unobserved.get(cell)
        return self.epochs_ms if missed is None else both(self.epochs_ms, complement(missed))

    def trace_named(self, given: object) -> str:
        """Internal: a trace's own name. None means the only one."""
        if not self.traces:
            raise InputError("This recording has no trace. Add one with with_trace, or the option traces.")
        if given is None and len(self.traces) > 1:
            raise InputError(f"There are several traces. Name one of {quoted(self.traces)}.", about="trace")
        if given is not None and str(given) not in self.traces:
            raise InputError(
                f"There is no trace {given!r}. Choose from {quoted(self.traces)}.", about="trace"
            )
        return next(iter(self.traces)) if given is None else str(given)

    @property
    def duration_s(self) -> float:
        return float(np.diff(self.epochs_ms).sum() / 1000)

    def silence_notes(self) -> list[str]:
        """Internal: the longest kept time in which no cell fired, if too long for chance."""
        clock = np.r_[0, elapsed(self.times_ms, self.epochs_ms), 1000 * self.duration_s]
        seconds = np.flatnonzero(np.bincount((clock / 1000).astype(np.int64)))
        if len(seconds) < 2:
            return []
        longest = np.diff(seconds).argmax()
        silent_s = seconds[longest + 1] - seconds[longest] - 1
        if silent_s < max(_LEAST_SILENCE_S, _UNSORTED_INTERVALS * self.duration_s / len(self.times_ms)):
            return []
        start_s = (
            self.times_ms[clock[1:-1] < 1000 * (seconds[longest] + 1)].max(initial=self.epochs_ms[0, 0])
            / 1000
        )
        return [
            f"No cell fires for {silent_s:,} s after {start_s:.6g} s. If nothing was recorded or sorted "
            "then, that is no silence: keep only the other epochs."
        ]

    def _doubts_of_clock(self, name: str, start_ms: float, stop_ms: float) -> list[str]:
        first, last = self.times_ms.min(), self.times_ms.max()
        extents = (
            f"the spikes run from {first / 1000:.8g} to {last / 1000:.8g} s, and the trace {name!r} from "
            f"{start_ms / 1000:.8g} to {stop_ms / 1000:.8g} s"
        )
        ratio = (last - first) / (stop_ms - start_ms)
        if ratio > _OTHER_UNIT or (0 < ratio < 1 / _OTHER_UNIT and len(self.times_ms) > _SILENT_INTERVALS):
            raise InputError(
                f"The times differ by a factor of about {max(ratio, 1 / ratio):,.0f}: {extents}. One of "
                "them is in another unit, such as seconds for ms."
            )
        whole = np.array([[self.epochs_ms[0, 0], self.epochs_ms[-1, 1]]])
        shared = float(np.ptp(elapsed(np.array([start_ms, stop_ms]), whole)))
        if not shared:
            raise InputError(f"They do not overlap: {extents}. Put both on one clock, in the same unit.")
        if shared < _LEAST_OVERLAP * min(stop_ms - start_ms, np.ptp(whole)):
            return [f"Only {shared / 1000:.4g} s have both: {extents}. Check that they share one clock."]
        return []

    def _of_cells(self, chosen: Ints, phrase: str) -> "ContinuousRecording":
        if len(chosen) == len(self.cells):
            return self
        trains = [self.spikes(self.cells[place]) for place in chosen]
        return replace(
            self,
            cells=tuple(self.cells[place] for place in chosen),
            times_ms=np.concatenate(trains),
            offsets=np.cumsum([0, *map(len, trains)]),
            cell_columns=taken(self.cell_columns, chosen),
            selection=self.selection.keeping(phrase, len(chosen), len(self.cells)),
        )

    def _during(self, intervals: Floats, phrase: str) -> "ContinuousRecording":
        kept = replace(self, epochs_ms=both(self.epochs_ms, merged(intervals)))
        if not kept.duration_s:
            start_s, stop_s = self.epochs_ms.ravel()[[0, -1]] / 1000
            raise InputError(
                f"No recorded time is left of the {phrase}. It ran from {start_s:g} to {stop_s:g} s."
            )
        words = f"{phrase} ({kept.duration_s:,.0f} of {self.duration_s:,.0f} s)"
        return replace(kept, selection=replace(self.selection, kept=(*self.selection.kept, words)))

    def __repr__(self) -> str:
        traces = f"traces {quoted(self.traces)}" if self.traces else "no trace"
        return (
            f"<ContinuousRecording: {counted(len(self.cells), 'cell')}, {self.duration_s:,.0f} s, {traces}>"
        )


def checked_recording(rec: object) -> Recording:
    if not isinstance(rec, Recording):
        if isinstance(rec, ContinuousRecording):
            raise InputError(
                "This recording has no trials. Use trace_information, or cut it at events first."
            )
        raise InputError(
            f"Expected a Recording, not {type(rec).__name__}. "
            "Get one from read_recording, Recording.from_arrays or a model."
        )
    return rec
