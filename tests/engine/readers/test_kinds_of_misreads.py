"""Each kind of misread in other formats: the clean file's result, or words that name the doubt."""

import io

import neo
import numpy as np
import openpyxl
import pandas as pd
import pynapple as nap
import pytest
import quantities as pq
from scipy import sparse
from scipy.io import savemat

import engine
from engine import ChoiceNeeded, InputError, read_recording
from engine.readers import limits
from engine.readers.layouts.nesting import container
from tests.engine.readers.example import contents

RNG = np.random.default_rng(0)
STIMULUS = RNG.permutation(np.repeat(["a", "b"], 40))
TRIALS = pd.DataFrame({"stimulus": STIMULUS, "onset_s": 10.0 + 2 * np.arange(80), "duration_s": 0.5})
TIDY = pd.DataFrame(
    [
        (stimulus, trial, cell, time)
        for trial, stimulus in enumerate(STIMULUS)
        for cell in (1, 2)
        for time in np.sort(
            RNG.choice(5000, 1 + RNG.poisson(9 if (stimulus == "a") == (cell == 1) else 3), False)
        )
        / 10
    ],
    columns=["stimulus", "trial", "cell", "time_ms"],
)
SPIKES = pd.DataFrame({"cell": TIDY.cell, "time_s": 10 + 2 * TIDY.trial + TIDY.time_ms / 1000})
SPIKES = SPIKES.sort_values("time_s", ignore_index=True)
TRAINS = [SPIKES.time_s[SPIKES.cell == cell].to_numpy() for cell in (1, 2)]
TICKS = np.rint(SPIKES.time_s.to_numpy() * 10_000).astype(np.int64)
RIGHT = read_recording(SPIKES, onsets=TRIALS)


def saved(save, *content, **named):
    save(stream := io.BytesIO(), *content, **named)
    return stream.getvalue()


def mat(**variables):
    return {"x.mat": saved(savemat, variables)}


def csv(frame):
    return frame.to_csv(index=False).encode()


def cut(source, **options):
    return read_recording(source, **{"onsets": TRIALS} | options)


def is_right(rec):
    return np.array_equal(rec.counts((0, 500), 10), RIGHT.counts((0, 500), 10))


def warned(rec, **options):
    return engine.information(rec, window_ms=(0, 500), **options).warnings


def says(rec, words, **options):
    return any(words in warning for warning in warned(rec, **options))


def test_the_clean_files_have_no_warning():
    assert warned(RIGHT) == warned(read_recording(TIDY)) == engine.summarize(RIGHT).warnings == ()


# Fields that change what the spikes mean


def test_units_beside_the_spikes_of_each_channel():
    times, units = SPIKES.time_s.to_numpy(), SPIKES.cell.to_numpy()
    train = neo.SpikeTrain(times * pq.s, t_stop=200, name="ch1", array_annotations={"unit_id": units})
    segment = neo.Segment()
    segment.spiketrains.append(train)
    cells = mat(spike_times_s=container([times, np.empty(0)]), unit=container([units, np.empty(0)]))
    assert is_right(cut(segment)) and cut(segment).cells == ("ch1 / 1", "ch1 / 2")
    assert is_right(cut(cells, axes="cell").select(cells=["1 / 1", "1 / 2"]))


def fieldtrip_trials(units):
    spike = {"label": container(["ch"]), "unit": container([units]), "trialtime": np.tile([0, 0.5], (80, 1))}
    spike |= {
        "time": container([TIDY.time_ms.to_numpy() / 1000]),
        "trial": container([TIDY.trial.to_numpy() + 1]),
    }
    return mat(spike=spike | {"trialinfo": (STIMULUS == "b")[:, None] * 1})


