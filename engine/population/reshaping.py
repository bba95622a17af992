"""`align`, `where` and `regroup` as data, to apply to every recording of a run."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers import read_recording
from engine.recording import Recording
from engine.results.types import json_ready

Steps = Mapping[str, Mapping[str, Any]]

_ORDER = ("align", "where", "regroup")


def checked_steps(select: Any) -> Steps:
    """The keywords of each method, in plain types and in the order that they apply."""
    if select is None:
        return {}
    if not isinstance(select, Mapping) or select.keys() - set(_ORDER):
        raise InputError(
            f"select gives the keywords of {quoted(_ORDER)} by name, as in "
            '{"where": {"trials": {"contrast": 1}}, "regroup": {"by": "choice"}}.'
        )
    for name, keywords in select.items():
        try:
            inspect.signature(getattr(Recording, name)).bind(None, **keywords)
        except TypeError as error:
            raise InputError(
                f"The keywords of {name} in select do not fit it: {error}. Check their names."
            ) from None
    return {name: json_ready(select[name]) for name in _ORDER if name in select}


def implied_answers(steps: Steps) -> dict[str, str]:
    """A reader's questions whose answer the steps would override."""
    by, answers = steps.get("regroup", {}).get("by"), {}
    if by:
        answers["stimulus_column"] = by if isinstance(by, str) else "+".join(by)
    if "align" in steps:
        answers["onset_column"] = steps["align"]["event"]
    return answers


def opened(
    source: Any, reading: Mapping[str, Any], steps: Steps, read: Callable[..., Any] = read_recording
) -> Any:
    """A `Recording` after its steps. If `read` gives one without trials, that is returned as it is."""
    rec, options, implied = source, dict(reading), implied_answers(steps)
    while not isinstance(rec, Recording):
        try:
            rec = read(source, **options)
            if not isinstance(rec, Recording):
                return rec
        except ChoiceNeeded as need:
            parts = implied.get(need.argument, "").split("+")
            if options.get(need.argument) is None and set(parts) <= set(need.choices):
                options[need.argument] = implied[need.argument]
            elif (
                need.argument == "span_ms"
                and not options.get("span_ms")
                and steps.get("align", {}).get("span_ms")
            ):
                options["span_ms"] = steps["align"]["span_ms"]
            else:
                raise
    for name, keywords in steps.items():
        rec = getattr(rec, name)(**keywords)
    return rec
