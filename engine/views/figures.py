"""The figure of each kind of result. None has a title: that belongs in a paper's caption."""

import functools
from typing import Any

import numpy as np
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from engine.errors import InputError
from engine.inference.checks import is_in_range
from engine.markov import quotient_bounds
from engine.planning import Rehearsal
from engine.population.rows import Population, Row
from engine.recording import Recording
from engine.recording.labels import places_within
from engine.recording.responses import Spikes
from engine.recording.summary import trial_extent
from engine.recording.window import Window
from engine.results.bounds import Conditional, ConditionDifference, Decoded, Difference
from engine.results.sweep import CellMap, Sweep
from engine.results.types import (
    ConditionalRate,
    Correlations,
    Correlogram,
    Information,
    Jumping,
    SeriesCourse,
    SeriesInformation,
    SpecificInformation,
)
from engine.views import marks
from engine.views.marks import BITS, plain
from engine.views.theme import FAINT, INK, QUANTITIES, style_of, words_for

_NO_INTERVAL = (np.nan, np.nan)
_MOST_LINES, _MOST_RASTERED, _MOST_SPIKES = 6, 12, 30_000
_BLUE, _GREY = QUANTITIES["timing"].colour, QUANTITIES["paper"].colour
_X_LABELS = {"bin_ms": "Bin width (ms)", "n_cells": "Number of cells"}


@functools.singledispatch
def draw(result: Any, ax: Any) -> None:
    raise InputError(f"A {type(result).__name__} has no figure. Pass a result or a Recording.")


@draw.register
def _terms(result: Information, ax: Any) -> None:
    terms, values = zip(*result.values_by_term(), strict=True)
    words = {term: words_for(term) for term in terms}
    if isinstance(result, ConditionDifference):
        words |= {term: plain(name) for term, name in zip(result.COMPARED, result.conditions, strict=True)}
    if isinstance(result, Difference):
        words["total"] = "difference"
    if isinstance(result, Conditional):
        words = {term: plain(term, 30) for term in terms}
    names = [words[term] + ", at least" * result.is_bound(term) for term in terms]
    colours = [QUANTITIES[term].colour if term in QUANTITIES and term != "total" else _GREY for term in terms]
    marks.bars(ax, names, values, [result.intervals.get(term, _NO_INTERVAL) for term in terms], colours)


@draw.register
def _each_stimulus(result: SpecificInformation, ax: Any) -> None:
    ends = [result.intervals.get(f"stimulus {name}", _NO_INTERVAL) for name in result.stimuli]
    marks.columns(ax, result.stimuli, result.bits, ends, _BLUE)
    marks.framed(ax, _stimulus_label(result.selection), BITS)


@draw.register
def _confusion(result: Decoded, ax: Any) -> None:
    marks.colour_map(ax, 100 * result.confusion / result.confusion.sum(axis=1, keepdims=True), "Trials (%)")
    for axis in ax.xaxis, ax.yaxis:
        marks.name_ticks(axis, result.stimuli)
    ax.set(xlabel="Decoded as", ylabel=_stimulus_label(result.selection))


@draw.register
def _sweep(sweep: Sweep, ax: Any) -> None:
    order = np.argsort(sweep.x)
    x, total, bound = sweep.x[order], sweep["total"][order], sweep["lower_bound"][order]
    band = np.array([each.interval or _NO_INTERVAL for each in sweep.results])[order].T
    style = style_of("timing" if sweep.settings.get("bin_ms") else "count")._replace(dash="solid")
    marks.line(ax, x, total, style, band)
    dots = {"linestyle": "", "markersize": 3.5, "color": style.colour}
    ax.plot(x[~bound], total[~bound], marker="o", **dots)
    keys = {"lower bound": ax.plot(x[bound], total[bound], marker="^", markerfacecolor="white", **dots)[0]}
    ax.axhline(0, color=FAINT, linewidth=0.6)
    marks.legend(ax, (keys if bound.any() else {}) | _significance(ax, sweep, sweep.x))
    marks.framed(ax, _X_LABELS.get(sweep.x_name) or _time_label(sweep.selection, "End of the window"), BITS)
    if sweep.x_name != "stop_ms":
        _doubling_axis(ax, x)


