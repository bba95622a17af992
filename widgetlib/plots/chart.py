"""A pair of axes with strokes on them. Curves, bars and rasters are all drawn this way.

Strokes that look alike share one bqplot `Lines` mark, which repaints several times faster than scatter or
bar marks, and keeps the number of widgets on a page low.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import bqplot
import numpy as np
from numpy.typing import ArrayLike

from widgetlib.elements import element, shared
from widgetlib.plots.axes import Axis, Fit, LiveAxis
from widgetlib.plots.plot import Key, Plot, Table
from widgetlib.plots.readout import Floats, Found, Pointer, Probe

_DASH_PATTERNS = {"solid": "none", "dashed": "7 4", "dotted": "2 4", "dash_dotted": "9 3 2 3"}
_MARGIN = {"top": 8, "bottom": 40, "left": 58, "right": 22}


class Pen(NamedTuple):
    """How a stroke looks, apart from its colour. `fill` is an opacity, and `dot` an area in pixels."""

    width: float = 0
    dash: str = "solid"
    fill: float = 0
    dot: int = 0

    def depth(self) -> tuple[float, ...]:
        """Back to front: fills, the broad line of a total, thin lines, ordinary ones, then dots."""
        return (
            not self.fill,
            self.fill,
            not self.width,
            self.width < 3,
            self.width,
            self.dash != "solid",
            self.dot,
        )

    def swatch(self, colour: str) -> str:
        line = f'stroke-width="{self.width}" stroke-dasharray="{_DASH_PATTERNS[self.dash]}"'
        parts = [
            self.fill and f'<rect x="5" width="16" height="12" fill="{colour}" fill-opacity="{self.fill}"/>',
            self.width and f'<path d="M0 6H26" stroke="{colour}" {line}/>',
            self.dot and f'<circle cx="13" cy="6" r="3.5" fill="{colour}"/>',
        ]
        return "".join(part for part in parts if isinstance(part, str))


class Stroke(NamedTuple):
    """A path in the axes' own units, lifted at each NaN."""

    pen: Pen
    colour: str
    x: ArrayLike
    y: ArrayLike


@dataclass(frozen=True)
class Side:
    """What one drawing asks of an axis, beyond its declaration."""

    range: tuple[float, float] | None = None
    ticks: Mapping[float, str] | None = None
    label: str | None = None


FREE = Side()
# The clicks that a browser plays.
Sound = dict[str, Any]


def unit_scale() -> bqplot.LinearScale:
    return shared(_new_unit_scale)


def _new_unit_scale() -> bqplot.LinearScale:
    return bqplot.LinearScale(min=0, max=1, allow_padding=False)


