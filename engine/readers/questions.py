"""All that a source needs to be told, as far as that can be known before the first answer."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from engine.errors import ChoiceNeeded, InputError

# Any answer to these leads to the same further questions, so one is tried in its stead.
_STAND_INS = {
    "time_unit": "s",
    "onset_unit": "s",
    "sample_rate_hz": 30_000,
    "span_ms": (0, 1),
    "raster_bin_ms": 1,
    "raster_start_ms": 0,
    "curation": "all",
    "onsets": {"stimulus": ["a", "b"], "onset_s": [0, 1]},
}
_ANY_CHOICE = ("stimulus_column", "onset_column", "encoding", "decimal", "clock", "segment")
_MOST_BRANCHES = 12
_PATIENCE_S = 10


def all_questions(
    first: ChoiceNeeded, read: Callable[[dict[str, Any]], object], options: Mapping[str, Any]
) -> list[ChoiceNeeded]:
    """`read(options)` raised `first`. Where an answer matters, only what follows every choice is listed."""
    deadline = time.monotonic() + _PATIENCE_S

    def after(need: ChoiceNeeded, given: dict[str, Any], asked: set[str]) -> list[ChoiceNeeded]:
        if need.argument in _STAND_INS and (need.argument != "onsets" or not need.choices):
            answers = [_STAND_INS[need.argument]]
        else:
            answers = list(need.choices[: 1 if need.argument in _ANY_CHOICE else None])
        branches: list[list[ChoiceNeeded]] = []
        for answer in answers if len(answers) <= _MOST_BRANCHES else ():
            if time.monotonic() > deadline:
                return [need]
            further = given | {need.argument: answer}
            if further[need.argument] is _STAND_INS["onsets"]:
                # The real table will have questions of its own, or none.
                further |= {
                    "span_ms": given.get("span_ms") or (0, 1),
                    "stimulus_column": None,
                    "onset_column": None,
                }
            try:
                read(further)
                branches.append([])
            except ChoiceNeeded as next_need:
                if next_need.argument not in asked | {need.argument}:
                    branches.append(after(next_need, further, asked | {need.argument}))
            except InputError:
                continue
        shared = (
            set.intersection(*({each.argument for each in branch} for branch in branches))
            if branches
            else set()
        )
        return [need, *(each for each in (branches or [[]])[0] if each.argument in shared)]

    return after(first, dict(options), set())
