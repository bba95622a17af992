"""What the estimators return: immutable numbers, with the settings that made them and their warnings."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from engine._docs import documented
from engine._viewable import Viewable
from engine.caveats import Caveat, all_hold, as_caveats
from engine.results.printing import Printed, Printout, brief, p_text, percent, unit_of_term
from engine.results.procedures import CLASSES_BOUND, COARSER_BOUND, PROCEDURES

V = TypeVar("V")
Floats = NDArray[np.float64]


class Frozen(Mapping[str, V]):
    """A read-only mapping that, unlike `MappingProxyType`, can be sent to another process."""

    def __init__(self, items: Mapping[str, V] | None = None) -> None:
        self._items = dict(items or {})

    def __getitem__(self, key: str) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


class Relabellings(NamedTuple):
    """A test's statistic for the data and then for each relabelling of that many trials, by that seed."""

    statistics: Floats
    n_trials: int
    seed: int


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record(Viewable):
    """What all results share. Equal numbers from equal settings make equal results, whatever the selection.

    Attributes
    ----------
    {holds warnings bound correction test interval_method null pairing adjustment}
    {settings selection relabellings}

    Examples
    --------
    {tiny}
    >>> found = engine.direct_information(rec.select(trials=[0, 1, 2]), window_ms=(0, 10), permutations=9)
    >>> found.holds, found.warnings[0].kind, found.correction, found.test, found.selection["kept"]
    (False, 'rare_responses', 'debiased', 'ordered_counts', ('selected trials (3 of 4)',))
    """

    # Fields that are working material, and no part of what a result reports.
    UNLISTED: ClassVar[tuple[str, ...]] = ("relabellings",)

    warnings: tuple[Caveat, ...] = ()
    bound: str | None = None
    correction: str | None = None
    test: str | None = None
    interval_method: str | None = None
    null: str | None = None
    pairing: str | None = None
    adjustment: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    selection: Mapping[str, Any] = field(default_factory=dict)
    relabellings: Relabellings | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", as_caveats(self.warnings))
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            elif isinstance(value, dict):
                object.__setattr__(self, name, Frozen(value))

    @property
    def holds(self) -> bool:
        return all_hold(self.warnings)

    def parts(self) -> Sequence[Any]:
        """The results that it is made of, each with a verdict of its own; or else itself."""
        return [self]

    def as_dict(self) -> dict[str, Any]:
        """Every field in plain types that JSON can hold; an undefined number is None."""
        return {name: json_ready(getattr(self, name)) for name in self._names()} | {"holds": self.holds}

    def _names(self) -> list[str]:
        """Its own numbers come first."""
        shared = [item.name for item in fields(Record)]
        own = [item.name for item in fields(self) if item.name not in shared]
        unlisted = self.UNLISTED if self.selection else (*self.UNLISTED, "selection")
        return [name for name in own + shared if name not in unlisted]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _unselected(other) == _unselected(self)

    def __repr__(self) -> str:
        shown = (
            f"{name}={brief(getattr(self, name))}"
            for name in self._names()
            if getattr(self, name) is not None
        )
        return f"{type(self).__name__}({', '.join(shown)})"


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Information(Printed, Record):
    """Information in bits per trial.

    Attributes
    ----------
    {total score}
    lower_bound : bool
        Whether the response carries at least the total, and may carry more.
    {method spikes_per_trial p_value intervals}
    {inherited}

    Examples
    --------
    {pair}
    >>> found = engine.information(rec, window_ms=(0, 60), permutations=99, interval=0.95)
    >>> round(found.total, 2), [round(end, 2) for end in found.interval], found.p_value
    (0.2, [0.14, 0.25], 0.01)
    """

    TERMS: ClassVar[tuple[str, ...]] = ("total",)

    total: float
    lower_bound: bool = False
    method: str | None = None
    spikes_per_trial: float = math.nan
    p_value: float | None = None
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "bound", self.bound or ("other" if self.lower_bound else None))
        object.__setattr__(self, "lower_bound", self.bound is not None)

    @property
    def interval(self) -> tuple[float, float] | None:
        """The confidence interval of the total."""
        return self.intervals.get("total")

    @functools.cached_property
    def score(self) -> float:
        """Results whose total is raised to zero have this as a field."""
        return self.total

    @property
    def bits_per_spike(self) -> float:
        """The total over the mean number of spikes in a trial; NaN when there is no spike."""
        return self.total / self.spikes_per_trial if self.spikes_per_trial > 0 else math.nan

    def as_dict(self) -> dict[str, Any]:
        derived = {"bits_per_spike": json_ready(self.bits_per_spike), "interval": json_ready(self.interval)}
        return dict.fromkeys(self.TERMS) | super().as_dict() | derived

    def is_bound(self, term: str) -> bool:
        """Whether the term of that name is a lower bound."""
        return self.lower_bound and term == "total"

    def remarks(self) -> list[str]:
        """How to read the numbers, where that is not plain."""
        if self.bound == CLASSES_BOUND:
            return ["Classes can only lose information, so the counts themselves carry at least this total."]
        if self.bound == COARSER_BOUND:
            return [PROCEDURES[COARSER_BOUND].words]
        return ["Counted directly: the responses recur often enough."] if self.method == "direct" else []

    def values_by_term(self) -> list[tuple[str, float]]:
        return [(name, getattr(self, name)) for name in self.TERMS]

    def p_values_by_term(self) -> dict[str, float | None]:
        return {"total": self.p_value, "cor_dep": getattr(self, "cor_dep_p_value", None)}

    def _rows(self) -> list[tuple[str, str, str]]:
        rows, tests = [], self.p_values_by_term()
        for name, value in self.values_by_term():
            notes = []
            if name in self.intervals:
                low, high = self.intervals[name]
                notes.append(f"{percent(self.settings['interval'])} interval {low:.4f} to {high:.4f}")
            if (p_value := tests.get(name)) is not None:
                notes.append(p_text(p_value))
            shown = f" at least {value:.4f}" if self.is_bound(name) else f"{value: .4f}"
            rows.append((name, f"{shown} {unit_of_term(name)}", ", ".join(notes)))
        return rows

    def _printout(self) -> Printout:
        title = str(self.settings.get("estimator", type(self).__name__))
        remarks = self.remarks() if self.holds else ["These numbers do not hold. The warnings say why."]
        return Printout(title, self.settings, self._rows(), remarks, self.selection, self.warnings)


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Breakdown(Information):
    """Information as the sum of what the cells carry alone and three terms between cells (Pola 9 to 12).

    Attributes
    ----------
    linear : float
        The sum of what each cell carries alone.
    {signal_similarity cor_ind cor_dep cor_dep_p_value}
    {inherited}

    Examples
    --------
    >>> import engine
    >>> twins = engine.breakdown_from_probabilities([[[1, 0], [0, 0]], [[0, 0], [0, 1]]])
    >>> twins.linear, twins.signal_similarity, twins.total
    (2.0, -1.0, 1.0)
    """

    TERMS: ClassVar[tuple[str, ...]] = ("linear", "signal_similarity", "cor_ind", "cor_dep", "total")

    linear: float
    signal_similarity: float
    cor_ind: float
    cor_dep: float
    cor_dep_p_value: float | None = None

    @property
    def delta_i(self) -> float:
        """What a decoder loses by ignoring correlations (Nirenberg et al. 2001). It equals `cor_dep`."""
        return self.cor_dep

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"delta_i": self.delta_i}


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeriesInformation(Information):
    """The series expansion to second order (Panzeri & Schultz 4.2 to 4.5).

    Attributes
    ----------
    {first_order signal_similarity cor_ind cor_dep spike_synergy cell_synergy}
    regrouped : Breakdown
        The same total, with the second-order terms within a cell moved into `linear`, to compare with the
        exact breakdown term by term.
    {cor_dep_p_value}
    {inherited}

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> found = engine.series_from_moments(models.WhiskerCell().moments(5))
    >>> round(found.first_order, 2), round(found.spike_synergy, 2), round(found.total, 2)
    (0.09, 0.0, 0.09)
    """

    TERMS: ClassVar[tuple[str, ...]] = ("first_order", "signal_similarity", "cor_ind", "cor_dep", "total")

    first_order: float
    signal_similarity: float
    cor_ind: float
    cor_dep: float
    cell_synergy: float
    spike_synergy: float
    regrouped: Breakdown
    cor_dep_p_value: float | None = None


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpecificInformation(Information):
    """The information specific to each stimulus. `intervals` has the entry "stimulus LABEL" for each.

    Attributes
    ----------
    {stimuli}
    bits : ndarray
        `bits[k]` is the information specific to `stimuli[k]`. Their mean over trials is `total`.
    {inherited}

    Examples
    --------
    {tiny}
    >>> engine.stimulus_specific_information(rec, window_ms=(0, 5), correction="none").bits.round(2).tolist()
    [1.0, 1.0]
    """

    stimuli: tuple[str, ...]
    bits: Floats

    def values_by_term(self) -> list[tuple[str, float]]:
        each = [(f"stimulus {label}", bits) for label, bits in zip(self.stimuli, self.bits, strict=True)]
        return each + super().values_by_term()


