"""Each kind of result as a data frame, and as HTML where it has no view of its own."""

import functools
import html
from typing import Any

import numpy as np
import pandas

from engine.planning import Rehearsal
from engine.population.rows import Population, row_warnings
from engine.recording import Recording
from engine.recording.continuous import ContinuousRecording
from engine.recording.summary import Summary, summarize
from engine.results.long_form import rows_of
from engine.results.printing import Printout
from engine.results.running import TraceInformation
from engine.results.sweep import Sweep
from engine.results.types import ConditionalRate, Correlations, SeriesCourse, SeriesInformation

_MOST_ROWS, _MOST_CELLS = 20, 1000
_SETTINGS = [
    "file",
    "estimator",
    "code",
    "bin_ms",
    "classes",
    "nth",
    "correction",
    "window_start_ms",
    "window_stop_ms",
]
_SETTINGS += ["permutations", "interval", "seed", "null", "aligned_on", "stimulus_from", "kept"]


@functools.singledispatch
def frame_of(result: Any) -> pandas.DataFrame:
    """A row for each number, as in `results_to_csv`, without the columns that say nothing."""
    frame = pandas.DataFrame(rows_of(result)).dropna(axis="columns", how="all")
    first = [name for name in ("term", "value", "unit", "low", "high", "p_value") if name in frame]
    if "lower_bound" in frame:
        frame["lower_bound"] = frame["lower_bound"].notna()
    return frame[first + [name for name in frame if name not in first]]


@frame_of.register
def _(sweep: Sweep) -> pandas.DataFrame:
    rows = [
        {sweep.x_name: x, **dict(result.values_by_term())}
        | dict(zip(("low", "high"), result.interval or (None, None), strict=True))
        | {"p_value": result.p_value, "adjusted_p_value": None}
        | {"score": result.score, "null": result.null}
        | {"lower_bound": result.lower_bound, "method": result.method, "holds": result.holds}
        | {"warnings": " ".join(result.warnings)}
        for x, result in zip(sweep.x, sweep.results, strict=True)
    ]
    frame = pandas.DataFrame(rows).assign(adjusted_p_value=sweep.adjusted_p_value)
    return frame.dropna(axis="columns", how="all")


@frame_of.register
def _(course: SeriesCourse) -> pandas.DataFrame:
    names = ("stop_ms", *SeriesInformation.TERMS, "p_value", "adjusted_p_value", "spikes_per_trial")
    ends = dict(zip(("low", "high"), course.intervals.get("total", ()), strict=False))
    columns = {name: getattr(course, name) for name in names} | ends | {"holds": course.holds}
    return pandas.DataFrame(columns).dropna(axis="columns", how="all")


@frame_of.register
def _(population: Population) -> pandas.DataFrame:
    """The table, with the columns of each cell, such as its area, after the cell's label."""
    frame, tables = pandas.DataFrame(population.records()), population.cell_tables
    places = {file: {cell: k for k, cell in enumerate(cells)} for file, (cells, _) in tables.items()}
    names = dict.fromkeys(name for _, columns in tables.values() for name in columns)
    for key in [name for name in ("cell", "cell_a", "cell_b") if name in frame]:
        for name in reversed(names):
            values = [
                tables[file][1][name][places[file][cell]]
                if file in tables and name in tables[file][1]
                else None
                for file, cell in zip(frame["file"], frame[key], strict=True)
            ]
            heading = name + key.removeprefix("cell")
            frame.insert(
                frame.columns.get_loc(key) + 1,
                f"cell_{heading}" if heading in frame else heading,
                values,
                allow_duplicates=True,
            )
    return frame


@frame_of.register
def _(summary: Summary) -> pandas.DataFrame:
    return pandas.DataFrame({"cell": summary.cells, "rate_hz": map(summary.rates_hz.get, summary.cells)})


