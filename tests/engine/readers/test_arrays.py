import io
import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine import InputError, Recording
from engine.readers import read_recording
from engine.readers.layouts.nesting import container
from tests.engine.readers.example import (
    ONSETS,
    ORDER,
    RASTER_NOTE,
    ROWS,
    SPAN,
    TRAINS,
    answering,
    clock_s,
    trains_of,
)

COLUMNS = dict(
    zip(("stimulus", "trial", "cell", "time_ms"), map(np.array, zip(*ROWS, strict=True)), strict=True)
)
FIRST_CELL = {stimulus: [cells[:1] for cells in trials] for stimulus, trials in TRAINS.items()}


def cell(items, *shape):
    return container([np.array(item, float) if isinstance(item, list) else item for item in items], shape)


def version_5(**variables):
    scipy.io.savemat(stream := io.BytesIO(), variables, do_compression=True)
    return {"a.mat": stream.getvalue()}


def version_73(**variables):
    """Lay variables out as MATLAB does: transposed, with cells as references."""

    def write(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                write(node, field, inner)
        elif isinstance(value, str):
            node, kind = (
                group.create_dataset(name, data=np.array([[ord(c)] for c in value], np.uint16)),
                "char",
            )
        elif scipy.sparse.issparse(value):
            node, kind = group.create_group(name), "double"
            node.attrs["MATLAB_sparse"] = value.shape[0]
            node.update(data=value.data, ir=value.indices, jc=value.indptr)
        elif value.dtype == object:
            references = [write(pool, f"{name}.{i}", item).ref for i, item in enumerate(value.flat)]
            data = container(references, value.shape).T
            node, kind = group.create_dataset(name, data=data, dtype=h5py.ref_dtype), "cell"
        else:
            data = np.atleast_2d(value).T if value.size else np.zeros(2, np.uint64)
            node, kind = group.create_dataset(name, data=data), "double"
            node.attrs.update({} if value.size else {"MATLAB_empty": 1})
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        pool = file.create_group("#refs#")
        for name, value in variables.items():
            write(file, name, value)
    return {"a.mat": stream.getvalue()}


both_versions = pytest.mark.parametrize("save", [version_5, version_73])


@both_versions
def test_nested_cells(save):
    nested = [cell([train for cells in trials for train in cells], 3, 2) for trials in TRAINS.values()]
    source = save(data={"spikes": cell(nested, 2, 1), "rate": np.array(3.0)})
    assert trains_of(answering(source, axes="stimulus,trial,cell", time_unit="ms")) == TRAINS


@both_versions
@pytest.mark.parametrize("shapes", [[(1, 3), (1, 3)], [(3, 1), (3, 1)], [(1, 3), (3, 1)]])
def test_cells_of_one_row_or_one_column(save, shapes):
    trains = ([cells[0] for cells in trials] for trials in TRAINS.values())
    source = save(
        spikes_ms=cell([cell(own, *shape) for own, shape in zip(trains, shapes, strict=True)], 1, 2)
    )
    assert trains_of(answering(source, axes="stimulus,trial")) == FIRST_CELL
    if shapes == [(1, 3), (1, 3)]:
        assert trains_of(read_recording(source, axes="stimulus,cell,trial")) == FIRST_CELL


@both_versions
def test_a_cell_for_each_trial_with_its_stimulus_beside_it(save):
    source = save(
        spikes_ms=cell([TRAINS[s][t][0] for s, t in ORDER], 6, 1),
        stimulus=container(ONSETS["stimulus"], (1, 6)),
    )
    rec = answering(source, axes="trial")
    assert (trains_of(rec), rec.trial_labels) == (FIRST_CELL, ("1", "2", "3") * 2)


def test_a_struct_array_of_trials():
    trials = np.array(
        [(s, np.array(TRAINS[s][t][0])) for s, t in ORDER], [("cond", object), ("spikes", object)]
    )
    assert trains_of(answering(version_5(trials=trials), axes="trial", time_unit="ms")) == FIRST_CELL


@both_versions
def test_a_cell_for_each_unit_with_onsets_beside_it(save):
    events = {"stimulus": np.array(ONSETS["stimulus"], float), "onset_s": np.array(ONSETS["onset_s"])}
    source = save(spike_times=cell([clock_s(0), clock_s(1)], 1, 2), events=events)
    assert trains_of(answering(source, axes="cell", span_ms="0 1500", time_unit="s")) == TRAINS


@both_versions
@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_matrix])
def test_a_raster(save, form):
    raster = form(np.array([[0.0, 1, 0, 0], [0, 0, 0, 0], [1, 0, 0, 1]]))
    source = save(raster=raster, stim=np.array([4.0, 8, 4]), t=np.array([-0.001, 0, 0.001, 0.002]))
    rec = answering(source, axes="trial,time", time_unit="s")
    assert (trains_of(rec), rec.span_ms) == ({"4": [[[0]], [[-1, 2]]], "8": [[[]]]}, (-1, 3))


