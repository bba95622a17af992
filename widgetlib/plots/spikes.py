"""Rasters and PSTHs of a recording."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.errors import InputError
from engine.models import Rates
from engine.recording import Recording
from engine.recording.labels import places_within, shortened
from engine.recording.responses import Spikes
from engine.recording.window import Window
from engine.views import theme
from widgetlib.plots.axes import Axis
from widgetlib.plots.chart import Pen, Side, Sound, Stroke, rectangles, segments
from widgetlib.plots.curves import Curves, Line, Shade
from widgetlib.plots.plot import Key
from widgetlib.plots.sound import MOST_HEARD, Audible, Heard, as_sound

MOST_SPIKES, MOST_STIMULI, MOST_CELLS, MOST_STEPS = 6000, 12, 5, 500
_TICK, _EDGE, _GAP, _SHADE = Pen(1.8), Pen(0.7), Pen(3), Pen(fill=0.13)
_UNOBSERVED = "#d5d9de"
_CELL_COLOURS = (theme.INK, "#cc6677", "#44aa99", "#332288", "#999933")
_TIME = Axis("Time (ms)")


class Raster(Audible):
    """One row for each trial, grouped by stimulus. Colour tells stimuli apart, or cells if several.

    Parameters
    ----------
    title : str
        The heading.

    Examples
    --------
    >>> from engine.models import example_recording
    >>> plot = Raster()
    >>> plot.draw(example_recording(), trials=5)
    >>> plot.title
    'Spikes (simulated)'
    """

    def __init__(self, title: str = "Spikes") -> None:
        super().__init__(title, Axis(""))

    def draw(
        self,
        recording: Recording,
        window_ms: Sequence[float] | None = None,
        *,
        cells: Sequence[str] | None = None,
        trials: int = 20,
        bin_ms: float | None = None,
        title: str | None = None,
        shade: Shade | None = None,
    ) -> None:
        """Show the first `trials` trials of each stimulus, with lines at the edges of bins if given."""
        window_ms = window_ms or recording.span_ms or (0, recording.times_ms.max(initial=1))
        window = Window.checked(window_ms, bin_ms)
        names = [recording.cells[i] for i in recording.cell_indices(cells)]
        inside = (Spikes.of(recording, window, [name]) for name in names[:MOST_CELLS])
        spikes = [(cell.trial, cell.time_ms) for cell in inside]
        n_stimuli = min(len(recording.stimuli), MOST_STIMULI)
        per_trial = sum(len(trial) for trial, _ in spikes) / recording.n_trials
        trials = max(1, min(trials, int(MOST_SPIKES / (n_stimuli * per_trial + 1))))
        heights = np.minimum(recording.trials_per_stimulus[:n_stimuli], trials)
        tops = heights.sum() - np.append(0, heights.cumsum())
        position = places_within(recording.trial_stimulus)
        shown = (position < trials) & (recording.trial_stimulus < n_stimuli)
        spikes = [
            (trial[shown[trial]][:MOST_SPIKES], times[shown[trial]][:MOST_SPIKES]) for trial, times in spikes
        ]

        strokes = _background(window, tops, shade, bin_edges=bool(bin_ms))
        # A tick shorter than about two pixels vanishes, so crowded rows overlap.
        half = max(0.42 / len(spikes), tops[0] / 70)
        n_strokes = len(strokes)
        for c, cell in enumerate(recording.cell_indices(names[:MOST_CELLS]) if recording.coverage else ()):
            gaps = recording.coverage.unobserved(cell)  # type: ignore[union-attr]
            start, stop = (np.clip(end, window.start_ms, window.stop_ms) for end in gaps[2:])
            if (met := shown[gaps.trial] & (stop - start > window.duration_ms / 200)).any():
                trial = gaps.trial[met]
                row = tops[recording.trial_stimulus[trial]] - position[trial] - (c + 0.5) / len(spikes)
                strokes.append(Stroke(_GAP, _UNOBSERVED, *segments(start[met], stop[met], row, row)))
        has_gaps = len(strokes) > n_strokes
        for c, (trial, times) in enumerate(spikes):
            stimulus = recording.trial_stimulus[trial]
            row = tops[stimulus] - position[trial] - (c + 0.5) / len(spikes)
            if len(spikes) > 1:
                strokes.append(_ticks(_CELL_COLOURS[c], times, row, half))
                continue
            for s in range(n_stimuli):
                own = stimulus == s
                strokes.append(_ticks(theme.style_of(s).colour, times[own], row[own], half))

        legend = _legend(recording, trials, names, has_gaps)
        ticks = {
            float(top - height / 2): shortened(name)
            for top, height, name in zip(tops, heights, recording.stimuli, strict=False)
        }

        def table() -> Iterator[dict[str, Any]]:
            for name, (trial, times) in zip(names, spikes, strict=False):
                for t in np.flatnonzero(shown):
                    for time in times[trial == t].tolist() or [None]:
                        yield trial_fields(recording, int(t)) | {"cell": name, "time_ms": time}

        def sound() -> Sound:
            order = np.flatnonzero(shown)[np.lexsort((recording.trial_stimulus[shown], position[shown]))]
            heard = []
            for t in order[: max(n_stimuli, MOST_HEARD)]:
                top = (tops[recording.trial_stimulus[t]] - position[t]) / tops[0]
                name = shortened(recording.stimuli[recording.trial_stimulus[t]])
                cells_ms = [times[trial == t] - window.start_ms for trial, times in spikes]
                heard.append(Heard(name, int(position[t]) + 1, top - 1 / tops[0], top, cells_ms))
            return as_sound(heard, window.duration_ms)

        counts = sum(np.bincount(recording.trial_stimulus[t], minlength=n_stimuli) for t, _ in spikes)
        means = ", ".join(
            f"{shortened(name)} {count / max(height, 1):.3g}"
            for name, count, height in zip(recording.stimuli, np.atleast_1d(counts), heights, strict=False)
        )
        description = (
            f"A row of ticks for each of {tops[0]} trials, from {window.start_ms:g} to {window.stop_ms:g} "
            f"ms. Spikes in a trial, on average: {means}."
        )
        x, y = Side((window.start_ms, window.stop_ms)), Side((0, float(tops[0])), ticks)
        self.simulated = recording.simulated
        self._draw_strokes(strokes, table, legend, title, x, y, description, sound=sound)


class CellRaster(Audible):
    """One trial of any number of cells, with a row for each cell. Colour and pitch tell their groups apart.

    Parameters
    ----------
    title : str
        The heading.

    Examples
    --------
    >>> plot = CellRaster("One trial")
    >>> plot.draw({"left": ([0, 1, 1], [5, 20, 30]), "right": ([0], [12])}, 2, (0, 50))
    >>> plot.table()[-1]
    {'group': 'right', 'row': 3, 'time_ms': 12.0}
    """

    def __init__(self, title: str) -> None:
        super().__init__(title, Axis("Cell"))

    def draw(
        self,
        groups: Mapping[str, tuple[ArrayLike, ArrayLike]],
        cells_each: int,
        window_ms: tuple[float, float],
        title: str | None = None,
    ) -> None:
        """Replace the spikes.

        Parameters
        ----------
        groups : mapping
            For each of up to five groups, from the bottom, each spike's cell (from 0) and its time.
        cells_each : int
            How many cells a group has.
        window_ms : (float, float)
            The start and the stop of the trial.
        title : str, optional
            A heading in place of the plot's own.
        """
        if not 0 < len(groups) <= MOST_CELLS:
            raise InputError(f"A raster of cells takes 1 to {MOST_CELLS} groups, not {len(groups)}.")
        top, (start, stop) = len(groups) * cells_each, window_ms
        rows = [1 + g * cells_each + np.asarray(cells, int) for g, (cells, _) in enumerate(groups.values())]
        times = [np.asarray(ms, np.float64) for _, ms in groups.values()]
        half, edges = max(0.42, top / 70), 0.5 + cells_each * np.arange(len(groups) + 1)
        strokes, legend = [Stroke(_EDGE, theme.FAINT, *segments(start, stop, edges, edges))], []
        for g, name in enumerate(groups):
            colour = theme.style_of(g + 1).colour if len(groups) > 1 else theme.INK
            strokes.append(_ticks(colour, times[g], rows[g], half))
            if len(groups) > 1:
                legend.append((_tick_swatch(colour), name))

        def table() -> Iterator[dict[str, Any]]:
            for name, own_rows, own_ms in zip(groups, rows, times, strict=True):
                for row, ms in zip(own_rows.tolist(), own_ms.tolist(), strict=True):
                    yield {"group": name, "row": row, "time_ms": ms}

        counts = ", ".join(f"{name} {len(ms)}" for name, ms in zip(groups, times, strict=True))
        self._draw_strokes(
            strokes,
            table,
            legend,
            title,
            Side((start, stop)),
            Side((0.5, top + 0.5), {float(row): str(row) for row in sorted({1, cells_each, top})}),
            f"A row of ticks for each of {top} cells, from {start:g} to {stop:g} ms. Spikes: {counts}.",
            sound=lambda: as_sound([Heard("", 1, 0, 1, [ms - start for ms in times])], stop - start),
        )


class Psth(Curves):
    """The firing rate for each stimulus: measured from a recording, or a model's own.

    Parameters
    ----------
    title : str
        The heading.
    high_hz : float, optional
        The top of the axis, until a rate passes it.

    Examples
    --------
    >>> from engine.models import example_recording
    >>> plot = Psth()
    >>> plot.draw_recording(example_recording(), (0, 60), 10)
    >>> plot.title
    'Firing rate, mean of 2 cells (simulated)'
    """

    def __init__(self, title: str = "Firing rate", high_hz: float | None = None) -> None:
        super().__init__(title, _TIME, Axis("Rate (Hz)", 0, high_hz))

    def draw_recording(
        self,
        recording: Recording,
        window_ms: Sequence[float],
        bin_ms: float,
        *,
        cells: Sequence[str] | None = None,
        shade: Shade | None = None,
    ) -> None:
        """The mean over the chosen cells, as steps: the bins, or wider ones if they are too many to see."""
        names = [recording.cells[i] for i in recording.cell_indices(cells)]
        window = Window.checked(window_ms, bin_ms)
        bin_ms = window.duration_ms / min(window.n_bins, MOST_STEPS)
        each = np.ma.masked_invalid([recording.psth(name, window_ms, bin_ms) for name in names])
        hz = each.mean(axis=0).filled(np.nan)
        edges = Window.checked(window_ms, bin_ms).edges_ms.repeat(2)[1:-1]
        lines = [
            Line(s, edges, hz[s].repeat(2), shortened(name))
            for s, name in enumerate(recording.stimuli[:MOST_STIMULI])
        ]
        title = self._title + (f", mean of {len(names)} cells" if len(names) > 1 else "")
        if len(hz) > MOST_STIMULI:
            title += f", {MOST_STIMULI} of {len(hz)} stimuli"
        self.simulated = recording.simulated
        x_range = (window.start_ms, window.stop_ms) if shade else None
        self.draw(*lines, *filter(None, [shade]), title=title, x_range=x_range)

    def draw_rates(self, rates: Rates, *extras: Line | Shade, cell: int = 0) -> None:
        lines = [
            Line(s, rates.times_ms, rates.hz[s, cell], name, dash="solid")
            for s, name in enumerate(rates.stimuli)
        ]
        self.draw(*lines, *extras, x_range=(0, rates.duration_ms))


def trial_fields(recording: Recording, trial: int) -> dict[str, Any]:
    """How a plot's table names a trial."""
    stimulus = recording.stimuli[recording.trial_stimulus[trial]]
    return {"stimulus": stimulus, "trial": recording.trial_labels[trial]}


