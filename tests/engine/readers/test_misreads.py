"""Kinds of silent misreading, each tried in formats other than that of its field case."""

import io
from datetime import UTC, datetime

import h5py
import numpy as np
import pandas as pd
import pytest

import engine
from engine import ChoiceNeeded, InputError, read_recording
from engine.readers.missing_options import all_questions
from tests.engine.readers.example import (
    ONSETS,
    ORDER,
    SPAN,
    TRAINS,
    answering,
    clock_s,
    onsets_csv,
    read_text,
    text,
    trains_of,
)
from tests.engine.readers.test_arrays import COLUMNS, FIRST_CELL, cell, numpy_file, version_5, version_73
from tests.engine.readers.test_layouts import SAMPLES, TIMES, UNITS, clean, lines, npy
from tests.engine.readers.test_nwb_and_stam import toolkit_files

TRIALS = {"trials.csv": onsets_csv()}
SPIKES = pd.DataFrame({"unit": UNITS, "time_s": TIMES})
HOW = {"onsets": ONSETS, "span_ms": SPAN}


def nwb_file(change=lambda file: None, **columns):
    import pynwb

    file = pynwb.NWBFile("made up", "example", datetime(2020, 1, 1, tzinfo=UTC))
    group = file.create_electrode_group("shank", "made up", "cortex", file.create_device("probe"))
    for c, area in enumerate(("V1", "LM")):
        file.add_electrode(group=group, location=area, z=100.0 * c)
        file.add_unit(spike_times=clock_s(c), electrodes=[c], electrode_group=group)
    for onset in ONSETS["onset_s"]:
        file.add_trial(onset, onset + 1.5, tags=["x", "y"])
    for name, values in ({"stimulus": ONSETS["stimulus"]} | columns).items():
        file.add_trial_column(name, "made up", data=values)
    with h5py.File(stream := io.BytesIO(), "w") as raw, pynwb.NWBHDF5IO(file=raw, mode="w") as writer:
        writer.write(file)
    with h5py.File(stream, "r+") as raw:
        change(raw)
    return {"a.nwb": stream.getvalue()}


def test_what_sources_know_of_their_cells_is_kept():
    import neo
    import pynapple as nap

    rec = read_recording(nwb_file())
    assert (rec.cell_table.location.tolist(), rec.cell_table.z.tolist()) == (["V1", "LM"], [0, 100])
    assert set(rec.trial_table.tags) == {"x, y"}
    about = {"area": ["V1", "LM"], "quality": ["good", "noise"]}
    segment = neo.Segment()
    segment.spiketrains.extend(
        [neo.SpikeTrain(clock_s(c), 2000, "s", **{key: about[key][c] for key in about}) for c in (0, 1)]
    )
    phy = npy(spike_times=SAMPLES, spike_clusters=UNITS) | {
        "params.py": b"sample_rate = 4e4",
        "cluster_info.tsv": b"cluster_id\tarea\tgroup\n1\tLM\tnoise\n0\tV1\tgood\n",
    }
    sources = [
        (segment, {}),
        (list(segment.spiketrains), {"axes": "cell"}),
        (nap.TsGroup({c: nap.Ts(clock_s(c)) for c in (0, 1)}, metadata=about), {}),
        (SPIKES.assign(**{key: np.array(values)[UNITS] for key, values in about.items()}), {}),
        (
            {
                "s.csv": SPIKES.to_csv(index=False).encode(),
                "units.csv": pd.DataFrame({"unit": [0, 1], **about}).to_csv(index=False).encode(),
            },
            {},
        ),
        (
            version_5(
                spike_times_s=cell([clock_s(0), clock_s(1)], 1, 2),
                **{key: np.array(values, object) for key, values in about.items()},
            ),
            {"axes": "cell"},
        ),
        (phy, {}),
    ]
    for source, options in sources:
        assert (
            read_recording(source, curation="all", **HOW, **options).cell_table.area.tolist() == about["area"]
        )
        assert clean(read_recording(source, curation="good", **HOW, **options)) == FIRST_CELL


def test_a_file_of_clusters_beside_the_times_is_not_ignored():
    as_text = {"times.txt": lines(zip(TIMES)), "clusters.txt": lines(zip(UNITS))}
    for files in (npy(times=TIMES, clusters=UNITS), as_text):
        assert clean(answering(files | TRIALS, time_unit="s")) == TRAINS
    assert (
        clean(answering(npy(times=TIMES, sorted_as=UNITS) | TRIALS, cell_column="sorted_as", time_unit="s"))
        == TRAINS
    )
    vectors = npy(
        spike_times_s=TIMES, clusters=UNITS, onsets_s=ONSETS["onset_s"], stimulus=ONSETS["stimulus"]
    )
    assert clean(answering(vectors, span_ms="0 1500")) == TRAINS


