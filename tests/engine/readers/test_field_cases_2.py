"""The second set of shared field cases, called as their READMEs call them, and two real files."""

import re
import textwrap

import neo
import numpy as np
import pandas as pd
import pynapple as nap
import pytest
import quantities as pq

import engine
from engine import InputError, read_recording


@pytest.fixture
def call(shared, monkeypatch):
    def run(case, **more):
        monkeypatch.chdir(shared / "field-cases-2" / case)
        text = (shared / "field-cases-2" / case / "README.txt").read_text(encoding="utf-8")
        code = textwrap.dedent(re.search(r"folder:\n(.*?)\nSeen", text, re.S)[1])
        names = {"engine": engine, "neo": neo, "np": np, "pd": pd, "nap": nap, "pq": pq, "more": more}
        exec(re.sub(r"(read_recording\(.*)\)", r"\1, **more)", code), names)
        return names["rec"]

    return run


def measured(rec, stop_ms=500, **options):
    return engine.information(rec, window_ms=(0, stop_ms), **options)


def bits(rec, stop_ms=500, **options):
    return round(measured(rec, stop_ms, **options).total, 2)


def test_fieldtrip_units(call):
    rec = call("fieldtrip-units")
    assert (rec.cells, bits(rec), rec.notes) == (("sig001 / 1", "sig001 / 2"), 0.99, ())
    assert call("fieldtrip-units", cell_column="none").cells == ("sig001",)


def test_neo_noise_unit(call):
    rec = call("neo-noise-unit")
    assert any("'ch1#255' are noise" in warning for warning in measured(rec).warnings)
    sorted_unit = call("neo-noise-unit", curation="good")
    assert sorted_unit.cells == ("ch1#1",) and bits(sorted_unit) < 0.05


def test_alf_phy_annotation(call):
    rec = call("alf-phy-annotation")
    assert (rec.cells, rec.notes) == (("1", "2"), ())


def test_animals_in_one_table(call):
    rec = call("animals-in-one-table")
    result = measured(rec, 200, cells=["B / u1"])
    alone = read_recording(pd.read_csv("spikes.csv").query("animal == 'B'"))
    assert result.total == measured(alone, 200).total > 0.65
    assert [warning.kind for warning in result.warnings] == ["unobserved_trials"]


def test_sorted_from_midway(call):
    result = measured(call("sorted-from-midway"))
    assert re.search(r"sorting or the recording began late.*observed_from_s of 90.0047", result.warnings[0])
    rec = call("sorted-from-midway", cell_table={"cell": [1], "observed_from_s": [90.0047]})
    assert (rec.observed((0, 500)).sum(), bits(rec)) == (39, 0.91)
    assert [warning.kind for warning in measured(rec).warnings] == ["unobserved_trials"]


def test_silent_trials_unlisted(call):
    assert "missing_trials" in [warning.kind for warning in measured(call("silent-trials-unlisted")).warnings]


def test_int32_wrapped(call):
    rec = call("int32-wrapped")
    assert rec.counts((0, 500))[..., 0].T.tolist() == [[2, 2, 2, 1, 1, 1], [1, 1, 1, 3, 3, 3]]
    (note,) = rec.notes
    assert "overflowed" in note


def test_ragged_rasters(call):
    rec = call("ragged-rasters")
    assert (rec.stimuli, rec.n_trials, len(rec.cells)) == (("a", "b"), 20, 3)
    assert (rec.span_ms, rec.counts((0, 500)).sum()) == ((0, 500), 609)
    assert 0 < rec.observed((0, 600))[:, 0].sum() < 20


def test_binary_column(call):
    rec = call("binary-column")
    (clock,) = rec.timeline.segments.values()
    assert (len(rec.cells), len(clock.cell)) == (1, 820)
    assert np.array_equal(clock.times.ms(), 2 * np.flatnonzero(np.loadtxt("rho.dat")))


def test_onset_lists_unsorted(call):
    rec = call("onset-lists-unsorted")
    assert (rec.stimuli, rec.n_trials, rec.n_spikes, bits(rec)) == (("left", "right"), 80, 849, 0.97)
    assert read_recording("spikes.csv", onsets="onsets.csv", onset_unit="s", span_ms=(0, 500)).n_spikes == 849


def test_trace_taken_for_spikes(call):
    with pytest.raises(InputError, match=r"is a trace.*read_continuous\(spikes, traces=\.\.\.\)"):
        call("trace-taken-for-spikes")


def test_file_per_trial(call):
    rec = call("file-per-trial")
    assert (rec.trials_per_stimulus.tolist(), rec.cells, rec.n_spikes) == ([3, 3], ("1", "2"), 24)


def test_tetrode_by_unit(call):
    rec = call("tetrode-by-unit")
    assert (len(rec.cells), rec.cells[0], rec.n_trials) == (5, "1 / 1", 80)


def test_real_rasters_of_unequal_length(shared):
    path = shared / "recordings/formats/unequal-rasters.mat"
    rec = read_recording(path, variable="D.data", axes="trial,cell,time", raster_bin_ms=1, raster_start_ms=0)
    assert (rec.n_trials, len(rec.stimuli), len(rec.cells), rec.n_spikes) == (112, 2, 61, 103_478)
    assert (rec.span_ms, rec.coverage.extents.max()) == ((0, 1018), 1526)


def test_a_real_plexon_file_with_junk_in_its_header(shared):
    onsets = {"stimulus": ["a", "b"], "onset_s": [0, 10]}
    path = shared / "recordings/formats/odd-header.plx"
    rec = read_recording(path, onsets=onsets, span_ms=(0, 10_000))
    (clock,) = rec.timeline.segments.values()
    assert np.bincount(clock.cell).tolist() == [1360, 595, 428, 69]
    assert rec.cell_table.quality.tolist() == ["unsorted", "good", "good", "good"]


def test_every_case_has_a_test(shared):
    cases = [path.name for path in (shared / "field-cases-2").iterdir() if path.is_dir()]
    assert [case for case in cases if f"test_{case.replace('-', '_')}" not in globals()] == []
