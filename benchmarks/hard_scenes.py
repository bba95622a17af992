"""Simulated experiments of today's sizes, with their true information, built on ../shared/reference."""

import functools
import importlib.util
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from engine import Recording


def shared_scenes(name: str) -> Any:
    """A module of ../shared/reference."""
    source = Path(__file__).resolve().parents[2] / "shared" / "reference" / f"{name}.py"
    if not source.exists():
        raise ModuleNotFoundError(f"These scenes need {source}.")
    spec: Any = importlib.util.spec_from_file_location(f"reference_{name}", source)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


reference = shared_scenes("hard_scenes")

# The decoder was designed with these in view.
DESIGN = (
    "count 500ms 8x10",
    "5 bins jitter 8x50",
    "10 bins 200ms 8x20",
    "20 bins 500ms 8x50",
    "pair 250ms 8x20",
    "10 cells 100ms 8x50",
    "50 cells 100ms 8x50",
    "50 cells shared input noise 8x50",
    "200 weak cells 8x50",
    "null 100 cells 8x20",
)


def _varied(seed: int, shape: tuple[int, int, int], count: float, depth: float, tuned: float = 1.0) -> Any:
    """Log-normal means [stimulus, cell, bin] with no order among stimuli; a share of the cells is `tuned`."""
    rng = np.random.default_rng(seed)
    depths = depth * (np.arange(shape[1]) < tuned * shape[1])[:, None]
    return count * np.exp(0.7 * rng.normal(size=shape[1:]) + depths * rng.normal(size=shape))


def _staggered() -> Any:
    cells = [reference.latency(1.0, 12, S=5, shift=shift, width=0.2) for shift in np.linspace(-0.2, 0.2, 4)]
    return np.concatenate(cells, axis=1)


# These were written after the decoder was fixed.
HELD_OUT: dict[str, Callable[[], Any]] = {
    "25 unordered cells, shared gain 12x25": lambda: reference.Gain(
        _varied(1, (12, 25, 1), 1.5, 0.35), 25, 200, 0.15
    ),
    "15 bursty cells 6x40": lambda: reference.Bursty(_varied(2, (6, 15, 1), 2.5, 0.4), 40, 250, 1.8),
    "4 cells x 12 bins of latency 5x60": lambda: reference.Poisson(_staggered(), 60, 120),
    "regular cell, 8 bins 6x30": lambda: reference.Regular(reference.tuned(320, 8, S=6, hi=35), 30, 320),
    "80 cells, a choice 2x150": lambda: reference.Gain(_varied(3, (2, 80, 1), 2.0, 0.1), 150, 300, 0.05),
    "30 sparse cells, images 40x12": lambda: reference.Poisson(_varied(4, (40, 30, 1), 0.3, 0.9), 12, 100),
    "500 cells, 15 of them tuned 10x100": lambda: reference.Gain(
        _varied(5, (10, 500, 1), 1.0, 0.5, 0.03), 100, 100, 0.1
    ),
    "null, 20 bursty cells x 10 bins 4x30": lambda: reference.Bursty(
        _varied(6, (4, 20, 10), 0.2, 0), 30, 100, 2.0
    ),
}
OTHERS: dict[str, Callable[[], Any]] = {
    "series latency bursty 0.5, 200 trials": lambda: reference.Bursty(reference.latency(0.5, 5), 200, 50, 1.5)
}


@functools.cache
def scene(name: str) -> Any:
    return (reference.SCENES | HELD_OUT | OTHERS)[name]()


@functools.cache
def truth(name: str) -> float:
    return max(float(scene(name).truth()), 0.0)


def experiment(model: Any, seed: int) -> tuple[Recording, dict[str, Any]]:
    """A simulated recording, and the options that measure the scene's code."""
    # The scene's stream must not be the one that an estimator draws from the same seed.
    counts, labels = model.simulate(1_000_000 + seed)
    how = {"window_ms": (0, model.window_ms), "bin_ms": model.bin_ms, "seed": seed}
    return reference.to_recording(counts, labels, model.bin_ms, seed), how


def repeated(estimator: Callable[..., Any], model: Any, experiments: int, **options: Any) -> Iterator[Any]:
    for seed in range(experiments):
        rec, how = experiment(model, seed)
        yield estimator(rec, **how | options)
