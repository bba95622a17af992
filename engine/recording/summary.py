"""What a recording holds, and what about it looks wrong."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from types import MappingProxyType

import numpy as np

from engine._docs import documented
from engine._viewable import Viewable
from engine.caveats import READING, Caveat, as_caveats
from engine.errors import quoted
from engine.recording.continuous import checked_recording
from engine.recording.doubts import flagged_trial_warnings, silent_stretch_warnings, silent_stretches
from engine.recording.labels import lookalikes, printable
from engine.recording.recording import Recording
from engine.recording.selection import selection_text
from engine.recording.units import strays
from engine.recording.window import EDGE_TOLERANCE_MS, Window

HIGHEST_RATE_HZ = 500.0
LOWEST_RATE_HZ = 0.1
_LISTED = 12
_LONGEST_IN_SECONDS = 10
# These change no value, or a result has a warning of its own for them.
_HARMLESS = ("stray_spikes", "silent_cells", "empty_recording")


@documented
@dataclass(frozen=True, repr=False)
class Summary(Viewable):
    """What a recording holds, and what looks wrong with it.

    Attributes
    ----------
    {source simulated}
    trials_per_stimulus : mapping
        The number of trials, by the label of the stimulus.
    {n_trials}
    n_silent_trials : int
        The number of trials in which no cell fired.
    {cells n_spikes}
    time_range_ms : (float, float) or None
        The earliest and the latest spike time.
    {span_ms}
    rate_window_ms : (float, float) or None
        The window asked for, or else the span, or else the range.
    rates_hz : mapping
        Each cell's mean rate over `rate_window_ms`, by its label.
    {warnings}
    trial_columns : tuple of str
        The names of the source's columns of trials.
    cell_columns : tuple of str
        The names of the columns of cells.
    {simultaneous}
    selection : str
        How the recording was taken from its source, in words.

    Examples
    --------
    {tiny}
    >>> summary = engine.summarize(rec)
    >>> summary.n_trials, summary.time_range_ms
    (4, (2.0, 8.0))
    """

    source: str
    simulated: bool
    trials_per_stimulus: Mapping[str, int]
    n_trials: int
    n_silent_trials: int
    cells: tuple[str, ...]
    n_spikes: int
    time_range_ms: tuple[float, float] | None
    span_ms: tuple[float, float] | None
    rate_window_ms: tuple[float, float] | None
    rates_hz: Mapping[str, float]
    warnings: tuple[Caveat, ...]
    trial_columns: tuple[str, ...] = ()
    cell_columns: tuple[str, ...] = ()
    simultaneous: bool = True
    selection: str = ""

    @property
    def settings(self) -> Mapping[str, object]:
        return MappingProxyType({"window_ms": self.rate_window_ms})

    def rows(self) -> list[tuple[str, str]]:
        """Headings and plain text, not escaped, for a page or a terminal."""
        stimuli = [f"{stimulus} ({n})" for stimulus, n in self.trials_per_stimulus.items()]
        rows = [
            ("Source", "; ".join(filter(None, [self.source, "simulated" if self.simulated else ""]))),
            ("Stimuli (trials)", f"{len(stimuli)}: {_listed(stimuli)}"),
            ("Trials", f"{self.n_trials:,}, of which {self.n_silent_trials:,} without a spike"),
            ("Trial columns", _listed(list(self.trial_columns))),
            ("Cells", f"{len(self.cells):,}" + ("" if self.simultaneous else ", recorded apart")),
            ("Cell columns", _listed(list(self.cell_columns))),
            ("Selection", self.selection),
            ("Spikes", f"{self.n_spikes:,}"),
            ("Spike times", _range(self.time_range_ms)),
            ("Recorded span", _range(self.span_ms) or "not stated"),
            (
                f"Rates, {_range(self.rate_window_ms)}",
                _listed(
                    [
                        f"{cell}: {rate:.3g} Hz" if rate == rate else f"{cell}: not observed"
                        for cell, rate in self.rates_hz.items()
                    ]
                ),
            ),
        ]
        return [(heading, text) for heading, text in rows if text]

    def __repr__(self) -> str:
        rows = self.rows() + [("Warning", warning) for warning in self.warnings]
        width = max(len(heading) for heading, _ in rows)
        lines = (f"{heading:<{width}}  {text}" for heading, text in rows)
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        cell = ' style="text-align:left"'
        rows = "".join(
            f"<tr><th{cell}>{escape(heading)}</th><td{cell}>{escape(text)}</td></tr>"
            for heading, text in self.rows() + [("Warning", warning) for warning in self.warnings]
        )
        # The classes keep MathJax from typesetting a label that holds dollar signs.
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'


def trial_extent(recording: Recording) -> tuple[float, float]:
    """The recorded part of a trial: its stated span, or else the whole ms that hold its spikes."""
    if recording.span_ms:
        return recording.span_ms
    times = recording.times_ms
    return float(np.floor(times.min(initial=0))), float(np.floor(times.max(initial=0)) + 1)


@documented
def summarize(recording: Recording, window_ms: Sequence[float] | None = None) -> Summary:
    """Count what was read, and warn of a wrong unit, duplicates, missing trials or a window beyond the data.

    Parameters
    ----------
    {recording}
    window_ms : (float, float), optional
        The window to check and to take rates over. The default is the recorded span, or the spikes' range.

    Returns
    -------
    Summary
        The counts, rates and `warnings`. It prints as a table.

    Examples
    --------
    >>> rec = Recording.from_arrays(["a", "a", "b", "b"], [1, 2, 1, 2], None, [10, 30, 20, 90])
    >>> summarize(rec, window_ms=(0, 100)).rates_hz["1"]
    10.0
    """
    extent = _extent(checked_recording(recording))
    window = None if window_ms is None else Window.checked(window_ms)
    ends = (window.start_ms, window.stop_ms) if window else recording.span_ms
    rates = _rates(recording, ends, extent)
    per_train = np.diff(recording.offsets).reshape(len(recording.cells), recording.n_trials)
    silences = list(_silence_warnings(recording, per_train))
    warnings = (
        *as_caveats(recording.notes, READING),
        *_unit_warnings(recording),
        *_duplicate_warnings(recording),
        *_gap_warnings(recording),
        *silences,
        *silent_stretch_warnings(silent_stretches(recording, range(len(recording.cells)), silences)),
        *flagged_trial_warnings(recording),
        *_label_warnings(recording),
        *(window_warnings(recording, window) if window else ()),
    )
    return Summary(
        recording.source,
        recording.simulated,
        MappingProxyType(dict(zip(recording.stimuli, recording.trials_per_stimulus.tolist(), strict=True))),
        recording.n_trials,
        int(np.count_nonzero(~per_train.any(axis=0))),
        recording.cells,
        recording.n_spikes,
        extent,
        recording.span_ms,
        ends or _from_onset(extent),
        MappingProxyType(rates),
        warnings,
        tuple(recording.trials.columns or ()),
        tuple(recording.cell_columns),
        recording.simultaneous,
        selection_text(recording.selection.as_dict()),
    )


def doubts_of_reading(recording: Recording) -> tuple[Caveat, ...]:
    """The summary's signs that a source was misread, in a way that changes every result."""
    per_train = np.diff(recording.offsets).reshape(len(recording.cells), recording.n_trials)
    found = (
        *_unit_warnings(recording),
        *(_duplicate_warnings(recording) if _has_many_duplicates(recording) else ()),
        *_gap_warnings(recording),
        *_silence_warnings(recording, per_train),
        *_lookalike_warnings("stimuli", recording.stimuli),
    )
    return tuple(each for each in found if each.kind not in _HARMLESS)


