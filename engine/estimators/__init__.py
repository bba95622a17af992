"""Information estimators."""

from engine.estimators.exact import (
    breakdown_from_probabilities,
    series_course_from_moments,
    series_from_moments,
)
from engine.estimators.first import (
    CORRECTIONS,
    conditional_rate,
    correlations,
    direct_information,
    information_breakdown,
    one_against_rest,
    series_information,
    series_time_course,
    spike_presence_information,
    spike_time_information,
    stimulus_specific_information,
)
from engine.estimators.sweeps import information_by_bin_width, time_course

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
