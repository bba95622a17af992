"""One small made-up recording, which the tests write in every format."""

import numpy as np
import pytest

from engine import ChoiceNeeded
from engine.readers import read_recording

# TRAINS[stimulus][trial][cell], in ms. The second trial of "1" is silent.
TRAINS = {
    "1": [[[5.0, 12.5], [0.3]], [[], []], [[1250.125], []]],
    "2": [[[], [7.0, 20.0]], [[0.0], [15.0]], [[30.25], [2.0]]],
}
ROWS = [
    (stimulus, trial, cell, time)
    for stimulus, trials in TRAINS.items()
    for trial, cells in enumerate(trials, 1)
    for cell, times in enumerate(cells, 1)
    for time in times or [np.nan]
]
# The stimuli take turns, 2 s apart.
ORDER = [(stimulus, trial) for trial in range(3) for stimulus in TRAINS]
ONSETS = {"stimulus": [stimulus for stimulus, _ in ORDER], "onset_s": [1234.0 + 2 * i for i in range(6)]}
SPAN = (0, 1500)
RASTER_NOTE = (
    "A matrix of only 0 and 1 was read as a raster: spike counts in bins. If it holds something else, say "
    "what with the option matrix; set matrix to raster to drop this note."
)


def clock_s(cell):
    onsets = zip(ORDER, ONSETS["onset_s"], strict=True)
    return np.array([onset + time / 1000 for (s, t), onset in onsets for time in TRAINS[s][t][cell]])


def text(header="stimulus,trial,cell,time_ms", separator=",", number=str, rows=ROWS):
    lines = [[s, str(t), str(c), "" if np.isnan(time) else number(time)] for s, t, c, time in rows]
    return "\n".join([header, *map(separator.join, lines)]) + "\n"


def onsets_csv():
    rows = zip(*ONSETS.values(), strict=True)
    return ("stimulus,onset_s,duration_ms\n" + "".join(f"{s},{onset},1500\n" for s, onset in rows)).encode()


def read_text(content, **options):
    return read_recording(
        {"spikes.csv": content.encode() if isinstance(content, str) else content}, **options
    )


def trains_of(rec):
    found = {stimulus: [] for stimulus in rec.stimuli}
    for trial, stimulus in enumerate(rec.trial_stimulus):
        spikes = map(rec.spikes, rec.cells)
        found[rec.stimuli[stimulus]].append([times[trials == trial].tolist() for trials, times in spikes])
    return found


def contents(rec):
    arrays = rec.trial_stimulus, rec.offsets, rec.times_ms
    return rec.stimuli, rec.cells, rec.trial_labels, *(array.tolist() for array in arrays)


def answering(source, **answers):
    """Read as a page does, giving an answer only when it is asked for. Every answer must be needed."""
    given = {}
    for _ in answers:
        with pytest.raises(ChoiceNeeded) as asked:
            read_recording(source, **given)
        argument, choices = asked.value.argument, asked.value.choices
        assert argument in answers.keys() - given.keys(), asked.value
        assert not choices or answers[argument] in choices, asked.value
        given[argument] = answers[argument]
    return read_recording(source, **given)