def test_fieldtrips_units_in_trials():
    assert is_right(read_recording(fieldtrip_trials(TIDY.cell.to_numpy())))
    assert read_recording(fieldtrip_trials(np.full(len(TIDY), np.nan))).cells == ("ch",)
    assert says(read_recording(fieldtrip_trials(np.where(TIDY.cell == 1, 1, 255))), "'ch / 255' are noise")
    with pytest.raises(InputError, match="their units differ in length"):
        read_recording(fieldtrip_trials(TIDY.cell.to_numpy()[:-1]))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("is_noise", [0, 1]),
        ("isGood", [True, False]),
        ("bc_unitType", ["GOOD", "NOISE"]),
        ("tag", ["1", "noise"]),
    ],
)
def test_a_verdict_under_any_name(name, values):
    group = nap.TsGroup({1: nap.Ts(TRAINS[0]), 2: nap.Ts(TRAINS[1])}, metadata={name: values})
    column = SPIKES.assign(**{name: np.array(values)[SPIKES.cell - 1]})
    for source, options in (
        (group, {}),
        (column, {}),
        (SPIKES, {"cell_table": {"cell": [1, 2], name: values}}),
    ):
        assert says(cut(source, **options), "'2' are noise")
        assert cut(source, curation="good", **options).cells == ("1",)


def test_noise_as_a_preference_or_a_stimulus_is_no_verdict():
    assert cut(SPIKES, cell_table={"cell": [1, 2], "prefers": ["tone", "noise"]}).notes == ()
    assert warned(cut(SPIKES, onsets=TRIALS.assign(noise=np.arange(80) % 2))) == ()


def test_flags_of_spikes_trials_and_labels_reach_the_result():
    assert says(cut(SPIKES.assign(valid=np.arange(len(SPIKES)) % 7 > 0)), "spikes in the DataFrame are unfit")
    assert says(cut(SPIKES.replace({"cell": {2: -1}})), "'-1' is read as a cell")
    rec = cut(SPIKES, onsets=TRIALS.assign(bad_trial=np.arange(80) % 8 == 0))
    assert says(rec, "10 of 80 trials are unfit")
    assert warned(rec.where(trials={"bad_trial": False})) == ()


SAMPLED = pd.DataFrame({"time_s": np.arange(5000) / 30, "speed": RNG.normal(size=5000)})


@pytest.mark.parametrize(
    "source",
    [
        SAMPLED,
        {"x.csv": csv(SAMPLED.round(3))},
        pd.concat([SAMPLED.assign(cell=1), SAMPLED.assign(cell=2)]).sort_values("time_s"),
        nap.TsdFrame(SAMPLED.time_s.to_numpy(), RNG.normal(size=(5000, 2))),
        nap.Tsd(SAMPLED.time_s.to_numpy(), RNG.integers(4, size=5000)),
        [nap.Tsd(SAMPLED.time_s.to_numpy(), SAMPLED.speed.to_numpy())],
        neo.AnalogSignal(SAMPLED.speed.to_numpy(), units="mV", sampling_rate=30 * pq.Hz),
    ],
)
def test_a_trace_is_not_spikes(source):
    with pytest.raises(InputError, match="is a trace"):
        cut(source)


def test_rates_in_trials_are_not_spikes_but_amplitudes_do_no_harm():
    rows = [
        (stimulus, k, time, RNG.random()) for k, stimulus in enumerate(STIMULUS) for time in range(0, 500, 10)
    ]
    with pytest.raises(InputError, match=r"rate in .* is a trace"):
        read_recording(pd.DataFrame(rows, columns=["stimulus", "trial", "time_ms", "rate"]))
    assert is_right(cut(SPIKES.assign(amplitude=RNG.normal(size=len(SPIKES)))))
    assert says(cut(nap.Tsd(TRAINS[0], np.sin(TRAINS[0]))), "Is it a trace?")
    speed = nap.Tsd(SAMPLED.time_s.to_numpy(), SAMPLED.speed.to_numpy())
    assert is_right(cut({"spikes": list(map(nap.Ts, TRAINS)), "speed": speed}, axes="cell"))


# Times that wrap, restart or run backwards

IN_TICKS = {"time_unit": "samples", "sample_rate_hz": 10_000}


@pytest.mark.parametrize("by_cell", [False, True])
@pytest.mark.parametrize("kind", ["int32", "uint32", "widened", "text"])
def test_a_counter_of_32_bits_is_mended(kind, by_cell):
    start = (2**32 if kind in ("uint32", "text") else 2**31) - 905_000
    ticks = (TICKS + start).astype(np.int32 if kind in ("int32", "widened") else np.uint32)
    frame = pd.DataFrame(
        {"cell": SPIKES.cell, "time": ticks.astype(np.uint64) if kind == "widened" else ticks}
    )
    frame = frame.sort_values("cell", kind="stable") if by_cell else frame
    source = {"x.csv": csv(frame)} if kind == "text" else frame
    onsets = (TRIALS.onset_s * 10_000 + start).astype(np.int64)
    for stated in (onsets, onsets.to_numpy().astype(ticks.dtype)):
        trials = {"stimulus": STIMULUS, "onset_samples": stated}
        rec = cut(source, onsets=trials, span_ms=(0, 500), **IN_TICKS)
        assert is_right(rec) and says(rec, "overflowed")


