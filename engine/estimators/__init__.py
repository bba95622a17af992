"""Information estimators. docs/methods.md has the equations and docs/sampling.md the measured errors.

On a recording
    series_information, series_time_course    the expansion in the window (Panzeri & Schultz 2001)
    direct_information                        counts or timing words, by their frequencies
    information_breakdown                     its exact split between cells (Pola et al. 2003)
    spike_time_information, spike_presence_information, stimulus_specific_information, one_against_rest
                                              which spikes and which stimuli matter (Panzeri et al. 2001)
    correlations, conditional_rate            nu and gamma, and the scaling check of the series
With any of those estimators
    time_course, information_by_bin_width
On a model
    series_from_moments, series_course_from_moments, breakdown_from_probabilities, correlations

`CORRECTIONS` lists the sampling corrections of each estimator.
"""

from engine.estimators.correlation.coefficients import conditional_rate, correlations
from engine.estimators.series.expansion import series_information, series_time_course
from engine.estimators.specific import one_against_rest, stimulus_specific_information
from engine.estimators.sweeps import information_by_bin_width, time_course
from engine.estimators.words.direct import (
    direct_information,
    information_breakdown,
    spike_presence_information,
    spike_time_information,
)
from engine.inference.corrections import CORRECTIONS
from engine.theory.model_information import (
    breakdown_from_probabilities,
    series_course_from_moments,
    series_from_moments,
)

__all__ = [
    "CORRECTIONS",
    "breakdown_from_probabilities",
    "conditional_rate",
    "correlations",
    "direct_information",
    "information_breakdown",
    "information_by_bin_width",
    "one_against_rest",
    "series_course_from_moments",
    "series_from_moments",
    "series_information",
    "series_time_course",
    "spike_presence_information",
    "spike_time_information",
    "stimulus_specific_information",
    "time_course",
]
