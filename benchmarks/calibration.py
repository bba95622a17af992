"""Coverage of the intervals, and false alarms of the warnings.

python -m benchmarks.calibration [--experiments 300] [--only intervals warnings]
"""

import argparse
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks import bias_scenes as scenes
from benchmarks.bias import print_table, terms_of
from benchmarks.bias_scenes import PairScene, Scene
from engine.estimators import direct_information, information_breakdown, series_information
from engine.results.types import Information

SCENES = {scene.name: scene for scene in scenes.STANDARD + scenes.FURTHER + scenes.COUNTS + scenes.POLA} | {
    "no information, pair": scenes.FURTHER_PAIRS[0]
}
Estimator = Callable[..., Information]


def results(estimator: Estimator, scene: Scene | PairScene, experiments: int, **options: object) -> Iterator:
    rng = np.random.default_rng(2003)
    for seed in range(experiments):
        yield estimator(scene.recording(rng), **scene.how, seed=seed, **options)


def coverage(estimator: Estimator, name: str, experiments: int) -> list[str]:
    scene = SCENES[name]
    if isinstance(scene, PairScene):
        truth = terms_of(scene.breakdown)
    else:
        truth = terms_of(scene.series) if estimator is series_information else {"total": scene.direct}
    found = list(results(estimator, scene, experiments, interval=0.95))
    low, high = np.array([[result.intervals[term] for term in truth] for result in found]).transpose(2, 0, 1)
    values = np.array(list(truth.values()))
    covered = ((low <= values) & (values <= high)).mean(axis=0)
    ideal = 2 * 1.96 * np.std([result.total for result in found])
    worst = f"{covered.min():.0%} ({list(truth)[covered.argmin()]})" if len(truth) > 1 else ""
    return [
        estimator.__name__,
        name,
        f"{covered[-1]:.0%}",
        worst,
        f"{(high - low)[:, -1].mean() / ideal:.2f}",
    ]


def alarms(estimator: Estimator, name: str, experiments: int) -> list[str]:
    found = [result.warnings for result in results(estimator, SCENES[name], experiments)]
    kinds = sorted({f"`{warning.kind}`" for warnings in found for warning in warnings})
    return [estimator.__name__, name, f"{np.mean([bool(w) for w in found]):.1%}", "; ".join(kinds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=300)
    parser.add_argument("--only", nargs="+", default=["intervals", "warnings"])
    options = parser.parse_args()
    n, series, direct, breakdown = (
        options.experiments,
        series_information,
        direct_information,
        information_breakdown,
    )
    standard, pola = [scene.name for scene in scenes.STANDARD], [scene.name for scene in scenes.POLA]
    if "intervals" in options.only:
        cases = [
            (series, name)
            for name in (*standard[1:4], standard[5], "sparse, 0.1 spikes a trial", "2 stimuli")
        ]
        cases += [(direct, name) for name in ("count of one cell", "4 bins", "no information")]
        cases += [(breakdown, name) for name in (pola[0], pola[2], "no information, pair")]
        heads = "estimator", "scene", "total covered", "least covered term", "width over the ideal"
        print_table("95% intervals", heads, (coverage(*case, n) for case in cases))
    if "warnings" in options.only:
        sound = [
            *standard,
            "sparse, 0.1 spikes a trial",
            "200 trials",
            "2 stimuli",
            "9 stimuli, strong signal",
        ]
        unsound = ["bursts of 1.5 spikes", "bursts of 3 spikes", "Poisson, 2.4 spikes a trial"]
        cases = [(series, name) for name in sound + unsound]
        cases += [(direct, "count of one cell"), (direct, "4 bins"), (breakdown, pola[2])]
        print_table("Warnings", ("estimator", "scene", "warned", "of"), (alarms(*case, n) for case in cases))


if __name__ == "__main__":
    main()
