"""The pieces that figures share: axes of names, bars, curves and maps, on a matplotlib Axes."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.recording.labels import printable, shortened
from engine.views.theme import DIVERGING, FAINT, INK, Style

BITS = "Information (bits)"
_DASHES = {"solid": "-", "dashed": "--", "dotted": ":", "dash_dotted": "-."}


def plain(label: str, most: int = 18) -> str:
    """A user's label, short enough to fit, and never read as an equation."""
    return shortened(printable(label), most).replace("$", r"\$")


def framed(ax: Any, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)


def name_ticks(axis: Any, names: Sequence[str], places: ArrayLike | None = None) -> None:
    """Every name if there is room, and otherwise evenly spaced ones."""
    every, across = 1 + (len(names) - 1) // 13, axis.axis_name == "x"
    shown = [plain(name, 14) for name in names[::every]]
    turned = across and len(shown) * (max(map(len, shown)) + 1) > 40
    places = np.arange(len(names)) if places is None else np.asarray(places)
    axis.set_ticks(places[::every], shown, rotation=90 * turned)


def legend(ax: Any, entries: Mapping[str, Any]) -> None:
    """Above the axes, where it can hide no data."""
    if entries:
        per_row = max(1, min(len(entries), 52 // (max(map(len, entries)) + 6)))
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2, "borderpad": 0}
        spacing = {"columnspacing": 1, "handlelength": 1.8, "handletextpad": 0.5, "labelspacing": 0.25}
        ax.legend(entries.values(), entries.keys(), ncols=per_row, frameon=False, **place, **spacing)


def line(ax: Any, x: ArrayLike, y: ArrayLike, style: Style, band: Any = None, **how: Any) -> Any:
    if band is not None:
        ax.fill_between(x, *band, color=style.colour, alpha=0.18, linewidth=0)
    return ax.plot(x, y, color=style.colour, linestyle=_DASHES[style.dash], linewidth=1.2, **how)[0]


def bars(ax: Any, names: Sequence[str], values: ArrayLike, ends: ArrayLike, colours: Any) -> None:
    """Bars that run across, the first on top. `ends[bar]` is its interval, or NaN."""
    places = np.arange(len(names))
    ax.barh(places, values, 0.62, color=colours)
    ax.hlines(places, *np.transpose(ends), color=INK, linewidth=0.9)
    ax.axvline(0, color=FAINT, linewidth=0.6)
    ax.set_yticks(places, [textwrap.fill(name, 19) for name in names])
    spare = max(3 - len(names), 0) / 2
    ax.set_ylim(len(names) - 0.4 + spare, -0.6 - spare)
    framed(ax, BITS, "")


def columns(ax: Any, names: Sequence[str], values: ArrayLike, ends: ArrayLike, colours: Any) -> None:
    places = np.arange(len(names))
    ax.bar(places, values, 0.8 if len(names) < 60 else 1, color=colours, linewidth=0)
    ax.vlines(places, *np.transpose(ends), color=INK, linewidth=0.8 if len(names) < 30 else 0.3)
    ax.axhline(0, color=FAINT, linewidth=0.6)
    name_ticks(ax.xaxis, names)


def colour_map(ax: Any, values: Any, label: str, *, x: ArrayLike | None = None, signed: bool = False) -> None:
    """`values[row, column]` with a colour bar, the first row on top. Undefined values are grey."""
    from matplotlib.colors import LinearSegmentedColormap

    known = np.abs(values[np.isfinite(values)])
    high = known.max(initial=0) or 1
    colours = LinearSegmentedColormap.from_list("", DIVERGING if signed else DIVERGING[1:])
    edges = np.arange(values.shape[1] + 1) - 0.5 if x is None else x
    mesh = ax.pcolormesh(
        edges,
        np.arange(len(values) + 1) - 0.5,
        values,
        cmap=colours.with_extremes(bad="#d5d9de"),
        vmin=-high * signed,
        vmax=high,
        rasterized=values.size > 400,
    )
    ax.invert_yaxis()
    ax.figure.colorbar(mesh, ax=ax, label=label).outline.set_linewidth(0.6)
