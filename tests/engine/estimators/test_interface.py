"""Results, errors, limits and progress, as a caller meets them."""

import dataclasses
import doctest
import json
import pickle

import numpy as np
import pytest

from engine import InputError, LimitError, Recording
from engine import estimators as e
from engine.population import analyze_population
from engine.recording.window import Window
from engine.theory import model_information
from engine.theory.moments import Moments
from tests.engine.estimators.recordings import poisson_counts, recorded, varied_counts

REC, HOW = recorded(*varied_counts())


@pytest.mark.parametrize("name", e.CORRECTIONS)
def test_a_result_is_immutable_plain_and_repeatable_from_its_settings(name):
    found = getattr(e, name)(REC, **HOW, permutations=9, interval=0.9)
    settings = dict(found.settings)
    assert settings["correction"] == next(iter(e.CORRECTIONS[name]))
    assert getattr(e, settings.pop("estimator"))(REC, **settings) == found
    assert np.array_equal(json.loads(json.dumps(found.as_dict(), allow_nan=False))["total"], found.total)
    assert pickle.loads(pickle.dumps(found)) == found
    assert "total" in repr(found)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.total = 0
    with pytest.raises(TypeError):
        found.settings["seed"] = 1


def test_labels_stay_text_in_html():
    rec = Recording.from_arrays(["<b>", "&"], [1, 1], ["<script>"] * 2, [1.0, 7.0])
    page = e.stimulus_specific_information(rec, window_ms=(0, 10), bin_ms=5)._repr_html_()
    assert "<script>" not in page
    assert "stimulus &lt;b&gt;" in page


def test_bits_per_spike():
    found = e.direct_information(REC, **HOW, cells=["2"])
    assert found.bits_per_spike == pytest.approx(found.total * REC.n_trials / len(REC.spikes("2")[0]))


@pytest.mark.parametrize("module", [e.series.expansion, e.words.direct, model_information])
def test_the_examples_in_docstrings(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed


@pytest.mark.parametrize(
    ("estimator", "options", "message"),
    [
        (e.series_information, {"correction": "shuffled_words"}, "Choose from 'debiased'"),
        (e.direct_information, {"correction": ["none"]}, "no correction"),
        (e.direct_information, {"cells": ["9"]}, "no cell '9'"),
        (e.direct_information, {"bin_ms": 4}, "does not divide"),
        (e.direct_information, {"permutations": -1}, "permutations must be a whole number"),
        (e.direct_information, {"permutations": True}, "permutations must be a whole number"),
        (e.direct_information, {"permutations": 10**9}, "limit is 1,000,000"),
        (e.direct_information, {"interval": 95}, "such as 0.95"),
        (e.direct_information, {"seed": None}, "seed must be"),
        (e.direct_information, {"classes": 1}, "2 or more"),
        (e.spike_time_information, {"nth": 0}, "1 or more"),
        (e.series_time_course, {"code": "rate"}, "'timing' or 'count'"),
        (e.stimulus_specific_information, {"method": "exact"}, "'direct' or 'series'"),
        (e.stimulus_specific_information, {"method": "series", "classes": 3}, "not classes"),
    ],
)
def test_bad_options_name_their_remedy(estimator, options, message):
    with pytest.raises(InputError, match=message):
        estimator(REC, **HOW | options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: e.series_information("spikes.csv", **HOW), "Expected a Recording"),
        (lambda: e.series_information(REC.select(stimuli=["1"]), **HOW), "only one stimulus"),
        (lambda: e.direct_information(REC.select(trials=range(33)), **HOW, interval=0.9), "'2' has 3"),
        (lambda: e.one_against_rest(REC, "x"), "no stimulus 'x'"),
        (lambda: e.time_course(e.direct_information, REC, (0, 15), 0), "step must be"),
        (lambda: e.time_course(e.direct_information, REC, (0, 15), 5, 20), "sliding window must be"),
        (lambda: e.information_by_bin_width(e.direct_information, REC, (0, 15), 5), "list of bin widths"),
        (lambda: analyze_population(REC, each="pair", cells=["1"], **HOW), "needs two cells"),
        (lambda: analyze_population(REC, each="pair", cells=["1", 1], **HOW), "named twice"),
        (lambda: analyze_population(REC, **HOW, nth=2), "nth belongs"),
        (lambda: e.correlations(REC), "window must be"),
        (lambda: e.breakdown_from_probabilities([[0.2, 0.3], [0.5, 0.5]]), "sum to 0.5"),
        (lambda: e.breakdown_from_probabilities(np.eye(2), [0.5, 0.6]), "sum to 1"),
        (lambda: e.series_from_moments(Moments(Window(0, 1), -np.ones((2, 1, 1)))), "negative"),
        (lambda: e.series_from_moments(Moments(Window(0, 1), np.ones((2, 3)))), "shape"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("estimator", "options", "message"),
    [
        (e.information_breakdown, {}, "limit is 12 cells"),
        (e.information_breakdown, {"cells": range(1, 7), "bin_ms": 5}, "combine in"),
        (e.direct_information, {"bin_ms": 0.0001}, "Cells x bins x trials"),
        (e.series_information, {"bin_ms": 0.001}, "elements"),
        (e.series_time_course, {"bin_ms": 0.001, "cells": [1]}, "windows"),
        (e.correlations, {"bin_ms": 0.01}, "pairs"),
    ],
)
def test_a_request_too_large_is_refused(estimator, options, message):
    rec, _ = recorded(*poisson_counts(np.full((2, 30, 4), 2), 50))
    with pytest.raises(LimitError, match=f"{message}.* (Choose|Widen)"):
        estimator(rec, window_ms=(0, 20), **options)


@pytest.mark.parametrize("name", e.CORRECTIONS)
def test_progress_rises_to_its_total_and_can_cancel(name):
    reports, how = [], HOW | {"permutations": 300, "interval": 0.9}
    getattr(e, name)(REC, **how, progress=lambda done, total: reports.append((done, total)))
    done, totals = zip(*reports, strict=True)
    assert sorted(done) == list(done)
    assert set(totals) == {done[-1]}
    assert np.diff(done).max() <= 100

    def cancel(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        getattr(e, name)(REC, **how, progress=cancel)


def test_a_sweep_reports_its_points():
    reports = []
    e.time_course(e.series_information, REC, (0, 15), 5, progress=lambda *report: reports.append(report))
    assert sorted(set(reports)) == [(0, 3), (1, 3), (2, 3), (3, 3)]
