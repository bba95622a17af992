"""Mean and RMS error of every sampling correction against known truth, as Markdown tables.

python -m benchmarks.bias [--experiments 300] [--only series direct breakdown specific] [--corrections ...]
"""

import argparse
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks import bias_scenes as scenes
from benchmarks.bias_scenes import Floats, PairScene, Scene
from engine.estimators import (
    CORRECTIONS,
    direct_information,
    information_breakdown,
    series_information,
    stimulus_specific_information,
)
from engine.results.types import Breakdown, Information, SeriesInformation


def errors(
    estimator: Callable[..., Information],
    scene: Scene | PairScene,
    truth: dict[str, float],
    experiments: int,
    correction: str = "debiased",
) -> Floats:
    """[experiment, term]: the estimate less the truth. Every correction sees the same experiments."""
    rng = np.random.default_rng(2001)
    found = (
        estimator(scene.recording(rng), **scene.how, correction=correction, seed=n)
        for n in range(experiments)
    )
    return np.array([[getattr(result, term) - value for term, value in truth.items()] for result in found])


def terms_of(result: Information) -> dict[str, float]:
    return {term: getattr(result, term) for term in result.TERMS}


def print_table(title: str, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(heads)} |\n|{'---|' * len(heads)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def print_chosen_tables(
    groups: Sequence[Callable[[int], Iterator[list[str]]]],
    description: str | None,
    experiments: int,
    help: str,
) -> None:
    """A command line. Each group yields its heads and then its rows, and its docstring is its title."""
    by_name = {group.__name__: group for group in groups}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--experiments", type=int, default=experiments, help=help)
    parser.add_argument("--only", nargs="+", choices=by_name, default=by_name)
    options = parser.parse_args()
    for name in options.only:
        rows = by_name[name](options.experiments)
        print_table(by_name[name].__doc__ or name, next(rows), rows)


def _summary(error: Floats) -> str:
    return f"{error.mean():+.3f} ({np.sqrt(np.mean(error**2)):.3f})"


def compare(
    estimator: Callable[..., Information],
    truths: Iterable[tuple[Scene | PairScene, dict[str, float]]],
    terms: Sequence[str],
    options: argparse.Namespace,
) -> None:
    """The total under each correction, then the mean error of each term under the default."""
    names = [name for name in CORRECTIONS[estimator.__name__] if name in (options.corrections or [name])]

    def row(scene: Scene | PairScene, truth: dict[str, float]) -> list[str]:
        found = [errors(estimator, scene, truth, options.experiments, name) for name in names]
        by_term = [f"{mean:+.3f}" for mean in found[0].mean(axis=0)[:-1]]
        return [scene.name, f"{truth['total']:.3f}", *(_summary(error[:, -1]) for error in found), *by_term]

    heads = ["scene", "truth", *names, *(f"{term}, {names[0]}" for term in terms[:-1])]
    print_table(f"{estimator.__name__}: mean (RMS) error in bits", heads, (row(*pair) for pair in truths))


def specific_row(scene: Scene, method: str, experiments: int) -> list[str]:
    """The most informative stimulus under the default, then the worst mean error among the others."""

    def bits(source: Scene, rng: np.random.Generator, **options: Any) -> Floats:
        return stimulus_specific_information(
            source.recording(rng), **scene.how, method=method, **options
        ).bits

    truth = bits(scene.enlarged, np.random.default_rng(99), correction="none")
    rng = np.random.default_rng(2001)
    error = np.array([bits(scene, rng, seed=n) - truth for n in range(experiments)])
    best = truth.argmax()
    others = max(np.delete(error.mean(axis=0), best), key=abs)
    return [method, scene.name, f"{truth[best]:.3f}", _summary(error[:, best]), f"{others:+.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=300)
    parser.add_argument("--only", nargs="+", default=["series", "direct", "breakdown", "specific"])
    parser.add_argument("--corrections", nargs="+")
    options = parser.parse_args()
    if "series" in options.only:
        truths = (
            (scene, terms_of(scene.series)) for scene in scenes.STANDARD + scenes.FURTHER + scenes.HELD_OUT
        )
        compare(series_information, truths, SeriesInformation.TERMS, options)
    if "direct" in options.only:
        totals = (
            (scene, {"total": scene.direct}) for scene in scenes.COUNTS + scenes.STANDARD + scenes.FURTHER[:3]
        )
        compare(direct_information, totals, Information.TERMS, options)
    if "breakdown" in options.only:
        exact = ((scene, terms_of(scene.breakdown)) for scene in scenes.POLA + scenes.FURTHER_PAIRS)
        compare(information_breakdown, exact, Breakdown.TERMS, options)
    if "specific" in options.only:
        print_table(
            "stimulus_specific_information: mean (RMS) error in bits",
            ["method", "scene", "best stimulus", "its error", "worst mean error of the others"],
            (
                specific_row(scene, method, options.experiments)
                for method in ("series", "direct")
                for scene in scenes.STANDARD
                if scene.name != "no information"
            ),
        )


if __name__ == "__main__":
    main()