def _has_many_duplicates(recording: Recording) -> bool:
    """More than a sorter's occasional double count, and not for being counts in bins."""
    times = recording.times_ms
    if np.count_nonzero(times[1:] == times[:-1]) <= 0.02 * len(times):
        return False
    return bool(np.diff(np.unique(times)).min(initial=np.inf) < 0.999)


def _extent(recording: Recording) -> tuple[float, float] | None:
    times = recording.times_ms
    return (float(times.min()), float(times.max())) if times.size else None


def _from_onset(extent: tuple[float, float] | None) -> tuple[float, float] | None:
    """The least that must have been recorded: from the onset or the first spike, to the last."""
    if extent is None or extent == (0, 0):
        return None
    return min(extent[0], 0.0), max(extent[1], 0.0)


def _rates(
    recording: Recording, ends: tuple[float, float] | None, extent: tuple[float, float] | None
) -> dict[str, float]:
    bounds = recording.offsets[:: recording.n_trials]
    if ends:
        inside = Window(*ends).bin_of(recording.times_ms) == 0
        bounds = np.concatenate([[0], np.cumsum(inside)])[bounds]
    elif not (ends := _from_onset(extent)):
        return {}
    observed_ms = np.full(len(recording.cells), recording.n_trials * (ends[1] - ends[0]))
    rates = 1000 * np.diff(bounds) / observed_ms
    if recording.coverage:
        for cell in np.flatnonzero(~recording.observed(ends).all(axis=0)):
            seen = recording.observed(ends, [recording.cells[cell]])[:, 0]
            counts = recording.counts(ends, None, [recording.cells[cell]])[seen]
            rates[cell] = 1000 * counts.mean() / (ends[1] - ends[0]) if seen.any() else np.nan
    return dict(zip(recording.cells, rates.tolist(), strict=True))


