"""Menus made from the trial and cell tables: what is the stimulus, where is time zero, and what is kept."""

import copy
import math
from collections.abc import Callable, Iterator
from typing import Any

import anywidget
import numpy as np
import traitlets

from engine.errors import ChoiceNeeded, InputError
from engine.population.reshaping import Steps
from engine.readers.tabular.roles import could_be_event
from engine.recording import Recording
from engine.recording.columns import Column, is_missing, is_text, labels_of
from engine.recording.events import event_in
from engine.recording.labels import NO_VALUE, as_label, label_order
from engine.recording.summary import trial_extent
from engine.recording.trial_table import ORDER
from engine.recording.units import unit_of
from widgetlib.elements import static_text
from widgetlib.runner import LatestRunner
from widgetlib.section import sentence_for

_MOST_NUMBERS, _MOST_TEXTS, _MOST_STIMULI, _CLASSES = 12, 100, 500, 3
# The words of each entry of a menu, and the keywords that it stands for.
_Menu = list[tuple[str, dict[str, Any] | None]]


class Menus(anywidget.AnyWidget):
    """Hands the steps that a visitor asks for to `apply`. If that refuses them, the menus go back."""

    _esm = static_text("make.js", "menus.js")
    menus: Any = traitlets.Dict().tag(sync=True)

    def __init__(self, apply: Callable[[Steps], None]) -> None:
        super().__init__()
        self._apply, self._waiting = apply, list[Any]()
        self._runner = LatestRunner(lambda _busy: None)
        self.on_msg(lambda _widget, change, _buffers: self.change(change))

    def show(self, whole: Recording, shaped: Recording, steps: Steps) -> None:
        self._steps, self._shaped = steps, shaped
        self._choices = {"stimulus": list(_stimuli(whole)), "event": list(_events(whole))}
        align = {key: value for key, value in steps.get("align", {}).items() if key != "span_ms"}
        tables = {"trials": whole.trial_columns, "cells": whole.cell_columns}
        filters = (
            _filter(table, name, column, (steps.get("where", {}).get(table) or {}).get(name))
            for table, columns in tables.items()
            for name, column in columns.items()
            if name != "stimulus"
            or whole.selection.stimulus in ("", name)
            or whole.selection.stimulus not in columns
        )
        self.menus = {
            "stimulus": _menu("Information about", self._choices["stimulus"], steps.get("regroup")),
            "event": _menu("Time zero at", self._choices["event"], align or None),
            "span": list(trial_extent(shaped)) if whole.timeline and (align or whole.trials.onset) else None,
            "filters": [each for each in filters if each],
            "remaining": _remaining(whole, shaped),
            "refusal": "",
        }

    def change(self, change: Any) -> None:
        """Take one change from the browser. They apply in turn, each on the steps that the last one left."""
        self._waiting.append(change)
        self._runner.submit(self._work)

    def wait(self, timeout_s: float | None = None) -> bool:
        return self._runner.wait(timeout_s)

    def _work(self) -> None:
        while self._waiting:
            try:
                self._apply(self._changed(self._waiting.pop(0)))
            except Exception as error:
                # The count makes the browser draw again after the same refusal.
                again = {"refusals": self.menus.get("refusals", 0) + 1}
                self.menus = self.menus | again | {"refusal": f"{sentence_for(error)} Nothing was changed."}

    def _changed(self, change: Any) -> Steps:
        steps: dict[str, Any] = copy.deepcopy(dict(self._steps))
        match change:
            case {"what": "reset"}:
                steps.pop("where", None)
            case {"what": "stimulus" | "event" as what, "value": int(place)}:
                steps["regroup" if what == "stimulus" else "align"] = self._choices[what][place][1]
            case {"what": "span", "value": list(span)}:
                event = self._shaped.selection.aligned_on or self._shaped.trials.onset
                steps["align"] = steps.get("align", {"event": event}) | {"span_ms": span}
            case {"what": "trials" | "cells" as table, "column": str(column), "value": list(value)}:
                where = {name: dict(own) for name, own in steps.get("where", {}).items() if own}
                where.setdefault(table, {})[column] = self._condition(table, column, value)
                where[table] = {name: wanted for name, wanted in where[table].items() if wanted}
                steps["where"] = {name: own for name, own in where.items() if own}
        return {name: keywords for name, keywords in steps.items() if keywords}

    def _condition(self, table: str, column: str, value: list[Any]) -> Any:
        """None if it keeps everything."""
        (offered,) = (
            each for each in self.menus["filters"] if (each["table"], each["column"]) == (table, column)
        )
        if "values" not in offered:
            return {name: end for name, end in zip(("min", "max"), value, strict=True) if end is not None}
        if not value:
            raise InputError(f"With no {column} ticked, no {table} would be left.")
        return value if len(value) < len(offered["values"]) else None


