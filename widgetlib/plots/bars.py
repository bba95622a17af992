"""Signed horizontal bars, for the terms that add up to a total."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from engine.views import theme
from widgetlib.plots.axes import Axis
from widgetlib.plots.chart import Chart, Pen, Side, Stroke, rectangles, segments
from widgetlib.plots.readout import Found, Placing, Pointer, with_unit
from widgetlib.wording import signed

_FILL, _MARK, _WHISKER = Pen(fill=0.9), Pen(2.6), Pen(1.4)
_SHORT_LABELS = {"cor_dep": "stim.-dep. correlation"}


@dataclass(frozen=True)
class Bar:
    """A value in its quantity's colour, with an optional interval, and a tick at a value to compare with.

    Parameters
    ----------
    quantity : str or int
        A name in `theme.QUANTITIES`, or the number of a family's member. It decides the colour.
    value : float
        The signed length of the bar.
    label : str, optional
        Its name. The default is the quantity's.
    interval : (float, float), optional
        The ends of a whisker.
    against : float, optional
        Where to put the tick.

    Examples
    --------
    >>> from widgetlib import Bar
    >>> Bar("first_order", 0.3, interval=(0.2, 0.4)).name
    'first order'
    """

    quantity: str | int
    value: float
    label: str | None = None
    _: KW_ONLY
    interval: tuple[float, float] | None = None
    against: float | None = None

    @property
    def name(self) -> str:
        return self.label or _SHORT_LABELS.get(str(self.quantity)) or theme.style_of(self.quantity).label


class Bars(Chart):
    """A plot of signed horizontal bars. Its `draw` takes any number of `Bar`.

    Parameters
    ----------
    title : str
        The heading of the plot.
    x : Axis
        The axis of the values.

    Examples
    --------
    >>> from widgetlib import Axis, Bar, Bars
    >>> plot = Bars("Terms", Axis("bits"))
    >>> plot.draw(Bar("first_order", 0.3))
    >>> plot.table()
    [{'term': 'first order', 'bits': 0.3}]
    """

    def __init__(self, title: str, x: Axis) -> None:
        super().__init__(title, x, Axis(""), values_along="x")
        self.widget.add_class("sb-bars")

    def draw(
        self, *bars: Bar, title: str | None = None, against: str = "true value", decimals: int = 3
    ) -> None:
        """Replace the bars.

        Parameters
        ----------
        *bars : Bar
            The bars, from the top.
        title : str, optional
            A heading in place of the plot's own.
        against : str, default "true value"
            The name of the ticks in the legend.
        decimals : int, default 3
            The decimal places of the value beside each name.
        """
        rows = np.arange(len(bars))[::-1]
        strokes = [Stroke(_WHISKER, theme.FAINT, [0, 0], [-0.6, len(bars) - 0.4])]
        for row, bar in zip(rows, bars, strict=True):
            outline = rectangles(0, bar.value, row - 0.3, row + 0.3)
            strokes.append(Stroke(_FILL, theme.style_of(bar.quantity).colour, *outline))
            if bar.interval:
                low, high = bar.interval
                caps = np.array([0, 0.15, 0.15])  # The whisker, then a cap at each end.
                whisker = segments([low, low, high], [high, low, high], row - caps, row + caps)
                strokes.append(Stroke(_WHISKER, theme.FAINT, *whisker))
            if bar.against is not None:
                strokes.append(Stroke(_MARK, "#000000", [bar.against] * 2, [row - 0.44, row + 0.44]))
        legend = []
        if any(bar.against is not None for bar in bars):
            legend.append(('<path d="M13 0V12" stroke="#000" stroke-width="2.6"/>', against))
        if any(bar.interval for bar in bars):
            legend.append((_WHISKER.swatch(theme.FAINT), "confidence interval"))
        names = [f"{bar.name}: {signed(bar.value, decimals)}" for bar in bars]
        ticks = dict(zip(map(float, rows), names, strict=True))
        told = [self._in_words(bar, against) for bar in bars]

        def probe(pointer: Pointer, place: Placing) -> Found | None:
            across, up = place(np.nan_to_num([bar.value for bar in bars]), rows.astype(np.float64))
            at = int(np.abs(up - pointer.up).argmin())
            return Found(float(np.clip(across[at], 0, 1)), float(up[at]), told[at])

        self._draw_strokes(
            strokes,
            lambda: self._rows(bars, against),
            legend,
            title,
            y=Side((-0.6, len(bars) - 0.4), ticks),
            description=f"Bars. {'; '.join(told)}.".replace("\n", ", "),
            probe=probe if bars else None,
        )

    def _in_words(self, bar: Bar, against: str) -> str:
        label = self._x.axis.label
        words = [f"{bar.name}: {with_unit(bar.value, label)}"]
        words += [" to ".join(with_unit(end, label) for end in bar.interval)] if bar.interval else []
        words += [] if bar.against is None else [f"{against}: {with_unit(bar.against, label)}"]
        return "\n".join(words)

    def _rows(self, bars: Sequence[Bar], against: str) -> Iterator[dict[str, Any]]:
        for bar in bars:
            row = {"term": bar.name, self._x.axis.label: bar.value}
            if bar.interval:
                row["low"], row["high"] = bar.interval
            if bar.against is not None:
                row[against] = bar.against
            yield row