@draw.register
def _series_course(course: SeriesCourse, ax: Any) -> None:
    lines = {
        words_for(term): marks.line(ax, course.stop_ms, getattr(course, term), style_of(term), band)
        for term in SeriesInformation.TERMS
        for band in [course.intervals.get(term) if term == "total" else None]
    }
    marks.legend(ax, lines | _significance(ax, course, course.stop_ms))
    marks.framed(ax, _time_label(course.selection, "End of the window"), BITS)


def _significance(ax: Any, course: Sweep | SeriesCourse, x: Any) -> dict[str, Any]:
    """Marks under the curve: a bar for each cluster, and a star for each point that is significant alone."""
    if course.adjusted_p_value is None:
        return {}
    low, high = ax.get_ylim()
    step, keys, alone = 0.05 * (high - low), {}, x[course.adjusted_p_value <= 0.05]
    for first, last, _ in course.clusters:
        (keys["cluster, p ≤ 0.05"],) = ax.plot([first, last], [low - step] * 2, color=INK, linewidth=2.5)
    if len(alone):
        (keys["adjusted p ≤ 0.05"],) = ax.plot(alone, 0 * alone + low, "*", color=INK, markersize=3.5)
    return keys


@draw.register
def _cell_map(found: CellMap, ax: Any) -> None:
    edges = (
        np.append(found.stop_ms, found.stop_ms[-1] + found.settings["step_ms"])
        - found.settings["step_ms"] / 2
    )
    marks.colour_map(ax, found.total, BITS, x=edges)
    marks.name_ticks(ax.yaxis, found.cells)
    ax.set(xlabel=_time_label(found.selection, "End of the window"), ylabel="Cell")


@draw.register
def _population(population: Population, ax: Any) -> None:
    """The first measure: cells or recordings in order of their information, or a map of one file's pairs."""
    rows = [row for row in population.rows if row.measure == population.plan.measures[0]]
    several = len({row.file for row in rows}) > 1
    if not rows:
        raise InputError("No file could be measured, so there is nothing to draw.")
    if population.plan.each == "pair" and not several:
        _pairs(rows, ax)
        return
    rows = sorted((row for row in rows if not row.error), key=lambda row: -row.total)
    whole = population.plan.each == "recording"
    names = [row.file if whole else f"{row.file}: " * several + ", ".join(row.cells) for row in rows]
    passed = [row.q_value is None or row.q_value <= population.fdr for row in rows]
    ends = np.reshape([row.interval or _NO_INTERVAL for row in rows], (-1, 2))
    marks.columns(
        ax, names or [""], [row.total for row in rows], ends, [_BLUE if each else _GREY for each in passed]
    )
    if population.plan.permutations:
        marks.legend(ax, {f"q ≤ {population.fdr:g}": Patch(color=_BLUE), "others": Patch(color=_GREY)})
    marks.framed(ax, population.plan.each.capitalize(), BITS)


def _pairs(rows: list[Row], ax: Any) -> None:
    place = {cell: k for k, cell in enumerate(dict.fromkeys(cell for row in rows for cell in row.cells))}
    values = np.full((len(place), len(place)), np.nan)
    for row in rows:
        first, second = (place[cell] for cell in row.cells)
        values[first, second] = values[second, first] = row.total if is_in_range(row.warnings) else np.nan
    marks.colour_map(ax, values, "Information in the pair (bits)")
    for axis in ax.xaxis, ax.yaxis:
        marks.name_ticks(axis, list(place))
    ax.set(xlabel="Cell", ylabel="Cell")


@draw.register
def _correlogram(found: Correlogram, ax: Any) -> None:
    curves = dict(zip(map(plain, found.stimuli), found.corrected, strict=True))
    curves = curves if len(curves) <= _MOST_LINES else {"mean over stimuli": found.corrected.mean(axis=0)}
    ax.axhline(0, color=FAINT, linewidth=0.6)
    marks.legend(
        ax,
        {name: marks.line(ax, found.lags_ms, y, style_of(k)) for k, (name, y) in enumerate(curves.items())},
    )
    marks.framed(ax, "Lag (ms)", "Extra pairs per trial")


@draw.register
def _jumping(fit: Jumping, ax: Any) -> None:
    s = np.linspace(0, 2, 201)
    bounds = quotient_bounds(s)
    possible = marks.line(ax, s, bounds.upper, style_of("markov"), (bounds.lower, bounds.upper))
    ax.hlines(fit.quotient, *fit.s_interval, color=INK, linewidth=0.9)
    marks.legend(
        ax,
        {
            "all sources": possible,
            "this train": ax.plot(fit.s, fit.quotient, "o", color=INK, markersize=4)[0],
        },
    )
    marks.framed(ax, "Jumping parameter s", "Share of the Bernoulli entropy")


