"""The workbench's sections for a recording that has traces, and for one stimulus that was repeated."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

import engine
from engine.errors import InputError
from engine.estimators.rate import USUAL_BIN_MS, whole_window
from engine.estimators.traces.information import FEWEST_SPIKES
from engine.results.printing import percent
from engine.results.running import TraceInformation
from engine.views.theme import RATE_LINES
from widgetlib.elements import set_class
from widgetlib.panel import Panel
from widgetlib.parameters import Choice, Number, Parameter, Seed, Several
from widgetlib.plots.axes import Axis
from widgetlib.plots.cell_table import CellTable, doubts_of, own_columns
from widgetlib.plots.curves import Curves, Dots, Line
from widgetlib.plots.heatmap import HeatMap
from widgetlib.plots.spikes import Raster
from widgetlib.section import Reading, Section
from widgetlib.wording import bits, signed
from widgetlib.workbench.bench import REPEATS, TRACES, Workbench

_MOST_MAPS, _LEVEL, _LAGS_EACH_SIDE, _BEST = 3, 0.95, 10, ""
_TURNS = {0: "as the file says", 360: "an angle in degrees", 2 * math.pi: "an angle in radians"}
_PERMUTATIONS = {0: "none", 1000: "1,000", 10_000: "10,000"}
_WORDS = {0: "extrapolated to long words"} | {n: f"of length {n}" for n in (1, 2, 4, 8, 16)}


def traces(bench: Workbench) -> tuple[Section, Section]:
    """Each cell's rate map and bits per spike, and the same over lags."""
    panel = Panel(
        presets=None,
        **_trace_choices(None),
        bins=Choice(
            "Bins along each axis",
            0,
            {0: "usual: 40, or 20 x 20"} | {n: str(n) for n in (5, 10, 20, 30, 40, 60, 100)},
        ),
        permutations=Choice("Shifts, for p-values", 1000, _PERMUTATIONS),
        seed=Seed("New shifts"),
    )
    table = CellTable("Each cell; tick some to see their maps", lambda cells: _choose(panel, mapped=cells))
    planes = [HeatMap("Rate map", Axis("x"), Axis("y"), "Rate (Hz)", signed=False) for _ in range(_MOST_MAPS)]
    curves = Curves("Rate maps", Axis("Trace"), Axis("Rate (Hz)", 0))
    by_lag = Curves(
        "The trace before and after the spikes", Axis("Lag of the spikes (ms)"), Axis("Bits per spike")
    )

    def run(name: str, **options: Any) -> Any:
        values, steps = panel.values, {}
        if values["least_speed"]:
            steps["with_speed"] = {"trace": values["trace"], "name": f"speed of {values['trace']}"}
            steps["where"] = {"traces": {f"speed of {values['trace']}": {"min": values["least_speed"]}}}
        how = {"trace": values["trace"], "bins": values["bins"] or None, "period": values["period"] or None}
        return bench.run(name, engine.trace_information, steps=steps, **how, **options)

    def mapped_cells(found: TraceInformation) -> tuple[str, ...]:
        return tuple(panel.values["mapped"] or (found.cells[k] for k in found.ranking[:_MOST_MAPS]))

    def show(permutations: int, seed: int, **_others: Any) -> Iterator[Reading]:
        for count in sorted({0, permutations}):
            found = run("each cell", interval=_LEVEL, permutations=count, seed=seed)
            maps = run("rate maps", cells=mapped_cells(found), figure_term="maps")
            table.draw(_trace_rows(found))
            table.tick(panel.values["mapped"])
            _draw_maps(maps, planes, curves)
            yield _trace_sentence(found) + (" Testing…" if count < permutations else "")

    def show_lags(reach_ms: float) -> Reading:
        lags = (
            (np.arange(-_LAGS_EACH_SIDE, _LAGS_EACH_SIDE + 1) * reach_ms / _LAGS_EACH_SIDE).round(6).tolist()
        )
        cells = mapped_cells(run("lags"))[: 2 * _MOST_MAPS]
        found = run("lags", cells=cells, lags_ms=lags, figure_term="lags")
        by_lag.draw(*(Line(k, lags, found.by_lag[k], f"cell {cell}") for k, cell in enumerate(found.cells)))
        best = "; ".join(
            f"cell {cell} at {signed(lag, 0)} ms" for cell, lag in zip(cells, found.best_lag_ms, strict=True)
        )
        return f"The most is told by {best}. At a positive lag the spikes follow the trace."

    first = bench.section(
        "trace", "Information about a trace", panel, show, planes, [curves], [table], kind=TRACES
    )
    reach = Panel(reach_ms=Number("Longest lag", 1000, 0.1, 1e6, unit="ms"))
    second = bench.section("lags", "Lags", reach, show_lags, [by_lag], kind=TRACES)
    panel.on_change(lambda _jumped: second.invalidate())
    bench.takes(TRACES, lambda opened: panel.redeclare(**_trace_choices(opened)))
    return first, second


