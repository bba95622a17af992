"""The tidy table as text, and the first line by which a reader knows it."""

import re
from dataclasses import dataclass

import numpy as np

from engine.errors import InputError
from engine.recording import Recording
from engine.recording.labels import is_number

FORMAT_VERSION = 1
_STAMP = re.compile(rb'"?# spikebits table (\d+)([^\n]*)')
_NUMBER = r"(-?\d+\.?\d*(?:e[+-]?\d+)?)"
_RISKY_STARTS = ("=", "+", "-", "@", "'", "\t", "\r", "\n", " ")


@dataclass(frozen=True)
class Stamp:
    span_ms: tuple[float, float] | None
    simulated: bool
    n_spikes: int | None


def recording_to_csv(recording: Recording) -> str:
    """The tidy table, which `read_recording` reads back to the same labels, order, times and span.

    Silent trials and silent cells get a row with an empty time. The first line is a comment with the format
    version. A label that a spreadsheet would take for a formula gets an apostrophe in front.
    """
    stamp = f"# spikebits table {FORMAT_VERSION} spikes={recording.n_spikes}"
    if recording.span_ms:
        stamp += " span_ms={!r}:{!r}".format(*map(float, recording.span_ms))
    lines = [stamp + " simulated" * recording.simulated, "stimulus,trial,cell,time_ms"]
    trials = [
        f"{_field(recording.stimuli[stimulus])},{_field(label)}"
        for stimulus, label in zip(recording.trial_stimulus, recording.trial_labels, strict=True)
    ]
    cells = [_field(cell) for cell in recording.cells]
    # The first cell is listed in every trial, and every cell in the first trial, which fixes their order.
    listed = np.diff(recording.offsets).reshape(len(cells), len(trials)) > 0
    listed[0] = listed[:, 0] = True
    for trial, cell in np.argwhere(listed.T).tolist():
        train = cell * len(trials) + trial
        times = recording.times_ms[recording.offsets[train] : recording.offsets[train + 1]].tolist()
        start = f"{trials[trial]},{cells[cell]},"
        lines.append(start + f"\n{start}".join(map(repr, times)))
    return "\n".join(lines) + "\n"


def _field(label: str) -> str:
    if label.startswith(_RISKY_STARTS) and not is_number(label):
        label = "'" + label
    return '"' + label.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', label) else label


def unescaped(field: str) -> str:
    return field[1:] if field.startswith("'") and field[1:].startswith(_RISKY_STARTS) else field


def read_stamp(name: str, data: bytes) -> Stamp | None:
    if not (match := _STAMP.match(data[:500])):
        return None
    if int(match[1]) > FORMAT_VERSION:
        raise InputError(
            f"{name} is a table of format {int(match[1])}, from a later Spikebits. Upgrade to read it."
        )
    words = match[2].decode(errors="replace")
    span, count = re.search(f"span_ms={_NUMBER}:{_NUMBER}", words), re.search(r"spikes=(\d+)", words)
    span_ms = (float(span[1]), float(span[2])) if span and float(span[1]) < float(span[2]) else None
    return Stamp(span_ms, "simulated" in words, int(count[1]) if count else None)
