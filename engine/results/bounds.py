"""Results that rest on a decoder, or that compare one information with another."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from engine.results.types import Floats, Information


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decoded(Information):
    """A lower bound. `confusion[k, j]` counts the trials of `stimuli[k]` that were taken for `stimuli[j]`.

    `accuracy` is the share taken rightly. `score` is the total before it is raised to zero, where the decoder
    did worse than guessing, and `permuted` holds the score under each permutation.
    """

    UNLISTED: ClassVar[tuple[str, ...]] = ("permuted",)

    stimuli: tuple[str, ...]
    score: float
    accuracy: float
    confusion: NDArray[np.int64]
    permuted: Floats

    def remarks(self) -> list[str]:
        chance = self.confusion.sum(axis=1).max() / self.confusion.sum()
        return [
            f"A lower bound, decoded from held-out trials: {self.accuracy:.0%} were named rightly, where "
            f"guessing gets {chance:.0%}."
        ]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SubsetMean(Information):
    """The mean of `subsets`, the bounds of random sets of cells. `spread` is their standard deviation."""

    subsets: Floats

    @property
    def spread(self) -> float:
        return float(self.subsets.std(ddof=1)) if len(self.subsets) > 1 else 0.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Conditional(Information):
    """`bits[k]` is the information within `values[k]` of the given column, which `trials[k]` trials have.

    `total` is their mean over trials.
    """

    values: tuple[str, ...]
    bits: Floats
    trials: NDArray[np.int64]

    def is_bound(self, term: str) -> bool:
        return self.lower_bound

    def values_by_term(self) -> list[tuple[str, float]]:
        names = (f"{self.settings['given']} {value}" for value in self.values)
        return [*zip(names, self.bits.tolist(), strict=True), *super().values_by_term()]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Difference(Information):
    """`total` is one information less another, both by the same `method`."""

    COMPARED: ClassVar[tuple[str, ...]] = ()

    def is_bound(self, term: str) -> bool:
        return self.method == "decoded" and term in self.COMPARED

    def remarks(self) -> list[str]:
        remarks = [f"The total is {self.COMPARED[0]} less {self.COMPARED[1]}."]
        if self.method == "decoded":
            remarks.append("A difference of bounds is not a bound: the true one may be larger or smaller.")
        return remarks


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TimingGain(Difference):
    """What the `timing` code carries beyond the `count`."""

    COMPARED: ClassVar[tuple[str, ...]] = ("timing", "count")
    TERMS: ClassVar[tuple[str, ...]] = (*COMPARED, "total")

    timing: float
    count: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ConditionDifference(Difference):
    """The information in the `first` of two `conditions` less that in the `second`, on `n_trials` of each."""

    COMPARED: ClassVar[tuple[str, ...]] = ("first", "second")
    TERMS: ClassVar[tuple[str, ...]] = (*COMPARED, "total")

    first: float
    second: float
    conditions: tuple[str, str]
    n_trials: int

    def remarks(self) -> list[str]:
        first, second = self.conditions
        return [
            f"First is {self.settings['between']} {first}, and second is {second}; each has "
            f"{self.n_trials:,} trials, matched by stimulus.",
            *super().remarks(),
        ]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CorrelationEffect(Difference):
    """The bound on `intact` trials, on trials `shuffled` within stimuli, and `ignoring` correlation.

    `total` is what correlation adds, intact less shuffled. `lost_by_ignoring` is intact less ignoring.
    """

    COMPARED: ClassVar[tuple[str, ...]] = ("intact", "shuffled", "ignoring")
    TERMS: ClassVar[tuple[str, ...]] = (*COMPARED, "lost_by_ignoring", "total")

    intact: float
    shuffled: float
    ignoring: float
    lost_by_ignoring: float