@documented
class Cluster(NamedTuple):
    """A significant run of points, from the `x` of its first to that of its last. These are not latencies.

    Attributes
    ----------
    first : float
        The `x` of the first point.
    last : float
        The `x` of the last point.
    p_value : float
        The test of the run's sum, against the largest sum of each relabelling.

    Examples
    --------
    {pair}
    >>> engine.time_course(engine.direct_information, rec, (0, 60), 20, permutations=99).clusters
    (Cluster(first=20.0, last=60.0, p_value=0.01),)
    """

    first: float
    last: float
    p_value: float


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeriesCourse(Record):
    """The series over growing windows: entry k of each array is for the window that ends at `stop_ms[k]`.

    Attributes
    ----------
    {stop_ms first_order signal_similarity cor_ind cor_dep total spike_synergy cell_synergy}
    {spikes_per_trial p_value adjusted_p_value clusters intervals}
    {inherited}

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> course = engine.series_course_from_moments(models.WhiskerCell().moments(20))
    >>> course.stop_ms.tolist(), course.spikes_per_trial.round(2).tolist()
    ([20.0, 40.0], [0.26, 0.33])
    """

    stop_ms: Floats
    first_order: Floats
    signal_similarity: Floats
    cor_ind: Floats
    cor_dep: Floats
    total: Floats
    cell_synergy: Floats
    spike_synergy: Floats
    spikes_per_trial: Floats
    p_value: Floats | None = None
    adjusted_p_value: Floats | None = None
    clusters: tuple[Cluster, ...] = ()
    intervals: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Correlations(Record):
    """Signal and noise correlation. Both are NaN where an element that they divide by never fires.

    Attributes
    ----------
    nu : ndarray
        The signal correlation, indexed [cell, bin, cell, bin].
    gamma : ndarray
        The noise correlation, indexed [stimulus, cell, bin, cell, bin].
    edges_ms : ndarray
        The edges of the bins.
    {inherited}

    Examples
    --------
    {pair}
    >>> found = engine.correlations(rec, window_ms=(0, 60), bin_ms=20)
    >>> found.nu.shape, found.gamma.shape
    ((2, 3, 2, 3), (4, 2, 3, 2, 3))
    """

    nu: Floats
    gamma: Floats
    edges_ms: Floats


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ConditionalRate(Record):
    """The rate at which other spikes accompany a spike, against bin width (Panzeri & Schultz Fig. 2).

    Attributes
    ----------
    bins_ms : ndarray
        The bin widths.
    rate_hz : ndarray
        The rate at each width, averaged over all pairs of elements, as the paper does.
    same_bin_hz : ndarray
        The rate in the spike's own bin, where synchrony of unlimited precision shows as a rate that doubles
        when the bin is halved.
    {inherited}

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> twins = models.steady_pair([0], [5], jitter_ms=0).simulate(50)
    >>> engine.conditional_rate(twins, (0, 1000), [2, 1]).same_bin_hz.round(-1).tolist()
    [250.0, 510.0]
    """

    bins_ms: Floats
    rate_hz: Floats
    same_bin_hz: Floats


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Correlogram(Record):
    """Spike pairs per trial at each lag, for each stimulus.

    Attributes
    ----------
    {stimuli}
    lags_ms : ndarray
        The lags. A positive one means that the second cell fires later.
    raw : ndarray
        The pairs within a trial, indexed [stimulus, lag].
    predictor : ndarray
        The same for the spikes of different trials.
    corrected : ndarray
        `raw` less `predictor`.
    coefficient : ndarray
        For each stimulus, the corrected area about zero lag, over the geometric mean of the two
        autocorrelograms' areas.
    intervals : ndarray or None
        The (low, high) of each coefficient, if a level was asked for.
    p_value : ndarray or None
        The test of each coefficient against 0, if permutations were asked for.
    {inherited}

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> rec = models.steady_pair([10], [10], jitter_ms=0).simulate(50)
    >>> found = engine.cross_correlogram(rec, window_ms=(0, 1000))
    >>> float(found.lags_ms[found.corrected[0].argmax()])
    0.0
    """

    stimuli: tuple[str, ...]
    lags_ms: Floats
    raw: Floats
    predictor: Floats
    corrected: Floats
    coefficient: Floats
    intervals: Floats | None
    p_value: Floats | None


