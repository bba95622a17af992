"""How many bits spike trains carry about a stimulus, and whether they lie in rates, timing or correlations.

Read a `Recording`, or simulate one with `engine.models`, and pass it to an estimator:

    recording = engine.read_recording("spikes.csv")
    engine.information(recording, window_ms=(0, 40), bin_ms=5, cells=["2"])

Times are in ms, rates in Hz and information in bits.
"""

import importlib
from typing import TYPE_CHECKING

from engine import markov, planning
from engine._version import __version__ as __version__
from engine.errors import ChoiceNeeded, InputError, LimitError
from engine.estimators import (
    CORRECTIONS,
    breakdown_from_probabilities,
    conditional_information,
    conditional_rate,
    correlations,
    decoded_information,
    direct_information,
    information,
    information_breakdown,
    information_by_bin_width,
    information_by_cell_count,
    information_difference,
    information_map,
    noise_correlation_effect,
    one_against_rest,
    series_course_from_moments,
    series_from_moments,
    series_information,
    series_time_course,
    spike_presence_information,
    spike_time_information,
    stimulus_specific_information,
    time_course,
    timing_gain,
)
from engine.estimators.correlation.correlogram import cross_correlogram
from engine.estimators.jumping import estimate_jumping
from engine.markov import markov_quotient
from engine.population import analyze_population
from engine.readers import public_recording, read_recording, recording_to_csv
from engine.recording import Recording
from engine.recording.summary import summarize
from engine.results.long_form import results_to_csv
from engine.theory.coincidence import bits_per_coincidence, coincidence_efficiency
from engine.views.journal import save_figure

if TYPE_CHECKING:
    from engine import models
else:
    # The models load SciPy, which an analysis of a file seldom needs.
    def __getattr__(name: str) -> object:
        if name != "models":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return importlib.import_module("engine.models")

    def __dir__() -> list[str]:
        return sorted({*globals(), "models"})


__all__ = [
    "CORRECTIONS",
    "ChoiceNeeded",
    "InputError",
    "LimitError",
    "Recording",
    "analyze_population",
    "bits_per_coincidence",
    "breakdown_from_probabilities",
    "coincidence_efficiency",
    "conditional_information",
    "conditional_rate",
    "correlations",
    "cross_correlogram",
    "decoded_information",
    "direct_information",
    "estimate_jumping",
    "information",
    "information_breakdown",
    "information_by_bin_width",
    "information_by_cell_count",
    "information_difference",
    "information_map",
    "markov",
    "markov_quotient",
    "models",
    "noise_correlation_effect",
    "one_against_rest",
    "planning",
    "public_recording",
    "read_recording",
    "recording_to_csv",
    "results_to_csv",
    "save_figure",
    "series_course_from_moments",
    "series_from_moments",
    "series_information",
    "series_time_course",
    "spike_presence_information",
    "spike_time_information",
    "stimulus_specific_information",
    "summarize",
    "time_course",
    "timing_gain",
]