def _trace_choices(run: Any) -> dict[str, Parameter]:
    names, cells = (list(run.traces) or ["none"], run.cells) if run else (["none"], ())
    return {
        "trace": Choice("Information about", names[0], names),
        "mapped": Several("Maps of (none: the best)", (), cells),
        "period": Choice("The trace is", 0, _TURNS),
        "least_speed": Number(
            "Least speed, per second", 0, 0, 1e6, help="In the trace's own unit. Slower time is left out."
        ),
    }


def _choose(panel: Panel, **values: Any) -> None:
    with suppress(InputError):  # The table was that of an earlier recording.
        panel.set(**values)


def _draw_maps(found: TraceInformation, planes: Sequence[HeatMap], curves: Curves) -> None:
    centres, is_plane = [(own[1:] + own[:-1]) / 2 for own in found.edges], len(found.edges) == 2
    set_class(curves.widget, "sb-hidden", is_plane)
    for k, plane in enumerate(planes):
        is_shown = is_plane and k < len(found.cells)
        set_class(plane.widget, "sb-hidden", not is_shown)
        if is_shown:
            plane.draw(centres[0], centres[1], found.rate_maps[k], title=f"Cell {found.cells[k][:20]}")
    if not is_plane:
        lines = (
            Line(k, centres[0], found.rate_maps[k], f"cell {cell}") for k, cell in enumerate(found.cells[:8])
        )
        curves.draw(*lines, x_label=found.settings["trace"])


def _trace_rows(found: TraceInformation) -> list[dict[str, Any]]:
    own = own_columns(found.cell_columns)
    return [
        {
            "cell": cell,
            "rate (Hz)": found.rate_hz[k],
            "bits per spike": found.bits_per_spike[k],
            "plug-in": found.plug_in_bits_per_spike[k],
            "bits per second": found.bits_per_second[k],
            "q-value": None if found.q_value is None else found.q_value[k],
            "warning kinds": "few spikes" if found.n_spikes[k] < FEWEST_SPIKES else "",
        }
        | {name: column[k] for name, column in own.items()}
        for k, cell in enumerate(found.cells)
    ]


def _trace_sentence(found: TraceInformation) -> str:
    if not found.n_spikes.any():
        return "No spike falls in the time that is kept."
    k = found.ranking[0]
    low, high = (end[k] for end in found.intervals["bits_per_spike"])
    sentence = (
        f"Cell {found.cells[k]} tells most about {found.settings['trace']}: "
        f"{bits(found.bits_per_second[k])} per second, and {bits(found.bits_per_spike[k])} per spike "
        f"({percent(_LEVEL)} interval {signed(low)} to {signed(high)}; plug-in "
        f"{signed(found.plug_in_bits_per_spike[k])})."
    )
    if found.q_value is not None:
        sentence += f" {np.sum(found.q_value <= 0.05):,} of {len(found.cells):,} cells have q ≤ 0.05."
    return sentence