def test_a_clock_that_starts_again_is_not_laid_over_itself():
    import neo
    import quantities as pq

    twice = pd.concat([SPIKES.assign(block=1), SPIKES.assign(block=2)])
    assert clean(answering({"s.csv": twice.to_csv(index=False).encode()} | TRIALS, segment="2")) == TRAINS
    assert clean(read_recording(SPIKES.assign(block=(TIMES > 1239).astype(int)), **HOW)) == TRAINS
    block = neo.Block()
    for _ in range(2):
        block.segments.append(segment := neo.Segment())
        segment.spiketrains.extend([neo.SpikeTrain(clock_s(c), 2000, "s") for c in (0, 1)])
        segment.events.append(neo.Event(ONSETS["onset_s"] * pq.s, np.array(ONSETS["stimulus"]), name="cue"))
    assert clean(answering(block, span_ms="0 1500")) == {name: 2 * trials for name, trials in TRAINS.items()}


def test_an_event_within_each_neo_trial_can_be_aligned_on():
    import neo
    import quantities as pq

    segments = [neo.Segment(stimulus=s) for s, _ in ORDER]
    for k, (segment, (s, t)) in enumerate(zip(segments, ORDER, strict=True)):
        segment.spiketrains.append(
            neo.SpikeTrain(np.add(TRAINS[s][t][0], 2000 * k + 200), 2000 * k + 1700, "ms", t_start=2000 * k)
        )
        segment.events.append(neo.Event([2 * k + 0.2] * pq.s, name="cue"))
    rec = answering(segments, onset_column="cue")
    assert (clean(rec), rec.span_ms) == (FIRST_CELL, (-200, 1500))


def test_cells_are_matched_by_identity_inside_lists_and_mappings():
    import neo

    def trial(cells, t, make):
        return [make(c, cells[c]) for c in ((0, 1) if t % 2 else (1, 0))]

    as_dicts = {
        s: [dict(trial(cells, t, lambda c, times: (c, times))) for t, cells in enumerate(own)]
        for s, own in TRAINS.items()
    }
    as_neo = {
        s: [
            trial(cells, t, lambda c, times: neo.SpikeTrain(times, 1500, "ms", unit_id=c))
            for t, cells in enumerate(own)
        ]
        for s, own in TRAINS.items()
    }
    for source, unit in ((as_dicts, "ms"), (as_neo, None)):
        rec = read_recording(source, axes="stimulus,trial,cell", time_unit=unit)
        assert (clean(rec), rec.cells) == (TRAINS, ("0", "1"))


def test_a_stated_unit_is_used():
    bare = text("stimulus,trial,cell,time")
    assert clean(read_text("# Spike times in ms\n" + bare)) == TRAINS
    assert clean(read_recording(pd.read_csv(io.StringIO(bare)).assign(time_unit="ms"))) == TRAINS
    assert (
        clean(
            read_recording(version_5(spike_times=SAMPLES, unit=UNITS, fs=40_000, time_units="samples"), **HOW)
        )
        == TRAINS
    )
    assert (
        clean(read_recording(SPIKES.assign(time_ns=np.rint(TIMES * 1e9)).drop(columns="time_s"), **HOW))
        == TRAINS
    )
    in_ms = nwb_file(cue_ms=[1000 * onset for onset in ONSETS["onset_s"]])
    assert clean(read_recording(in_ms, onset_column="cue_ms")) == TRAINS


def test_codes_become_the_names_of_their_categories():
    codes = np.array(ONSETS["stimulus"], int) - 1

    def as_enum(raw):
        del raw["intervals/trials/stimulus"]
        raw["intervals/trials"].create_dataset(
            "stimulus", data=codes, dtype=h5py.enum_dtype({"dark": 0, "lit": 1})
        )

    def as_elements(raw):
        del raw["intervals/trials/stimulus"]
        names = raw["intervals/trials"].create_dataset("stimulus_elements", data=[b"dark", b"lit"])
        raw["intervals/trials"].create_dataset("stimulus", data=codes).attrs["elements"] = names.ref

    arrays = numpy_file(
        np.savez,
        "a.npz",
        time_s=TIMES,
        unit=UNITS,
        onset_s=ONSETS["onset_s"],
        stim=codes,
        stim_names=["dark", "lit"],
    )
    for source in (nwb_file(as_enum), nwb_file(as_elements), arrays):
        assert clean(read_recording(source, span_ms=SPAN)) == {"dark": TRAINS["1"], "lit": TRAINS["2"]}


