"""Doubts about the trials of a recording, which its summary and its results share."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from engine.caveats import Caveat
from engine.errors import quoted
from engine.recording.columns import Column, labels_of
from engine.recording.labels import places_within
from engine.recording.spike_trains import SpikeTrains
from engine.recording.units import Ints, Mask, words_of

_FAULTS = {"noise", "artifact", "artefact", "bad", "invalid", "exclude", "excluded", "reject", "rejected"}
_MERITS = {"good", "valid", "include", "included", "keep", "accepted"}
_SUBJECTS = {"is", "unit", "cell", "cluster", "spike", "trial", "trials", "flag"}
_TRUTHS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_SHORTEST_STRETCH = 8
# Bursty cells fall silent far more often than independent trials would.
_CHANCE = 1e-9


def flagged(name: str, column: Column) -> Mask | None:
    """The rows that a column such as is_noise or valid marks as unfit; None if it is no such column."""
    if (word := flag_word(name)) is None:
        return None
    labels = labels_of(column)
    truths = [_TRUTHS.get(label.casefold()) for label in labels.names]
    if None in truths:
        return None
    return np.array([*(truth == (word in _FAULTS) for truth in truths), False])[labels.codes]


def flag_word(name: str) -> str | None:
    words = [word for word in words_of(name) if word not in _SUBJECTS]
    word = words[0].removeprefix("is") if len(words) == 1 else ""
    return word if word in _FAULTS | _MERITS else None


def flagged_trial_warnings(rec: SpikeTrains) -> Iterator[Caveat]:
    for name, column in (rec.trials.columns or {}).items():
        # Noise may as well be a stimulus.
        is_flag = flag_word(name) != "noise" and name not in rec.selection.stimulus
        if is_flag and (unfit := flagged(name, column)) is not None and 0 < unfit.sum() < len(unfit):
            yield Caveat(
                f"By their {name}, {unfit.sum():,} of {len(unfit):,} trials are unfit, and they were kept. "
                f"To leave them out, keep the trials whose {name} is {column[unfit.argmin()]}.",
                "flagged_trials",
            )


def standing_doubts(rec: SpikeTrains) -> list[Caveat]:
    """Those of the reader. Trials that looked like padding may since have been left out."""
    is_whole = rec.n_trials == rec.trials.n_rows
    return [doubt for doubt in rec.doubts if is_whole or doubt.kind != "padded_trials"]


def silent_stretches(rec: SpikeTrains, cells: Iterable[int], said: Iterable[Caveat]) -> dict[str, str]:
    """Of the cells at these indices, those that stop firing for a long run of trials, and where."""
    if rec.simulated or rec.n_trials < 2 * _SHORTEST_STRETCH:
        return {}
    found, in_order = {}, None
    knows_of_end = any(warning.kind == "padded_trials" for warning in said)
    for cell in cells:
        fired = np.diff(rec.offsets[cell * rec.n_trials : (cell + 1) * rec.n_trials + 1]) > 0
        if rec.n_trials - np.count_nonzero(fired) < _SHORTEST_STRETCH:
            continue
        trials = in_order = _in_order(rec) if in_order is None else in_order
        if rec.coverage:
            trials = trials[~np.isin(trials, rec.coverage.unobserved_trials(cell))]
        if where := _silent_stretch(fired[trials], rec.trial_stimulus[trials], knows_of_end):
            found[rec.cells[cell]] = where
    return found


def silent_stretch_warnings(found: dict[str, str]) -> Iterator[Caveat]:
    if found:
        first, *others = found
        also = f" (likewise {quoted(others, 4)})" if others else ""
        yield Caveat(
            f"Cell {first!r} has no spike in {found[first]}, unlike in the rest{also}. If it was not sorted "
            "or not recorded then, that is no silence: leave those trials out, or give the cell_table "
            "columns observed_from_s and observed_to_s.",
            "silent_stretch",
        )


def _in_order(rec: SpikeTrains) -> Ints:
    """The trials as they came; with no known order, the stimuli take turns."""
    when = rec.trials.order
    return np.argsort(places_within(rec.trial_stimulus) if when is None else when, kind="stable")


def _silent_stretch(fired: Mask, stimulus: Ints, knows_of_end: bool) -> str:
    """The longest run without a spike, if the other trials of the same stimuli make it incredible."""
    edges = np.concatenate([[-1], np.flatnonzero(fired), [len(fired)]])
    longest = np.diff(edges).argmax()
    start, stop = edges[longest] + 1, edges[longest + 1]
    if stop - start < _SHORTEST_STRETCH or (knows_of_end and stop == len(fired)):
        return ""
    size = stimulus.max() + 1
    n_inside = np.bincount(stimulus[start:stop], minlength=size)
    n_outside = np.bincount(stimulus, minlength=size) - n_inside
    n_fired = np.bincount(stimulus[fired], minlength=size)
    # For each stimulus, the chance that all its trials with a spike lie outside the run.
    log_chance = sum(
        math.lgamma(out + 1)
        - math.lgamma(out - k + 1)
        - math.lgamma(out + n + 1)
        + math.lgamma(out + n - k + 1)
        for n, out, k in zip(n_inside.tolist(), n_outside.tolist(), n_fired.tolist(), strict=True)
    )
    if log_chance > math.log(_CHANCE):
        return ""
    if start == 0 or stop == len(fired):
        return f"the {'first' if start == 0 else 'last'} {stop - start:,} of {len(fired):,} trials"
    return f"a run of {stop - start:,} of {len(fired):,} trials, after the first {start:,}"