def _unit_warnings(recording: Recording) -> Iterator[Caveat]:
    if not recording.n_spikes or recording.simulated:
        return
    times = recording.times_ms
    if recording.n_spikes >= 20 and not recording.span_ms and (far := strays(times, 30, 100)).any():
        yield Caveat(
            f"A spike at {times[far][0]:.7g} ms lies far from all the rest ({far.sum():,} do). If that is a "
            "code for a missing value or a counter that wrapped, remove it; it is in no window near the "
            "onset.",
            "stray_spikes",
        )
        times = times[~far]
    extent, span = (float(times.min()), float(times.max())), recording.span_ms
    if not recording.timeline and _on_running_clock(recording):
        yield Caveat(
            f"Each trial's spikes come after the last trial's, from {_range(extent)}: the times seem to be "
            "on a running clock. Subtract each trial's onset, or read them with a table of onsets.",
            "running_clock",
        )
    elif doubt := _doubt_of_rate(recording, times, extent):
        yield Caveat(f"{doubt} Check time_unit.", "time_unit")
    elif span and recording.n_spikes > 50 and 100 * max(map(abs, extent)) < np.ptp(span):
        yield Caveat(
            f"All spikes lie within {_range(extent)}, a sliver of the span: they may be in seconds. Check "
            "time_unit.",
            "time_unit",
        )


def _doubt_of_rate(recording: Recording, times: np.ndarray, extent: tuple[float, float]) -> str | None:
    """Why the rate of the busiest cell suggests another unit of time, if it does."""
    rates = _rates(recording, recording.span_ms, extent)
    observed = [cell for cell, rate in rates.items() if not np.isnan(rate)]
    if not observed:
        return None
    cell = max(observed, key=rates.__getitem__)
    rate, duration = rates[cell], extent[1] - extent[0]
    shown = f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"
    found = f"The busiest cell, {cell!r}, fires at {shown} Hz over {_range(extent)}."
    if rate > HIGHEST_RATE_HZ:
        return f"{found} Neurons do not sustain that: the times may be in seconds."
    if duration > 10_000 and rate < (1 if duration > 60_000 else LOWEST_RATE_HZ):
        return f"{found} That is very slow: the times may be in microseconds or samples."
    is_slow = duration > 4000 and rate < 2 and not recording.span_ms
    if is_slow and len(times) >= 50 and (times == np.floor(times)).all():
        return f"{found} Every time is a whole number: they may be sample numbers."
    return None


