"""Cut spike times on a running clock into trials, by a table of onsets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError
from engine.readers.clock import Times, read_times
from engine.readers.job import Job
from engine.readers.limits import check_spike_count
from engine.readers.names import words_of
from engine.readers.table import Labels, Table
from engine.readers.trains import common_span, first_repeat, numbered_within
from engine.recording import Recording, assemble
from engine.recording.window import EDGE_TOLERANCE_MS

_TIME_WORDS = {"time", "times", "onset", "onsets"}


@dataclass(frozen=True)
class Trials:
    """Each trial's onset, and its start and stop in ms from that onset."""

    stimulus: Labels
    label: Labels
    onset: Times
    start_ms: NDArray[np.float64]
    stop_ms: NDArray[np.float64]

    def on_clock_ms(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return self.onset.ms() + self.start_ms, self.onset.ms() + self.stop_ms


def read_trials(job: Job, table: Table) -> Trials:
    options = job.options
    ends = table.named("stop", "duration")
    events = [
        name
        for name in table.names
        if name not in ends
        and (name in table.named("onset", "start", "time") or _TIME_WORDS & set(words_of(name)))
    ]
    stimulus_names = table.need("stimulus", options.stimulus_column, events + ends)
    trial_names = table.find("trial", options.trial_column)
    onset_name = _onset_column(table, options.onset_column, events, stimulus_names + trial_names)
    start_name = next(iter(table.named("start")), onset_name)
    ends = [] if options.span_ms else [name for name in ends if name not in stimulus_names][:1]
    table.load(stimulus_names + trial_names, list(dict.fromkeys([onset_name, start_name, *ends])))

    stimulus = table.checked_labels("stimulus", stimulus_names)
    label = table.checked_labels("trial", trial_names) if trial_names else numbered_within(stimulus)
    if (row := first_repeat(stimulus, label)) is not None:
        raise InputError(
            f"{table.where(row)} repeats a trial's number. Renumber it, or set trial_column to none."
        )
    what = f"the onsets ({onset_name} in {table.name})"
    onset = read_times(job, table.numbers(onset_name), table.unit_of(onset_name), what, "onset_unit")
    kept = np.flatnonzero(~np.isnan(onset.values))
    if not kept.size:
        raise ChoiceNeeded(f"{table.name} has no value in {onset_name}.", "onset_column", table.names)
    if missing := len(onset.values) - len(kept):
        first = table.where(int(np.isnan(onset.values).argmax()))
        job.note(f"{first} has no {onset_name}. Trials without one were left out: {missing}.")
    if options.span_ms:
        start, stop = (np.full(len(kept), end) for end in options.span_ms)
    elif ends:
        start, stop = _stated_extent(job, table, onset, start_name, ends[0], kept)
    else:
        gaps = np.diff(np.sort(onset.ms()[kept]))
        hint = f" The closest onsets are {gaps.min():.6g} ms apart." if gaps.size else ""
        raise ChoiceNeeded(
            f"{table.name} does not say when trials end. From when to when, in ms from each onset, should "
            f"spikes be kept (such as -100 500)?{hint}",
            "span_ms",
        )
    return Trials(
        stimulus.take(kept), label.take(kept), replace(onset, values=onset.values[kept]), start, stop
    )


def _onset_column(table: Table, given: str | None, events: list[str], taken: list[str]) -> str:
    if given is None and len(events) > 1:
        raise ChoiceNeeded(
            f"Which time in {table.name} should the trials be aligned on?", "onset_column", events
        )
    return events[0] if given is None and events else table.need("onset", given, taken)[0]


def _stated_extent(
    job: Job, table: Table, onset: Times, start_name: str, end_name: str, kept: NDArray[Any]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    def column_ms(name: str) -> NDArray[np.float64]:
        unit = table.unit_of(name)
        own = replace(job, options=replace(job.options, onset_unit=None if unit else job.options.onset_unit))
        what = f"the times ({name} in {table.name})"
        return read_times(own, table.numbers(name), unit or table.unit, what, "onset_unit").ms()

    start = column_ms(start_name)
    stop = column_ms(end_name) + (start if end_name in table.named("duration") else 0)
    if (bad := ~(stop > start)[kept]).any():
        raise ChoiceNeeded(
            f"{table.where(kept[bad.argmax()])} does not end after it starts, by its {end_name}. Mend it, or "
            "say from when to when, in ms from each onset, spikes should be kept.",
            "span_ms",
        )
    start, stop = (np.round(end - onset.ms(), onset.decimals)[kept] for end in (start, stop))
    return start, stop


def cut(job: Job, trials: Trials, cell: Labels, times: Times) -> Recording:
    """A spike goes to every trial that covers it, so overlapping trials share spikes."""
    origin = 1000 * np.floor(trials.onset.ms().min() / 1000)
    onsets, clock = trials.onset.ms(origin), times.ms(origin)
    order = np.argsort(clock)[: np.count_nonzero(~np.isnan(clock))]
    clock = clock[order]
    decimals = min(times.decimals, trials.onset.decimals)
    slack = max(EDGE_TOLERANCE_MS, 0.5 * 10.0**-decimals)
    starts, stops = onsets + trials.start_ms, onsets + trials.stop_ms
    first, last = np.searchsorted(clock, starts - slack), np.searchsorted(clock, stops - slack)
    counts = last - first
    check_spike_count(job.name, counts.sum())
    _note_coverage(job, clock, starts, stops, origin, counts)
    trial = np.repeat(np.arange(len(onsets)), counts)
    spike = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    return assemble(
        trials.stimulus.names,
        cell.names,
        trials.stimulus.codes,
        trial,
        cell.codes[order[spike]],
        np.round(clock[spike] - onsets[trial], decimals) + 0.0,
        trial_labels=[trials.label.names[code] for code in trials.label.codes],
        sort_labels=True,
        span_ms=common_span(job, trials.start_ms, trials.stop_ms),
    )


def _note_coverage(
    job: Job,
    clock: NDArray[np.float64],
    starts: NDArray[np.float64],
    stops: NDArray[np.float64],
    origin: float,
    counts: NDArray[np.int64],
) -> None:
    if not clock.size:
        raise InputError(
            f"There is no spike time in {job.name}. Check the column or variable that holds them."
        )
    spikes_s, trials_s = (
        " to ".join(f"{(end + origin) / 1000:.8g}" for end in ends)
        for ends in ((clock[0], clock[-1]), (starts.min(), stops.max()))
    )
    extents = f"the spikes run from {spikes_s} s and the trials from {trials_s} s"
    remedy = "Check that both are on one clock, and their units (time_unit, onset_unit)."
    if not counts.any():
        raise InputError(f"No spike of {job.name} falls in any trial: {extents}. {remedy}")
    # A sparse cell is silent for a while by chance; 20 mean intervals of silence is not chance.
    margin = 20 * (clock[-1] - clock[0]) / len(clock)
    if outside := np.count_nonzero((stops < clock[0] - margin) | (starts > clock[-1] + margin)):
        job.note(
            f"Trials outside the recorded spikes count as silent, and there are {outside}: {extents}. "
            f"{remedy}"
        )
    elif stops.max() - starts.min() < 0.01 * (clock[-1] - clock[0]):
        job.note(f"The trials cover under 1% of the recording: {extents}. {remedy}")
    order = np.argsort(starts)
    if shared := np.count_nonzero(starts[order][1:] < np.maximum.accumulate(stops[order])[:-1] - 1e-3):
        job.note(
            f"Trials overlap ({shared} of {len(starts)} start before an earlier one ends), so they share "
            "spikes and are not independent. Analyse a window shorter than the time between onsets."
        )
