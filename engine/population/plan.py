"""What to measure, checked once and before any file is read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine import estimators
from engine.errors import InputError, quoted
from engine.estimators.words.batch import MAX_CLASSES, MAX_NTH
from engine.inference.corrections import CORRECTIONS, DEFAULT
from engine.inference.request import MAX_PERMUTATIONS, checked_level, whole_number
from engine.population.reshaping import Steps, checked_steps
from engine.recording.labels import as_label
from engine.recording.window import Window
from engine.results.types import Breakdown, Information, SeriesInformation

ESTIMATORS: dict[str, Callable[..., Information]] = {
    "information": estimators.information,
    "decoded": estimators.decoded_information,
    "series": estimators.series_information,
    "direct": estimators.direct_information,
    "breakdown": estimators.information_breakdown,
    "spike_time": estimators.spike_time_information,
    "spike_presence": estimators.spike_presence_information,
}
DEFAULT_ESTIMATORS = {"cell": ("direct",), "pair": ("breakdown",), "recording": ("series", "direct")}
_TERMS = {"series": SeriesInformation.TERMS, "breakdown": Breakdown.TERMS}
_TAKE_CLASSES = ("direct", "breakdown")


@dataclass(frozen=True)
class Measure:
    """One estimator on one response code."""

    estimator: str
    bin_ms: float | None
    correction: str | None
    classes: int | None = None
    nth: int | None = None

    @property
    def function(self) -> Callable[..., Information]:
        return ESTIMATORS[self.estimator]

    @property
    def code(self) -> str:
        return "count" if self.bin_ms is None else "timing"

    @property
    def terms(self) -> tuple[str, ...]:
        return _TERMS.get(self.estimator, Information.TERMS)

    @property
    def may_decode(self) -> bool:
        return self.estimator in ("information", "decoded")

    def __str__(self) -> str:
        name = self.estimator + (f" {self.nth}" if self.nth else "")
        return f"{name}, {self.code}" + (f" in {self.bin_ms:g} ms bins" if self.bin_ms else "")


@dataclass(frozen=True)
class Plan:
    """Everything that decides a number. `notes` tell of an option that some estimator could not take."""

    each: str
    window_ms: tuple[float, float]
    cells: tuple[str, ...] | None
    measures: tuple[Measure, ...]
    permutations: int
    interval: float | None
    seed: int
    notes: tuple[str, ...]
    select: Steps = field(default_factory=dict, hash=False)
    shows_selection: bool = False

    @classmethod
    def checked(
        cls,
        *,
        each: str,
        window_ms: Sequence[float],
        bin_ms: float | Iterable[float | None] | None,
        cells: Iterable[object] | None,
        estimator: str | Iterable[str] | None,
        classes: int | None,
        nth: int | None,
        correction: str | None,
        permutations: int,
        interval: float | None,
        seed: int,
        select: Any = None,
    ) -> "Plan":
        if not isinstance(each, str) or each not in DEFAULT_ESTIMATORS:
            raise InputError(f"each cannot be {each!r}. Choose from {quoted(DEFAULT_ESTIMATORS)}.")
        window = Window.checked(window_ms)
        names = DEFAULT_ESTIMATORS[each] if estimator is None else _listed(estimator)
        if not names or not all(isinstance(name, str) and name in ESTIMATORS for name in names):
            raise InputError(f"The estimator cannot be {estimator!r}. Choose from {quoted(ESTIMATORS)}.")
        names = tuple(dict.fromkeys(names))
        bins = _checked_bins(window_ms, bin_ms)
        classes = None if classes is None else whole_number(classes, "classes", 2, MAX_CLASSES)
        nth = None if nth is None else whole_number(nth, "nth", 1, MAX_NTH)
        corrections = _corrections(names, correction)
        return cls(
            each,
            (window.start_ms, window.stop_ms),
            None if cells is None else tuple(map(as_label, _listed(cells))),
            tuple(
                Measure(
                    name,
                    width,
                    corrections[name],
                    classes if name in _TAKE_CLASSES else None,
                    (nth or 1) if name == "spike_time" else None,
                )
                for name in names
                for width in _codes(name, bins)
            ),
            whole_number(permutations, "permutations", 0, MAX_PERMUTATIONS),
            None if interval is None else checked_level(interval),
            whole_number(seed, "seed", 0, 2**63 - 1),
            tuple(_unused_options(corrections, correction, classes, nth)),
            steps := checked_steps(select),
            bool(steps),
        )

    def arguments(self, measure: Measure) -> dict[str, Any]:
        """The keywords of `measure.function`, but for the cells."""
        own = {"correction": measure.correction, "classes": measure.classes, "nth": measure.nth}
        return {
            "window_ms": self.window_ms,
            "bin_ms": measure.bin_ms,
            "permutations": self.permutations,
            "interval": self.interval,
            "seed": self.seed,
        } | {name: value for name, value in own.items() if value is not None}

    def settings(self) -> dict[str, Any]:
        """The keywords of `analyze_population` that make this plan."""

        def distinct(name: str) -> tuple[Any, ...]:
            return tuple(dict.fromkeys(getattr(measure, name) for measure in self.measures))

        return {
            "each": self.each,
            "window_ms": self.window_ms,
            "bin_ms": distinct("bin_ms"),
            "cells": self.cells,
            "estimator": distinct("estimator"),
            "classes": max(filter(None, distinct("classes")), default=None),
            "nth": max(filter(None, distinct("nth")), default=None),
            # Where they differ, the one asked for is the one that is not the default.
            "correction": max(
                filter(None, distinct("correction")), key=lambda name: name != DEFAULT, default=None
            ),
            "permutations": self.permutations,
            "interval": self.interval,
            "seed": self.seed,
        } | ({"select": self.select} if self.select else {})


def _listed(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _checked_bins(window_ms: Sequence[float], bin_ms: Any) -> tuple[float | None, ...]:
    widths = _listed(bin_ms) or (None,)
    for width in widths:
        Window.checked(window_ms, width)
    return tuple(dict.fromkeys(None if width is None else float(width) for width in widths))


def _codes(estimator: str, bins: tuple[float | None, ...]) -> tuple[float | None, ...]:
    """Presence has no timing code, and a spike's time has no count code worth showing beside one."""
    if estimator == "spike_presence":
        return (None,)
    return (tuple(filter(None, bins)) or bins) if estimator == "spike_time" else bins


