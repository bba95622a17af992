"""The spike trains of a recording, with all that they carry, and how to look into them."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self

import numpy as np

from engine._docs import documented
from engine.caveats import Caveat
from engine.errors import InputError, LimitError, quoted
from engine.recording.columns import Column, Columns, taken, typed
from engine.recording.coverage import Coverage, common_span
from engine.recording.labels import Labels, as_label, one_or_many, positions_in
from engine.recording.packing import runs
from engine.recording.selection import Selection
from engine.recording.timeline import Timeline
from engine.recording.trial_table import Trials, frame_of
from engine.recording.units import Floats, Ints, Mask
from engine.recording.window import Window

MAX_COUNTS = 200_000_000


class Remark(str):
    """A note on how a source was read that casts no doubt on it, and so is no warning of a result."""


@dataclass(frozen=True, eq=False, repr=False)
class SpikeTrains:
    """The data of a `Recording`, whose docstring describes the fields."""

    stimuli: tuple[str, ...]
    cells: tuple[str, ...]
    trial_stimulus: Ints
    trial_labels: tuple[str, ...]
    times_ms: Floats
    offsets: Ints
    span_ms: tuple[float, float] | None = None
    source: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    simultaneous: bool = True
    # The rest is internal.
    trials: Trials = None  # type: ignore[assignment]
    cell_columns: Columns = field(default_factory=dict)
    coverage: Coverage | None = None
    timeline: Timeline | None = None
    counted_bins: Window | None = None
    selection: Selection = field(default_factory=Selection)
    doubts: tuple[Caveat, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.trial_stimulus, self.times_ms, self.offsets):
            array.setflags(write=False)
        if self.trials is None or len(self.trials.rows) != self.n_trials:
            object.__setattr__(self, "trials", Trials.bare(self.n_trials))

    @property
    def n_trials(self) -> int:
        return len(self.trial_stimulus)

    @property
    def n_spikes(self) -> int:
        return len(self.times_ms)

    @property
    def trials_per_stimulus(self) -> Ints:
        return np.bincount(self.trial_stimulus, minlength=len(self.stimuli))

    @property
    def trial_table(self) -> Any:
        """A pandas frame with a row for each trial, in the recording's order, and every column of the source.

        Its index is the trial's row in the source's table, from 0. `presentation_order` counts the trials as
        they came, where the source tells. It is a copy: add columns with `annotate`.
        """
        return self.trials.frame(self.trial_columns)

    @property
    def cell_table(self) -> Any:
        """A pandas frame with a row for each cell, by its label: area, depth, quality and the like."""
        return frame_of(self.cell_columns, list(self.cells), "cell")

    @property
    def trial_columns(self) -> Columns:
        return self.label_columns() if self.trials.columns is None else self.trials.columns

    def label_columns(self) -> dict[str, Column]:
        """Internal: the labels of stimuli and trials, as the columns of a source that has no table."""
        stimulus = Labels(list(self.stimuli), self.trial_stimulus)
        return {"stimulus": typed(stimulus), "trial": typed(Labels.of(self.trial_labels))}

    @documented
    def cell_indices(self, cells: Iterable[object] | None = None) -> Ints:
        """Where the named cells stand in `cells`, in the order asked; None is every cell.

        Parameters
        ----------
        {cells}

        Returns
        -------
        ndarray
            An index for each cell. An unknown label raises `InputError`.

        Examples
        --------
        {pair}
        >>> rec.cell_indices(["2", "1"]).tolist()
        [1, 0]
        """
        return indices_of("cell", self.cells, cells)

    @documented
    def spikes(self, cell: object) -> tuple[Ints, Floats]:
        """The trial index and the time of each spike of one cell.

        Parameters
        ----------
        {cell}

        Returns
        -------
        trial, time_ms : ndarray
            An entry for each spike, ordered by trial and then by time.

        Examples
        --------
        {tiny}
        >>> [each.tolist() for each in rec.spikes("1")]
        [[0, 1, 2, 3], [2.0, 3.0, 7.0, 8.0]]
        """
        return self._spikes_at(int(self.cell_indices([cell])[0]))

    @documented
    def counts(
        self, window_ms: Sequence[float], bin_ms: float | None = None, cells: Iterable[object] | None = None
    ) -> Ints:
        """Spike counts, indexed [trial, cell, bin]. `observed` says which of them were really counted.

        Parameters
        ----------
        {window_ms bin_ms cells}

        Returns
        -------
        ndarray
            Whole numbers, of shape (trials, cells, bins).

        Examples
        --------
        {tiny}
        >>> rec.counts((0, 10), bin_ms=5)[:, 0].tolist()
        [[1, 0], [1, 0], [0, 1], [0, 1]]
        """
        window, chosen = Window.checked(window_ms, bin_ms), self.cell_indices(cells)
        if (size := self.n_trials * len(chosen) * window.n_bins) > MAX_COUNTS:
            raise LimitError(
                f"Trials x cells x bins come to {size:,} counts, and the limit is {MAX_COUNTS:,}. "
                "Choose fewer cells, wider bins or a shorter window."
            )
        counts = np.empty((self.n_trials, len(chosen), window.n_bins), np.int64)
        for column, cell in enumerate(chosen):
            counts[:, column] = _histogram(*self._spikes_at(cell), self.n_trials, window)
        return counts

    @documented
    def observed(self, window_ms: Sequence[float], cells: Iterable[object] | None = None) -> Mask:
        """Whether each cell was observed throughout the window, indexed [trial, cell].

        The estimators leave out the trials in which one of their cells was not.

        Parameters
        ----------
        {window_ms cells}

        Returns
        -------
        ndarray
            Booleans, of shape (trials, cells).

        Examples
        --------
        {tiny}
        >>> rec.observed((0, 10)).tolist()
        [[True], [True], [True], [True]]
        """
        window, chosen = Window.checked(window_ms), self.cell_indices(cells)
        if self.coverage is None:
            return np.ones((self.n_trials, len(chosen)), bool)
        return ~self.coverage.missed(window, chosen, len(self.cells), self.n_trials)

    @documented
    def psth(self, cell: object, window_ms: Sequence[float], bin_ms: float | None = None) -> Floats:
        """One cell's mean rate in Hz, indexed [stimulus, bin]; NaN where it was observed in no trial.

        Parameters
        ----------
        {cell window_ms bin_ms}

        Returns
        -------
        ndarray
            Rates, of shape (stimuli, bins).

        Examples
        --------
        {tiny}
        >>> rec.psth("1", (0, 10), bin_ms=5).tolist()
        [[200.0, 0.0], [0.0, 200.0]]
        """
        window, index = Window.checked(window_ms, bin_ms), int(self.cell_indices([cell])[0])
        if self.coverage is None:
            trial, times = self._spikes_at(index)
            totals = _histogram(self.trial_stimulus[trial], times, len(self.stimuli), window)
            return totals / self.trials_per_stimulus[:, None] * (1000 / window.bin_ms)
        counts = self.counts(window_ms, bin_ms, [cell])[:, 0]
        seen = ~self.coverage.missed_bins(window, index, self.n_trials)
        firsts = np.searchsorted(self.trial_stimulus, np.arange(len(self.stimuli)))
        totals, trials = (np.add.reduceat(each, firsts, dtype=np.int64) for each in (counts * seen, seen))
        return totals / np.where(trials, trials, np.nan) * (1000 / window.bin_ms)

    def take(self, trials: Ints, cells: Ints | None = None, **changes: Any) -> Self:
        """Internal: these trials, still grouped by stimulus, and these cells, with all that they carry."""
        cells = np.arange(len(self.cells)) if cells is None else cells
        present, trial_stimulus = np.unique(self.trial_stimulus[trials], return_inverse=True)
        trains = (cells[:, None] * self.n_trials + trials).ravel()
        lengths = self.offsets[trains + 1] - self.offsets[trains]
        coverage = self.coverage and self.coverage.take(cells, trials, len(self.cells), self.n_trials)
        fields: dict[str, Any] = {
            "stimuli": tuple(self.stimuli[i] for i in present),
            "cells": tuple(self.cells[i] for i in cells),
            "trial_stimulus": trial_stimulus,
            "trial_labels": tuple(map(self.trial_labels.__getitem__, trials.tolist())),
            "times_ms": self.times_ms[runs(self.offsets[trains], lengths)],
            "offsets": np.concatenate([[0], np.cumsum(lengths)]),
            "trials": self.trials.take(trials),
            "cell_columns": taken(self.cell_columns, cells),
        }
        if coverage and coverage.extents is not None:
            fields["span_ms"] = common_span(coverage.extents, "the recording")
        return replace(self, **fields | changes).covering(coverage)

    def covering(self, coverage: Coverage | None) -> Self:
        """Internal: with this coverage, and its notes in place of the earlier ones."""
        if coverage is None and self.coverage is None:
            return self
        coverage = coverage and coverage.described(self.cells, self.n_trials)
        notes = self._notes_without_coverage() + (coverage.notes if coverage else ())
        return replace(self, coverage=coverage, notes=notes)

    @property
    def other_notes(self) -> tuple[str, ...]:
        """Internal: the notes that every result repeats. Of coverage, a result says only what touched it."""
        return tuple(note for note in self._notes_without_coverage() if not isinstance(note, Remark))

    def _notes_without_coverage(self) -> tuple[str, ...]:
        return tuple(note for note in self.notes if not (self.coverage and note in self.coverage.notes))

    def spike_owners(self) -> tuple[Ints, Ints]:
        """Internal: the cell and the trial of each of `times_ms`."""
        return np.divmod(np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets)), self.n_trials)

    def _spikes_at(self, cell: int) -> tuple[Ints, Floats]:
        offsets = self.offsets[cell * self.n_trials : (cell + 1) * self.n_trials + 1]
        return np.repeat(np.arange(self.n_trials), np.diff(offsets)), self.times_ms[offsets[0] : offsets[-1]]

    def __repr__(self) -> str:
        return (
            f"<{'Simulated recording' if self.simulated else 'Recording'}: {len(self.stimuli)} stimuli, "
            f"{self.n_trials} trials, {len(self.cells)} cells, {self.n_spikes} spikes>"
        )


def indices_of(kind: str, labels: tuple[str, ...], wanted: Iterable[object] | None) -> Ints:
    if wanted is None:
        return np.arange(len(labels))
    names = [as_label(name) for name in one_or_many(wanted)]
    indices = positions_in(labels, names)
    if not names:
        raise InputError(f"No {kind} is chosen. Choose from {quoted(labels)}.")
    if unknown := [names[i] for i in np.flatnonzero(indices < 0)]:
        raise InputError(
            f"There is no {kind} {quoted(unknown)} in this recording. Choose from {quoted(labels)}."
        )
    if len(set(names)) < len(names):
        raise InputError(f"A {kind} is named twice in {quoted(names)}. Name each once.")
    return indices


def _histogram(row: Ints, times: Floats, n_rows: int, window: Window) -> Ints:
    bins = window.bin_of(times)
    inside = (bins >= 0) & (bins < window.n_bins)
    flat = np.bincount(row[inside] * window.n_bins + bins[inside], minlength=n_rows * window.n_bins)
    return flat.reshape(n_rows, window.n_bins)
