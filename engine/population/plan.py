"""What to measure, checked once and before any file is read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from engine.caveats import Caveat
from engine.errors import InputError, quoted
from engine.estimators.words.batch import MAX_CLASSES, MAX_NTH
from engine.inference.contract import ESTIMATORS, Estimator, find_estimator
from engine.inference.corrections import DEFAULT
from engine.inference.request import MAX_PERMUTATIONS, SHARED_OPTIONS, checked_level, whole_number
from engine.population.reshaping import Steps, checked_steps
from engine.recording.labels import as_label
from engine.recording.window import Window

DEFAULT_ESTIMATORS = {"cell": ("direct",), "pair": ("breakdown",), "recording": ("series", "direct")}


@dataclass(frozen=True)
class Measure:
    """One estimator on one response code. `estimator` is its name, and `function` runs it."""

    estimator: str
    bin_ms: float | None
    correction: str | None
    classes: int | None
    nth: int | None
    function: Estimator = field(compare=False, repr=False)

    @classmethod
    def of(cls, function: Estimator, bin_ms: float | None, wanted: Mapping[str, Any]) -> "Measure":
        """With those of the `wanted` correction, classes and nth that it takes, and its own for the rest."""
        own = dict.fromkeys(("correction", "classes", "nth"))
        for name in filter(function.takes, own):
            own[name] = wanted.get(name) or function.default(name)
        if function.corrections and own["correction"] not in function.corrections:
            own["correction"] = next(iter(function.corrections))
        return cls(function.name, bin_ms, function=function, **own)

    @property
    def code(self) -> str:
        return "count" if self.bin_ms is None else "timing"

    @property
    def terms(self) -> tuple[str, ...]:
        return self.function.terms

    @property
    def may_decode(self) -> bool:
        """An estimator that offers no correction chooses its own method."""
        return not self.function.corrections

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "function"}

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
    notes: tuple[Caveat, ...]
    select: Steps = field(default_factory=dict, hash=False)
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    shows_selection: bool = False

    @classmethod
    def checked(
        cls,
        *,
        each: str,
        window_ms: Sequence[float],
        bin_ms: float | Iterable[float | None] | None,
        cells: Iterable[object] | None,
        estimator: Any,
        classes: int | None,
        nth: int | None,
        correction: str | None,
        permutations: int,
        interval: float | None,
        seed: int,
        select: Any = None,
        options: Mapping[str, Any] | None = None,
    ) -> "Plan":
        if not isinstance(each, str) or each not in DEFAULT_ESTIMATORS:
            raise InputError(f"each cannot be {each!r}. Choose from {quoted(DEFAULT_ESTIMATORS)}.")
        window, options = Window.checked(window_ms), dict(options or {})
        functions = _estimators(DEFAULT_ESTIMATORS[each] if estimator is None else estimator)
        wanted = {
            "correction": correction,
            "classes": None if classes is None else whole_number(classes, "classes", 2, MAX_CLASSES),
            "nth": None if nth is None else whole_number(nth, "nth", 1, MAX_NTH),
        }
        _check_options(functions, wanted, options)
        bins = _checked_bins(window_ms, bin_ms)
        measures = [
            Measure.of(function, width, wanted) for function in functions for width in _codes(function, bins)
        ]
        return cls(
            each,
            (window.start_ms, window.stop_ms),
            None if cells is None else tuple(map(as_label, _listed(cells))),
            tuple(measures),
            whole_number(permutations, "permutations", 0, MAX_PERMUTATIONS),
            None if interval is None else checked_level(interval),
            whole_number(seed, "seed", 0, 2**63 - 1),
            tuple(dict.fromkeys(_unused_options(measures, correction, classes))),
            steps := checked_steps(select),
            options,
            bool(steps),
        )

    def arguments(self, measure: Measure) -> dict[str, Any]:
        """The keywords of `measure.function`, but for the cells. Those left unset keep its own defaults."""
        given = measure.settings() | {"estimator": None, "window_ms": self.window_ms, "seed": self.seed}
        given |= {"permutations": self.permutations or None, "interval": self.interval}
        given |= {name: value for name, value in self.options.items() if measure.function.takes(name)}
        return {name: value for name, value in given.items() if value is not None}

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
        } | {name: value for name in ("select", "options") if (value := getattr(self, name))}


def taking(option: str) -> list[str]:
    """The names of the declared estimators that have that option."""
    return [name for name, declared in ESTIMATORS.items() if option in declared.parameters]


def _listed(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _estimators(wanted: Any) -> list[Estimator]:
    """Each once, and under a name of its own: two functions of a user's may have the same."""
    by_name: dict[str, Estimator] = {}
    for found in map(find_estimator, _listed(wanted) or [wanted]):
        if all(found.function is not earlier.function for earlier in by_name.values()):
            found = (
                replace(found, name=f"{found.name} {len(by_name) + 1}") if found.name in by_name else found
            )
            by_name[found.name] = found
    return list(by_name.values())


def _checked_bins(window_ms: Sequence[float], bin_ms: Any) -> tuple[float | None, ...]:
    widths = _listed(bin_ms) or (None,)
    for width in widths:
        Window.checked(window_ms, width)
    return tuple(dict.fromkeys(None if width is None else float(width) for width in widths))


def _codes(function: Estimator, bins: tuple[float | None, ...]) -> tuple[float | None, ...]:
    """The bin widths to run it at, of those that were asked for."""
    timing = tuple(filter(None, bins))
    if function.bins == "required" and not timing:
        raise InputError(
            f"The {function.name} estimator measures timing. Give the width of its bins, bin_ms."
        )
    if function.bins == "never" or not function.takes("bin_ms"):
        return (None,)
    return bins if function.bins == "optional" or not timing else timing


def _check_options(functions: list[Estimator], wanted: Mapping[str, Any], options: Mapping[str, Any]) -> None:
    """Refuse an option that none of the estimators takes, and the lack of one that any of them needs."""
    names, correction = " or ".join(function.name for function in functions), wanted["correction"]
    offered = dict.fromkeys(name for function in functions for name in function.corrections)
    takes_any = any(function.takes("correction") and not function.corrections for function in functions)
    if correction is not None and correction not in offered and not takes_any:
        remedy = f"Choose from {quoted(offered)}" if offered else "Leave correction out"
        raise InputError(f"There is no correction {correction!r} for {names}. {remedy}.")
    if misplaced := options.keys() & {*SHARED_OPTIONS, *wanted}:
        raise InputError(f"Pass {quoted(sorted(misplaced))} directly, and not among the options.")
    for name, value in {**wanted, **options}.items():
        if value is not None and not any(function.takes(name) for function in functions):
            owners = f"belongs to {' and '.join(taking(name))}, and " if taking(name) else ""
            raise InputError(f"{name} {owners}is no option of {names}. Leave it out.", about=name)
    for function in functions:
        if lacking := [name for name in function.required if name not in options]:
            raise InputError(f"The {function.name} estimator needs {quoted(lacking)} among the options.")


def _unused_options(measures: list[Measure], correction: str | None, classes: int | None) -> Iterator[Caveat]:
    for measure in measures:
        if measure.correction and correction not in (None, measure.correction):
            yield Caveat(
                f"The {measure.estimator} estimator has no correction {correction!r}, so it uses its "
                f"default, {measure.correction!r}.",
                "other_correction",
            )
    if classes and (others := dict.fromkeys(each.estimator for each in measures if not each.classes)):
        yield Caveat(f"Counts are not grouped into classes for {' or '.join(others)}.", "no_classes")
