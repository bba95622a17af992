"""The layouts of lists and of several files, as they come with a slip, a neighbour or a gap."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from engine import ChoiceNeeded
from engine.readers import read_recording
from tests.engine.readers.example import answering, contents

STIMULI = list("abbabaabbaab")
ONSETS = 10 + 2.0 * np.arange(12)
TRIALS = pd.DataFrame({"stimulus": STIMULI, "onset_s": ONSETS})
TRAINS = {"u1": ONSETS + 0.125, "u2": ONSETS[2:] + 0.25}
SPIKES = pd.concat(
    (pd.DataFrame({"unit": unit, "time_s": times}) for unit, times in TRAINS.items()), ignore_index=True
)
SPAN = {"span_ms": (0, 500)}
RIGHT = contents(read_recording(SPIKES, onsets=TRIALS, **SPAN))
LISTS = {name: ONSETS[TRIALS.stimulus == name] for name in "ab"}


def csv(frame):
    return frame.to_csv(index=False).encode()


def lines(values):
    return "".join(f"{value}\n" for value in values).encode()


def mat(**variables):
    savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def columns(trains):
    return pd.DataFrame({name: pd.Series(times) for name, times in trains.items()})


def cut(source, **options):
    return contents(read_recording(source, **{"onsets": TRIALS, **SPAN, **options}))


FILES = {f"{name}.txt": lines(times) for name, times in TRAINS.items()}


@pytest.mark.parametrize("bad", [-1, 1e19, np.nan])
def test_one_time_out_of_place_does_not_hide_a_list(bad):
    trains = {**TRAINS, "u1": np.insert(TRAINS["u1"], 4, bad)}
    text = lines(" ".join([name, *map(str, times)]) for name, times in trains.items())
    assert cut({"s.csv": csv(columns(trains))}, time_unit="s") == RIGHT
    assert cut({"s.txt": text}, time_unit="s", axes="cell") == RIGHT


@pytest.mark.parametrize("bad", [1e19, np.nan, -1])
def test_one_onset_out_of_place_does_not_hide_a_list(bad):
    assert cut(SPIKES, onsets={**LISTS, "a": np.insert(LISTS["a"], 2, bad)}, onset_unit="s") == RIGHT


@pytest.mark.parametrize("code", [0, -1])
def test_columns_padded_with_a_code(code):
    assert cut({"s.csv": csv(columns(TRAINS).fillna(code))}, time_unit="s") == RIGHT
    padded = columns({**LISTS, "a": np.append(LISTS["a"], [code] * 2)}).fillna(code)
    assert cut(SPIKES, onsets=padded, onset_unit="s") == RIGHT


@pytest.mark.parametrize(("row", "options"), [(b"s,s", {}), (b"-,-", {"time_unit": "s"})])
def test_a_row_of_units_does_not_name_the_cells(row, options):
    assert cut({"s.csv": csv(columns(TRAINS)).replace(b"\n", b"\n" + row + b"\n", 1)}, **options) == RIGHT


def test_onsets_by_stimulus_may_be_named_as_onsets():
    named = {f"{name}_onsets": times for name, times in LISTS.items()}
    assert cut(SPIKES, onsets=named, onset_unit="s") == (("a_onsets", "b_onsets"), *RIGHT[1:])


def test_the_events_of_each_trial_are_not_stimuli():
    with pytest.raises(ChoiceNeeded, match="no stimulus column"):
        cut(SPIKES, onsets={"cue_time": ONSETS, "reward_time": ONSETS + 1}, onset_unit="s")


@pytest.mark.parametrize(
    "files",
    [
        {"s.txt": b"1.5 2.5 9\n4\n", "t.csv": b"stimulus\n0\n90\n"},
        {"s.txt": b"1,5;2,5;9,0\n4,0\n", "t.csv": b"stimulus\n0\n90\n"},
        {"s.txt": b"1.5,2.5,9\n,,\n4,,\n", "t.csv": b"stimulus\n0\n90\n"},
    ],
)
def test_a_line_for_each_trial_beside_its_table(files):
    rec = read_recording(files, axes="trial", time_unit="ms")
    assert (rec.stimuli, rec.times_ms.tolist(), rec.offsets.tolist()) == (
        ("0", "90"),
        [1.5, 2.5, 9, 4],
        [0, 3, 4],
    )


def test_a_number_before_a_colon_is_a_label():
    rec = read_recording({"s.txt": b"90: 1.5 2.5\n0: 4\n90:\n"}, time_unit="ms")
    assert (rec.stimuli, rec.counts((0, 10)).ravel().tolist()) == (("0", "90"), [1, 2, 0])


def test_a_list_of_words_needs_no_heading():
    files = {**FILES, "onsets.txt": lines(ONSETS), "stimulus.txt": lines(STIMULI)}
    assert cut(files, onsets=None, time_unit="s", onset_unit="s") == RIGHT


def test_a_file_of_other_events_is_not_a_cell():
    files = {**FILES, "lick_times.txt": lines(ONSETS + 0.3), "trials.csv": csv(TRIALS.assign(duration_s=0.5))}
    assert contents(answering(files, spikes="u1.txt+u2.txt", time_unit="s")) == RIGHT


@pytest.mark.parametrize("name", ["block{}", "m1_run_{}", "stim{}", "day{}"])
def test_parts_of_a_session_are_not_cells(name):
    table = b"stimulus,trial,time_ms\na,1,4\nb,1,5\n"
    with pytest.raises(ChoiceNeeded, match="holds the spikes"):
        read_recording({f"{name.format(k)}.csv": table for k in (1, 2)})


@pytest.mark.parametrize("name", ["day1_u{}", "session{0}_cell{0}", "laser_unit_{}", "sig00{}a"])
def test_other_words_in_the_names_of_cells_do_no_harm(name):
    files = {f"{name.format(k)}.txt": data for k, data in enumerate(FILES.values())}
    assert cut(files, time_unit="s")[2:] == RIGHT[2:]


def test_each_file_has_its_own_sample_rate():
    files = {
        f"{name}.mat": mat(spike_times=TRAINS[name] * rate, fs=rate)
        for name, rate in (("u1", 8e3), ("u2", 4e4))
    }
    assert cut(files, time_unit="samples") == RIGHT
