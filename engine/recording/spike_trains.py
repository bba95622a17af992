"""`Recording`: spike times of several cells over repeated trials of several stimuli."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.errors import InputError, LimitError, quoted
from engine.recording.labels import as_label, index_labels, label_order
from engine.recording.window import Window

MAX_SPIKE_TRAINS = 50_000_000
MAX_COUNTS = 200_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """An immutable set of spike trains, one for each cell and trial, in ms from stimulus onset.

    Get one from `read_recording`, `Recording.from_arrays` or a model. Trials are grouped by stimulus, and
    silent ones are kept. The train of cell c in trial t is `times_ms[offsets[k]:offsets[k + 1]]`, sorted,
    with `k = c * n_trials + t`. `span_ms` is the part of each trial that was recorded, if the source says,
    and `notes` are what its reader found doubtful.
    """

    stimuli: tuple[str, ...]
    cells: tuple[str, ...]
    trial_stimulus: NDArray[np.int64]
    trial_labels: tuple[str, ...]
    times_ms: NDArray[np.float64]
    offsets: NDArray[np.int64]
    span_ms: tuple[float, float] | None = None
    source: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.trial_stimulus, self.times_ms, self.offsets):
            array.setflags(write=False)

    @classmethod
    def from_arrays(
        cls,
        stimulus: ArrayLike,
        trial: ArrayLike,
        cell: ArrayLike | None,
        time_ms: ArrayLike,
        *,
        span_ms: tuple[float, float] | None = None,
    ) -> "Recording":
        """Build a recording from the columns of the tidy table, one row for each spike, in any order.

        A trial is identified by (stimulus, trial). A time of NaN declares a trial without a spike.
        `cell=None` means one cell.

        >>> Recording.from_arrays(["a", "a", "b"], [1, 2, 1], None, [4.0, float("nan"), 9.5]).n_trials
        3
        """
        times = _checked_times(time_ms)
        stimuli, row_stimulus = index_labels(stimulus)
        names, row_name = index_labels(trial)
        cells, row_cell = index_labels(np.ones(len(times), np.int64) if cell is None else cell)
        if not len(row_stimulus) == len(row_name) == len(row_cell) == len(times):
            raise InputError(
                f"The columns differ in length: {len(row_stimulus)} stimuli, {len(row_name)} trials, "
                f"{len(row_cell)} cells and {len(times)} times. Give one entry in each for every spike."
            )
        trials, row_trial = np.unique(row_stimulus * len(names) + row_name, return_inverse=True)
        spikes = ~np.isnan(times)
        return assemble(
            stimuli,
            cells,
            trials // len(names),
            row_trial[spikes],
            row_cell[spikes],
            times[spikes],
            trial_labels=[names[i] for i in trials % len(names)],
            sort_labels=True,
            span_ms=span_ms,
        )

    @property
    def n_trials(self) -> int:
        return len(self.trial_stimulus)

    @property
    def n_spikes(self) -> int:
        return len(self.times_ms)

    @property
    def trials_per_stimulus(self) -> NDArray[np.int64]:
        return np.bincount(self.trial_stimulus, minlength=len(self.stimuli))

    def cell_indices(self, cells: Iterable[object] | None = None) -> NDArray[np.int64]:
        """Where the named cells stand in `cells`, in the order asked; None is every cell."""
        return _indices("cell", self.cells, cells)

    def spikes(self, cell: object) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The trial index and the time of each spike of one cell."""
        return self._spikes_at(int(self.cell_indices([cell])[0]))

    def counts(
        self, window_ms: Sequence[float], bin_ms: float | None = None, cells: Iterable[object] | None = None
    ) -> NDArray[np.int64]:
        """Spike counts, indexed [trial, cell, bin]."""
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

    def psth(
        self, cell: object, window_ms: Sequence[float], bin_ms: float | None = None
    ) -> NDArray[np.float64]:
        """One cell's mean rate in Hz, indexed [stimulus, bin]."""
        window = Window.checked(window_ms, bin_ms)
        trial, times = self.spikes(cell)
        totals = _histogram(self.trial_stimulus[trial], times, len(self.stimuli), window)
        return totals / self.trials_per_stimulus[:, None] * (1000 / window.bin_ms)

    def select(
        self,
        *,
        stimuli: Iterable[object] | None = None,
        cells: Iterable[object] | None = None,
        trials: ArrayLike | None = None,
    ) -> "Recording":
        """A recording of only these stimuli, cells and trials (as indices or a mask)."""
        chosen = self.cell_indices(cells)
        kept = np.arange(self.n_trials)[slice(None) if trials is None else np.asarray(trials)]
        kept = np.sort(kept[np.isin(self.trial_stimulus[kept], _indices("stimulus", self.stimuli, stimuli))])
        if not len(kept):
            raise InputError("That selection leaves no trial. Keep at least one.")
        present, trial_stimulus = np.unique(self.trial_stimulus[kept], return_inverse=True)
        trains = (chosen[:, None] * self.n_trials + kept).ravel()
        lengths = self.offsets[trains + 1] - self.offsets[trains]
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        return replace(
            self,
            stimuli=tuple(self.stimuli[i] for i in present),
            cells=tuple(self.cells[i] for i in chosen),
            trial_stimulus=trial_stimulus,
            trial_labels=tuple(self.trial_labels[i] for i in kept),
            times_ms=self.times_ms[
                np.repeat(self.offsets[trains] - offsets[:-1], lengths) + np.arange(offsets[-1])
            ],
            offsets=offsets,
        )

    def _spikes_at(self, cell: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        offsets = self.offsets[cell * self.n_trials : (cell + 1) * self.n_trials + 1]
        return np.repeat(np.arange(self.n_trials), np.diff(offsets)), self.times_ms[offsets[0] : offsets[-1]]

    def __repr__(self) -> str:
        return (
            f"<{'Simulated recording' if self.simulated else 'Recording'}: {len(self.stimuli)} stimuli, "
            f"{self.n_trials} trials, {len(self.cells)} cells, {self.n_spikes} spikes>"
        )


def assemble(
    stimuli: Sequence[str],
    cells: Sequence[str],
    trial_stimulus: ArrayLike,
    spike_trial: ArrayLike,
    spike_cell: ArrayLike,
    times_ms: ArrayLike,
    *,
    trial_labels: Sequence[str] | None = None,
    sort_labels: bool = False,
    **description: Any,
) -> Recording:
    """Build a recording from indices in any order; `description` is span_ms, source, simulated and notes.

    Readers pass `sort_labels`, which puts stimuli, cells and trials in label order, so that the same spikes
    give the same seeded results from every format. Unlabelled trials are numbered within their stimulus.
    """
    trial_stimulus, spike_trial, spike_cell = (
        np.asarray(indices, np.int64) for indices in (trial_stimulus, spike_trial, spike_cell)
    )
    n_trials = len(trial_stimulus)
    _check_size(stimuli, cells, trial_stimulus)
    trial_order, cell_rank = np.arange(n_trials), np.arange(len(cells))
    if sort_labels:
        stimulus_order, cell_order = label_order(stimuli), label_order(cells)
        stimuli, trial_stimulus = (
            [stimuli[i] for i in stimulus_order],
            np.argsort(stimulus_order)[trial_stimulus],
        )
        cells, cell_rank = [cells[i] for i in cell_order], np.argsort(cell_order)
        trial_order = trial_order if trial_labels is None else label_order(trial_labels)
    trial_order = trial_order[np.argsort(trial_stimulus[trial_order], kind="stable")]
    if trial_labels is None:
        trials = np.bincount(trial_stimulus)
        numbers = [str(i + 1) for i in range(trials.max())]
        labels = tuple(chain.from_iterable(numbers[:n] for n in trials))
    else:
        labels = tuple(trial_labels[i] for i in trial_order.tolist())
    train = (cell_rank * n_trials)[spike_cell]
    train += np.argsort(trial_order)[spike_trial]
    offsets = np.concatenate([[0], np.cumsum(np.bincount(train, minlength=len(cells) * n_trials))])
    times = _sorted_within_trains(train, np.asarray(times_ms, np.float64))
    return Recording(
        tuple(stimuli), tuple(cells), trial_stimulus[trial_order], labels, times, offsets, **description
    )


def _check_size(stimuli: Sequence[str], cells: Sequence[str], trial_stimulus: NDArray[np.int64]) -> None:
    if not len(trial_stimulus) or not cells:
        raise InputError("There is no trial or no cell. A recording needs at least one of each.")
    if (trains := len(cells) * len(trial_stimulus)) > MAX_SPIKE_TRAINS:
        raise LimitError(
            f"{len(cells):,} cells x {len(trial_stimulus):,} trials make {trains:,} spike trains, and the "
            f"limit is {MAX_SPIKE_TRAINS:,}. Check that the cell and trial columns hold labels, "
            "or split the recording."
        )
    trials = np.bincount(trial_stimulus, minlength=len(stimuli))
    if not trials.all():
        raise InputError(f"Stimulus {stimuli[int(trials.argmin())]!r} has no trial. Leave it out.")


def widened(values: ArrayLike) -> NDArray[np.float64]:
    """As float64, a float32 becoming the shortest decimal that it stands for.

    A plain cast turns 0.005 s into 4.99999989 ms, which falls in the bin before an edge at 5 ms.
    """
    narrow = np.asarray(values)
    wide = np.asarray(narrow, np.float64)
    if narrow.dtype.kind != "f" or narrow.dtype.itemsize != 4:
        return wide
    with np.errstate(all="ignore"):
        leading = np.floor(np.log10(np.abs(wide)))
        for digits in (8, 7, 6):
            scale = 10.0 ** np.maximum(digits - 1 - leading, 0)
            short = np.rint(narrow * scale) / scale
            wide = np.where(short.astype(np.float32) == narrow, short, wide)
    return wide


def _sorted_within_trains(train: NDArray[np.int64], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """`times[np.lexsort((times, train))]`, several times faster.

    One integer holds the train, the time roughly, and the row. Few trains are left to be sorted exactly.
    """
    if not len(times):
        return times.copy()
    row_bits = len(times).bit_length()
    time_bits = min(62 - row_bits - int(train.max()).bit_length(), 50)
    keys = train << time_bits
    if 0 < (extent := float(times.max()) - float(times.min())) < np.inf:
        keys += ((times - times.min()) / extent * (2**time_bits - 1)).astype(np.int64)
    keys <<= row_bits
    keys += np.arange(len(times))
    keys.sort()
    times = times[keys & (2**row_bits - 1)]
    keys >>= row_bits + time_bits
    unsorted = keys[1:][(times[1:] < times[:-1]) & (keys[1:] == keys[:-1])]
    if unsorted.size:
        again = np.flatnonzero(np.isin(keys, unsorted))
        times[again] = times[again][np.lexsort((times[again], keys[again]))]
    return times


def _checked_times(time_ms: ArrayLike) -> NDArray[np.float64]:
    try:
        times = widened(time_ms).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"Spike times must be numbers in ms, or NaN for a silent trial ({error}).") from None
    if np.isinf(times).any():
        raise InputError(
            f"The spike time at index {np.isinf(times).argmax()} is infinite. Remove or mend it."
        )
    return times


def _indices(kind: str, labels: tuple[str, ...], wanted: Iterable[object] | None) -> NDArray[np.int64]:
    if wanted is None:
        return np.arange(len(labels))
    single = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    names = [as_label(wanted)] if single else [as_label(name) for name in wanted]
    position = {label: i for i, label in enumerate(labels)}
    if not names:
        raise InputError(f"No {kind} is chosen. Choose from {quoted(labels)}.")
    if unknown := [name for name in names if name not in position]:
        raise InputError(
            f"There is no {kind} {quoted(unknown)} in this recording. Choose from {quoted(labels)}."
        )
    if len(set(names)) < len(names):
        raise InputError(f"A {kind} is named twice in {quoted(names)}. Name each once.")
    return np.array([position[name] for name in names], dtype=np.int64)


def _histogram(
    row: NDArray[np.int64], times: NDArray[np.float64], n_rows: int, window: Window
) -> NDArray[np.int64]:
    bins = window.bin_of(times)
    inside = (bins >= 0) & (bins < window.n_bins)
    flat = np.bincount(row[inside] * window.n_bins + bins[inside], minlength=n_rows * window.n_bins)
    return flat.reshape(n_rows, window.n_bins)
