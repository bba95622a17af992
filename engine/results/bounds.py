"""Results that rest on a decoder, or that compare one information with another."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from engine._docs import documented
from engine.results.types import Floats, Information

FOUND_NOTHING = "A bound near zero says that this decoder found nothing, not that there is nothing."
_NEAR_ZERO_BITS = 0.02


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decoded(Information):
    """A lower bound, from a decoder scored on held-out trials.

    Attributes
    ----------
    {stimuli}
    accuracy : float
        The share of the trials that were taken rightly.
    confusion : ndarray
        `confusion[k, j]` counts the trials of `stimuli[k]` that were taken for `stimuli[j]`.
    permuted : ndarray
        The score under each permutation.
    {inherited}

    Examples
    --------
    {pair}
    >>> found = engine.decoded_information(rec, window_ms=(0, 60))
    >>> found.lower_bound, found.confusion.sum(axis=1).tolist()
    (True, [150, 150, 150, 150])
    """

    UNLISTED: ClassVar[tuple[str, ...]] = (*Information.UNLISTED, "permuted")

    stimuli: tuple[str, ...]
    score: float = field()
    accuracy: float
    confusion: NDArray[np.int64]
    permuted: Floats

    @property
    def shows_confusion(self) -> bool:
        """The figure of `information` must not change its kind with the method that suits the data."""
        return bool(self.settings["estimator"] == "decoded_information")

    def remarks(self) -> list[str]:
        chance = self.confusion.sum(axis=1).max() / self.confusion.sum()
        remarks = [
            f"A lower bound, decoded from held-out trials: {self.accuracy:.0%} were named rightly, where "
            f"guessing gets {chance:.0%}."
        ]
        return [*remarks, FOUND_NOTHING] if self.found_nothing else remarks

    @property
    def found_nothing(self) -> bool:
        return self.total < _NEAR_ZERO_BITS


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SubsetMean(Information):
    """The mean bound of random sets of cells. `spread` is their standard deviation.

    Attributes
    ----------
    subsets : ndarray
        The bound of each set.
    {inherited}

    Examples
    --------
    {experiment}
    >>> sweep = engine.information_by_cell_count(rec, window_ms=(0, 200), n_cells=[4], subsets=3)
    >>> len(sweep.results[0].subsets)
    3
    """

    score: float = field()
    subsets: Floats

    @property
    def spread(self) -> float:
        return float(self.subsets.std(ddof=1)) if len(self.subsets) > 1 else 0.0


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Conditional(Information):
    """The information within each value of a column. `total` is its mean over trials.

    Attributes
    ----------
    values : tuple of str
        The values of the given column.
    bits : ndarray
        The information within each value.
    trials : ndarray
        The number of trials that have each value.
    {inherited}

    Examples
    --------
    {experiment}
    >>> found = engine.conditional_information(rec, given="contrast", window_ms=(0, 60), cells=[1])
    >>> found.values, found.trials.tolist()
    (('high', 'low'), [240, 240])
    """

    score: float = field()
    values: tuple[str, ...]
    bits: Floats
    trials: NDArray[np.int64]

    def is_bound(self, term: str) -> bool:
        return self.lower_bound

    def values_by_term(self) -> list[tuple[str, float]]:
        names = (f"{self.settings['given']} {value}" for value in self.values)
        return [*zip(names, self.bits.tolist(), strict=True), *super().values_by_term()]


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Difference(Information):
    """`total` is one information less another, both by the same `method`.

    Attributes
    ----------
    total : float
        The difference in bits per trial. A difference of bounds is not a bound.
    {inherited}

    Examples
    --------
    {pair}
    >>> engine.timing_gain(rec, window_ms=(0, 60), bin_ms=30, cells=[1]).remarks()
    ['The total is timing less count.']
    """

    COMPARED: ClassVar[tuple[str, ...]] = ()

    def is_bound(self, term: str) -> bool:
        return self.method == "decoded" and term in self.COMPARED

    def remarks(self) -> list[str]:
        remarks = [f"The total is {self.COMPARED[0]} less {self.COMPARED[1]}."]
        if self.method == "decoded":
            remarks.append("A difference of bounds is not a bound: the true one may be larger or smaller.")
        return remarks


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TimingGain(Difference):
    """What the `timing` code carries beyond the `count`.

    Attributes
    ----------
    timing : float
        The information in the counts of the bins.
    count : float
        The information in the counts of the whole window.
    {inherited}

    Examples
    --------
    >>> import engine
    >>> rec = engine.Recording.from_arrays([*"a" * 20, *"b" * 20], range(40), None, [2] * 20 + [7] * 20)
    >>> found = engine.timing_gain(rec, window_ms=(0, 10), bin_ms=5)
    >>> round(found.timing, 1), round(abs(found.count), 1)
    (1.0, 0.0)
    """

    COMPARED: ClassVar[tuple[str, ...]] = ("timing", "count")
    TERMS: ClassVar[tuple[str, ...]] = (*COMPARED, "total")

    timing: float
    count: float


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ConditionDifference(Difference):
    """The information in one condition less that in another.

    Attributes
    ----------
    first : float
        The information in the first condition.
    second : float
        The information in the second.
    conditions : (str, str)
        The names of the two.
    n_trials : int
        The number of trials of each, matched by stimulus.
    {inherited}

    Examples
    --------
    {experiment}
    >>> found = engine.information_difference(rec, between="contrast", window_ms=(0, 60), cells=[1])
    >>> found.n_trials, found.total == found.first - found.second
    (240, True)
    """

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
            *(
                ["It tests how much this decoder learns of each from that many trials."]
                if self.method == "decoded"
                else []
            ),
        ]


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CorrelationEffect(Difference):
    """What noise correlation adds to the bound: `total` is intact less shuffled.

    Attributes
    ----------
    intact : float
        The bound on the trials as they were recorded.
    shuffled : float
        Its mean over shuffles of each cell's trials within stimuli.
    ignoring : float
        The score of a decoder that ignores correlation, plus what it lacks of the full one on shuffled cells.
    lost_by_ignoring : float
        Intact less ignoring.
    {inherited}

    Examples
    --------
    {pair}
    >>> found = engine.noise_correlation_effect(rec, window_ms=(0, 60))
    >>> found.total == found.intact - found.shuffled
    True
    """

    COMPARED: ClassVar[tuple[str, ...]] = ("intact", "shuffled", "ignoring")
    TERMS: ClassVar[tuple[str, ...]] = (*COMPARED, "lost_by_ignoring", "total")

    intact: float
    shuffled: float
    ignoring: float
    lost_by_ignoring: float