def _corrections(names: Sequence[str], wanted: str | None) -> dict[str, str | None]:
    offered = {name: list(CORRECTIONS.get(ESTIMATORS[name].__name__, ())) for name in names}
    if wanted is not None and not any(wanted in own for own in offered.values()):
        known = dict.fromkeys(correction for own in offered.values() for correction in own)
        remedy = f"Choose from {quoted(known)}" if known else "Leave correction out"
        raise InputError(f"There is no correction {wanted!r} for {' or '.join(names)}. {remedy}.")
    return {
        name: wanted if wanted and wanted in own else next(iter(own), None) for name, own in offered.items()
    }


def _unused_options(
    corrections: dict[str, str | None], wanted: str | None, classes: int | None, nth: int | None
) -> Iterator[str]:
    for name, used in corrections.items():
        if used and wanted not in (None, used):
            yield f"The {name} estimator has no correction {wanted!r}, so it uses its default, {used!r}."
    if nth is not None and "spike_time" not in corrections:
        raise InputError("nth belongs to the spike_time estimator. Choose that estimator, or leave nth out.")
    if classes is not None and (others := [name for name in corrections if name not in _TAKE_CLASSES]):
        if len(others) == len(corrections):
            raise InputError(
                "classes belongs to the direct and breakdown estimators. Choose one, or leave classes out."
            )
        yield f"Counts are grouped into classes for direct and breakdown only, not for {' or '.join(others)}."
