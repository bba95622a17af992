"""Trials as clicks: when each falls, and how far to slow them so that an ear can tell them apart."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from widgetlib.plots.axes import Axis
from widgetlib.plots.chart import Chart, Sound

MOST_HEARD = 6
_SHORTEST_TRIAL_S, _LONG_ENOUGH_S, _MOST_CLICKS_PER_S = 0.9, 5, 25
_SLOWINGS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


class Heard(NamedTuple):
    """One trial: its row, in fractions of the plot's height, and each cell's spikes from time 0."""

    stimulus: str
    number: int
    bottom: float
    top: float
    cells_ms: Sequence[NDArray[Any]]


class Audible(Chart):
    """Spikes against time, with a button that plays them."""

    TOOLS = (("listen", "Listen"),)

    def __init__(self, title: str, y: Axis) -> None:
        super().__init__(title, Axis("Time (ms)"), y, values_along="")

    def sound(self) -> Sound | None:
        """The first trials that are shown, taking the stimuli in turn, as clicks for the browser to play."""
        return self._sound() if self._sound else None


def as_sound(trials: Sequence[Heard], duration_ms: float) -> Sound:
    busiest = max((sum(map(len, trial.cells_ms)) for trial in trials), default=0)
    needed_ms = 1000 * max(_SHORTEST_TRIAL_S, min(busiest / _MOST_CLICKS_PER_S, _LONG_ENOUGH_S))
    slowed = next((factor for factor in _SLOWINGS if factor * duration_ms >= needed_ms), _SLOWINGS[-1])
    pace = "real time" if slowed == 1 else f"{slowed} times slower"
    return {
        "seconds": slowed * duration_ms / 1000,
        "trials": [
            {
                "words": f"{trial.stimulus}, trial {trial.number}, {pace}" if len(trials) > 1 else pace,
                "bottom": float(trial.bottom),
                "top": float(trial.top),
                "clicks": [(times * slowed / 1000).round(4).tolist() for times in trial.cells_ms],
            }
            for trial in trials
        ],
    }
