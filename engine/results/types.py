"""What the estimators return: immutable numbers, with the settings that made them and their warnings."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from engine._viewable import Viewable
from engine.results.printing import Printout, brief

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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record(Viewable):
    """`selection` says how the recording was taken from its source, as far as it was not taken whole.

    It may have "aligned_on" and "stimulus_from", which name columns of the trials, and "kept", with a phrase
    for each filter. Equal numbers from equal settings make equal results, whatever their selection.
    """

    # Fields that are working material, and no part of what a result reports.
    UNLISTED: ClassVar[tuple[str, ...]] = ()

    selection: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            elif isinstance(value, dict):
                object.__setattr__(self, name, Frozen(value))

    def as_dict(self) -> dict[str, Any]:
        """Every field in plain types that JSON can hold; an undefined number is None."""
        return {name: json_ready(getattr(self, name)) for name in self._names()}

    def _names(self) -> list[str]:
        own = [item.name for item in fields(self) if item.name not in ("selection", *self.UNLISTED)]
        return own + ["selection"] * bool(self.selection)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _unselected(other) == _unselected(self)

    def __repr__(self) -> str:
        shown = (f"{name}={brief(getattr(self, name))}" for name in self._names())
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Information(Record):
    """Information in bits per trial.

    `p_value` is set when permutations are asked for, and `intervals` (by term) when a level is.
    `spikes_per_trial` is summed over the chosen cells, and is NaN where the source has no spikes to count.
    `lower_bound` marks a total that the response carries at least. `method` is "direct" or "decoded" where
    the estimator could have taken either.
    """

    TERMS: ClassVar[tuple[str, ...]] = ("total",)

    total: float
    lower_bound: bool = False
    method: str | None = None
    spikes_per_trial: float = math.nan
    p_value: float | None = None
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def interval(self) -> tuple[float, float] | None:
        """The confidence interval of the total."""
        return self.intervals.get("total")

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
        if self.settings.get("classes"):
            return ["Classes can only lose information, so the counts themselves carry at least this total."]
        return ["Counted directly: the responses recur often enough."] * (self.method == "direct")

    def values_by_term(self) -> list[tuple[str, float]]:
        return [(name, getattr(self, name)) for name in self.TERMS]

    def _rows(self) -> list[tuple[str, str, str]]:
        tests = {"total": self.p_value, "cor_dep": getattr(self, "cor_dep_p_value", None)}
        rows = []
        for name, value in self.values_by_term():
            notes = []
            if name in self.intervals:
                low, high = self.intervals[name]
                notes.append(f"{100 * self.settings['interval']:g}% interval {low:.4f} to {high:.4f}")
            if tests.get(name) is not None:
                notes.append(f"p = {tests[name]:.3g}")
            shown = f" at least {value:.4f}" if self.is_bound(name) else f"{value: .4f}"
            rows.append((name, f"{shown} bit", ", ".join(notes)))
        return rows

    def _printout(self) -> Printout:
        title = str(self.settings.get("estimator", type(self).__name__))
        return Printout(title, self.settings, self._rows(), self.remarks(), self.selection, self.warnings)

    def __repr__(self) -> str:
        return self._printout().text()

    def _repr_html_(self) -> str:
        return self._printout().markup()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Breakdown(Information):
    """Information as the sum of what the cells carry alone and three terms between cells (Pola 9 to 12)."""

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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeriesInformation(Information):
    """The series expansion to second order (Panzeri & Schultz 4.2 to 4.5).

    `spike_synergy` is the sum of the second-order terms, and `cell_synergy` the part of it between cells.
    `regrouped` moves the rest into `linear`, to compare with the exact breakdown term by term.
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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpecificInformation(Information):
    """`bits[k]` is the information specific to `stimuli[k]`; their mean over trials is `total`.

    `intervals` has the entry "stimulus LABEL" for each stimulus.
    """

    stimuli: tuple[str, ...]
    bits: Floats

    def values_by_term(self) -> list[tuple[str, float]]:
        each = [(f"stimulus {label}", bits) for label, bits in zip(self.stimuli, self.bits, strict=True)]
        return each + super().values_by_term()


class Cluster(NamedTuple):
    """A significant run of points, from the `x` of its first to that of its last. These are not latencies."""

    first: float
    last: float
    p_value: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeriesCourse(Record):
    """The series over growing windows: entry k of each array is for the window that ends at `stop_ms[k]`."""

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
    warnings: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Correlations(Record):
    """Signal correlation `nu[cell, bin, cell, bin]` and noise correlation `gamma[s, cell, bin, cell, bin]`.

    Both are NaN where an element that they divide by never fires.
    """

    nu: Floats
    gamma: Floats
    edges_ms: Floats
    warnings: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ConditionalRate(Record):
    """The rate at which other spikes accompany a spike, against bin width (Panzeri & Schultz Fig. 2).

    `rate_hz` averages over all pairs of elements, as the paper does. `same_bin_hz` takes only the spike's
    own bin, where synchrony of unlimited precision shows as a rate that doubles when the bin is halved.
    """

    bins_ms: Floats
    rate_hz: Floats
    same_bin_hz: Floats
    warnings: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Correlogram(Record):
    """Spike pairs per trial, indexed [stimulus, lag]; a positive lag means that the second cell fires later.

    `predictor` pairs the spikes of different trials, and `corrected` is `raw` minus that. `coefficient[s]` is
    the corrected area about zero lag, over the geometric mean of the two autocorrelograms' areas.
    When asked for, `intervals[s]` is its (low, high), and `p_value[s]` tests it against 0.
    """

    stimuli: tuple[str, ...]
    lags_ms: Floats
    raw: Floats
    predictor: Floats
    corrected: Floats
    coefficient: Floats
    intervals: Floats | None
    p_value: Floats | None
    warnings: tuple[str, ...]
    settings: dict[str, object]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Jumping(Record):
    """`s` and `p` of the two-state chain that best fits a train, their intervals, and its quotient."""

    s: float
    p: float
    quotient: float
    s_interval: tuple[float, float]
    p_interval: tuple[float, float]
    n_transitions: int
    warnings: tuple[str, ...]
    settings: dict[str, object]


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
