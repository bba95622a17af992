"""Parameter panels, live plots, and the binding between them. The mathematics is in `engine`.

page = Page()
rate = Curves("Rate", Axis("Time (ms)"), Axis("Rate (Hz)"))

def show(hz):
    rate.draw(Line("timing", [0, 100], hz))
    return f"The cell fires at {hz} Hz."

page.section("steady", Panel(hz=Slider("Rate", 30, 0, 100, unit="Hz")), show, [rate])
"""

from widgetlib._name_clash import __version__ as __version__

# isort: split
from widgetlib import questions
from widgetlib.page import Page
from widgetlib.panel import Panel
from widgetlib.parameters import Choice, Guesses, Seed, Slider, Steps, Tally, Toggle
from widgetlib.plots.axes import Axis
from widgetlib.plots.bars import Bar, Bars
from widgetlib.plots.curves import Columns, Curves, Dots, Line, Shade
from widgetlib.plots.drawings import BindingScene, Confusion, StateDiagram, WhiskerPad, Words
from widgetlib.plots.heatmap import HeatMap
from widgetlib.plots.spikes import CellRaster, Psth, Raster
from widgetlib.plots.terms import (
    beyond_series,
    correction_line,
    departs_from,
    intervals_of,
    term_bars,
    term_lines,
)
from widgetlib.quiz import Answer
from widgetlib.runner import progress
from widgetlib.wording import bits, share, signed
from widgetlib.workbench.bench import Workbench

__all__ = [
    "Answer",
    "Axis",
    "Bar",
    "Bars",
    "BindingScene",
    "CellRaster",
    "Choice",
    "Columns",
    "Confusion",
    "Curves",
    "Dots",
    "Guesses",
    "HeatMap",
    "Line",
    "Page",
    "Panel",
    "Psth",
    "Raster",
    "Seed",
    "Shade",
    "Slider",
    "StateDiagram",
    "Steps",
    "Tally",
    "Toggle",
    "WhiskerPad",
    "Words",
    "Workbench",
    "beyond_series",
    "bits",
    "correction_line",
    "departs_from",
    "intervals_of",
    "progress",
    "questions",
    "share",
    "signed",
    "term_bars",
    "term_lines",
]
