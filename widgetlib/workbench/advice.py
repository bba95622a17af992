"""The engine's warnings as a page gives them: each kind once, with a button where a control can mend it."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

from engine.inference.checks import WAY_OUT, is_in_range, kind_of
from widgetlib.section import Offer
from widgetlib.workbench.calls import Call

Remedy = tuple[str, Callable[[], None]]
_POINT_OF_SWEEP = re.compile(r"For [^:]* ms: ")
_OUTSIDE = ("The window reaches", "No spike falls")


def advice(calls: Sequence[Call], said: Collection[str], remedies: Mapping[str, Remedy]) -> list[str]:
    """`said` are on the page already. `remedies` may have one for the "method" and one for the "window"."""
    known, found = {_kind(warning) for warning in said}, dict[str, tuple[str, list[str]]]()
    for call in calls:
        for warning in call.result.warnings:
            if _kind(warning) not in known:
                found.setdefault(_kind(warning), (warning, []))[1].append(call.name)
    sentences, unused = [], dict(remedies)
    for warning, names in found.values():
        fault = "window" if warning.startswith(_OUTSIDE) else "" if is_in_range([warning]) else "method"
        words = re.sub(
            rf" {WAY_OUT}(\.|; or (\w))", lambda match: f" {match[2].upper()}" if match[2] else "", warning
        )
        words = words if len(names) >= len(calls) else f"{'; '.join(names).capitalize()}. {words}"
        sentences.append(Offer(words, *unused.pop(fault)) if fault in unused else words)
    return sentences


def _kind(warning: str) -> str:
    bare = _POINT_OF_SWEEP.sub("", warning, count=1)
    # Warnings that open with a figure share too few words before it.
    return kind if len(kind := kind_of(bare)) > 12 else re.sub(r"[\d.,]+", "", bare)