def test_a_cell_that_never_crosses_the_overflow_cannot_be_placed():
    ticks = [(np.rint(train * 10_000).astype(np.int64) - 905_000).astype(np.uint32) for train in TRAINS]
    with pytest.raises(InputError, match="32-bit counter"):
        cut([ticks[0], ticks[1][-50:]], axes="cell", **IN_TICKS)


@pytest.mark.parametrize("kind", [np.int16, np.uint16])
def test_a_short_counter_is_refused(kind):
    with pytest.raises(InputError, match=r"16-bit counter.*overflowed"):
        cut({"spike_times": (TICKS // 10).astype(kind)}, time_unit="ms")
    with pytest.raises(InputError, match=r"16-bit counter.*overflowed"):
        read_recording(TIDY.assign(time_ms=(TIDY.time_ms * 200).astype(int).astype(kind)))


def test_clipped_times_are_named():
    assert says(
        cut({"spike_times": np.minimum(TICKS // 10, 65535).astype(np.uint16)}, time_unit="ms"), "clipped"
    )


def test_a_clock_that_starts_again_for_one_cell():
    again = np.where(TRAINS[1] > 90, TRAINS[1] - 80, TRAINS[1])
    table = pd.DataFrame({"cell": np.repeat([1, 2], list(map(len, TRAINS))), "time_s": [*TRAINS[0], *again]})
    assert says(cut(table), "For cells '2', the spike times")
    assert says(cut(mat(spikes_s=container([TRAINS[0], again])), axes="cell"), "cover the same time again")


def test_onsets_that_start_again():
    assert says(
        cut(SPIKES, onsets=TRIALS.assign(onset_s=10.0 + 2 * np.arange(80) % 80 + (np.arange(80) > 39))),
        "row 41",
    )


def test_another_order_is_no_restart():
    by_stimulus = SPIKES.iloc[np.argsort(STIMULUS[(SPIKES.time_s // 2 - 5).astype(int)], kind="stable")]
    for spikes in (SPIKES[::-1], SPIKES.sample(frac=1, random_state=0), by_stimulus):
        rec = cut(spikes, onsets=TRIALS.sort_values("stimulus", kind="stable"))
        assert is_right(rec) and rec.notes == ()
    assert read_recording(TIDY.sample(frac=1, random_state=0)).notes == ()


# Columns that differ in length


def test_vectors_that_lost_an_entry():
    with pytest.raises(InputError, match=r"stimulus and onset_s differ in length \(79 and 80\)"):
        read_recording(
            mat(spike_times_s=TRAINS[0], stimulus=np.arange(79) % 2, onset_s=TRIALS.onset_s.to_numpy())
        )
    columns = {"time_ms": TIDY.time_ms, "stimulus": TIDY.trial % 2, "trial": TIDY.trial[:-1]}
    with pytest.raises(InputError, match="differ in length"):
        read_recording({"x.npz": saved(np.savez, **columns)})


def rasters(lengths):
    return [(RNG.random((2, length)) < 0.05).astype(np.uint8) for length in lengths]


BINS = {"matrix": "raster", "raster_bin_ms": 1, "raster_start_ms": 0}


def test_rasters_of_unequal_length_end_where_they_end():
    rec = read_recording(
        {"a": rasters([100, 200]), "b": rasters([300, 200])}, axes="stimulus,trial,cell,time", **BINS
    )
    assert (rec.span_ms, rec.observed((0, 200))[:, 0].tolist()) == ((0, 100), [False, True, True, True])
    cells = [own[0] for own in rasters([180_000, 90_000])]
    assert cut(cells, axes="cell,time", **BINS).observed((0, 500)).sum(axis=0).tolist() == [80, 40]


def test_an_empty_raster_does_not_shift_the_labels():
    source = mat(raster=container(rasters([50, 0, 50, 50, 50])), stimulus=[1, 2, 1, 2, 1])
    with pytest.raises(InputError, match="Trial 2 of"):
        read_recording(source, axes="trial,cell,time", **BINS)


def test_padded_times_of_unequal_width():
    source = {"a": np.array([[1.5, 2.5], [3.5, np.nan]]), "b": np.array([[1.5, 2.5, 4], [5, 6, 7]])}
    rec = read_recording(source, axes="stimulus,trial,time", matrix="times", time_unit="ms")
    assert rec.counts((0, 10)).ravel().tolist() == [2, 1, 3, 3]


def test_shuffled_lists_of_onsets():
    lists = {name: RNG.permutation(own.onset_s) for name, own in TRIALS.groupby("stimulus")}
    assert is_right(cut(SPIKES, onsets=lists, onset_unit="s", span_ms=(0, 500)))
    files = {
        "s.csv": csv(SPIKES),
        "t.csv": csv(pd.DataFrame({"a": pd.Series(lists["a"][:30]), "b": pd.Series(lists["b"])})),
    }
    rec = read_recording(files, onsets="t.csv", onset_unit="s", span_ms=(0, 500))
    assert rec.trials_per_stimulus.tolist() == [30, 40]
    with pytest.raises(ChoiceNeeded, match="no stimulus column"):
        cut(SPIKES, onsets={"onset_s": lists["a"], "angle": lists["b"]})


# Time that was not sorted, and trials that a cell never had


@pytest.mark.parametrize(
    ("start", "stop", "words"),
    [(0, 70, "first 30 of 80"), (130, 200, "last 20 of 80"), (50, 110, "run of 30")],
)
def test_one_cell_that_is_lost_for_a_while(start, stop, words):
    lost = (SPIKES.cell == 2) & SPIKES.time_s.between(start, stop)
    in_trials = TIDY[(TIDY.cell == 1) | ~(10.25 + 2 * TIDY.trial).between(start, stop)]
    for rec in (cut(SPIKES[~lost]), read_recording(in_trials)):
        assert says(rec, words, cells=["2"]) and warned(rec, cells=["1"]) == ()
        assert "silent_stretch" in [warning.kind for warning in engine.summarize(rec).warnings]


def test_a_cell_that_is_silent_for_a_block_of_one_stimulus_is_sound():
    blocks = TRIALS.assign(stimulus=np.repeat(["a", "b"], 40))
    rec = cut(SPIKES[(SPIKES.cell == 1) | (SPIKES.time_s > 90)], onsets=blocks)
    assert "silent_stretch" not in [warning.kind for warning in engine.summarize(rec).warnings]


@pytest.mark.parametrize("column", ["session", "mouse"])
def test_trials_that_an_animal_never_had(column):
    table = TIDY[(TIDY.cell == 1) | (TIDY.trial < 30)].assign(**{column: lambda rows: rows.cell + 100})
    lists = table.groupby([column, "stimulus", "trial", "cell"]).time_ms.agg(list).reset_index()
    for source in (table, lists):
        rec = read_recording(source, trial_column="trial")
        assert rec.observed((0, 500)).sum(axis=0).tolist() == [80, 30]


# Doubts that must reach the result


@pytest.mark.parametrize(
    ("table", "kind"),
    [
        (TIDY[TIDY.trial % 5 > 0], "missing_trials"),
        (pd.concat([TIDY, TIDY[:200]]), "duplicate_spikes"),
        (TIDY.assign(time_ms=TIDY.time_ms / 1000), "time_unit"),
        (TIDY.assign(time_ms=TIDY.time_ms + 2000 * TIDY.trial), "running_clock"),
        (
            TIDY.assign(stimulus=TIDY.stimulus.where(TIDY.trial < 60, TIDY.stimulus.str.upper())),
            "lookalike_labels",
        ),
    ],
)
def test_the_summarys_doubts_reach_the_result(table, kind):
    files = {f"cell{cell}.csv": csv(own.drop(columns="cell")) for cell, own in table.groupby("cell")}
    for rec in (read_recording(table), read_recording(files)):
        assert kind in [warning.kind for warning in warned(rec.select(cells=rec.cells[:1]))]


# Options that were given


def test_rasters_with_a_row_for_each_bin():
    bins = np.zeros((18_000, 2), int)
    np.add.at(bins, (TICKS // 100, SPIKES.cell - 1), 1)
    frame, options = pd.DataFrame(bins, columns=["u1", "u2"]), BINS | {"raster_bin_ms": 10}
    rec = cut(frame, axes="time,cell", **options)
    assert is_right(rec) and rec.cells == ("u1", "u2")
    assert cut({"x.csv": csv(frame[["u1"]])}, **options).n_spikes == len(TRAINS[0])
    with pytest.raises(ChoiceNeeded, match="How wide"):
        cut(frame[["u1"]].clip(0, 1))


def test_a_named_column_of_counts_is_not_passed_over():
    with pytest.raises(ChoiceNeeded, match="counts on a running clock"):
        cut(SPIKES.assign(n=2), count_column="n")


def test_options_that_name_nothing_reach_the_result():
    assert says(cut(SPIKES[["time_s"]], time_column="other"), "time_column had no effect")
    assert says(cut(pd.DataFrame({"cell": [1, 2], "times_s": TRAINS}), axes="stimulus"), "axes had no effect")


# Ordinary files


def test_a_file_for_each_trial_or_stimulus():
    right = contents(read_recording(TIDY))
    by_trial = {f"trial{k}.csv": csv(own.drop(columns="trial")) for k, own in TIDY.groupby("trial")}
    by_stimulus = {f"{name}.csv": csv(own) for name, own in TIDY.groupby("stimulus")}
    for files in (by_trial, by_stimulus):
        assert contents(read_recording(files, spikes="all")) == right


def test_files_of_trials_are_in_the_order_of_their_numbers():
    trains = TIDY[TIDY.cell == 1].groupby("trial").time_ms
    files = dict(sorted((f"trial{k}.npy", saved(np.save, own.to_numpy())) for k, own in trains))
    rec = cut(files, spikes="all", time_unit="ms", onsets={"stimulus": STIMULUS})
    assert np.array_equal(rec.counts((0, 500)), RIGHT.counts((0, 500), cells=["1"]))


def test_files_under_a_misleading_suffix():
    text, columns = saved(np.savetxt, TRAINS[0]), {name: SPIKES[name] for name in SPIKES}
    for name in ("x.mat", "x.dat"):
        assert read_recording({name: text, "trials.csv": csv(TRIALS)}, time_unit="s").n_spikes == len(
            TRAINS[0]
        )
    assert is_right(cut({"x.xlsx": csv(SPIKES)})) and is_right(cut({"x.npy": saved(np.savez, **columns)}))
    with pytest.raises(InputError, match="save -v7"):
        cut({"x.mat": b"# Created by Octave 8.4.0\n# name: t\n# type: scalar\n1\n"})


def test_a_dict_beside_plain_arrays_is_left_out():
    rec = cut({"x.npz": saved(np.savez, cell=SPIKES.cell, time_s=SPIKES.time_s, about={"rig": 2})})
    assert is_right(rec) and "pickled" in rec.notes[0]


def test_a_workbook_with_a_formatted_cell_far_away():
    book = openpyxl.Workbook()
    for row in [list(SPIKES), *SPIKES.to_numpy().tolist()]:
        book.active.append(row)
    book.active["XFD2000"].number_format = "0.00"
    assert is_right(cut({"x.xlsx": saved(book.save)}))


def test_a_sparse_raster_counts_a_byte_for_a_bin(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MB)
    raster = sparse.csc_matrix((np.ones(len(TICKS)), (SPIKES.cell - 1, TICKS // 10)), (2, 180_000))
    assert is_right(cut(mat(raster=raster), axes="cell,time", **BINS))


def test_a_nex_file_with_an_accent_in_its_header(shared):
    data = bytearray((shared / "recordings/formats/small.nex").read_bytes())
    options = {"onsets": {"stimulus": ["a", "b"], "onset_s": [0, 1]}, "span_ms": (0, 1e7)}
    right = read_recording({"x.nex": bytes(data)}, **options)
    data[8:12], data[544 + 70] = "Zoë\0".encode("cp1252"), 0xB5
    assert contents(read_recording({"x.nex": bytes(data)}, **options)) == contents(right)
