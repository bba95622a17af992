"""What a Python user expects: the package's own name, an array of counts, a question, a progress bar."""

import copy
import os
import pickle
import subprocess
import sys

import nbclient
import nbformat
import numpy as np
import pytest

import engine

REC = engine.models.example_experiment()
LONG_CALLS = """
import engine, engine.progress
engine.progress.PATIENCE_S = 0
rec, how = engine.models.example_recording(), {"window_ms": (0, 60), "permutations": 99}
engine.direct_information(rec, **how)
engine.time_course("series", rec, step_ms=20, **how)
engine.analyze_population(rec, **how)
done = engine.cross_correlogram(rec, **how)
"""


def test_spikebits_has_the_engines_names_and_loads_no_server():
    code = """import sys, spikebits
from spikebits import course
assert "engine" not in sys.modules
import engine
assert all(getattr(spikebits, name) is getattr(engine, name) for name in engine.__all__)
assert set(engine.__all__) <= set(dir(spikebits)) and not hasattr(spikebits, "absent")
from spikebits import *
assert information is engine.information and spikebits.__version__ == engine.__version__
assert not {"tornado", "voila", "ipywidgets", "spikebits.server"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("shape", [(30, 12), (30, 12, 4)])
def test_counts_come_back_as_they_went_in_and_keep_their_order(shape):
    rng = np.random.default_rng(0)
    counts, stimulus = rng.poisson(3, shape), rng.choice(["b", "a", "c"], 30)
    rec = engine.Recording.from_counts(counts, stimulus, bin_ms=0.3, start_ms=-0.6)
    order = rec.trial_table.presentation_order.to_numpy()
    assert np.array_equal(rec.counts(rec.span_ms, 0.3), counts.reshape(30, 12, -1)[order])
    assert np.array(rec.stimuli)[rec.trial_stimulus].tolist() == stimulus[order].tolist()
    assert rec.cells == tuple(map(str, range(1, 13)))


def test_counts_give_the_information_of_their_spikes_but_cannot_be_cut_finer():
    rec = engine.Recording.from_counts(REC.counts((0, 200), 100), REC.trial_stimulus, bin_ms=100)
    how = {"window_ms": (0, 200), "cells": ["1"], "correction": "none"}
    assert engine.direct_information(rec, **how).total == pytest.approx(
        engine.direct_information(REC, **how).total
    )
    for options, holds in (
        ({"window_ms": (100, 200)}, True),
        ({"window_ms": (0, 150)}, False),
        ({"window_ms": (0, 200), "bin_ms": 50}, False),
    ):
        assert engine.information(rec, **options).holds == holds


@pytest.mark.parametrize(
    ("counts", "options", "said"),
    [
        ([[1.5], [2]], {}, "whole numbers"),
        ([[1], [np.nan]], {}, "missing"),
        ([[1], [-1]], {}, "0 or more"),
        ([[1, 2]], {}, "first axis"),
        ([[1], [2, 3]], {}, "one length"),
        ([[1], [1e9]], {}, "limit"),
        ([[1], [2]], {"bin_ms": 0}, "width"),
    ],
)
def test_what_is_no_array_of_counts_is_refused(counts, options, said):
    with pytest.raises(engine.InputError, match=said):
        engine.Recording.from_counts(counts, ["a", "b"], **{"bin_ms": 10} | options)


@pytest.mark.parametrize(
    ("window_ms", "asks"), [((0, 0.3), True), ((-0.1, 0.4), True), ((0, 5), False), ((50, 50.5), False)]
)
def test_a_window_that_looks_like_seconds_is_questioned(window_ms, asks):
    for found in (
        engine.information(REC, window_ms=window_ms),
        engine.analyze_population(REC, window_ms=window_ms),
        engine.time_course("direct", REC, window_ms, 0.1, 0.1),
    ):
        assert any(each.kind == "window_in_seconds" and "seconds" in each for each in found.warnings) == asks


def test_a_warning_is_a_str_that_keeps_its_kind():
    found = engine.series_information(REC, window_ms=(0, 200))
    for same in found, copy.deepcopy(found), pickle.loads(pickle.dumps(found)):
        assert (
            isinstance(same.warnings[0], str)
            and same.warnings[0].kind == "too_many_spikes"
            and not same.holds
        )


def test_long_calls_are_quiet_in_a_pipe():
    ran = subprocess.run([sys.executable, "-c", LONG_CALLS], capture_output=True, check=True)
    assert (ran.stdout, ran.stderr) == (b"", b"")


@pytest.mark.skipif(sys.platform == "win32", reason="uses a pseudo-terminal")
def test_long_calls_draw_one_bar_each_in_a_terminal():
    screen, terminal = os.openpty()
    subprocess.run(
        [sys.executable, "-c", LONG_CALLS], stderr=terminal, env=os.environ | {"TERM": "xterm"}, check=True
    )
    os.close(terminal)
    shown = b""
    with pytest.raises(OSError):  # The end of a terminal's output is an error.
        while part := os.read(screen, 65536):
            shown += part
    os.close(screen)
    assert all(
        title in shown
        for title in (b"direct_information", b"series_information", b"each cell", b"cross_corr")
    )
    assert shown.count(b"\x1b[?25l") == 4  # Each bar hides the cursor once.


def test_long_calls_draw_a_bar_in_a_notebook():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(LONG_CALLS)])
    nbclient.execute(notebook)
    assert (
        sum(
            "application/vnd.jupyter.widget-view+json" in each.get("data", {})
            for each in notebook.cells[0].outputs
        )
        == 4
    )