def _on_running_clock(recording: Recording) -> bool:
    trial = recording.spike_owners()[1]
    first, last = np.full(recording.n_trials, np.inf), np.full(recording.n_trials, -np.inf)
    np.minimum.at(first, trial, recording.times_ms)
    np.maximum.at(last, trial, recording.times_ms)
    several = np.flatnonzero(last > first)
    several = several[np.argsort(first[several])]
    return len(several) >= 10 and bool((first[several][1:] > last[several][:-1]).all())


def _duplicate_warnings(recording: Recording) -> Iterator[Caveat]:
    repeats = np.flatnonzero(np.diff(recording.times_ms) == 0) + 1
    train = np.searchsorted(recording.offsets, repeats, "right") - 1
    within = recording.offsets[train] != repeats
    if within.any():
        cell, trial = divmod(int(train[within][0]), recording.n_trials)
        yield Caveat(
            f"There are duplicate spikes ({within.sum():,}): cell {recording.cells[cell]!r} fires twice at "
            f"{recording.times_ms[repeats[within][0]]:g} ms in trial {recording.trial_labels[trial]!r} of "
            f"stimulus {recording.stimuli[recording.trial_stimulus[trial]]!r}. All are counted. Unless the "
            "times are coarse bins, look for rows pasted twice, or cells or trials that share a label.",
            "duplicate_spikes",
        )


def _gap_warnings(recording: Recording) -> Iterator[Caveat]:
    if recording.timeline or recording.trials.n_rows > recording.n_trials:
        return  # The trials were listed, or some were left out on purpose.
    if not all(label.isdecimal() and len(label) < 10 for label in recording.trial_labels):
        return
    numbers = np.array([int(label) for label in recording.trial_labels])
    lowest = int(numbers.min())
    # Trials are numbered either through the session or afresh for each stimulus.
    if len(np.unique(numbers)) == len(numbers):
        groups = {"": numbers}
    else:
        split = np.split(numbers, np.cumsum(recording.trials_per_stimulus)[:-1])
        groups = {f" of stimulus {name!r}": own for name, own in zip(recording.stimuli, split, strict=True)}
    missing = {
        name: np.setdiff1d(np.arange(lowest, own.max()), own)
        for name, own in groups.items()
        if own.max() - lowest < 20 * len(own)  # Numbers sparser than that are codes, not a count.
    }
    if total := sum(map(len, missing.values())):
        name, first = next((name, gap) for name, gap in missing.items() if len(gap))
        yield Caveat(
            f"The trial numbers have gaps ({total:,} missing, such as {quoted(first[:5].tolist())}{name}). "
            "If those trials had no spike, leaving them out changes every result: add a row with an empty "
            "time for each.",
            "missing_trials",
        )


def _silence_warnings(recording: Recording, per_train: np.ndarray) -> Iterator[Caveat]:
    if not recording.n_spikes:
        yield Caveat("There is no spike at all. Check the time column and span_ms.", "empty_recording")
        return
    if silent := [recording.cells[i] for i in np.flatnonzero(~per_train.any(axis=1))]:
        yield Caveat(f"Cells {quoted(silent)} never fire in any trial. Leave them out.", "silent_cells")
    if recording.simulated or recording.coverage:
        return
    fired = np.split(per_train.any(axis=0), np.cumsum(recording.trials_per_stimulus)[:-1])
    for stimulus, own in zip(recording.stimuli, fired, strict=True):
        n_last = int(own[::-1].argmax())
        before = own[: len(own) - n_last]
        if n_last and ((np.count_nonzero(~before) + 1) / (len(before) + 2)) ** n_last < 1e-5:
            yield Caveat(
                f"The last {n_last} trials of stimulus {stimulus!r} have no spike, unlike those before. If "
                "they only pad an array, or the recording had stopped, remove them.",
                "padded_trials",
            )
            return


