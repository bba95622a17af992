"""The engine's warnings as a page gives them: each kind once, with a button where a control can mend it."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from engine.caveats import Caveat
from engine.recording.first_look import FirstLook
from widgetlib.panel import Panel
from widgetlib.section import Offer
from widgetlib.workbench.calls import Call

Remedy = tuple[str, Callable[[], None]]
_OF_THE_WINDOW = ("outside_recording", "no_spikes", "window_in_seconds", "split_counts")


def advice(calls: Sequence[Call], said: Iterable[Caveat], remedies: Mapping[str, Remedy]) -> list[str]:
    """`said` are on the page already. `remedies` may have one for the "method" and one for the "window"."""
    known, found = {warning.topic for warning in said}, dict[str, tuple[Caveat, list[str]]]()
    for call in calls:
        for warning in call.result.warnings:
            if warning.topic not in known:
                found.setdefault(warning.topic, (warning, []))[1].append(call.name)
    sentences, unused = [], dict(remedies)
    for warning, names in found.values():
        fault = "window" if warning.kind in _OF_THE_WINDOW else "" if warning.holds else "method"
        words = warning.on_page
        words = words if len(names) >= len(calls) else f"{'; '.join(names).capitalize()}. {words}"
        sentences.append(Offer(words, *unused.pop(fault)) if fault in unused else words)
    return sentences


def remedies_for(shared: Panel, panel: Panel, calls: Sequence[Call]) -> dict[str, Remedy]:
    """What the page's controls and a section's own can do about the warnings of its calls."""

    def first_window() -> None:
        shared.set(**{name: shared.parameters[name].default for name in FirstLook._fields})

    values = shared.values
    remedies: dict[str, Remedy] = {"window": ("Go back to the first window", first_window)}
    if "information" in getattr(panel.parameters.get("method"), "options", ()):
        remedies["method"] = "Use the method that suits the data", lambda: panel.set(method="information")
    elif any(call.options.get("bin_ms") and not call.result.holds for call in calls):
        if (half := (values["stop_ms"] - values["start_ms"]) / 2) > values["bin_ms"]:
            remedies["method"] = f"Use bins of {half:g} ms", lambda: shared.set(bin_ms=half)
    elif not values["classes"] and any("classes" in call.options for call in calls):
        remedies["method"] = "Group the counts into 3 classes", lambda: shared.set(classes=3)
    return remedies
