"""Curves, dots and columns on a pair of axes."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine._docs import documented
from engine.recording.labels import shortened
from engine.views import theme
from widgetlib.plots.axes import Axis
from widgetlib.plots.chart import Chart, Pen, Side, Stroke, rectangles, segments
from widgetlib.plots.plot import Key
from widgetlib.plots.readout import Readout, Series

_SHADE, _BAND = Pen(fill=0.13), Pen(fill=0.2)
_DASHES = ("dash_dotted", "dashed", "dotted", "solid")


@dataclass(frozen=True)
class Line:
    """y against x, in the style of a quantity (see `theme.QUANTITIES`) or of a family's n-th member.

    Parameters
    ----------
    quantity : str or int
        The quantity's name or the member's number, which decides the colour, the line and the label.
    x : array_like
        The places of the points.
    y : array_like
        Their values. A single one is a level across x.
    label : str, optional
        The name in the legend, in place of the quantity's. "" keeps it out of the legend.
    band : (array_like, array_like), optional
        The low and the high end at each point.
    dots : bool, default False
        Whether a line's points are marked.
    dash : {"solid", "dashed", "dotted", "dash_dotted"}, optional
        Overrides the pattern of the quantity's line.
    weight : float, optional
        Overrides its thickness.

    Examples
    --------
    >>> from widgetlib import Line
    >>> [each.tolist() for each in Line("timing", [0, 100], 30).columns()]
    [[0, 100], [30, 30]]
    """

    quantity: str | int
    x: ArrayLike
    y: ArrayLike
    label: str | None = None
    _: KW_ONLY
    band: tuple[ArrayLike, ArrayLike] | None = None
    dots: bool = False
    dash: str | None = None
    weight: float | None = None

    @property
    def style(self) -> theme.Style:
        style = theme.style_of(self.quantity)
        return style._replace(
            label=style.label if self.label is None else self.label,
            dash=self.dash or style.dash,
            width=self.weight or style.width,
        )

    def columns(self) -> Sequence[Any]:
        """x, y, and the band's two ends if there is one, as arrays of one length."""
        return np.broadcast_arrays(*map(np.atleast_1d, (self.x, self.y, *(self.band or ()))))

    def series(self) -> Series:
        x, y = (np.asarray(values, np.float64) for values in self.columns()[:2])
        return Series(self.style.label, "line", x, y)

    def strokes(self) -> list[Stroke]:
        """The stroke that the legend shows comes last."""
        (x, y, *band), style = self.columns(), self.style
        line = Stroke(Pen(style.width, style.dash, dot=28 if self.dots else 0), style.colour, x, y)
        if not band:
            return [line]
        # Each run of known points has an outline of its own.
        runs = np.ma.clump_unmasked(np.ma.masked_invalid(band[0]))
        across = [value for run in runs for value in (np.nan, *x[run], *x[run][::-1])]
        up = [value for run in runs for value in (np.nan, *band[0][run], *band[1][run][::-1])]
        return [Stroke(_BAND, style.colour, np.array(across[1:]), np.array(up[1:])), line]


@documented
@dataclass(frozen=True)
class Dots(Line):
    """Separate points. A band becomes error bars.

    Parameters
    ----------
    {inherited}
    size : int, default 70
        The area of a dot, in square pixels.

    Examples
    --------
    >>> from widgetlib import Dots
    >>> Dots("count", [1, 2], [0.1, 0.3]).style.label
    'spike count'
    """

    size: int = 70

    def series(self) -> Series:
        return super().series()._replace(kind="dots")

    def strokes(self) -> list[Stroke]:
        (x, y, *band), colour = self.columns(), self.style.colour
        bars = [Stroke(Pen(1.4), colour, *segments(x, x, *band))] if band else []
        return [*bars, Stroke(Pen(dot=self.size), colour, x, y)]


@documented
@dataclass(frozen=True)
class Columns(Line):
    """Columns from 0. Several on one plot stand side by side. A band becomes error bars.

    Parameters
    ----------
    {inherited}
    width : float, default 0.8
        The width along x, which the columns at one place share.
    shift : float, default 0
        The offset along x. `Curves` sets it, to put them side by side.

    Examples
    --------
    >>> from widgetlib import Axis, Columns, Curves
    >>> plot = Curves("Whiskers", Axis("whisker"), Axis("bits"))
    >>> plot.draw(Columns("count", [0, 1], [0.1, 0.3]), categories=["D1", "D2"])
    >>> [row["whisker"] for row in plot.table()]
    ['D1', 'D2']
    """

    width: float = 0.8
    shift: float = 0

    def series(self) -> Series:
        return super().series()._replace(kind="columns", shift=self.shift)

    def strokes(self) -> list[Stroke]:
        x, y, *band = self.columns()
        centre = x + self.shift
        bars = [Stroke(Pen(1.4), theme.INK, *segments(centre, centre, *band))] if band else []
        outline = rectangles(centre - self.width / 2, centre + self.width / 2, 0, y)
        return [*bars, Stroke(Pen(fill=0.9), self.style.colour, *outline)]


