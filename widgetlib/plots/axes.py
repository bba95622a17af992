"""Axes that hold still while a slider moves."""

import enum
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import bqplot
import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.views import theme

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_ROUND_NUMBERS = np.array([1, 1.5, 2, 3, 4, 6, 8, 10])


class Fit(enum.Enum):
    """How far a drawing may move the axis of its values."""

    HOLD = "not at all, since a better drawing follows"
    GROW = "outwards, to hold its data"
    ANEW = "to where it would be if it were the first"


@dataclass(frozen=True)
class Axis:
    """A label with its unit, and a range.

    Without ends, an x axis follows its data. A y axis grows to a round number when data leave it, and shrinks
    again only at a preset, a reset, or (if it has no ends) when the data fill a fifth of it.

    Parameters
    ----------
    label : str
        The quantity and its unit.
    low : float, optional
        The lower end.
    high : float, optional
        The upper end.
    log : bool, default False
        Whether the scale is logarithmic.
    fixed : bool, default False
        Whether the axis never moves.

    Examples
    --------
    >>> from widgetlib import Axis
    >>> Axis("Trials", 1, 1000, log=True).place([1, 100]).tolist()
    [0.0, 2.0]
    """

    label: str
    low: float | None = None
    high: float | None = None
    _: KW_ONLY
    log: bool = False
    fixed: bool = False

    def place(self, values: ArrayLike) -> NDArray[np.float64]:
        """Where values lie along the axis. On a logarithmic one, those not above 0 are left out.

        An infinite value stands for the end of the axis.
        """
        numbers = np.asarray(values, dtype=np.float64)
        if not self.log:
            return numbers
        return np.where(np.isinf(numbers), numbers, np.log10(np.where(numbers > 0, numbers, np.nan)))


class LiveAxis:
    """The scale and ticks of one side of a chart."""

    def __init__(self, axis: Axis, vertical: bool, holds_values: bool) -> None:
        self.axis, self._holds_values = axis, holds_values
        self._most_ticks = 4 if holds_values and not vertical else 6  # Bars leave their axis little room.
        # With grid lines there are no tick marks to keep the labels clear.
        self._gap = "\u00a0\u00a0" if vertical and holds_values else ""
        self.range: tuple[float, float] | None = None
        self.scale = bqplot.LinearScale(min=0, max=1, allow_padding=False)
        self.widget = bqplot.Axis(
            scale=self.scale,
            side="left" if vertical else "bottom",
            label=axis.label,
            label_offset="42px" if vertical else "32px",
            label_color=theme.INK,
            color=theme.FAINT,
            grid_color=theme.GRID,
            grid_lines="solid" if holds_values else "none",
        )

    def range_for(self, placed: NDArray[np.float64], fit: Fit) -> tuple[float, float]:
        if fit is Fit.HOLD and self.range and self._holds_values:
            return self.range
        axis = self.axis
        ends = [float(axis.place(end)) for end in (axis.low, axis.high) if end is not None]
        low, high = self._extent(placed, ends)
        if high - low < 1e-9:
            return low, low + 1
        if not self._holds_values:
            return low, high
        if self.range and fit is not Fit.ANEW:
            held_low, held_high = self.range
            if axis.high is not None or high - low > (held_high - held_low) / 5:
                ends, low, high = [held_low, held_high], min(low, held_low), max(high, held_high)
        wide_low = math.floor(low) if axis.log else -_rounded_up(-low, high - low)
        wide_high = math.ceil(high) if axis.log else _rounded_up(high, high - low)
        return low if low in ends else wide_low, high if high in ends else wide_high

    def _extent(self, placed: NDArray[np.float64], ends: list[float]) -> tuple[float, float]:
        """From the least to the greatest of the data and the declared ends."""
        data = np.array([]) if self.axis.fixed else placed[np.isfinite(placed)]
        starts_at_zero = self._holds_values and not (self.axis.log or ends)
        known = np.append(data, [0] if starts_at_zero else ends)
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        # A value that strays a hair past a declared end is not worth moving the axis for.
        for end in ends:
            low, high = (end if abs(value - end) < (high - low) / 150 else value for value in (low, high))
        return low, high

    def fraction_at(self, values: ArrayLike) -> NDArray[np.float64]:
        low, high = self.range or (0, 1)
        return (self.axis.place(values) - low) / (high - low)

    def placed_at(self, fraction: float) -> float:
        return float(np.interp(fraction, (0, 1), self.range or (0, 1)))

    def value_at(self, fraction: float) -> float:
        return 10 ** self.placed_at(fraction) if self.axis.log else self.placed_at(fraction)

    def show(self, low: float, high: float, ticks: Mapping[float, str] | None, label: str | None) -> None:
        self.range = (low, high)
        if ticks is None:
            ticks = _log_ticks(low, high) if self.axis.log else _linear_ticks(low, high, self._most_ticks)
        values = [float(value) + 0.0 for value in ticks]
        if self.axis.log:
            values = [round(value, 5) + 0.0 for value in values]
        with self.scale.hold_sync(), self.widget.hold_sync():
            self.scale.min, self.scale.max = float(low), float(high)
            self.widget.label = label or self.axis.label
            self.widget.tick_values = np.array(values)
            # The browser looks a label up by the way that JavaScript prints the number.
            self.widget.tick_labels = {
                np.format_float_positional(value, trim="-"): words + self._gap
                for value, words in zip(values, ticks.values(), strict=True)
            }


def _rounded_up(value: float, span: float) -> float:
    """A round number at or above `value`, clear of it by enough that the axis seldom has to move again."""
    if value < 1e-9 * span:
        return 0.0
    value = max(value, span / 12)
    decade = 10.0 ** math.floor(math.log10(value))
    return float(_ROUND_NUMBERS[np.searchsorted(_ROUND_NUMBERS, value / decade - 1e-9)] * decade)


def _linear_ticks(low: float, high: float, most: int) -> dict[float, str]:
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(decade * n for n in (1, 2, 5, 10) if (high - low) / (decade * n) <= most + 0.01)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    values = [round(k * step, 12) for k in range(first, last + 1)]
    return {value: f"{value:g}".replace("-", "−") for value in values}


def _log_ticks(low: float, high: float) -> dict[float, str]:
    if high - low > 4.5:
        powers = range(math.floor(high + 1e-9), math.ceil(low - 1e-9) - 1, -math.ceil((high - low) / 6))
        return {power: "10" + str(power).translate(_SUPERSCRIPTS) for power in powers}
    factors = (1, 2, 5) if high - low < 2.5 else (1,)
    decades = [10.0**power for power in range(math.floor(low), math.ceil(high) + 1)]
    values = [factor * decade for decade in decades for factor in factors]
    return {math.log10(v): f"{v:g}" for v in values if low - 1e-9 <= math.log10(v) <= high + 1e-9}
