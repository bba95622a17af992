"""All that a source needs to be told, as far as that can be known before the first answer."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from engine.errors import ChoiceNeeded, InputError

# Any answer to these leads to the same further questions, so one is tried in its stead.
_STAND_INS = {
    "time_unit": "s",
    "onset_unit": "s",
    "trace_unit": "s",
    "sample_rate_hz": 30_000,
    "span_ms": (0, 1),
    "raster_bin_ms": 1,
    "raster_start_ms": 0,
    "curation": "all",
}
_ANY_TRIALS = {"stimulus": ["a", "b"], "onset_s": [0, 1]}
_ANY_CHOICE = ("stimulus_column", "onset_column", "encoding", "decimal", "clock", "segment")
_MOST_BRANCHES = 12
_PATIENCE_S = 10


def all_questions(
    first: ChoiceNeeded, read: Callable[[dict[str, Any]], object], options: Mapping[str, Any]
) -> list[ChoiceNeeded]:
    """`read(options)` raised `first`. Where an answer matters, only what follows every choice is listed."""
    deadline = time.monotonic() + _PATIENCE_S

    def after(need: ChoiceNeeded, given: dict[str, Any], asked: set[str]) -> list[ChoiceNeeded]:
        asked = asked | {need.argument}
        branches: list[list[ChoiceNeeded]] = []
        for answer in _trial_answers(need, given):
            if time.monotonic() > deadline:
                return [need]
            try:
                read(given | answer)
                branches.append([])
            except ChoiceNeeded as next_need:
                if next_need.argument not in asked:
                    branches.append(after(next_need, given | answer, asked))
            except InputError:
                continue
        return [need, *_common_to(branches)]

    return after(first, dict(options), set())


def _trial_answers(need: ChoiceNeeded, given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The options to try, to see what would be asked next."""
    if need.argument == "onsets" and not need.choices:
        # The real table will have questions of its own, or none.
        span = given.get("span_ms") or _STAND_INS["span_ms"]
        return [{"onsets": _ANY_TRIALS, "span_ms": span, "stimulus_column": None, "onset_column": None}]
    if need.argument in _STAND_INS:
        return [{need.argument: _STAND_INS[need.argument]}]
    choices = need.choices[:1] if need.argument in _ANY_CHOICE else need.choices
    return [{need.argument: choice} for choice in choices] if len(choices) <= _MOST_BRANCHES else []


def _common_to(branches: list[list[ChoiceNeeded]]) -> list[ChoiceNeeded]:
    arguments = [{need.argument for need in branch} for branch in branches]
    first = branches[0] if branches else []
    return [need for need in first if all(need.argument in own for own in arguments)]