def _menu(label: str, entries: _Menu, chosen: Any) -> dict[str, Any]:
    if chosen not in [keywords for _, keywords in entries]:
        entries.append(("as in the saved settings", chosen))
    place = [keywords for _, keywords in entries].index(chosen)
    return {"label": label, "options": [words for words, _ in entries], "value": place}


def _n_values(column: Column) -> int:
    return len(labels_of(column).names if is_text(column) else np.unique(column[~is_missing(column)]))


def _stimuli(rec: Recording) -> Iterator[tuple[str, dict[str, Any] | None]]:
    own = rec.selection.stimulus or "stimulus"
    yield own, None
    for name, column in rec.trial_columns.items():
        n_values = _n_values(column)
        if name in (own, "trial", ORDER, rec.trials.onset) or n_values < 2:
            continue
        if n_values <= min(_MOST_STIMULI, max(rec.n_trials / 3, 2)):
            yield name, {"by": name}
        if n_values > _MOST_NUMBERS and not is_text(column):
            yield f"{name}, in {_CLASSES} classes", {"by": name, "cut": _CLASSES}


def _events(rec: Recording) -> Iterator[tuple[str, dict[str, Any] | None]]:
    yield rec.selection.aligned_on or "the onset, as read", None
    for name in rec.trial_columns:
        is_time = could_be_event(name) or unit_of(name) or name in rec.trials.ms_per_unit
        if name == rec.selection.aligned_on or not is_time:
            continue
        try:
            event_in(rec.trials, rec.trial_columns, name)
            yield name, {"event": name}
        except ChoiceNeeded:
            yield from ((f"{name}, in {unit}", {"event": name, "unit": unit}) for unit in ("s", "ms"))
        except InputError:
            continue


def _filter(table: str, name: str, column: Column, wanted: Any) -> dict[str, Any] | None:
    """Ticks for a few values, and a range for many numbers. A constant column gets neither."""
    n_values, missing, place = _n_values(column), is_missing(column), {"table": table, "column": name}
    if n_values + missing.any() < 2 or name == "trial" or (is_text(column) and n_values > _MOST_TEXTS):
        return None
    if n_values > _MOST_NUMBERS and not is_text(column):
        ends = [wanted.get(end) if isinstance(wanted, dict) else None for end in ("min", "max")]
        known = [value for value in column.tolist() if math.isfinite(value)]
        return place | {"ends": ends, "hints": [f"{min(known):.6g}", f"{max(known):.6g}"]}
    labels = labels_of(column).take(slice(None))
    counts = np.bincount(labels.codes + 1).tolist()
    values = [[labels.names[k], counts[k + 1]] for k in label_order(labels.names)]
    if counts[0]:
        values.append([NO_VALUE, counts[0]])
    kept = [*map(as_label, wanted)] if isinstance(wanted, list) else [label for label, _ in values]
    return place | {"values": values, "kept": kept}


def _remaining(whole: Recording, shaped: Recording) -> str:
    trials = shaped.trials_per_stimulus
    each = f"{trials.min()} to {trials.max()}" if trials.max() > trials.min() else f"{trials.min()}"
    return (
        f"{shaped.n_trials:,} of {whole.n_trials:,} trials and {len(shaped.cells):,} of {len(whole.cells):,} "
        f"cells remain: {len(trials):,} stimuli, with {each} trials each."
    )
