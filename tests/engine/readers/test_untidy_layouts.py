"""The layouts of lists and of several files, as they come with a slip, a neighbour or a gap."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from engine import ChoiceNeeded, InputError, recording_to_csv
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


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def apart(**qualities):
    rows = "stimulus,trial,time_ms,quality\na,1,4,{0}\nb,1,5,{0}\nb,1,6,{0}\n"
    return {f"{name}.csv": rows.format(quality).encode() for name, quality in qualities.items()}


def test_cells_recorded_apart_are_described_and_curated_together():
    files = {**apart(c1="good", c2="noise", c3="good"), "cells.csv": b"cell,area\nc3,LM\nc2,AL\nc1,V1\n"}
    rec = read_recording(files, curation="good")
    assert (rec.cell_table.area.to_dict(), rec.n_spikes, rec.notes) == ({"c1": "V1", "c3": "LM"}, 6, ())
    assert rec.selection.kept == ("cells with quality = good (2 of 3)",)


def test_a_file_for_each_stimulus_is_not_one_for_each_cell():
    with pytest.raises(InputError, match="one stimulus each"):
        read_recording({f"{name}.csv": f"stimulus,trial,time_ms\n{name},1,4\n".encode() for name in "ab"})


def test_a_file_that_shares_no_stimulus_is_noted():
    files = {
        **apart(c1="good", c2="good"),
        "c3.csv": b"stimulus,trial,time_ms,quality\nA,1,4,good\nB,1,5,good\n",
    }
    assert "any of the stimuli of 'c3'" in read_recording(files).notes[0]


@pytest.mark.parametrize("blocks", [("on", "off"), ("on", None)])
def test_blocks_that_recur_on_one_clock_are_no_segments(blocks):
    times = np.arange(10, 34, 0.125)
    spikes = pd.DataFrame({"unit": 1, "time_s": times})
    assert cut(spikes.assign(block=[blocks[int(time // 6 % 2)] for time in times])) == cut(spikes)


def test_the_same_onsets_may_hold_for_every_animal():
    spikes = SPIKES.assign(animal=SPIKES.unit.map({"u1": "m1", "u2": "m2"}))
    rec = answering({"s.csv": csv(spikes), "t.csv": csv(TRIALS.assign(duration_s=0.5))}, segment="all")
    assert (contents(rec), rec.simultaneous, rec.notes) == (RIGHT, False, ())


def test_spikes_of_no_cell_are_noted():
    rec = read_recording({"s.csv": b"unit,time_s\n1,10.1\nNaN,32.1\n"}, onsets=TRIALS, **SPAN)
    assert "'NaN' is read as a cell" in rec.notes[0]


def test_further_files_of_a_sorter_do_not_displace_its_curation():
    files = {
        "spike_times.npy": npy((SPIKES.time_s * 8000).to_numpy(np.uint64)),
        "spike_clusters.npy": npy(SPIKES.unit.factorize()[0]),
        "params.py": b"sample_rate = 8000\n",
        "cluster_quality.tsv": b"cluster_id\tquality\n0\t1\n1\t5\n",
        "cluster_notes.csv": b"some words\nmore, words,here\n",
    }
    assert cut(files)[2:] == RIGHT[2:]
    assert cut(files, curation="5")[1] == ("1",)
    curated = {**files, "cluster_group.tsv": b"cluster_id\tgroup\n0\tgood\n1\tmua\n"}
    assert cut(curated, curation="good")[1] == ("0",)


def test_an_odd_file_of_alf_is_left_out():
    files = {
        "spikes.times.npy": npy(SPIKES.time_s),
        "spikes.clusters.npy": npy(SPIKES.unit.factorize()[0]),
        "clusters.acronym.npy": npy(np.array(["V1", "LM"], object)),
        "trials.stimOn_times.npy": npy(ONSETS),
        "trials.stimulus.npy": npy(np.array(STIMULI)),
        "trials.pauses.npy": npy(np.arange(5)),
    }
    rec = read_recording(files, **SPAN)
    assert (contents(rec)[2:], len(rec.notes)) == (RIGHT[2:], 2)
    del files["spikes.clusters.npy"]
    assert read_recording(files, time_unit="s", **SPAN).n_spikes == len(SPIKES)


def test_a_trial_of_fieldtrip_with_no_extent_is_left_out():
    def cell(*items):
        return np.fromiter(items, object)

    spike = {
        "label": cell("u1"),
        "time": cell(np.array([0.1, 0.2])),
        "trial": cell(np.array([1, 3])),
        "trialtime": [[0, 0.5], [np.nan, np.nan], [0, 0.5]],
        "trialinfo": [[1], [1], [2]],
    }
    rec = read_recording({"s.mat": mat(spike=spike)})
    assert (rec.counts((0, 500)).ravel().tolist(), rec.span_ms) == ([1, 1], (0, 500))
    assert "One trial has no start and stop" in rec.notes[0]


def test_neo_trains_that_stop_at_their_last_spike_were_observed_after_it():
    neo, block = pytest.importorskip("neo"), []
    for k, stimulus in enumerate("abab"):
        block.append(neo.Segment(stimulus=stimulus))
        for last in (20 + k, 100 * k + 50):
            block[-1].spiketrains.append(neo.SpikeTrain([5, last], units="ms", t_stop=last, quality="good"))
    rec = read_recording(block)
    assert (rec.span_ms, rec.observed((0, 350)).all(), len(rec.notes)) == ((0, 350), True, 1)


def test_our_own_table_is_read_by_the_names_of_its_columns():
    rec = read_recording(SPIKES, onsets=TRIALS.assign(x=np.arange(12), y=np.arange(12) % 2), **SPAN)
    stamp, _, body = recording_to_csv(rec).partition("\n")
    moved = pd.read_csv(io.StringIO(body)).iloc[:, ::-1].rename(columns=str.upper)
    again = read_recording({"s.csv": f"{stamp}\n".encode() + csv(moved)})
    assert contents(again) == RIGHT
    pd.testing.assert_frame_equal(again.trial_table, rec.trial_table)


@pytest.mark.parametrize("firsts", [range(1, 13), [90 * (name == "b") for name in STIMULI]])
def test_a_code_that_starts_each_line_is_no_spike(firsts):
    text = lines(
        " ".join([str(first), *["100.5", "200.5", "300.5"][: k % 4]]) for k, first in enumerate(firsts)
    )
    table = {"onsets": {"stimulus": STIMULI}} if isinstance(firsts, range) else {}
    rec = read_recording({"s.txt": text}, axes="trial", time_unit="ms", **table)
    assert (rec.trials_per_stimulus.tolist(), rec.n_spikes, rec.times_ms.min()) == ([6, 6], 18, 100.5)


def test_onsets_by_stimulus_in_a_list_or_a_cell_array():
    assert cut(SPIKES, onsets=list(LISTS.values()), onset_unit="s") == (("1", "2"), *RIGHT[1:])
    spikes, onsets = (np.fromiter(own.values(), object) for own in (TRAINS, LISTS))
    data = mat(spikes_s=spikes, onsets_s=onsets, stim_names=np.array(["a", "b"], object))
    assert cut({"s.mat": data}, onsets=None, axes="cell") == (RIGHT[0], ("1", "2"), *RIGHT[2:])


def test_parquet_columns_with_a_gap_keep_their_values():
    core, arrow = pytest.importorskip("arro3.core"), pytest.importorskip("arro3.io")
    types = core.DataType
    columns = {
        "stimulus": core.Array(STIMULI, types.string()),
        "onset_s": core.Array(ONSETS.tolist(), types.float64()),
        "contrast": core.Array([None, *[0.1] * 11], types.float32()),
        "id": core.Array([None, *range(2**60, 2**60 + 11)], types.int64()),
        "wait": core.Array([None, *[250] * 11], types.int64()).cast(types.duration("ms")),
    }
    arrow.write_parquet(core.Table.from_pydict(columns), stream := io.BytesIO())
    rec = read_recording({"s.csv": csv(SPIKES), "t.parquet": stream.getvalue()}, **SPAN)
    assert rec.trial_table.loc[2, ["contrast", "id", "wait"]].tolist() == [0.1, str(2**60 + 1), 250]
    assert rec.align("wait").times_ms.tolist() == [0] * 10


def test_a_cell_that_was_lost_is_unobserved_in_trials_that_came_cut():
    options = {"axes": "trial,cell", "time_unit": "ms"}
    options["cell_table"] = {"cell": [1, 2], "observed_from_s": [13, None], "observed_to_s": [100, 30.1]}
    trains = [[[125.0, 400], [50.0]]] * 12
    rec = read_recording(trains, onsets=TRIALS, **options)
    seen = pd.DataFrame(rec.observed((0, 400)), rec.trial_table.onset_s).sort_index()
    assert (seen[0].tolist(), seen[1].tolist()) == ([False] * 2 + [True] * 10, [True] * 10 + [False] * 2)
    assert "In 4 of 12 trials" in rec.notes[0]
    assert "all count as observed" in read_recording(trains, onsets=TRIALS[["stimulus"]], **options).notes[0]


def test_stimuli_that_come_in_two_rising_rounds_are_no_onsets():
    with pytest.raises(ChoiceNeeded, match="no stimulus column"):
        cut(SPIKES, onsets={"angle": np.arange(12) % 6 * 30 + 15, "when": ONSETS}, onset_unit="s")
