"""The figures of recordings that have no trials of several stimuli, and of their results."""

import math

import numpy as np

from engine.errors import InputError
from engine.recording.continuous import ContinuousRecording
from engine.recording.traces import inside
from engine.results.running import InformationRate, TraceInformation
from engine.views.figures import draw
from engine.views.marks import Layer, plain
from engine.views.theme import FAINT, INK, QUANTITIES, RATE_LINES, style_of

_MOST_MAPS, _MOST_LINES, _MOST_POINTS = 12, 6, 20_000
_PER_SPIKE = "Information (bits per spike)"


@draw.register
def _trace(found: TraceInformation, layer: Layer) -> None:
    layer.check_term(("total", "maps", "lags"))
    {"total": _each_cell, "maps": _maps, "lags": _lags}[layer.term](found, layer)


def _each_cell(found: TraceInformation, layer: Layer) -> None:
    order = np.argsort(-found.bits_per_spike, kind="stable")
    ends = np.transpose(found.intervals.get("bits_per_spike", np.full((2, len(order)), np.nan)))[order]
    names, values = [found.cells[k] for k in order], np.nan_to_num(found.bits_per_spike[order])
    bars = layer.bars(names, values, ends, QUANTITIES["timing"].colour, across=False)
    for k, bar in zip(order, bars, strict=True):
        if found.correction != "none":
            layer.mark_on(
                bar, found.plug_in_bits_per_spike[k], "plug-in", marker="_", markersize=4, markeredgecolor=INK
            )
        if found.q_value is not None and not found.q_value[k] <= 0.05:
            layer.fade(bar, "faint: q > 0.05")
    layer.framed("Cell", _PER_SPIKE)


def _maps(found: TraceInformation, layer: Layer) -> None:
    """Those of the cells with the most bits per second."""
    name = plain(found.settings["trace"], 30)
    if len(found.edges) == 1:
        centres = (found.edges[0][1:] + found.edges[0][:-1]) / 2
        for number, k in enumerate(found.ranking[:_MOST_LINES]):
            layer.line(
                centres, found.rate_maps[k], style_of(number), words=f"cell {plain(found.cells[k], 10)}"
            )
        layer.framed(name, "Rate (Hz)")
        return
    shown, (width, height) = found.ranking[:_MOST_MAPS], found.occupancy_s.shape
    per_row = math.ceil(math.sqrt(len(shown)))
    # Each tile has room above it for its label.
    across, down = math.ceil(1.1 * width), math.ceil(1.4 * height)
    image = np.full((down * math.ceil(len(shown) / per_row), across * per_row), np.nan)
    for number, k in enumerate(shown):
        left, top = number % per_row * across, number // per_row * down + down - height
        peak_hz = np.nanmax(found.rate_maps[k])
        image[top : top + height, left : left + width] = found.rate_maps[k].T[::-1] / (peak_hz or 1)
        words = f"{plain(found.cells[k], 5)}: {peak_hz:.{0 if peak_hz > 9.5 else 1}f} Hz"
        layer.ax.text(left - 0.5, top - 0.8, words, fontsize=7, va="bottom")
    layer.colour_map(image, f"Rate over {name} (share of the peak)", cmap="viridis")
    layer.ax.set_axis_off()
    if 0.5 < (shape := np.ptp(found.edges[1]) / np.ptp(found.edges[0])) < 2:
        layer.ax.set_aspect(shape * width / height)


def _lags(found: TraceInformation, layer: Layer) -> None:
    if found.lags_ms is None or found.by_lag is None:
        raise InputError("This result has no lags. Ask for some with lags_ms.")
    layer.ax.axvline(0, color=FAINT, linewidth=0.6)
    for number, k in enumerate(found.ranking[:_MOST_LINES]):
        layer.line(
            found.lags_ms, found.by_lag[k], style_of(number), words=f"cell {plain(found.cells[k], 10)}"
        )
    layer.framed(f"Lag of the spikes after {plain(found.settings['trace'])} (ms)", _PER_SPIKE)


@draw.register
def _rate(found: InformationRate, layer: Layer) -> None:
    x, sampled = 1 / found.word_bins, found.is_sampled
    for number, (term, words) in enumerate(RATE_LINES.items()):
        values = found.by_length[term]
        line = layer.line(
            x[sampled], values[sampled], style_of(number), words=words, marker="o", markersize=3.5
        )
        dots = {"color": line.get_color(), "linestyle": "", "markersize": 3.5}
        if not sampled.all():
            layer.key(layer.ax.plot(x[~sampled], values[~sampled], marker="x", **dots)[0], "too rare")
        if found.method == "extrapolated":
            (dot,) = layer.ax.plot(0, getattr(found, term), marker="D", markerfacecolor="white", **dots)
            layer.ax.vlines(0, *found.intervals.get(term, (np.nan, np.nan)), color=INK, linewidth=0.8)
            layer.key(dot, "extrapolated")
    layer.ax.set_xlim(-0.04, 1.04)
    layer.ax.axhline(0, color=FAINT, linewidth=0.6)
    layer.framed(f"1 / word length (bins of {found.settings['bin_ms']:.3g} ms)", "Bits per second")


@draw.register
def _path(run: ContinuousRecording, layer: Layer) -> None:
    """The first trace, and where the most active cell fired. Choose another cell with `select`."""
    name, cell = run.trace_named(next(iter(run.traces), None)), run.cells[np.diff(run.offsets).argmax()]
    trace, times = run.traces[name], run.spikes(cell)
    is_plane = trace.values.shape[1] == 2
    points = trace.values if is_plane else np.column_stack([trace.time_ms / 1000, trace.values])
    points = np.where(inside(trace.time_ms, run.epochs_ms)[:, None], points, np.nan)
    layer.ax.plot(*points[:: 1 + len(points) // _MOST_POINTS].T, color=FAINT, linewidth=0.3, rasterized=True)
    times = times[(times >= trace.time_ms[0]) & (times <= trace.time_ms[-1])]
    fired = points[np.searchsorted(trace.time_ms, times[:: 1 + len(times) // _MOST_POINTS])]
    colour = layer.colour(QUANTITIES["timing"].colour)
    (dots,) = layer.ax.plot(*fired.T, ".", markersize=1.5, color=colour, rasterized=True)
    layer.name(layer.styled(dots), f"spikes of {'simulated ' if run.simulated else ''}cell {plain(cell, 12)}")
    layer.framed(*((f"{plain(name)}, x", f"{plain(name)}, y") if is_plane else ("Time (s)", plain(name))))