def test_of_two_candidates_neither_is_taken_without_asking():
    import neo
    import quantities as pq

    segment = neo.Segment()
    segment.spiketrains.extend([neo.SpikeTrain(clock_s(c), 2000, "s") for c in (0, 1)])
    for delay in (0, 1):
        segment.events.append(
            neo.Event(np.add(ONSETS["onset_s"], delay) * pq.s, np.array(ONSETS["stimulus"]), name="cue")
        )
    assert clean(answering(segment, onsets="cue (1)", span_ms="0 1500")) == TRAINS

    own = version_5(
        spikes_ms=cell([TRAINS[s][t][0] for s, t in ORDER], 6, 1),
        stimulus=np.array(ONSETS["stimulus"], float),
    )
    assert (
        clean(answering(own | {"labels.csv": b"stimulus\n1\n1\n1\n2\n2\n2\n"}, axes="trial", onsets="none"))
        == FIRST_CELL
    )

    trace = version_5(t=np.sin(np.arange(50.0)), y=clock_s(0))
    assert clean(answering(trace | TRIALS, variable="y", time_unit="s")) == FIRST_CELL
    each = version_5(sig001a=clock_s(0), sig002a=clock_s(1)[:4], Start=0)
    assert answering(each | TRIALS, variable="sig00*", axes="cell", time_unit="s").cells == (
        "sig001a",
        "sig002a",
    )

    def two_tables(raw):
        raw["processing/first/units"] = raw["units"]
        raw.move("units", "processing/second/units")

    assert clean(answering(nwb_file(two_tables), variable="processing/second/units")) == TRAINS


def test_a_trial_with_no_stimulus_is_left_out_with_one_note_in_every_format():
    choice = [1.0, 2.0, np.nan, 2.0, 1.0, np.nan]
    table = pd.DataFrame(ONSETS).assign(stimulus=choice)
    trains = [[TRAINS[s][t][c] for c in (0, 1)] for s, t in ORDER]
    rows = [
        (choice[k], k, c, time)
        for k, cells in enumerate(trains)
        for c in (0, 1)
        for time in cells[c] or [np.nan]
    ]
    sources = [
        (SPIKES, {"onsets": table, "span_ms": SPAN}),
        (
            {
                "s.csv": SPIKES.to_csv(index=False).encode(),
                "t.csv": table.to_csv(index=False, na_rep="NA").encode(),
            },
            {"span_ms": SPAN},
        ),
        (nwb_file(stimulus=choice), {}),
        (
            version_5(spikes_ms=cell([train for cells in trains for train in cells], 6, 2), stimulus=choice),
            {"axes": "trial,cell"},
        ),
        (pd.DataFrame(rows, columns=list(COLUMNS)), {}),
    ]
    for source, options in sources:
        rec = read_recording(source, **options)
        assert trains_of(rec) == {"1": TRAINS["1"][::2], "2": TRAINS["2"][:2]}
        (warning,) = engine.summarize(rec).warnings
        assert warning.startswith("2 trials have no stimulus and are left out")
        assert rec.trial_table.index.tolist() == [0, 4, 1, 3]
        kept = read_recording(source, missing="keep", **options)
        assert (kept.stimuli, kept.n_trials, kept.notes) == (("1", "2", "(none)"), 6, ())


@pytest.mark.parametrize("bad", [2.0**64 - 10, 2.0**32 - 10, -(2.0**63), 1e300])
def test_one_impossible_time_spoils_nothing_else(bad):
    frame = pd.DataFrame({"unit": [*UNITS, 0], "time_samples": [*SAMPLES, bad]})
    rec = read_recording(frame, sample_rate_hz=40_000, **HOW)
    (warning,) = engine.summarize(rec).warnings
    assert trains_of(rec) == TRAINS and f"entry 11 is {bad:.6g}" in warning
    table = {"stimulus": [*ONSETS["stimulus"], "1"], "onset_s": [*ONSETS["onset_s"], bad]}
    rec = read_recording(SPIKES, onsets=table, span_ms=SPAN)
    assert trains_of(rec) == TRAINS and f"entry 7 is {bad:.6g}" in rec.notes[0]
    rec = read_text(text() + f"1,1,1,{bad}\n")
    assert trains_of(rec) == TRAINS and "far from all the rest" in rec.notes[0]


