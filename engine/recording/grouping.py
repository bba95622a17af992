"""New stimulus labels from the columns of the trials."""

import numbers
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from engine.errors import InputError, quoted
from engine.recording.columns import Column, Columns, column_named, is_text, labels_of
from engine.recording.labels import Labels, clean_label, combined, label_order, one_or_many, positions_in


def grouped(columns: Columns, by: Any, cut: Any) -> tuple[Labels, str]:
    """Each trial's label, with the names in the order to show them, and the grouping in words."""
    given = [
        part for name in one_or_many(by) for part in ([name] if name in columns else str(name).split("+"))
    ]
    names = list(dict.fromkeys(column_named(columns, name, "trials") for name in given))
    if not names:
        raise InputError(f"Name a column to group the trials by. Choose from {quoted(columns, 40)}.")
    if cut is not None and not isinstance(cut, Mapping):
        if len(names) > 1:
            raise InputError(f"Say which column to cut, as in cut={{{names[-1]!r}: 3}}.")
        cut = {names[0]: cut}
    cuts = {column_named(names, name, "groups"): how for name, how in (cut or {}).items()}
    classes = {name: _classes(name, columns[name], cuts[name]) for name in names if name in cuts}
    parts = [classes.get(name) or in_label_order(labels_of(columns[name])) for name in names]
    labels = Labels.joined(parts)
    if cuts:
        # A trial outside the classes has no label, whatever its other columns.
        outside = np.any([part.codes < 0 for part in classes.values()], 0)
        codes = np.where(outside, -1, labels.codes)
        ordered = Labels.of(Labels(labels.names, codes).texts()[np.argsort(combined(*parts))].tolist()).names
        labels = _in_order(Labels(labels.names, codes).take(slice(None)), ordered)
    else:
        labels = in_label_order(labels)
    words = (f"{name} in {len(classes[name].names)} classes" if name in cuts else name for name in names)
    return labels, " + ".join(words)


def pooled(labels: Labels, pool: Any) -> tuple[Labels, str]:
    """`pool` gives each new label the old ones that it takes in. The others stay as they are."""
    if not isinstance(pool, Mapping) or not pool:
        raise InputError('Give the labels to pool under their new names, as in {"low": [0.1, 0.2]}.')
    renamed: dict[str, str] = {}
    for new, olds in pool.items():
        if not clean_label(new):
            raise InputError("A pool needs a name. Give it one.")
        for old in map(clean_label, one_or_many(olds)):
            if old not in labels.names:
                raise InputError(
                    f"There is no label {old!r} to pool. Choose from {quoted(labels.names, 40)}."
                )
            if renamed.setdefault(old, clean_label(new)) != clean_label(new):
                raise InputError(f"{old!r} is in two pools. Put it in one.")
    merged = Labels.of([renamed.get(name, name) for name in labels.names])
    words = (
        f"{new} = {', '.join(old for old in renamed if renamed[old] == new)}"
        for new in dict.fromkeys(renamed.values())
    )
    return merged.at(labels.codes), "; ".join(words)


def in_label_order(labels: Labels) -> Labels:
    return _in_order(labels, [labels.names[i] for i in label_order(labels.names)])


def _in_order(labels: Labels, names: list[str]) -> Labels:
    return Labels(names, positions_in(names, labels.names)).at(labels.codes)


def _classes(name: str, column: Column, how: Any) -> Labels:
    """Classes of about equal size, or between edges; each includes its lower edge, and the last its upper."""
    if is_text(column):
        raise InputError(f"{name} holds text, which cannot be cut into classes. Pool its labels instead.")
    values = np.asarray(column, np.float64)
    known = np.sort(values[np.isfinite(values)])
    if isinstance(how, numbers.Integral) and not isinstance(how, bool) and 2 <= int(how) <= len(known):
        # Equal values stay together, in the class of their middle rank.
        ranks = np.searchsorted(known, known) + np.searchsorted(known, known, "right")
        lowest = np.unique(int(how) * ranks // (2 * len(known)), return_index=True)[1]
        edges = np.append(known[lowest], known[-1])
    else:
        edges = _checked_edges(how, len(known))
    codes = np.minimum(np.searchsorted(edges, values, "right"), len(edges) - 1) - 1
    codes[~(values <= edges[-1])] = -1
    digits = next(n for n in range(3, 18) if len({f"{edge:.{n}g}" for edge in edges}) == len(set(edges)))
    shown = [f"{float(f'{edge:.{digits}g}'):.{max(digits, 10)}g}" for edge in edges]
    return Labels([low if low == high else f"{low} to {high}" for low, high in pairwise(shown)], codes)


def _checked_edges(how: Any, n_values: int) -> Any:
    with suppress(TypeError, ValueError):
        edges = np.array(how, np.float64)
        if edges.ndim == 1 and len(edges) > 2 and (np.diff(edges) > 0).all():
            return edges
    raise InputError(
        f"cut must be a number of classes from 2 to {n_values:,}, or three or more rising edges, not {how!r}."
    )
