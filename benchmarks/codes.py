"""The decoder on codes without a mean, and the cost of ignoring correlation where there is none.

python -m benchmarks.codes [--experiments 40] [--only codes independent]
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.bias import print_table
from benchmarks.code_scenes import DESIGN, HELD_OUT, SCENES, Clumped, Hidden, awkward
from engine import decoded_information, information, noise_correlation_effect

RIVAL_EXPERIMENTS = 3


def measured(counts: np.ndarray, labels: np.ndarray, estimator: Callable[..., Any] = information) -> Any:
    rec = awkward.with_onsets(counts, labels, 5.0)
    return estimator(rec, window_ms=(0, 5 * counts.shape[2]), bin_ms=5, interval=0.95)


def code(name: str, experiments: int) -> list[str]:
    from benchmarks.logistic import forest_bound, svm_bound

    model, rng = SCENES[name](), np.random.default_rng(0)
    true, draws = model.truth(), [model.draw(1000 + seed) for seed in range(experiments)]
    found = [measured(*draw) for draw in draws]
    rivals = [[bound(*draw) for draw in draws[:RIVAL_EXPERIMENTS]] for bound in (svm_bound, forest_bound)]
    null = [measured(counts, rng.permutation(labels), decoded_information).total for counts, labels in draws]
    return [
        name,
        f"{true:.2f}",
        *(f"{np.maximum(own, 0).mean() / true:.0%}" for own in ([each.total for each in found], *rivals)),
        f"{np.mean([each.interval[0] > true for each in found]):.0%}",
        f"{np.mean(null):.3f}",
    ]


def _tuned(*shape: int, spikes: float, depth: float) -> np.ndarray:
    rng = np.random.default_rng(0)
    return spikes * np.exp(0.5 * rng.normal(size=shape[1:]) + depth * rng.normal(size=shape))


def _each_alone(means: Any, cells: int) -> Any:
    """Cells that each choose for themselves between a stimulus's two `means[stimulus, state, bin]`."""

    def draw(seed: int) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng(seed)
        labels = rng.permutation(300) % 2
        return rng.poisson(np.array(means)[labels[:, None], rng.integers(2, size=(300, cells))]), labels

    return draw


_TWO_RATES = [[[4], [8]], [[1], [11]]]
_TWO_COURSES = 0.05 + 0.7 * np.repeat([[[1, 1, 0, 0], [0, 0, 1, 1]], [[1, 0, 1, 0], [0, 1, 0, 1]]], 2, axis=2)
INDEPENDENT = {
    "variance, 20 cells": awkward.CODES["variance"]().draw,
    "variance, a pair": awkward.Dispersed(2, 15.0, (1.1, 4), 200).draw,
    "Poisson, a pair": Hidden(_tuned(4, 2, 1, spikes=5, depth=0.4)[:, None], 100, 5.0).draw,
    "Poisson, 100 cells": Hidden(_tuned(8, 100, 1, spikes=2, depth=0.12)[:, None], 40, 5.0).draw,
    "bursty, 3 cells x 8 bins": Clumped(_tuned(3, 3, 8, spikes=0.6, depth=0.4), 2.5, 100).draw,
    "two rates for each stimulus, a pair": _each_alone(_TWO_RATES, 2),
    "two rates for each stimulus, 12 cells": _each_alone(_TWO_RATES, 12),
    "two time courses for each stimulus, a pair": _each_alone(_TWO_COURSES, 2),
}


def independent(name: str, experiments: int) -> list[str]:
    found = []
    for seed in range(experiments):
        counts, labels = INDEPENDENT[name](1000 + seed)
        effect = measured(counts, labels, noise_correlation_effect)
        found.append((effect.lost_by_ignoring, effect.intervals["lost_by_ignoring"][0] > 0))
    lost, above = np.mean(found, axis=0)
    return [name, f"{lost:+z.3f}", f"{above:.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=40)
    parser.add_argument("--only", nargs="+", default=["codes", "independent"])
    options = parser.parse_args()
    n = options.experiments
    if "codes" in options.only:
        heads = ["scene", "truth", "`information`", "SVM", "forest", "interval above the truth"]
        for title, names in ("Design scenes", DESIGN), ("Held-out scenes", HELD_OUT):
            print_table(title, [*heads, "labels shuffled"], (code(name, n) for name in names))
    if "independent" in options.only:
        heads = ["scene", "`lost_by_ignoring`", "interval above zero"]
        print_table("Independent cells", heads, (independent(name, n) for name in INDEPENDENT))


if __name__ == "__main__":
    main()