def test_counts_and_padding_are_not_taken_for_times():
    counts = {"a": [[0, 2, 0, 0], [0, 0, 0, 0]], "b": [[1, 0, 0, 0], [0, 0, 0, 1]]}
    bins = {"raster_bin_ms": "1", "raster_start_ms": "0"}
    rec = answering(counts, matrix="raster", axes="stimulus,trial,time", **bins)
    assert trains_of(rec) == {"a": [[[1, 1]], [[]]], "b": [[[0]], [[3]]]}
    padded = np.array([[[1.5, 4], [2, np.nan]], [[3, 9], [np.nan, np.nan]]])
    how = {"matrix": "times", "axes": "stimulus,trial,time", "time_unit": "ms"}
    assert trains_of(answering(padded, **how)) == {"1": [[[1.5, 4]], [[2]]], "2": [[[3, 9]], [[]]]}
    with pytest.raises(InputError, match="padded with 0"):
        read_recording(np.nan_to_num(padded), **how)


def test_cells_with_different_trials_are_refused():
    ragged = [[[1.0], [2.0]], [[3.0], [4.0], [5.0]]]
    with pytest.raises(InputError, match="same trials"):
        read_recording([ragged, ragged], axes="stimulus,cell,trial", time_unit="ms")


def numpy_file(save, name, *arrays, **named):
    save(stream := io.BytesIO(), *arrays, **named)
    return {name: stream.getvalue()}


def test_numpy_files():
    assert trains_of(read_recording(numpy_file(np.savez_compressed, "a.npz", **COLUMNS))) == TRAINS
    records = np.rec.fromarrays(list(COLUMNS.values()), names=list(COLUMNS))
    assert trains_of(read_recording(numpy_file(np.save, "a.npy", records))) == TRAINS
    answers = {
        f"{role}_column": f"column {i}" for i, role in enumerate(("stimulus", "trial", "cell", "time"), 1)
    }
    matrix = numpy_file(np.save, "a.npy", np.array(ROWS, float))
    assert trains_of(answering(matrix, matrix="table", **answers, time_unit="ms")) == TRAINS
    with pytest.raises(InputError, match="pickled"):
        read_recording(numpy_file(np.save, "a.npy", cell([[1], [2, 3]], 2)))


def test_a_raster_in_memory():
    raster = np.zeros((2, 3, 5), bool)
    raster[1, 2, 4] = True
    rec = answering(raster, axes="stimulus,trial,time", raster_bin_ms="0.1", raster_start_ms="-0.1")
    assert trains_of(rec) == {"1": [[[]]] * 3, "2": [[[]], [[]], [[0.3]]]}


def test_a_matrix_taken_for_a_raster_is_noted_but_no_result_warns_of_it():
    raster = np.random.default_rng(0).random((2, 200, 10)) < [[[0.1]], [[0.3]]]
    how = {"axes": "stimulus,trial,time", "raster_bin_ms": 1, "raster_start_ms": 0}
    rec, told = read_recording(raster, **how), read_recording(raster, matrix="raster", **how)
    assert (rec.notes, told.notes) == ((RASTER_NOTE,), ())
    assert trains_of(rec) == trains_of(told)
    assert engine.summarize(rec).warnings == (RASTER_NOTE,)
    for each in (rec, rec.select(trials=np.arange(10, 390)), pickle.loads(pickle.dumps(rec))):
        assert each.notes == (RASTER_NOTE,)
        assert engine.direct_information(each, window_ms=(0, 10)).warnings == ()


