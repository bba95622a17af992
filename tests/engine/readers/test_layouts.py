"""Layouts other than a row for each spike, each holding the example's spikes."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import engine
from engine import ChoiceNeeded, InputError, read_recording, recording_to_csv
from tests.engine.readers.example import (
    ONSETS,
    ORDER,
    RASTER_NOTE,
    ROWS,
    SPAN,
    TRAINS,
    answering,
    clock_s,
    onsets_csv,
    trains_of,
)
from tests.engine.readers.test_arrays import FIRST_CELL, cell, container, numpy_file, version_5, version_73

CLOCKS = [clock_s(0), clock_s(1)[:-1]]
SHORTER = {"1": TRAINS["1"], "2": [*TRAINS["2"][:2], [[30.25], []]]}
TIMES, UNITS = np.concatenate([clock_s(0), clock_s(1)]), np.repeat([0, 1], 5)
SAMPLES = np.rint(TIMES * 40_000).astype(np.int64)
STIMULI = {"stimulus": ONSETS["stimulus"]}


def npy(**arrays):
    return {
        name.replace("__", ".") + ".npy": numpy_file(np.save, "a", array)["a"]
        for name, array in arrays.items()
    }


def lines(trains, separator=" "):
    return "".join(separator.join(map(str, train)) + "\n" for train in trains).encode()


def clean(rec):
    assert rec.notes == ()
    return trains_of(rec)


def test_a_file_for_each_cell_on_one_clock():
    texts = {f"unit{c}.txt": b"# spike times in seconds\n" + lines(zip(clock_s(c))) for c in (0, 1)}
    arrays = npy(x=clock_s(0), y=clock_s(1))
    matlab = {f"{c}.mat": version_5(spike_times_s=clock_s(c), depth=100 * c)["a.mat"] for c in (0, 1)}
    trials = {"trials.csv": onsets_csv()}
    found = (
        read_recording(texts | trials),
        answering(arrays | trials, time_unit="s"),
        read_recording(matlab | trials),
    )
    for rec, names in zip(found, (("unit0", "unit1"), ("x", "y"), ("0", "1")), strict=True):
        assert (clean(rec), rec.cells, rec.simultaneous) == (TRAINS, names, True)
    assert found[2].cell_table.depth.tolist() == [0, 100]
    assert read_recording(texts | trials | {"unit2.txt": b""}).cells == ("unit0", "unit1", "unit2")


def test_files_of_several_cells_are_joined_only_on_request():
    table = pd.DataFrame({"unit": UNITS, "time_s": TIMES}).to_csv(index=False).encode()
    rec = answering({"p1.csv": table, "p2.csv": table, "trials.csv": onsets_csv()}, spikes="all")
    assert (rec.cells, rec.n_spikes) == (("p1 / 0", "p1 / 1", "p2 / 0", "p2 / 1"), 20)


def recorded_apart(n_trials=(60, 48, 60)):
    """Each file has its own order of two objects in two positions. A cell fires in position "up" alone."""
    files = {}
    for k, n in enumerate(n_trials):
        order = np.random.default_rng(k).permutation(n)
        labels = {
            "stimulus": np.array(["car", "face"], object)[order % 2],
            "position": np.array(["down", "up"], object)[order // 2 % 2],
            "rt": order / 7.0,
        }
        raster = np.outer(order // 2 % 2, [0, 1, 0, 0, 0])
        files[f"cell{k}.mat"] = version_5(raster_data=raster, raster_labels=labels, site={"area": "IT"})[
            "a.mat"
        ]
    return files, {"axes": "trial,time", "raster_bin_ms": 1, "raster_start_ms": 0}


def test_cells_recorded_apart_keep_their_own_labels():
    files, how = recorded_apart()
    rec = answering(files, **how)
    assert (rec.simultaneous, rec.n_trials, rec.cell_table.area.tolist()) == (False, 60, ["IT"] * 3)
    assert rec.observed((0, 5)).sum(axis=0).tolist() == [60, 48, 60]
    assert rec.notes[0] == RASTER_NOTE and "'rt' differ from file to file" in rec.notes[1]
    for name in rec.cells:
        bits = [
            engine.direct_information(each, window_ms=(0, 5), cells=[name], correction="none").total
            for each in (rec, rec.regroup("position"))
        ]
        assert bits == pytest.approx([0, 1], abs=1e-12)
    assert "pseudo-population" in " ".join(engine.direct_information(rec, window_ms=(0, 5)).warnings)
    with pytest.raises(InputError, match="different trials"):
        read_recording(files, simultaneous=True, **how)


@pytest.mark.parametrize(
    "call",
    [
        engine.information_breakdown,
        engine.series_information,
        engine.cross_correlogram,
        engine.correlations,
        lambda rec, **how: engine.conditional_rate(rec, bins_ms=[1], **how),
        lambda rec, **how: engine.analyze_population(rec, each="pair", **how),
    ],
)
def test_analyses_of_correlation_refuse_cells_recorded_apart(call):
    files, how = recorded_apart((20, 20))
    rec = read_recording(files, **how)
    for each in (rec, rec.regroup("position"), read_recording({"a.csv": recording_to_csv(rec).encode()})):
        with pytest.raises(InputError, match="not recorded simultaneously"):
            call(each, window_ms=(0, 5))
    assert engine.series_information(rec, window_ms=(0, 5), cells=["cell0"]).spikes_per_trial == 0.5


@pytest.mark.parametrize(
    "names", [("sig001a", "sig002a"), ("unit1", "unit2"), ("ch_12A_unit_0", "ch_12A_unit_1")]
)
@pytest.mark.parametrize(
    "how", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "na_rep": "NaN", "index": True}]
)
def test_a_column_for_each_unit(names, how):
    frame = pd.DataFrame(dict(zip(names, map(pd.Series, CLOCKS), strict=True)))
    text = frame.to_csv(**{"index": False} | how).encode()
    for rec in (
        answering({"a.txt": text, "t.csv": onsets_csv()}, time_unit="s"),
        read_recording(frame, onsets=ONSETS, span_ms=SPAN, time_unit="s"),
    ):
        assert (clean(rec), rec.cells) == (SHORTER, names)


def test_columns_of_one_length_are_asked_about():
    source = {
        "a.csv": pd.DataFrame({"x": clock_s(0), "y": clock_s(1)}).to_csv(index=False).encode(),
        "t.csv": onsets_csv(),
    }
    assert clean(answering(source, time_column="all", time_unit="s")) == TRAINS
    assert "'y'" in read_recording(source, time_column="x", time_unit="s").notes[0]


@pytest.mark.parametrize("separator", [" ", ",", "\t", "; "])
def test_a_line_for_each_trial(separator):
    text = b"# A comment\n\n" + lines((TRAINS[s][t][0] for s, t in ORDER), separator) + b"\n"
    rec = read_recording({"a.txt": text}, axes="trial", time_unit="ms", onsets=STIMULI)
    assert clean(rec) == FIRST_CELL
    labelled = lines(([f"s{s}", *TRAINS[s][t][0]] for s, t in ORDER), separator)
    assert [*clean(answering({"a.txt": labelled}, time_unit="ms")).values()] == [*FIRST_CELL.values()]


def test_a_line_for_each_cell_and_a_list_in_a_field():
    assert (
        clean(answering({"a.txt": lines(CLOCKS), "t.csv": onsets_csv()}, axes="cell", time_unit="s"))
        == SHORTER
    )
    rows = [(s, c, TRAINS[s][t][c]) for s, t in ORDER for c in (0, 1)]
    frame = pd.DataFrame(rows, columns=["stimulus", "cell", "spike_times_ms"])
    assert (
        clean(read_recording(frame))
        == clean(read_recording({"a.csv": frame.to_csv(index=False).encode()}))
        == TRAINS
    )


@pytest.mark.parametrize("form", ["time.{}_{}", "{}-{} ms", '"[{}, {})"', "{} to {}"])
def test_range_headings(form):
    def table(width):
        names = ",".join(form.format(k, k + width) for k in (-1, 0, 1))
        return {"a.csv": f"stimulus,{names}\na,0,1,0\nb,1,0,1\n".encode()}

    rec = read_recording(table(1), time_unit="ms")
    assert (trains_of(rec), rec.span_ms) == ({"a": [[[0]]], "b": [[[-1, 1]]]}, (-1, 2))
    assert rec.notes == (RASTER_NOTE,)
    assert clean(read_recording(table(1), time_unit="ms", matrix="raster")) == trains_of(rec)
    with pytest.raises(InputError, match="overlap"):
        read_recording(table(3), time_unit="ms")


@pytest.mark.parametrize("save", [version_5, version_73])
def test_fieldtrip(save):
    trains = [
        [(k, time / 1000) for k, (s, t) in enumerate(ORDER, 1) for time in TRAINS[s][t][c]] for c in (0, 1)
    ]
    spike = {
        "label": container(["x", "y"], (1, 2)),
        "timestamp": cell(np.split(SAMPLES.astype(float), 2), 1, 2),
        "time": cell([[time for _, time in own] for own in trains], 1, 2),
        "trial": cell([[k for k, _ in own] for own in trains], 1, 2),
        "trialtime": np.tile([0, 1.5], (6, 1)),
        "trialinfo": np.column_stack([np.arange(6.0) // 3, np.array(ONSETS["stimulus"], float)]),
    }
    rec = answering(save(spike=spike), stimulus_column="trialinfo_2")
    assert (clean(rec), rec.cells, rec.span_ms) == (TRAINS, ("x", "y"), SPAN)
    assert rec.trial_table.trialinfo_1.sort_index().tolist() == [0, 0, 0, 1, 1, 1]
    raw = {name: spike[name] for name in ("label", "timestamp")}
    rec = answering(save(spike=raw) | {"t.csv": onsets_csv()}, time_unit="samples", sample_rate_hz=40_000)
    assert (clean(rec), rec.cells) == (TRAINS, ("x", "y"))


def parquet(columns):
    from arro3.core import Array, Table
    from arro3.io import write_parquet

    write_parquet(
        Table.from_pydict({name: Array.from_numpy(np.array(values)) for name, values in columns.items()}),
        stream := io.BytesIO(),
    )
    return stream.getvalue()


@pytest.mark.parametrize("as_table", [False, True])
def test_alf(as_table, tmp_path):
    onsets, is_left = np.array(ONSETS["onset_s"]), np.array(ONSETS["stimulus"]) == "1"
    trials = {
        "contrastLeft": np.where(is_left, 1.0, np.nan),
        "contrastRight": np.where(is_left, np.nan, 1.0),
        "stimOn_times": onsets,
        "feedback_times": onsets + 1,
    }
    files = npy(
        spikes__times=TIMES,
        spikes__clusters=2 * UNITS,
        spikes__amps=TIMES * 0,
        clusters__depths=[10.0, 20, 30],
    )
    files["clusters.metrics.pqt"] = parquet({"cluster_id": [2, 1, 0], "label": [1 / 3, 1, 1]})
    files = {f"probe00/{name}": data for name, data in files.items()} | npy(
        wheel__position=np.arange(9.0), wheel__timestamps=np.arange(9.0)
    )
    if as_table:
        files["_ibl_trials.table.pqt"] = parquet(
            trials | {"intervals_0": onsets, "intervals_1": onsets + 1.5}
        )
    else:
        files |= npy(
            **{
                f"_ibl_trials__{name}": values
                for name, values in (trials | {"intervals": np.c_[onsets, onsets + 1.5]}).items()
            }
        )
    (tmp_path / "probe00").mkdir()
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    answers = {"stimulus_column": "contrastLeft+contrastRight", "onset_column": "stimOn_times"}
    rec = answering(tmp_path, **answers)
    assert clean(rec) == {"(none) / 1": TRAINS["2"], "1 / (none)": TRAINS["1"]}
    assert rec.cell_table.depths.to_dict() == {"0": 10, "2": 30}
    assert read_recording(files, curation="good", **answers).cells == ("0",)
    assert rec.align("feedback_times").span_ms == (-1000, 500)


def sorting(n_segments):
    spikes = np.rec.fromarrays(
        [np.tile(SAMPLES, n_segments), np.tile(UNITS, n_segments), np.repeat(range(n_segments), 10)],
        names="sample_index,unit_index,segment_index",
    )
    spikes.sample_index[10:] += 40
    info = {"sampling_frequency": 40_000.0, "unit_ids": ["x", "y", "z"], "num_segments": n_segments}
    folder = npy(spikes=spikes, **{"properties/area": ["V1", "LM", "LM"]}) | {
        "numpysorting_info.json": json.dumps(info).encode()
    }
    arrays = {"unit_ids": info["unit_ids"], "num_segment": [n_segments], "sampling_frequency": [40_000.0]}
    for k in range(n_segments):
        arrays |= {
            f"spike_indexes_seg{k}": SAMPLES + 40 * k,
            f"spike_labels_seg{k}": np.array(["x", "y"])[UNITS],
        }
    return folder, numpy_file(np.savez, "sorting.npz", **arrays) | npy(
        **{"properties/area": ["V1", "LM", "LM"]}
    )


@pytest.mark.parametrize("form", [0, 1])
def test_spikeinterface(form):
    rec = read_recording(sorting(1)[form] | {"t.csv": onsets_csv()})
    assert (clean(rec.select(cells=["x", "y"])), rec.cell_table.area.to_dict()) == (
        TRAINS,
        {"x": "V1", "y": "LM", "z": "LM"},
    )
    two = sorting(2)[form]
    assert (answering(two | {"t.csv": onsets_csv()}, segment="1").times_ms == rec.times_ms + 1).all()
    table = pd.concat([pd.DataFrame(ONSETS).assign(segment=k) for k in (0, 1)], ignore_index=True)
    both = read_recording(two, onsets=table, span_ms=SPAN)
    for k in (0, 1):
        assert (both.where(trials={"segment": k}).align("onset_s").times_ms == rec.times_ms + k).all()
    assert both.trial_table.presentation_order.sort_index().tolist() == list(range(12))


def test_onsets_listed_by_stimulus():
    import neo
    import pynapple as nap
    import quantities as pq

    lists = {name: np.array(ONSETS["onset_s"][k::2]) for k, name in enumerate(TRAINS)}
    spikes, how = pd.DataFrame({"unit": UNITS, "time_s": TIMES}), {"span_ms": SPAN}
    group = nap.TsGroup({int(name): nap.Ts(times) for name, times in lists.items()})
    in_ms = {name: 1000 * times * pq.ms for name, times in lists.items()}
    for onsets in (group, in_ms):
        assert clean(read_recording(spikes, onsets=onsets, **how)) == TRAINS
    ragged = {"left": lists["1"], "right": lists["2"][:2]}
    files = {"s.csv": spikes.to_csv(index=False).encode()}
    sources = [
        (spikes, ragged),
        (
            files
            | {
                "t.csv": pd.DataFrame({name: pd.Series(own) for name, own in ragged.items()})
                .to_csv(index=False)
                .encode()
            },
            "t.csv",
        ),
        (files | {f"{name}.txt": lines(zip(own)) for name, own in ragged.items()}, "left.txt+right.txt"),
        (version_5(spike_times_s=TIMES, unit=UNITS, **ragged), "left+right"),
    ]
    for source, onsets in sources:
        rec = read_recording(source, onsets=onsets, onset_unit="s", **how)
        assert clean(rec) == {"left": TRAINS["1"], "right": TRAINS["2"][:2]}
    segment = neo.Segment()
    segment.spiketrains.extend([neo.SpikeTrain(clock_s(c), 2000, "s") for c in (0, 1)])
    segment.events.extend([neo.Event(times * pq.s, name=name) for name, times in lists.items()])
    assert clean(answering(segment, onsets="1+2", span_ms="0 1500")) == TRAINS


def test_spikes_with_trial_numbers_are_matched_with_a_table_of_trials():
    rows = [(ORDER.index((s, t - 1)) + 1, c, time) for s, t, c, time in ROWS if not np.isnan(time)]
    spikes = pd.DataFrame(rows, columns=["trial", "cell", "time_ms"])
    table = pd.DataFrame(ONSETS).assign(trial=range(1, 7))[::-1]
    on_clock = spikes.assign(time_ms=spikes.time_ms + 1000 * (1232 + 2 * spikes.trial))
    for own, trials in ((spikes, table), (on_clock, table), (spikes, STIMULI)):
        rec = read_recording(own, onsets=trials)
        assert (clean(rec), rec.trial_table.presentation_order.tolist()) == (TRAINS, [0, 2, 4, 1, 3, 5])
    assert "lacks 1 of the trials" in read_recording(spikes, onsets=table[1:]).notes[0]


def test_res_and_clu_files_of_two_shanks():
    files = {"r.xml": b"<acquisitionSystem><samplingRate>40000</samplingRate>", "t.csv": onsets_csv()}
    for shank in (0, 1):
        files[f"r.res.{shank}"] = lines(zip([*SAMPLES[shank == UNITS], 1234 * 40_000]))
        files[f"r.clu.{shank}"] = lines(zip([2, *[5] * 5, 0]))
    assert "are noise" in read_recording(files).notes[0]
    rec = read_recording(files, curation="good")
    assert (clean(rec), rec.cells) == (TRAINS, ("0 / 5", "1 / 5"))
    with pytest.raises(InputError, match="lengths of fet and clu"):
        read_recording(files | {"r.clu.1": b"2\n5\n"})


def test_a_plexon_file():
    from neo.rawio import plexonrawio as plx

    head, channel = np.zeros(1, plx.GlobalHeader), np.zeros(1, plx.DspChannelHeader)
    for name, value in {
        "MagicNumber": 0x58454C50,
        "Version": 106,
        "ADFrequency": 40_000,
        "NumDSPChannels": 1,
        "Year": 2020,
        "Month": 1,
        "Day": 1,
        "WaveformFreq": 40_000,
        "BitsPerSpikeSample": 12,
        "SpikePreAmpGain": 1,
    }.items():
        head[name] = value
    channel["Name"], channel["Channel"], channel["Gain"] = b"sig001", 1, 1
    blocks, order = np.zeros(10, plx.DataBlockHeader), np.argsort(SAMPLES)
    blocks["Type"], blocks["Channel"], blocks["TimeStamp"], blocks["Unit"] = (
        1,
        1,
        SAMPLES[order],
        1 + UNITS[order],
    )
    data = head.tobytes() + channel.tobytes() + blocks.tobytes()
    assert clean(read_recording({"a.plx": data, "t.csv": onsets_csv()})) == TRAINS


def test_a_pickle_is_not_loaded_whatever_its_name():
    import pickle

    for name in ("a.nex", "a.plx", "a.pkl", "a.pqt"):
        with pytest.raises(InputError, match=name) as refused:
            read_recording({name: pickle.dumps([TIMES])})
        assert not isinstance(refused.value, ChoiceNeeded)