def repeats(bench: Workbench) -> tuple[Section, Section]:
    """One cell's raster and bits per second, and then those of every cell and of other bins."""
    panel = Panel(
        presets=None, **_repeat_choices(None), word_bins=Choice("Words", 0, _WORDS), seed=Seed("New shuffles")
    )
    raster = Raster()
    by_length = Curves(
        "Entropy and information", Axis("1 / word length (bins)", 0, 1), Axis("Bits per second", 0)
    )
    table = CellTable(
        "Each cell; tick one to see it above", lambda cells: _choose(panel, cell=(cells or [_BEST])[-1])
    )
    by_width = Curves("Bin width", Axis("Bin width (ms)", log=True), Axis("Bits per second", 0))

    def chosen() -> tuple[list[str], dict[str, Any]]:
        values, rec = panel.values, bench.analysed
        window = values["start_ms"], values["stop_ms"]
        cell = values["cell"] or rec.cells[rec.counts(window).sum(axis=(0, 2)).argmax()]
        return [cell], {"window_ms": window, "seed": values["seed"]}

    def show(bin_ms: float, word_bins: int, **_others: Any) -> Iterator[Reading]:
        cells, how = chosen()
        how |= {"cells": cells, "bin_ms": bin_ms, "word_bins": word_bins or None}
        stages: list[dict[str, Any]] = [{}, {"interval": _LEVEL, "permutations": 200}]
        for tests in stages:
            found = bench.run("information rate", engine.information_rate, **how, **tests)
            raster.draw(bench.analysed, how["window_ms"], cells=cells, trials=50)
            by_length.draw(*_length_lines(found))
            yield _rate_sentence(cells[0], found)

    def show_all() -> Iterator[Reading]:
        (cells, how), bin_ms = chosen(), panel.values["bin_ms"]
        words: dict[str, Any] = {"word_bins": panel.values["word_bins"] or None}
        length = float(np.ptp(how["window_ms"]))
        widths = [
            bin_ms * n
            for n in (0.25, 0.5, 1, 2, 4, 8)
            if (length / bin_ms / n) % 1 == 0 and 16 * bin_ms * n <= length
        ]
        sweep = bench.run(
            "rate by bin width",
            engine.information_by_bin_width,
            "rate",
            bins_ms=widths or [bin_ms],
            cells=cells,
            **how,
            **words,
        )
        by_width.draw(
            Line(
                "timing",
                sweep.x,
                np.where(sweep["holds"], sweep["bits_per_second"], np.nan),
                f"cell {cells[0]}",
            )
        )
        found = bench.run(
            "rate of each cell",
            engine.analyze_population,
            estimator="rate",
            bin_ms=bin_ms,
            options=words,
            **how,
        )
        own, terms = (
            own_columns(bench.analysed.cell_columns),
            ("bits_per_second", "bits_per_spike", "efficiency"),
        )
        table.draw(
            [
                {"cell": row.cells[0], "rate (Hz)": 1000 * row.spikes_per_trial / length}
                | {term.replace("_", " "): row.value_of(term) for term in terms}
                | {name: column[k] for name, column in own.items()}
                | {"holds": row.holds, **doubts_of(row)}
                for k, row in enumerate(found.rows)
            ]
        )
        table.tick(cells)
        rates = [row.value_of("bits_per_second") for row in found.rows if row.holds]
        yield (
            f"The median cell carries {bits(float(np.median(rates)))} per second."
            if rates
            else "This holds for no cell."
        )

    first = bench.section("rate", "Bits per second", panel, show, [raster, by_length], kind=REPEATS)
    second = bench.section(
        "rates", "Each cell and bin width", Panel(), show_all, [by_width], [table], kind=REPEATS
    )
    panel.on_change(lambda _jumped: second.invalidate())
    bench.takes(REPEATS, lambda opened: panel.redeclare(**_repeat_choices(opened)))
    return first, second


def _repeat_choices(rec: Any) -> dict[str, Parameter]:
    start_ms, stop_ms = whole_window(rec) if rec else (0, 1000)
    return {
        "cell": Choice(
            "Cell", _BEST, {_BEST: "the most active"} | {cell: cell for cell in (rec.cells if rec else ())}
        ),
        "start_ms": Number("Window start", start_ms, -1e9, 1e9, unit="ms"),
        "stop_ms": Number("Window stop", stop_ms, -1e9, 1e9, unit="ms"),
        "bin_ms": Number("Bin", USUAL_BIN_MS, 0.01, 1e6, unit="ms", help="It must divide the window."),
    }


def _length_lines(found: Any) -> Iterator[Line]:
    x, sampled = 1 / found.word_bins, found.is_sampled
    for k, (term, words) in enumerate(RATE_LINES.items()):
        at, values = x[sampled], found.by_length[term][sampled]
        yield Dots(k, at, values, words)
        if found.method == "extrapolated":
            yield Line(k, [*at, 0], [*values, getattr(found, term)], "")
    if not sampled.all():
        rare = [found.by_length[term][~sampled] for term in RATE_LINES]
        yield Dots("paper", np.tile(x[~sampled], len(rare)), np.concatenate(rare), "too rare")


def _rate_sentence(cell: str, found: Any) -> str:
    if not found.holds or not found.spikes_per_trial:
        return f"Cell {cell} has no rate that holds."
    ends = found.intervals.get("bits_per_second")
    tests = (
        f" ({percent(_LEVEL)} interval {signed(ends[0])} to {signed(ends[1])}; p = {found.p_value:.2g})"
        if ends
        else ""
    )
    return (
        f"Cell {cell} carries {bits(found.bits_per_second)} per second{tests}, or "
        f"{bits(found.bits_per_spike)} per spike. That is {found.efficiency:.0%} of its entropy. "
        f"{found.remarks()[0]}"
    )
