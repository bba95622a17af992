"""From labelled rows, each a spike or a whole train, to a `Recording`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError
from engine.readers.clock import DECIMALS, Times
from engine.readers.job import Job, pick
from engine.readers.limits import check_spike_count
from engine.readers.options import NONE
from engine.readers.table import Labels
from engine.recording import Recording, assemble
from engine.recording.window import EDGE_TOLERANCE_MS, Window

Span = tuple[float, float]


def one_cell(n_rows: int) -> Labels:
    return Labels(["1"], np.zeros(n_rows, np.int64))


def numbered(codes: NDArray[np.int64]) -> Labels:
    """Positions as labels, counting from 1."""
    return Labels([str(i + 1) for i in range(codes.max(initial=-1) + 1)], codes)


def numbered_within(*groups: Labels) -> Labels:
    """Trial labels that count the rows of each group in order."""
    frame = pd.DataFrame({i: group.codes for i, group in enumerate(groups)})
    return numbered(frame.groupby(list(frame)).cumcount().to_numpy())


def first_repeat(*groups: Labels) -> int | None:
    repeated = numbered_within(*groups).codes > 0
    return int(repeated.argmax()) if repeated.any() else None


def train_codes(stimulus: Labels, trial: Labels, cell: Labels) -> NDArray[np.int64]:
    """One number for each row, shared by the rows of the same cell in the same trial."""
    return (stimulus.codes * len(trial.names) + trial.codes) * (len(cell.names) + 1) + cell.codes


def joined(trains: Sequence[NDArray[Any]]) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """All the times, and the train of each. Empty trains have no say in the type."""
    times = np.concatenate([train for train in trains if train.size] or [np.empty(0)])
    return times, np.repeat(np.arange(len(trains)), [train.size for train in trains])


def build(
    job: Job,
    labels: tuple[Labels, Labels, Labels],
    times_ms: NDArray[np.float64],
    rows: NDArray[np.int64] | None = None,
    *,
    span_ms: Span | None = None,
    sort_labels: bool = True,
) -> Recording:
    """`labels` are each row's stimulus, trial and cell. Time i belongs to `rows[i]`, by default to row i."""
    stimulus, trial, cell = labels
    check_spike_count(job.name, len(times_ms))
    row_trial, trials = pd.factorize(stimulus.codes * len(trial.names) + trial.codes)
    kept = ~np.isnan(times_ms)
    if asked := job.options.span_ms:
        kept[kept] = Window(*asked).bin_of(times_ms[kept]) == 0
        span_ms = overlap(job, span_ms or asked, asked)
    chosen = slice(None) if kept.all() else kept
    spikes = chosen if rows is None else rows[chosen]
    return assemble(
        stimulus.names,
        cell.names,
        trials // len(trial.names),
        row_trial[spikes],
        cell.codes[spikes],
        times_ms[chosen],
        trial_labels=[trial.names[i] for i in (trials % len(trial.names)).tolist()],
        sort_labels=sort_labels,
        span_ms=span_ms,
    )


def overlap(job: Job, recorded: Span, asked: Span) -> Span:
    start, stop = max(recorded[0], asked[0]), min(recorded[1], asked[1])
    if start >= stop:
        raise ChoiceNeeded(
            f"{job.name} covers {recorded[0]:g} to {recorded[1]:g} ms, so nothing lies in span_ms.", "span_ms"
        )
    return start, stop


def common_span(job: Job, starts_ms: NDArray[np.float64], stops_ms: NDArray[np.float64]) -> Span:
    """The part that every trial covers."""
    start, stop = round(float(starts_ms.max()), DECIMALS), round(float(stops_ms.min()), DECIMALS)
    if not start < stop:
        raise InputError(
            f"The trials of {job.name} have no time in common: one starts at {start:g} ms from its onset and "
            f"one stops at {stop:g} ms. Align them on another time, or mend their ends."
        )
    if max(np.ptp(starts_ms), np.ptp(stops_ms)) > 0.01 * (stop - start):
        job.note(
            f"The trials differ in extent; all of them cover {start:g} to {stop:g} ms. Outside that, a trial "
            "that was not being recorded would look silent."
        )
    return start, stop


def build_bounded(
    job: Job,
    labels: tuple[Labels, Labels, Labels],
    times: Times,
    rows: NDArray[np.int64],
    ends_ms: NDArray[np.float64],
    start_name: str,
) -> Recording:
    """Build from trains that each state a start and a stop, `ends_ms[row]`, on their spikes' own clock."""
    origin = np.zeros(len(ends_ms))
    if np.ptp(ends_ms[:, 0]) > EDGE_TOLERANCE_MS or job.options.onset_column:
        question = (
            f"The trials of {job.name} start at different times. Align each on its {start_name}, "
            "or on none if time 0 is already the onset?"
        )
        if pick([start_name, NONE], job.options.onset_column, "onset_column", question) != NONE:
            origin = ends_ms[:, 0]
    elif ends_ms[0, 0] > 0:
        job.note(f"Times are as in the file, where trials start at {ends_ms[0, 0]:g} ms rather than at 0.")
    span = common_span(job, ends_ms[:, 0] - origin, ends_ms[:, 1] - origin)
    return build(job, labels, np.round(times.ms() - origin[rows], times.decimals), rows, span_ms=span)
