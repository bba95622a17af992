"""Values computed outside this project."""

import functools
import json

import numpy as np
import pytest

from engine import estimators
from engine.inference._sampling import COMMON, relevant_bins
from engine.readers import read_recording
from tests.engine.estimators.recordings import recorded

read = functools.cache(read_recording)


@pytest.fixture
def thalamus(shared):
    return read(shared / "recordings/whisker-thalamus/spikes.csv")


def test_every_reference_row(shared):
    rows = json.loads((shared / "reference/recordings.json").read_text(encoding="utf-8"))
    assert len(rows) >= 22
    for row in rows:
        rec = read(shared / "recordings" / row["file"])
        result = getattr(estimators, row["function"])(rec, correction="none", **row["arguments"])
        found = {term: getattr(result, term) for term in row["expected"]}
        assert found == pytest.approx(row["expected"], abs=1e-8), row


def test_the_three_cells_that_pyentropy_publishes():
    counts = np.array([[(0, 1, 1), (1, 1, 2), (1, 1, 1)], [(0, 1, 1), (0, 2, 1), (0, 0, 0)]])
    rec, how = recorded(*counts[..., None])
    found = estimators.information_breakdown(rec, **how, correction="none")
    terms = found.linear, found.signal_similarity, found.cor_ind, found.cor_dep
    assert terms == pytest.approx((1.2516291674, -0.4738513896, -0.1111111111, 0), abs=1e-9)


def test_the_bayesian_count_of_bins():
    draws = np.array([100_000, 50, 30, 12, 10, 8, 7])
    tallies = np.zeros((len(draws), COMMON + 1), np.int64)
    tallies[:, [0, 1, 2, 4]] = 10, 2, 2, 1  # Frequencies of 0.1, 0.1, 0.2, 0.2 and 0.4.
    assert relevant_bins(tallies, draws, 10.0).tolist() == [5, 5, 6, 7, 8, 9, 10]
    assert relevant_bins(tallies, draws, 6.0).tolist() == [5, 5, 6, 6, 6, 6, 6]


def test_the_series_warns_on_the_v1_pair(shared):
    found = estimators.series_information(read(shared / "recordings/v1-pair/spikes.csv"), window_ms=(0, 237))
    assert "Too many spikes" in found.warnings[0]
    assert "disagree" in found.warnings[1]


@pytest.mark.parametrize("estimator", [estimators.series_information, estimators.direct_information])
def test_the_thalamus_baseline_carries_nothing(thalamus, estimator):
    found = estimator(thalamus, window_ms=(-100, 0), bin_ms=25, cells=["1"], permutations=999, interval=0.95)
    assert found.p_value > 0.05
    assert found.interval[0] < 0 < found.interval[1]
    baselines = [
        estimator(thalamus, window_ms=(start, start + 100), bin_ms=25, cells=[cell]).total
        for start in range(-500, 0, 100)
        for cell in thalamus.cells
    ]
    assert abs(np.mean(baselines)) < 0.03


def test_a_millisecond_clock_is_not_taken_for_synchrony(thalamus):
    assert estimators.conditional_rate(thalamus, (0, 100), [1, 5]).warnings == ()