def _tick_swatch(colour: str) -> str:
    return f'<path d="M13 0V12" stroke="{colour}" stroke-width="2"/>'


def _ticks(colour: str, times: np.ndarray, rows: np.ndarray, half_height: float) -> Stroke:
    return Stroke(_TICK, colour, *segments(times, times, rows - half_height, rows + half_height))


def _background(window: Window, tops: np.ndarray, shade: Shade | None, *, bin_edges: bool) -> list[Stroke]:
    """Lines between the stimuli and between the bins, and the shaded part."""
    strokes = [Stroke(_EDGE, theme.FAINT, *segments(window.start_ms, window.stop_ms, tops[:-1], tops[:-1]))]
    if bin_edges and window.n_bins <= 100:
        strokes.append(Stroke(_EDGE, "#b8c2cc", *segments(window.edges_ms, window.edges_ms, 0, tops[0])))
    if shade:
        strokes.append(Stroke(_SHADE, theme.FAINT, *rectangles(shade.start, shade.stop, 0, tops[0])))
    return strokes


def _legend(recording: Recording, trials: int, cells: list[str], has_gaps: bool) -> list[Key]:
    legend = []
    if len(cells) > 1:
        for colour, name in zip(_CELL_COLOURS, cells, strict=False):
            legend.append((_tick_swatch(colour), f"cell {shortened(name)}"))
    if has_gaps:
        legend.append((f'<path d="M0 6H26" stroke="{_UNOBSERVED}" stroke-width="6"/>', "not observed"))
    return [*legend, ("", _what_is_shown(recording, trials, len(cells)))]


def _what_is_shown(recording: Recording, trials: int, n_cells: int) -> str:
    most = recording.trials_per_stimulus.max()
    parts = [f"first {trials} of {most:,} trials" if trials < most else "a row for each trial"]
    if len(recording.stimuli) > MOST_STIMULI:
        parts.append(f"{MOST_STIMULI} of {len(recording.stimuli)} stimuli")
    if n_cells > MOST_CELLS:
        parts.append(f"{MOST_CELLS} of {n_cells} cells")
    return ", ".join(parts)