def test_frames_columns_and_lists():
    frame = pd.DataFrame(COLUMNS)
    in_seconds = frame.assign(time_ms=(frame.time_ms / 1000).astype(np.float32)).rename(
        columns={"time_ms": "t_s"}
    )
    as_durations = frame.assign(time_ms=pd.to_timedelta(frame.time_ms, "ms")).rename(
        columns={"time_ms": "time"}
    )
    lists = {name: column.tolist() for name, column in COLUMNS.items()}
    indexed = frame.set_index(["stimulus", "trial"])
    for source in (frame, indexed, frame.convert_dtypes(), in_seconds, as_durations, COLUMNS, lists):
        assert trains_of(read_recording(source)) == TRAINS
    assert trains_of(answering(TRAINS, axes="stimulus,trial,cell", time_unit="ms")) == TRAINS
    with pytest.raises(InputError, match=r"row 1, has no stimulus.*keep_default_na"):
        read_recording(frame.assign(stimulus=frame.stimulus.replace("1", None)))
    with pytest.raises(InputError, match="cannot be read from a set"):
        read_recording({1.5})


def test_columns_of_unequal_length_are_refused():
    with pytest.raises(InputError, match="differ in length"):
        read_recording({**COLUMNS, "cell": COLUMNS["cell"][:-1]})


def test_neo():
    import neo
    import quantities as pq

    block = neo.Block()
    for i, (stimulus, trial) in enumerate(ORDER):
        block.segments.append(segment := neo.Segment(stimulus=stimulus))
        for times in TRAINS[stimulus][trial]:
            ends = {"t_start": 2000 * i, "t_stop": 2000 * i + 1500}
            segment.spiketrains.append(neo.SpikeTrain(np.add(times, 2000 * i), units="ms", **ends))
    rec = answering(block, onset_column="t_start")
    assert (trains_of(rec), rec.span_ms) == (TRAINS, SPAN)

    by_stimulus = {s: [neo.SpikeTrain(t[0], 1500, "ms") for t in trials] for s, trials in TRAINS.items()}
    rec = answering(by_stimulus, axes="stimulus,trial")
    assert (trains_of(rec), rec.span_ms) == (FIRST_CELL, SPAN)

    session = neo.Segment()
    session.spiketrains.extend(
        [neo.SpikeTrain(clock_s(c), 2000, "s", name=name) for c, name in enumerate("xy")]
    )
    session.epochs.append(
        neo.Epoch(ONSETS["onset_s"] * pq.s, [1500] * 6 * pq.ms, np.array(ONSETS["stimulus"]))
    )
    alone = read_recording(session.spiketrains, onsets=session.epochs[0], axes="cell")
    for rec in (read_recording(session), alone):
        assert (trains_of(rec), rec.cells) == (TRAINS, ("x", "y"))


def test_pynapple():
    import pynapple as nap

    group = nap.TsGroup({3: nap.Ts(clock_s(0)), 8: nap.Ts(clock_s(1))}, nap.IntervalSet(0, 2000))
    starts = np.array(ONSETS["onset_s"])
    trials = nap.IntervalSet(starts, starts + 1.5, metadata={"stimulus": ONSETS["stimulus"]})
    rec = read_recording(group, onsets=trials)
    assert (trains_of(rec), rec.cells, rec.span_ms) == (TRAINS, ("3", "8"), SPAN)
    assert trains_of(read_recording(group[3], onsets=trials)) == FIRST_CELL


@given(st.lists(st.tuples(st.integers(0, 3), st.floats(-1e300, 1e300) | st.floats(0, 1e-9)), min_size=1))
def test_every_train_is_sorted_whatever_the_range_of_times(spikes):
    trial, time = zip(*spikes, strict=True)
    rec = Recording.from_arrays(trial, trial, None, time)
    assert rec.times_ms.tolist() == [time for _, time in sorted(spikes)]