@draw.register
def _conditional_rate(rate: ConditionalRate, ax: Any) -> None:
    curves = {"all pairs of bins": rate.rate_hz, "the same bin": rate.same_bin_hz}
    lines = {
        name: marks.line(ax, rate.bins_ms, y, style_of(k), marker=".")
        for k, (name, y) in enumerate(curves.items())
    }
    marks.legend(ax, lines)
    marks.framed(ax, "Bin width (ms)", "Conditional rate (Hz)")
    _doubling_axis(ax, np.sort(rate.bins_ms))


@draw.register
def _correlations(found: Correlations, ax: Any) -> None:
    n_cells, n_bins = found.nu.shape[:2]
    gamma = np.ma.masked_invalid(found.gamma).mean(axis=0).filled(np.nan).reshape(n_cells * n_bins, -1)
    marks.colour_map(ax, gamma, "Mean noise correlation γ", signed=True)
    cells = found.settings.get("cells") or range(1, n_cells + 1)
    for axis in ax.xaxis, ax.yaxis:
        marks.name_ticks(axis, [f"{cell}: {start:g}" for cell in cells for start in found.edges_ms[:-1]])
        axis.set_label_text("Cell: start of the bin (ms)")


@draw.register
def _rehearsal(rehearsal: Rehearsal, ax: Any) -> None:
    lines = {
        plain(name): marks.line(
            ax, rehearsal.trials, rehearsal.mean(name), style_of(k), np.quantile(values, (0.05, 0.95), 0)
        )
        for k, (name, values) in enumerate(rehearsal.estimates.items())
    }
    marks.legend(ax, lines)
    marks.framed(ax, "Trials of each stimulus", "Simulated estimate (bits)")
    _doubling_axis(ax, rehearsal.trials)


@draw.register
def _raster(rec: Recording, ax: Any) -> None:
    """The most active cell. Choose another with `select`."""
    window = Window.checked(trial_extent(rec))
    cell = rec.cells[np.diff(rec.offsets[:: rec.n_trials]).argmax()]
    spikes = Spikes.of(rec, window, [cell])
    most = max(1, int(_MOST_SPIKES / (1 + spikes.per_trial) / len(rec.stimuli)))
    shown = places_within(rec.trial_stimulus) < most
    row, heights = shown.cumsum() - 1, np.minimum(rec.trials_per_stimulus, most)
    kept = shown[spikes.trial]
    colours = np.array(
        [style_of(s if len(rec.stimuli) <= _MOST_RASTERED else s % 2).colour for s in range(len(rec.stimuli))]
    )
    at, half = row[spikes.trial[kept]], max(0.45, heights.sum() / 300)
    colour = colours[rec.trial_stimulus[spikes.trial[kept]]]
    ax.vlines(
        spikes.time_ms[kept], at - half, at + half, colors=colour, linewidth=0.5, rasterized=len(at) > 3000
    )
    marks.name_ticks(ax.yaxis, rec.stimuli, heights.cumsum() - (heights + 1) / 2)
    ax.set(xlim=(window.start_ms, window.stop_ms), ylim=(heights.sum() - 0.5, -0.5))
    about = (
        f"{'Simulated cell' if rec.simulated else 'Cell'} {plain(cell, 12)}: "
        f"{'trials' if shown.all() else 'first trials'}"
    )
    marks.framed(ax, _time_label(rec.selection.as_dict(), "Time"), about)


def _doubling_axis(ax: Any, x: Any) -> None:
    ax.set_xscale("log")
    ticks = x[:: 1 + (len(x) - 1) // 8]
    ax.set_xticks(ticks, [f"{value:.4g}" for value in ticks])
    ax.xaxis.set_minor_locator(NullLocator())


def _time_label(selection: Any, what: str) -> str:
    event = selection.get("aligned_on")
    return f"{what} (ms from {plain(event, 16)})" if event else f"{what} (ms)"


def _stimulus_label(selection: Any) -> str:
    return plain(selection.get("stimulus_from", "Stimulus"), 30)