class Chart(Plot):
    def __init__(self, title: str, x: Axis, y: Axis, values_along: str = "y") -> None:
        self._x = LiveAxis(x, vertical=False, holds_values=values_along == "x")
        self._y = LiveAxis(y, vertical=True, holds_values=values_along == "y")
        self._click_listeners: list[Callable[[float, float], None]] = []
        self._drag_listeners: list[Callable[[float, float], None]] = []
        self._on_grab: Callable[[float], Callable[[float], None]] | None = None
        self._pulled: Callable[[float], None] | None = None
        self._probe: Probe | None = None
        self._sound: Callable[[], Sound] | None = None
        self._marks: dict[Pen, bqplot.Lines] = {}
        self.figure = element(
            bqplot.Figure,
            axes=[self._x.widget, self._y.widget],
            scale_x=unit_scale(),
            scale_y=unit_scale(),
            fig_margin=_MARGIN,
            padding_y=0,
            display_toolbar=False,
        )
        super().__init__(title, self.figure)

    def on_click(self, listener: Callable[[float, float], None]) -> None:
        """Call `listener(x, y)` with the place of each click on the plot."""
        self._click_listeners.append(listener)
        self.widget.add_class("sb-clickable")

    def click(self, across: float, up: float) -> None:
        """Report a click at these fractions of the plot's width and height."""
        if self._x.range and self._y.range and 0 <= across <= 1 and 0 <= up <= 1:
            for listener in self._click_listeners:
                listener(self._x.placed_at(across), self._y.placed_at(up))

    def on_drag(self, listener: Callable[[float, float], None]) -> None:
        """Call `listener(low, high)` with each stretch of the x axis that is dragged over."""
        self._drag_listeners.append(listener)
        self.widget.add_class("sb-draggable")

    def drag(self, first: float, last: float) -> None:
        """Report a drag between these fractions of the plot's width."""
        if self._x.range and np.isfinite(first + last):
            low, high = np.interp(sorted((first, last)), (0, 1), self._x.range).tolist()
            for listener in self._drag_listeners if low < high else ():
                listener(low, high)

    def on_grab(self, listener: Callable[[float], Callable[[float], None]]) -> None:
        """Call `listener(x)` where a drag begins, and what it returns with each x along the way."""
        self._on_grab = listener
        self.widget.add_class("sb-grabbable")

    def grab(self, across: float) -> None:
        if self._on_grab and self._x.range:
            self._pulled = self._on_grab(self._x.value_at(across))

    def pull(self, across: float) -> None:
        if self._pulled:
            self._pulled(self._x.value_at(across))

    def probe(self, across: float, up: float, aspect: float = 1) -> Found | None:
        """What lies nearest to these fractions of the plot's width and height."""

        def place(x: Floats, y: Floats) -> tuple[Floats, Floats]:
            return self._x.fraction_at(x), self._y.fraction_at(y)

        if self._probe is None or "sb-empty" in self.widget._dom_classes:
            return None
        return self._probe(Pointer(across, up, aspect), place)

    def _draw_strokes(
        self,
        strokes: Sequence[Stroke],
        table: Table,
        legend: Sequence[Key],
        title: str | None,
        x: Side = FREE,
        y: Side = FREE,
        description: str = "",
        probe: Probe | None = None,
        sound: Callable[[], Sound] | None = None,
    ) -> None:
        placed = [s._replace(x=self._x.axis.place(s.x), y=self._y.axis.place(s.y)) for s in strokes]

        def paint(fit: Fit) -> None:
            self._probe, self._sound = probe, sound
            across = _show_axis(self._x, x, [s.x for s in placed], fit)
            up = _show_axis(self._y, y, [s.y for s in placed], fit)
            self._paint_strokes([s._replace(x=_ended(s.x, across), y=_ended(s.y, up)) for s in placed])
            if y.ticks:
                longest = max(map(len, y.ticks.values()))
                held = _MARGIN if fit is Fit.ANEW else self.figure.fig_margin
                needed = round(min(7.5 * longest + 14, 5.4 * longest + 32))
                self.figure.fig_margin = _MARGIN | {"left": max(held["left"], needed)}

        self._publish(paint, table, legend, title, description)

    def _paint_strokes(self, strokes: Sequence[Stroke]) -> None:
        strokes = [_without_gaps(stroke) if stroke.pen.dot else stroke for stroke in strokes]
        strokes = [stroke for stroke in strokes if np.isfinite(np.add(stroke.x, stroke.y)).any()]
        for pen in dict.fromkeys([*(stroke.pen for stroke in strokes), *self._marks]):
            alike = [stroke for stroke in strokes if stroke.pen == pen]
            mark = self._marks.get(pen) or self._marks.setdefault(pen, self._new_mark(pen))
            with mark.hold_sync():
                mark.visible = bool(alike)
                if not alike:
                    continue
                for name in ("x", "y"):
                    values = _padded([getattr(stroke, name) for stroke in alike]).squeeze()
                    if not np.array_equal(values, getattr(mark, name), equal_nan=True):
                        setattr(mark, name, values)
                mark.colors = [stroke.colour for stroke in alike]
                if pen.fill:
                    mark.fill_colors, mark.fill_opacities = mark.colors, [pen.fill] * len(alike)
        self.figure.marks = [self._marks[pen] for pen in sorted(self._marks, key=Pen.depth)]

    def _new_mark(self, pen: Pen) -> bqplot.Lines:
        return bqplot.Lines(
            scales={"x": self._x.scale, "y": self._y.scale},
            stroke_width=pen.width,
            line_style=pen.dash,
            fill="inside" if pen.fill else "none",
            marker="circle" if pen.dot else None,
            marker_size=pen.dot or 64,
            enable_hover=False,
            apply_clip=bool(pen.width or pen.fill),
        )


def _show_axis(live: LiveAxis, side: Side, placed: Sequence[ArrayLike], fit: Fit) -> tuple[float, float]:
    ends = side.range or live.range_for(np.concatenate([[], *placed]), fit)
    live.show(*ends, side.ticks, side.label)
    return ends


def rectangles(left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike) -> tuple[Floats, ...]:
    """The x and y of one path that outlines many rectangles."""
    x0, x1, y0, y1 = (np.ravel(edge) for edge in np.broadcast_arrays(left, right, bottom, top))
    return _joined(x0, x0, x1, x1), _joined(y0, y1, y1, y0)


def segments(x0: ArrayLike, x1: ArrayLike, y0: ArrayLike, y1: ArrayLike) -> tuple[Floats, ...]:
    """The x and y of one path that draws many separate lines."""
    ends = [np.ravel(end) for end in np.broadcast_arrays(x0, x1, y0, y1)]
    return _joined(*ends[:2]), _joined(*ends[2:])


def _joined(*corners: Floats) -> Floats:
    return np.column_stack([*corners, np.full(len(corners[0]), np.nan)]).ravel()[:-1]


def _ended(values: ArrayLike, ends: tuple[float, float]) -> Floats:
    return np.nan_to_num(values, nan=np.nan, neginf=ends[0], posinf=ends[1])


def _without_gaps(stroke: Stroke) -> Stroke:
    """bqplot draws the dot of an undefined point in the plot's corner."""
    x, y = np.asarray(stroke.x), np.asarray(stroke.y)
    return stroke._replace(x=x[np.isfinite(x + y)], y=y[np.isfinite(x + y)])


def _padded(rows: Sequence[ArrayLike]) -> Floats:
    """Rows of one length, each carried on with its last point."""
    padded = np.empty((len(rows), max(2, *(np.size(row) for row in rows))))
    for target, row in zip(padded, map(np.asarray, rows), strict=True):
        target[: len(row)], target[len(row) :] = row, row[-1]
    return padded
