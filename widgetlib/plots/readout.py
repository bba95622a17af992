"""A chart's numbers in words: the value under the pointer, and the whole for a reader who cannot see it."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from engine.recording.units import Floats

# Turns values along x and y into fractions of the plot's width and height.
Placing = Callable[[Floats, Floats], tuple[Floats, Floats]]

_MOST_DESCRIBED = 12


class Found(NamedTuple):
    """A place, in fractions of the plot's width and height, and what is there."""

    across: float
    up: float
    words: str


class Pointer(NamedTuple):
    """In fractions of the plot's width and height. `aspect` is its width over its height."""

    across: float
    up: float
    aspect: float


Probe = Callable[[Pointer, Placing], Found | None]


def number(value: float) -> str:
    if not math.isfinite(value):
        return "undefined"
    return (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:z.3g}").replace("-", "−")


def with_unit(value: float, label: str) -> str:
    """For the axis "Window (ms)", as in 30 ms."""
    unit = re.search(r"\(([^()]+)\)$", label)
    return f"{number(value)} {unit[1]}".replace(" %", "%").replace(" bits", " bit") if unit else number(value)


def named(value: float, label: str) -> str:
    """For the axis "Window (ms)", as in Window: 30 ms."""
    return f"{label.partition(' (')[0]}: {with_unit(value, label)}".removeprefix(": ")


class Series(NamedTuple):
    """`kind` is "line", "dots" or "columns", which stand `shift` to the side of their x."""

    name: str
    kind: str
    x: Floats
    y: Floats
    shift: float = 0


class Readout(NamedTuple):
    series: Sequence[Series]
    x_label: str
    y_label: str
    categories: Sequence[str] | None

    def probe(self, pointer: Pointer, place: Placing) -> Found | None:
        """The nearest point that was computed, on the series that passes nearest."""
        candidates = filter(None, (self._nearest(each, pointer, place) for each in self.series))
        return min(candidates, key=lambda candidate: candidate[0], default=(0, None))[1]

    def describe(self) -> str:
        told = [self._describe(each) for each in self.series if each.name][:_MOST_DESCRIBED]
        told = told or [self._describe(each) for each in self.series[:1]]
        return " ".join([f"{self.y_label} against {self.x_label or 'category'}.", *filter(None, told)])

    def _nearest(self, series: Series, pointer: Pointer, place: Placing) -> tuple[float, Found] | None:
        across, up = place(series.x + series.shift, series.y)
        inside = np.flatnonzero((np.abs(across - 0.5) < 0.501) & np.isfinite(up))
        if not len(inside):
            return None
        across, up = across[inside], up[inside]
        aside, above = (across - pointer.across) * pointer.aspect, up - pointer.up
        distances = np.abs(aside) if series.kind == "columns" else np.hypot(aside, above)
        at, distance = int(distances.argmin()), float(distances.min())
        if series.kind == "line" and (np.diff(across) >= 0).all() and aside[0] <= 0 <= aside[-1]:
            between = abs(float(np.interp(pointer.across, across, above)))
            if between < distance:
                at, distance = int(np.abs(aside).argmin()), between
        value = with_unit(series.y[inside[at]], self.y_label)
        value = f"{series.name}: {value}" if series.name else named(series.y[inside[at]], self.y_label)
        if series.kind == "line" and len(up) > 1 and np.ptp(up) == 0:
            return distance, Found(pointer.across, float(np.clip(up[0], 0, 1)), value)
        words = f"{value}\n{self._where(series.x[inside[at]], named)}"
        return distance, Found(float(across[at]), float(np.clip(up[at], 0, 1)), words)

    def _where(self, x: float, wording: Callable[[float, str], str] = with_unit) -> str:
        return wording(x, self.x_label) if self.categories is None else str(self.categories[round(x)])

    def _describe(self, series: Series) -> str:
        known = np.isfinite(series.x + series.y)
        x, y, name = series.x[known], series.y[known], series.name or "The values"
        if not len(x):
            return ""

        def point(at: int) -> str:
            return f"{with_unit(y[at], self.y_label)} at {self._where(x[at])}"

        low, high = int(y.argmin()), int(y.argmax())
        if series.kind == "line" and len(x) > 1:
            if y[low] == y[high]:
                return f"{name}: level at {with_unit(y[0], self.y_label)}."
            extremes = {"highest": high, "lowest": low}
            turns = [f", {word} {point(at)}" for word, at in extremes.items() if y[at] not in (y[0], y[-1])]
            return f"{name}: from {point(0)} to {point(-1)}{''.join(turns)}."
        if len(x) <= 9:
            return f"{name}: {', '.join(map(point, range(len(x))))}."
        return f"{name}: {len(x)} {series.kind}, from {point(low)} up to {point(high)}."