def _lookalike_warnings(kind: str, labels: Sequence[str]) -> Iterator[Caveat]:
    for group in lookalikes(labels)[:3]:
        yield Caveat(
            f"The {kind} {quoted(labels[i] for i in group)} count as different. If they are one, spell them "
            "alike.",
            "lookalike_labels",
        )


def _label_warnings(recording: Recording) -> Iterator[Caveat]:
    yield from _lookalike_warnings("stimuli", recording.stimuli)
    yield from _lookalike_warnings("cells", recording.cells)
    if once := [recording.stimuli[i] for i in np.flatnonzero(recording.trials_per_stimulus == 1)]:
        yield Caveat(
            f"Stimuli {quoted(once)} have one trial each. Information needs repeats: check the stimulus and "
            "trial columns.",
            "single_trials",
        )


def window_warnings(recording: Recording, window: Window) -> Iterator[Caveat]:
    """Whether the window reaches beyond what was recorded, or seems to be in seconds."""
    yield from seconds_warnings(recording, window)
    yield from split_count_warnings(recording, window)
    extent = None if recording.span_ms else _extent(recording)
    asked = f"The window {_range((window.start_ms, window.stop_ms))}"
    if span := recording.span_ms:
        if max(span[0] - window.start_ms, window.stop_ms - span[1]) > EDGE_TOLERANCE_MS:
            yield Caveat(
                f"{asked} goes beyond the recorded span, {_range(span)}. What was not recorded counts as "
                "silence; shorten it.",
                "outside_recording",
            )
    elif covered := _from_onset(extent):
        duration = covered[1] - covered[0]
        # Without a stated span, only a stretch that should have held many spikes is evidence.
        slack = duration * max(0.02, 20 / recording.n_spikes)
        if max(covered[0] - window.start_ms, window.stop_ms - covered[1]) > slack:
            yield Caveat(
                f"{asked} goes well beyond the spikes, {_range(extent)}, and probably beyond the recorded "
                "span. Shorten it.",
                "outside_recording",
            )


def seconds_warnings(recording: Recording, window: Window) -> Iterator[Caveat]:
    """Ask about a window near zero that lasts 1 ms at most, or that fits the trial as seconds."""
    start, stop = window.start_ms, window.stop_ms
    if max(-start, stop) > _LONGEST_IN_SECONDS:
        return
    first, last = trial_extent(recording)
    slack = (last - first) / 2
    if window.duration_ms <= 1 or first - slack <= 1000 * start < 1000 * stop <= last + slack:
        yield Caveat(
            f"The window, {_range((start, stop))}, is very short. Were seconds meant? Times are in ms, so "
            f"that would be {_range((1000 * start, 1000 * stop))}.",
            "window_in_seconds",
        )


def split_count_warnings(recording: Recording, window: Window) -> Iterator[Caveat]:
    """A recording made from counts knows no time finer than their bins."""
    if bins := recording.counted_bins:
        places = (window.edges_ms - bins.start_ms) / bins.bin_ms
        if recording.selection.aligned_on or np.abs(places - places.round()).max() > 1e-6:
            yield Caveat(
                f"The spikes were counted in bins of {bins.bin_ms:g} ms from {bins.start_ms:g} ms, and this "
                "window or its bins would cut through those. Use whole bins.",
                "split_counts",
                holds=False,
            )


def _range(ends: tuple[float, float] | None) -> str:
    return f"{ends[0]:.7g} to {ends[1]:.7g} ms" if ends else ""


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_LISTED]) + (f" and {len(items) - _LISTED} more" if len(items) > _LISTED else "")