@frame_of.register
def _(rec: Recording) -> pandas.DataFrame:
    """A row for each spike, and one with no time for each cell that was silent in a trial."""
    lengths = np.diff(rec.offsets)
    train = np.repeat(np.arange(len(lengths)), np.maximum(lengths, 1))
    times = np.full(len(train), np.nan)
    times[lengths[train] > 0] = rec.times_ms
    cell, trial = np.divmod(train, rec.n_trials)
    return pandas.DataFrame(
        {
            "stimulus": np.array(rec.stimuli, object)[rec.trial_stimulus[trial]],
            "trial": np.array(rec.trial_labels, object)[trial],
            "cell": np.array(rec.cells, object)[cell],
            "time_ms": times,
        }
    )


@frame_of.register
def _(run: ContinuousRecording) -> pandas.DataFrame:
    return pandas.DataFrame(
        {"cell": np.array(run.cells, object).repeat(np.diff(run.offsets)), "time_ms": run.times_ms}
    )


@frame_of.register
def _(found: TraceInformation) -> pandas.DataFrame:
    names = (*found.TERMS, "p_value", "q_value", "rate_hz", "n_spikes", "best_lag_ms")
    columns = {"cell": found.cells} | {name: getattr(found, name) for name in names}
    for name, (low, high) in found.intervals.items():
        columns |= {f"{name}_low": low, f"{name}_high": high}
    columns |= {f"cell_{name}" if name in columns else name: own for name, own in found.cell_columns.items()}
    return pandas.DataFrame({name: own for name, own in columns.items() if own is not None})


@frame_of.register
def _(rate: ConditionalRate) -> pandas.DataFrame:
    return pandas.DataFrame(
        {"bin_ms": rate.bins_ms, "rate_hz": rate.rate_hz, "same_bin_hz": rate.same_bin_hz}
    )


@frame_of.register
def _(found: Correlations) -> pandas.DataFrame:
    stimulus, *places = np.indices(found.gamma.shape).reshape(5, -1)
    cells = np.array(found.settings.get("cells") or range(len(found.nu)), object)
    return pandas.DataFrame(
        {
            "stimulus_index": stimulus,
            "cell_a": cells[places[0]],
            "start_a_ms": found.edges_ms[places[1]],
            "cell_b": cells[places[2]],
            "start_b_ms": found.edges_ms[places[3]],
            "nu": found.nu[tuple(places)],
            "gamma": found.gamma.ravel(),
        }
    )


@frame_of.register
def _(rehearsal: Rehearsal) -> pandas.DataFrame:
    return pandas.DataFrame(
        {"estimate": name, "experiment": experiment, "trials": rehearsal.trials[k], "value": value}
        for name, values in rehearsal.estimates.items()
        for (experiment, k), value in np.ndenumerate(values)
    )


def html_of(result: Any) -> str:
    if isinstance(result, Recording):
        return summarize(result)._repr_html_()
    if isinstance(result, ContinuousRecording):
        return Printout("Recording without trials", {}, result.rows(), (), {}, result.notes).markup()
    frame = frame_of(result)
    if isinstance(result, Population):
        title, table = "<br>".join(map(html.escape, result.summary())), _population_table(frame, result)
        warnings = [*result.warnings, *row_warnings(result)]
    else:
        title, warnings = type(result).__name__, list(result.warnings)
        table = frame.drop(columns="warnings", errors="ignore").to_html(index=False, max_rows=_MOST_ROWS)
    said = "".join(f"<p><b>Warning:</b> {html.escape(text)}</p>" for text in warnings)
    # The two classes keep MathJax from reading a label with dollar signs as an equation.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{title}</b>{table}{said}</div>'


def _population_table(frame: pandas.DataFrame, population: Population) -> str:
    """Without the settings that all rows share, and with each warning by its heading."""
    headings = [", ".join(warning.heading for warning in row.warnings) for row in population.rows]
    frame = frame.assign(warnings=headings + [""] * len(population.failures))
    alike = [name for name in _SETTINGS if name in frame and frame[name].nunique(dropna=False) == 1]
    frame = frame.drop(columns=alike).dropna(axis="columns", how="all").head(_MOST_CELLS)
    table = frame.fillna(np.nan).to_html(index=False, na_rep="", float_format="{:z.4f}".format, border=0)
    return table if len(population.rows) <= _MOST_CELLS else f"{table}<p>The rest are in to_frame().</p>"