@documented
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Jumping(Record):
    """The two-state chain that best fits a train.

    Attributes
    ----------
    s : float
        The jumping parameter, P(spike given none before) + P(none given a spike before).
    p : float
        The chain's probability that a bin holds a spike.
    quotient : float
        Its Markov rate over its Bernoulli rate.
    s_interval : (float, float)
        The confidence interval of `s`.
    p_interval : (float, float)
        The confidence interval of `p`.
    n_transitions : int
        The number of pairs of successive bins that were counted.
    {inherited}

    Examples
    --------
    >>> import engine
    >>> from engine import models
    >>> train = models.MarkovSource(s=1.2, p=0.3).simulate(100)
    >>> found = engine.estimate_jumping(train, window_ms=(0, 300), bin_ms=3)
    >>> round(found.s, 1), round(found.p, 1), found.n_transitions
    (1.2, 0.3, 9900)
    """

    s: float
    p: float
    quotient: float
    s_interval: tuple[float, float]
    p_interval: tuple[float, float]
    n_transitions: int


def _unselected(value: Any) -> Any:
    if isinstance(value, Record):
        return {name: _unselected(getattr(value, name)) for name in value._names() if name != "selection"}
    return [*map(_unselected, value)] if isinstance(value, tuple) else json_ready(value)


def json_ready(value: Any) -> Any:
    if isinstance(value, Record):
        return value.as_dict()
    if isinstance(value, Cluster):
        return json_ready(value._asdict())
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return json_ready(value.tolist())
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
