"""A matrix as colours."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import bqplot
import numpy as np
from numpy.typing import ArrayLike

from engine.recording.labels import shortened
from engine.views import theme
from widgetlib.plots.axes import Axis, Fit
from widgetlib.plots.chart import Chart, unit_scale
from widgetlib.plots.readout import Found, Placing, Pointer, named, number

_STRIPS = 29


class HeatMap(Chart):
    """Values run from blue, through white at zero, to red.

    The scale ends at `high`, or at the largest value if that is larger. Undefined values are white.

    Parameters
    ----------
    title : str
        The heading.
    x, y : Axis
        The two axes.
    value : str
        What the colours measure.
    high : float
        The least end of the scale.
    signed : bool, default True
        Whether the key shows values below zero even when the map has none.

    Examples
    --------
    >>> plot = HeatMap("Pairs", Axis("a"), Axis("b"), "Bits")
    >>> plot.draw([0, 1], [0, 1], [[0, 0.5], [0.5, 0]])
    >>> len(plot.table())
    4
    """

    def __init__(
        self, title: str, x: Axis, y: Axis, value: str, *, high: float = 0, signed: bool = True
    ) -> None:
        super().__init__(title, x, y, values_along="")
        self._value, self._high, self._is_signed = value, high, signed
        colours = bqplot.ColorScale(colors=list(theme.DIVERGING), min=0, mid=0.5, max=1)
        # The image always fills the plot. On scales of its own, it is not drawn again when the axes change.
        scales = {"x": unit_scale(), "y": unit_scale(), "color": colours}
        self._mark = bqplot.HeatMap(x=[0, 1], y=[0, 1], color=np.full((2, 2), 0.5), scales=scales)
        self.figure.marks = [self._mark]

    def draw(
        self,
        x: ArrayLike,
        y: ArrayLike,
        values: ArrayLike,
        *,
        title: str | None = None,
        categories: Sequence[str] | None = None,
        rows: Sequence[str] | None = None,
    ) -> None:
        """Show `values[i, j]` at the evenly spaced centres `x[i]`, `y[j]`.

        `categories` name the places along both axes, and `rows` those along y alone.
        """
        centres = [np.asarray(x, np.float64), np.asarray(y, np.float64)]
        matrix = np.asarray(values, np.float64)
        known = np.where(np.isfinite(matrix), matrix, 0)
        high = max(self._high, float(f"{np.abs(known).max():.2g}")) or 1
        shade = np.clip((known / high + 1) / 2, 0, 1)
        names = categories, rows or categories

        def paint(_fit: Fit) -> None:
            self._probe = probe
            for live, at, own in zip((self._x, self._y), centres, names, strict=True):
                half = (at[1] - at[0]) / 2
                live.show(at[0] - half, at[-1] + half, _ticks(own) if own else None, None)
            with self._mark.hold_sync():
                self._mark.x, self._mark.y = ((np.arange(n) + 0.5) / n for n in shade.shape)
                self._mark.color = np.ascontiguousarray(shade.T)

        def table() -> Iterator[dict[str, Any]]:
            across, up = (own or at.tolist() for own, at in zip(names, centres, strict=True))
            for (i, j), value in np.ndenumerate(matrix):
                yield {self._x.axis.label: across[i], self._y.axis.label: up[j], self._value: value}

        def cell(i: int, j: int) -> str:
            return ", ".join(
                f"{live.axis.label}: {own[k]}".removeprefix(": ") if own else named(at[k], live.axis.label)
                for live, at, own, k in zip((self._x, self._y), centres, names, (i, j), strict=True)
            )

        def probe(pointer: Pointer, _place: Placing) -> Found:
            i, j = (int(np.clip(at * n, 0, n - 1)) for at, n in zip(pointer, matrix.shape, strict=False))
            words = f"{self._value}: {number(matrix[i, j])}\n{cell(i, j)}"
            return Found((i + 0.5) / matrix.shape[0], (j + 0.5) / matrix.shape[1], words)

        is_signed = (self._is_signed and not names[1]) or known.min(initial=0) < 0
        legend = [("", self._value), (_colour_bar(high, is_signed), "")]
        if matrix.size and not np.isfinite(matrix).all():
            legend.append(("", "(white also where undefined)"))
        if min(matrix.shape) < 2:
            self.clear("A map needs at least two rows and two columns")
        else:
            extremes = " ".join(
                f"{word} {number(known.flat[at])} at {cell(*divmod(int(at), known.shape[1]))}."
                for word, at in (("Highest", known.argmax()), ("Lowest", known.argmin()))
            )
            self._publish(paint, table, legend, title, f"A map of {self._value}. {extremes}")


@functools.lru_cache(maxsize=32)
def _colour_bar(high: float, signed: bool) -> str:
    """Strips and not a gradient, whose id would have to be unique in the page and in a saved figure."""
    ends = np.array([list(bytes.fromhex(colour[1:])) for colour in theme.DIVERGING])
    levels = np.linspace(-1 if signed else 0, 1, _STRIPS)
    colours = np.column_stack([np.interp(levels, (-1, 0, 1), channel) for channel in ends.T]).round()
    strips = "".join(
        f'<rect x="{18 + 4 * i}" width="4.5" height="9" fill="#{bytes(colour.astype(np.uint8)).hex()}"/>'
        for i, colour in enumerate(colours)
    )
    labels = "".join(
        f'<path d="M{18 + 2 * _STRIPS * i} 9v3" stroke="{theme.FAINT}"/>'
        f'<text x="{18 + 2 * _STRIPS * i}" y="22">{number(high * level)}</text>'
        for i, level in enumerate(np.linspace(levels[0], 1, 3))
    )
    return (
        f'<svg class="sb-colour-bar" width="{36 + 4 * _STRIPS}" height="23" role="img" text-anchor="middle" '
        f'aria-label="Colours from {number(high * levels[0])} to {number(high)}" font-size="11" '
        f'fill="{theme.FAINT}">'
        f'{strips}<rect x="18" y=".5" width="{4 * _STRIPS}" height="9" fill="none" stroke="#9aa5b1"/>'
        f"{labels}</svg>"
    )


def _ticks(names: Sequence[str]) -> dict[float, str]:
    every = 1 + (len(names) - 1) // 12
    return {float(i): shortened(name, 8) for i, name in enumerate(names) if not i % every}
