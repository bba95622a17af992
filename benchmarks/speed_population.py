"""Speed of the corrected breakdown of every retina pair, through `analyze_population`.

python -m benchmarks population
"""

import functools
import hashlib
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks import numpy_estimators as plain
from benchmarks.timing import Row, faster, seconds
from engine.estimators.words import measures
from engine.estimators.words.batch import WordAnalysis
from engine.inference import resampling
from engine.inference.request import Request
from engine.population import analyze_population
from engine.readers import read_recording
from engine.recording import Recording
from engine.recording.responses import equipopulated
from engine.results.types import Breakdown

RETINA = Path(__file__).resolve().parents[2] / "shared" / "recordings" / "retina" / "spikes.csv"
WORK = "Corrected breakdown of the 1,431 retina pairs, 4 classes"
WINDOW_MS, CLASSES = (0, 300), 4
# The default correction interpolates the exponential integral, on another grid in NumPy.
TOLERANCE_BITS = {"debiased": 1e-4, "analytic": 1e-9}


def numpy_loop(rec: Recording, correction: str) -> list[np.ndarray]:
    """The four terms of each pair. Unlike the engine, it checks no assumption and gives no warning."""
    code = equipopulated(rec.counts(WINDOW_MS)[..., 0].T, CLASSES)
    pairs = itertools.combinations(range(len(rec.cells)), 2)
    if correction == "analytic":
        return [plain.analytic_pair(code[a], code[b], rec.trial_stimulus) for a, b in pairs]
    prepared = plain.DebiasedPairs(code, resampling.with_shuffles(rec.trial_stimulus, 0, measures.SHUFFLES))
    return [prepared.terms(a, b) for a, b in pairs]


def _numbers_alone(rec: Recording, correction: str) -> np.ndarray:
    """What the NumPy loop gives and no more, from the batch that `analyze_population` runs."""
    request = Request("information_breakdown", rec, WINDOW_MS, correction=correction)
    pairs = np.column_stack(np.triu_indices(len(rec.cells), 1))
    columns = WordAnalysis(request, pairs, split=True, classes=CLASSES).columns
    return np.array([columns[name] for name in Breakdown.TERMS[:4]]).T


def _rows(rec: Recording) -> Iterator[Row]:
    pairs = functools.partial(analyze_population, rec, each="pair", window_ms=WINDOW_MS, classes=CLASSES)
    for correction, tolerance in TOLERANCE_BITS.items():
        ours = functools.partial(pairs, correction=correction, threads=1)
        theirs = functools.partial(numpy_loop, rec, correction)
        found = [[row.terms[name] for name in Breakdown.TERMS[:4]] for row in ours().rows]
        np.testing.assert_allclose(found, theirs(), rtol=0, atol=tolerance)
        numbers = functools.partial(_numbers_alone, rec, correction)
        np.testing.assert_array_equal(numbers(), found)
        whole, bare, loop = seconds(ours, numbers, theirs)
        yield faster(f"{WORK}, {correction}, as rows with warnings", 30, "a NumPy loop", whole, loop)
        yield faster(f"{WORK}, {correction}, numbers alone", 30, "a NumPy loop", bare, loop)
    for permutations, what in (0, "debiased"), (99, "debiased, 99 permutations"):
        two, one = (functools.partial(pairs, permutations=permutations, threads=n) for n in (2, 1))
        np.testing.assert_equal(two().to_csv(), one().to_csv())
        times = seconds(two, one, rounds=3 if permutations else 15)
        yield faster(f"{WORK}, {what}, two threads", 1.7, "one thread", *times)
    blocks = [bytes(30_000_000)] * 2
    with ThreadPoolExecutor(2) as pool:
        two, one = (functools.partial(_hashes, each, blocks) for each in (pool.map, map))
        yield faster("Control for this machine: SHA-256, two threads", 1.7, "one thread", *seconds(two, one))


def _hashes(mapper: Callable[..., Iterator[object]], blocks: list[bytes]) -> list[object]:
    return list(mapper(hashlib.sha256, blocks))


def rows() -> list[Row]:
    """(work, target, measured, met) for each target."""
    if not RETINA.exists():
        return [(WORK, "30x a NumPy loop", "not measured: the retina recording is absent", False)]
    return list(_rows(read_recording(RETINA)))