@dataclass(frozen=True)
class Shade:
    """A grey stretch of the x axis. Nothing is drawn if it is empty.

    Parameters
    ----------
    start : float
        Where it begins.
    stop : float
        Where it ends.
    label : str
        Its name in the legend.

    Examples
    --------
    >>> from widgetlib import Axis, Curves, Line, Shade
    >>> plot = Curves("Rate", Axis("ms"), Axis("Hz"))
    >>> plot.draw(Line("timing", [0, 100], 30), Shade(0, 20, "before the response"))
    """

    start: float
    stop: float
    label: str


class Curves(Chart):
    """Draws any number of `Line`, `Dots`, `Columns` and `Shade`.

    Parameters
    ----------
    title : str
        The heading of the plot.
    x : Axis
        The horizontal axis.
    y : Axis
        The vertical axis.

    Examples
    --------
    >>> from widgetlib import Axis, Curves, Line
    >>> plot = Curves("Rate", Axis("ms"), Axis("Hz"))
    >>> plot.draw(Line("timing", [0, 100], 30))
    >>> [(int(row["ms"]), int(row["Hz"])) for row in plot.table()]
    [(0, 30), (100, 30)]
    """

    def __init__(self, title: str, x: Axis, y: Axis) -> None:
        super().__init__(title, x, y)

    def draw(
        self,
        *items: Line | Shade,
        title: str | None = None,
        x_range: tuple[float, float] | None = None,
        y_range: tuple[float, float] | None = None,
        x_label: str | None = None,
        y_label: str | None = None,
        categories: Sequence[str] | None = None,
    ) -> None:
        """Replace what is shown.

        Parameters
        ----------
        *items : Line, Dots, Columns or Shade
            What to draw.
        title : str, optional
            A heading in place of the plot's own.
        x_range, y_range : (float, float), optional
            The ends of an axis, for this drawing.
        x_label, y_label : str, optional
            The label of an axis, for this drawing.
        categories : sequence of str, optional
            Labels for x = 0, 1, and so on.
        """
        lines = _told_apart(_side_by_side([item for item in items if isinstance(item, Line)]))
        strokes: list[Stroke] = []
        legend: list[Key] = []
        for line in lines:
            strokes += line.strokes()
            if line.style.label:
                legend.append((strokes[-1].pen.swatch(line.style.colour), shortened(line.style.label, 44)))
        shades = [item for item in items if isinstance(item, Shade) and item.start < item.stop]
        for shade in shades:
            strokes.append(Stroke(_SHADE, theme.FAINT, *rectangles(shade.start, shade.stop, -np.inf, np.inf)))
            legend.append((_SHADE.swatch(theme.FAINT), shade.label))
        x = Side(x_range, label=x_label)
        if categories is not None:
            every, room = 1 + (len(categories) - 1) // 10, max(7, 56 // min(len(categories), 10))
            ticks = {float(i): shortened(name, room) for i, name in enumerate(categories) if not i % every}
            x = Side((-0.6, len(categories) - 0.4), ticks, x_label)

        def table() -> Iterator[dict[str, Any]]:
            names = (x_label or self._x.axis.label or "x", y_label or self._y.axis.label, "low", "high")
            for line in lines:
                series = line.style.label or theme.style_of(line.quantity).label
                for at, *values in zip(*line.columns(), strict=True):
                    place = at if categories is None else categories[round(at)]
                    yield {"series": series, **dict(zip(names, (place, *values), strict=False))}

        labels = x_label or self._x.axis.label, y_label or self._y.axis.label
        readout = Readout([line.series() for line in lines], *labels, categories)
        shaded = "".join(f" Shaded from {each.start:g} to {each.stop:g}: {each.label}." for each in shades)
        y = Side(y_range, label=y_label)
        self._draw_strokes(strokes, table, legend, title, x, y, readout.describe() + shaded, readout.probe)


def _told_apart(lines: list[Line]) -> list[Line]:
    """A named curve that would look like another gets a new dash. A quantity's comes before a family's."""
    taken: dict[tuple[str, str], str] = {}
    for i, line in sorted(enumerate(lines), key=lambda each: not isinstance(each[1].quantity, str)):
        style, hue = line.style, _hue(line.style.colour)
        if type(line) is Line and style.label:
            free = (d for d in (style.dash, *_DASHES) if taken.get((hue, d), style.label) == style.label)
            dash = next(free, style.dash)
            lines[i], taken[hue, dash] = replace(line, dash=dash), style.label
    return lines


def _hue(colour: str) -> str:
    """In a thin line, the darkest colours all look black."""
    red, green, blue = bytes.fromhex(colour[1:])
    return "black" if 0.3 * red + 0.59 * green + 0.11 * blue < 60 else colour


def _side_by_side(lines: list[Line]) -> list[Line]:
    columns = {i: line for i, line in enumerate(lines) if isinstance(line, Columns)}
    for place, (i, column) in enumerate(columns.items()):
        width = column.width / len(columns)
        lines[i] = replace(column, width=width, shift=width * (place - (len(columns) - 1) / 2))
    return lines
