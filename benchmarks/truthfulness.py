"""The bound, the choice of method and the warnings, each against the true information.

python -m benchmarks.truthfulness [--experiments 100] [--only bound choice warnings series]
"""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.bias import print_table
from benchmarks.hard_scenes import DESIGN, HELD_OUT, OTHERS, reference, repeated, scene, truth
from engine import decoded_information, direct_information, information, series_information
from engine.results.types import Information

LOGISTIC_EXPERIMENTS = 3
OFF_BITS = 0.1
COUNTABLE = [name for name in reference.SCENES if not name.startswith(("series", "drift", "cor "))]
SERIES = (
    "series tuned 0.25",
    "series tuned 0.5",
    "series tuned 8x20 0.5",
    "series latency 0.5",
    "series latency jitter 0.75",
    "series 4 cells tiling 0.5",
    "series opposed pair 2x200 0.5",
    "series gamma4 0.75",
    "series latency burst-3ms 1.0",
    "series latency bursty 0.75",
    *OTHERS,
    "series images 100x10 0.5",
)


def totals(results: Sequence[Information]) -> np.ndarray:
    return np.array([result.total for result in results])


def bound(name: str, experiments: int) -> list[str]:
    from benchmarks.logistic import logistic_bound

    model, true = scene(name), truth(name)
    found = list(repeated(decoded_information, model, experiments, interval=0.95))
    mean, (low, high) = totals(found).mean(), np.array([result.interval for result in found]).T
    theirs = [logistic_bound(*model.simulate(1_000_000 + seed)) for seed in range(LOGISTIC_EXPERIMENTS)]
    return [
        name,
        f"{true:z.2f}",
        f"{mean:z.3f}",
        f"{mean / true:.0%}" if true > 0.01 else "",
        f"{np.mean(totals(found[: len(theirs)]) - theirs):+.2f}",
        f"{np.mean(low > true):.0%}",
        f"{np.mean((low <= mean) & (mean <= high)):.0%}",
    ]


def choice(name: str, experiments: int) -> list[str]:
    direct, chosen = (
        list(repeated(call, scene(name), experiments)) for call in (direct_information, information)
    )
    return [
        name,
        f"{truth(name):z.2f}",
        f"{totals(direct).mean() - truth(name):+z.2f}",
        f"{np.mean([result.lower_bound for result in chosen]):.0%}",
        f"{totals(chosen).mean() - truth(name):+z.2f}",
    ]


TOO_FEW = ("rare_responses", "few_trials")


def separation(experiments: int) -> Iterator[list[str]]:
    """A result's bias is the mean error of its scene."""
    bias, error, warned = [], [], []
    for name in COUNTABLE:
        found = list(repeated(direct_information, scene(name), experiments))
        error += (own := totals(found) - truth(name)).tolist()
        bias += [abs(own.mean())] * experiments
        warned += [any(each.kind in TOO_FEW for each in result.warnings) for result in found]
    for label, chosen in ("no warning", ~np.array(warned)), ("too few trials", np.array(warned)):
        biases, errors = np.array(bias)[chosen], np.array(error)[chosen]
        yield [
            label,
            f"{chosen.mean():.0%}",
            *(f"{value:.2f}" for value in (np.median(biases), biases.max(), np.sqrt(np.mean(errors**2)))),
            f"{np.mean(biases > OFF_BITS):.0%}",
        ]


def series(name: str, experiments: int) -> list[str]:
    found, true = list(repeated(series_information, scene(name), experiments, interval=0.95)), truth(name)
    low, high = np.array([result.interval for result in found]).T
    warned, covered = np.array([bool(result.warnings) for result in found]), (low <= true) & (true <= high)
    shares = (f"{each.mean():.0%}" for each in (warned, covered, ~warned & ~covered))
    return [name.removeprefix("series "), f"{true:.3f}", f"{totals(found).mean() - true:+z.3f}", *shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=100)
    parser.add_argument("--only", nargs="+", default=["bound", "choice", "warnings", "series"])
    options = parser.parse_args()
    n = options.experiments
    if "bound" in options.only:
        heads = ["scene", "truth", "bound", "share", "lead over scikit-learn", "interval above the truth"]
        for title, names in ("Design scenes", DESIGN), ("Held-out scenes", HELD_OUT):
            print_table(title, [*heads, "interval covers the mean bound"], (bound(name, n) for name in names))
    if "choice" in options.only:
        heads = ["scene", "truth", "error of direct", "decoded", "error of information"]
        print_table("The choice", heads, (choice(name, n) for name in COUNTABLE))
    if "warnings" in options.only:
        heads = ["direct information", "results", "median bias", "worst bias", "RMS error"]
        print_table(f"{len(COUNTABLE)} scenes", [*heads, f"bias above {OFF_BITS} bit"], separation(n))
    if "series" in options.only:
        heads = ["scene", "truth", "mean error", "warned", "covered", "unwarned and missed"]
        print_table("The series", heads, (series(name, n) for name in SERIES))


if __name__ == "__main__":
    main()