def test_a_code_among_aligned_times_is_named_and_not_taken_for_a_unit():
    times = [*np.random.default_rng(0).uniform(0, 500, 39), 65535]
    (warning,) = engine.summarize(
        engine.Recording.from_arrays(np.arange(40) % 2, np.arange(40) // 2, None, times)
    ).warnings
    assert "A spike at 65535 ms" in warning


@pytest.mark.parametrize(
    "option",
    [
        {"curation": "good"},
        {"axes": "trial"},
        {"variable": "x"},
        {"sample_rate_hz": 1000},
        {"raster_bin_ms": 1},
        {"matrix": "raster"},
        {"segment": 1},
        {"clock": "x"},
        {"onset_unit": "s"},
    ],
)
def test_an_option_without_effect_is_named(option):
    (note,) = read_text(text(), **option).notes
    assert f"The option {next(iter(option))} had no effect" in note


def test_options_that_used_to_be_ignored_take_effect():
    files = toolkit_files()
    assert read_recording(files, time_unit="s").times_ms.max() == 1_250_125
    table = {"stimulus": ONSETS["stimulus"], "go_ms": [5] * 6}
    trains = [TRAINS[s][t][0] for s, t in ORDER]
    rec = read_recording(trains, axes="trial", time_unit="ms", onsets=table, onset_column="go_ms")
    assert rec.times_ms.min() == -5


def test_no_question_is_asked_whose_answer_changes_nothing():
    frame = pd.DataFrame(COLUMNS)
    assert clean(read_recording(frame.assign(onset=0, count=1))) == TRAINS
    one_cell = frame[frame.cell == 1].drop(columns="cell")
    assert clean(read_recording(one_cell.assign(laser=one_cell.trial % 2))) == FIRST_CELL
    assert (
        clean(read_recording(SPIKES, onsets=ONSETS | {"start_s": ONSETS["onset_s"]}, span_ms=SPAN)) == TRAINS
    )
    same_clock = npy(spike_times=SAMPLES, spike_times_sec=TIMES, spike_clusters=UNITS) | {
        "params.py": b"sample_rate=4e4"
    }
    assert clean(read_recording(same_clock | TRIALS)) == TRAINS
    files = toolkit_files("C:\\März\\trains.stad")
    assert clean(read_recording(files | {"a.stam": files["a.stam"].decode().encode("cp1252")})) == TRAINS


def test_the_right_answer_is_among_the_choices():
    table = pd.DataFrame(ONSETS).rename(columns={"stimulus": "duration", "onset_s": "go"})
    table = table.assign(start_time=table.go - 0.3, reward_time=table.go + 1)
    source = {"s.csv": SPIKES.to_csv(index=False).encode(), "t.csv": table.to_csv(index=False).encode()}
    assert (
        clean(
            answering(source, stimulus_column="duration", onset_column="go", onset_unit="s", span_ms="0 1500")
        )
        == TRAINS
    )


def test_a_stam_without_its_last_semicolon_opens():
    files = toolkit_files()
    assert clean(read_recording(files | {"a.stam": files["a.stam"][:-1] + b"\n"})) == TRAINS


def test_one_odd_variable_does_not_condemn_a_matlab_file():
    stream = io.BytesIO(
        version_73(**{name: column.astype(float) for name, column in COLUMNS.items()})["a.mat"]
    )
    with h5py.File(stream, "r+") as file:
        pairs = np.ones(1, [("real", float), ("imag", float)])
        file.create_dataset("spectrum", data=pairs[None]).attrs["MATLAB_class"] = np.bytes_("double")
        sparse = file.create_group("weights")
        sparse.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=2)
        sparse.update(data=pairs, ir=[0], jc=[0, 1, 1])
    assert clean(read_recording({"a.mat": stream.getvalue()})) == TRAINS


@pytest.mark.parametrize(
    ("source", "arguments"),
    [
        (
            {"s.csv": b"unit,time\n1,1.2\n", "t.csv": b"cue,onset\na,1\nb,2\n"},
            ["stimulus_column", "onset_unit", "span_ms", "time_unit"],
        ),
        (npy(spike_times=SAMPLES, spike_clusters=UNITS), ["sample_rate_hz", "onsets"]),
        (np.eye(5)[None].repeat(2, 0), ["axes", "raster_bin_ms", "raster_start_ms"]),
    ],
)
def test_all_the_questions_at_once(source, arguments):
    with pytest.raises(ChoiceNeeded) as first:
        read_recording(source)
    needs = all_questions(first.value, lambda options: read_recording(source, **options), {})
    assert [need.argument for need in needs] == arguments


def test_a_table_that_lost_its_first_line_does_not_turn_gaps_into_silence():
    counts = np.where(np.eye(4), np.nan, 1)
    rec = read_recording(
        counts, axes="trial,time", onsets={"stimulus": list("abab")}, raster_bin_ms=1, raster_start_ms=0
    )
    with pytest.raises(InputError, match="Restore that line"):
        read_text(engine.recording_to_csv(rec).partition("\n")[2])
