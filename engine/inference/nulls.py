"""Which trials may stand in for each other. Every test, interval and decoder takes its answer from here.

Firing rates wander, so a label that changes slowly seems to be coded by cells that know nothing of it (Harris
2020). Surrogates must then keep the label's own pace, and held-out trials must be whole stretches.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.caveats import Caveat
from engine.errors import InputError, quoted
from engine.inference._random import shuffled_rows
from engine.inference.memory import Memory, memory_of
from engine.recording import Recording
from engine.recording.columns import column_named, labels_of
from engine.recording.labels import places_within
from engine.recording.responses import Ints
from engine.results.procedures import procedure
from engine.results.types import Floats

EXCHANGEABLE = procedure(
    "exchangeable", "The order of presentation was not known, so trials were assumed to be exchangeable."
)
SHUFFLE = procedure("shuffle", "Trials were shuffled freely, whatever their order of presentation.")
SHIFT = procedure(
    "shift",
    "To allow for slow changes, surrogates were shifted in a circle along the order of presentation, and "
    "trials were held out in whole stretches (Harris 2020).",
    "Harris KD (2020). Nonsense correlations in neuroscience. bioRxiv 2020.11.29.402719.",
)
RUNS = procedure("runs", "The labels came in regular blocks, so whole blocks were permuted and held out.")
NO_TEST = procedure("no_test", "Where the labels could not be told from a slow drift, no test was made.")
CHOICES = (SHUFFLE, SHIFT, RUNS)

SHORTEST_BLOCK = 5
_FEWEST_REPEATED_RUNS, _MOST_SIGNALS = 6, 32
_SPANS_IN_PIECE, _SPANS_IN_STRETCH, _FEWEST_STRETCHES, _MOST_STRETCHES = 40, 3, 8, 24


@dataclass(frozen=True, eq=False)
class Null:
    """How to move the `labels` of trials, which stay in their `groups` and came in `sequence`."""

    name: str
    labels: Ints
    groups: Ints
    sequence: Ints | None
    memory: Memory

    @classmethod
    def of(cls, labels: Ints, groups: Ints, order: Floats | None, wanted: str | None) -> "Null":
        """The `wanted` null, or else the one that suits the labels. No response enters the choice."""
        if order is None and wanted in (SHIFT, RUNS):
            raise InputError(
                f"The null {wanted!r} needs the order in which the trials were presented, and the source "
                "does not give it. Annotate the trials with a column presentation_order."
            )
        sequence = None if order is None else np.argsort(order, kind="stable")
        memory = Memory() if sequence is None else _memory_of_labels(labels[sequence], groups[sequence])
        if wanted is None and sequence is None:
            wanted = EXCHANGEABLE
        null = cls(wanted or SHUFFLE, labels, groups, sequence, memory)
        if null._is_confined() or (wanted is None and null._is_confounded()):
            return cls(NO_TEST, labels, groups, sequence, memory)
        if wanted is None and memory.is_slow:
            return cls(RUNS if memory.is_periodic else SHIFT, labels, groups, sequence, memory)
        return null

    @property
    def is_free(self) -> bool:
        """Whether any two trials may change places."""
        return self.name in (EXCHANGEABLE, SHUFFLE) and not self.groups.any()

    @property
    def stretched(self) -> Ints | None:
        """The sequence, if trials must be held out in whole stretches of it."""
        return self.sequence if self.name in (SHIFT, RUNS) else None

    @functools.cached_property
    def stretch(self) -> Ints | None:
        """If trials near each other are alike, the stretch of each. Stretches are nearly independent."""
        if self.stretched is None:
            return None
        n_trials = len(self.labels)
        count = np.clip(n_trials / (_SPANS_IN_STRETCH * self.memory.span), _FEWEST_STRETCHES, _MOST_STRETCHES)
        return np.argsort(self.stretched) * int(count) // n_trials

    def moved(self, values: Ints, seed: int, numbers: range, groups: Ints | None = None) -> Ints:
        """A surrogate of the trials' `values` for each of `numbers`. They stay within these `groups` too."""
        groups = self.groups if groups is None else joined(self.groups, groups)
        if self.stretched is None:
            order, rows = np.argsort(groups, kind="stable"), np.empty((len(numbers), len(values)), np.int64)
            parts = np.arange(numbers.start, numbers.stop)
            rows[:, order] = shuffled_rows(
                np.tile(values[order], (len(parts), 1)), parts, groups[order], seed, 0
            )
            return rows
        order = self.stretched[np.argsort(groups[self.stretched], kind="stable")]
        new_places = self._of_runs if self.name == RUNS else self._of_pieces
        every = new_places(
            order, groups[order], (np.random.default_rng([seed, number]) for number in numbers)
        )
        sources = np.array([order[np.argsort(groups[order] + places, kind="stable")] for places in every])
        return np.ascontiguousarray(values[sources[:, np.argsort(order)]])

    def _of_pieces(self, order: Ints, groups: Ints, draws: Iterator[np.random.Generator]) -> Iterator[Floats]:
        """Places from 0 to 1 after a circular shift, which is the same share of every group.

        There are only as many shifts as trials, so where the memory is short, long pieces change places too.
        """
        place = (places_within(groups) + 0.5) / np.bincount(groups)[groups]
        n_pieces = max(1, int(len(order) / (_SPANS_IN_PIECE * max(self.memory.span, 1))))
        for rng in draws:
            piece, within = np.divmod((place + rng.random()) % 1 * n_pieces, 1)
            yield ((rng.permutation(n_pieces)[piece.astype(np.int64)] + within) / n_pieces + rng.random()) % 1

    def _of_runs(self, order: Ints, groups: Ints, draws: Iterator[np.random.Generator]) -> Iterator[Floats]:
        run = np.cumsum(np.diff(joined(groups, self.labels[order]), prepend=-1) != 0)
        return (rng.random(run[-1] + 1)[run] for rng in draws)

    @functools.cached_property
    def n_runs(self) -> int:
        in_order = self.labels if self.sequence is None else self.labels[self.sequence]
        return 1 + int(np.count_nonzero(np.diff(in_order)))

    @property
    def is_blocked(self) -> bool:
        return self.memory.is_slow and len(self.labels) >= SHORTEST_BLOCK * self.n_runs

    def _is_confined(self) -> bool:
        """Whether each of several groups has one label, so that there is nothing to exchange."""
        n_groups = self.groups.max() + 1
        return bool(n_groups > 1 and joined(self.groups, self.labels).max() + 1 == n_groups)

    def _is_confounded(self) -> bool:
        repeats = self.n_runs - len(np.unique(self.labels))
        return self.memory.has_trend or (self.memory.is_slow and repeats < _FEWEST_REPEATED_RUNS)

    def warnings(self, what: str, *, corrects_value: bool) -> Iterator[Caveat]:
        """`what` the labels are, in the plural. `corrects_value` if the estimate allows for their memory."""
        blocks = (
            f"the {what} came in {self.n_runs} blocks of about {len(self.labels) / self.n_runs:.0f} trials"
        )
        if self._is_confined():
            yield Caveat(
                f"No test is possible: the {what} never differ within a group. Choose another column.",
                "no_valid_test",
            )
        elif self._is_confounded() or (self.name == SHUFFLE and self.memory.is_slow):
            finding = f"The {what} change slowly along the experiment."
            finding = f"The design is blocked: {blocks}." if self.is_blocked else finding
            test = "there is no valid test" if self.name == NO_TEST else "its p-value may be far too small"
            yield Caveat(
                f"{finding} Any slow drift can pass for their effect, so the value may be too high and "
                f"{test}. Compare with a window before the stimulus, permute within blocks that mix the "
                f'{what}, or interleave them. If the trials were only sorted so, choose the null "shuffle".',
                "no_valid_test",
            )
        elif self.is_blocked and not corrects_value:
            yield Caveat(
                f"Slow drift can add to this value, since {blocks}. Its p-value and interval allow for that, "
                "and engine.information corrects the value too.",
                "slow_labels",
            )


def checked_null(wanted: object) -> str | None:
    if wanted is not None and not (isinstance(wanted, str) and wanted in CHOICES):
        raise InputError(
            f"null cannot be {wanted!r}. Choose from {quoted(CHOICES)}, or leave it out.", about="null"
        )
    return wanted


def joined(first: Ints, second: Ints) -> Ints:
    """A number, from 0, for each combination of two groupings."""
    return np.asarray(np.unique(first * (second.max() + 1) + second, return_inverse=True)[1], np.int64)


def _memory_of_labels(labels: Ints, groups: Ints) -> Memory:
    return _remembered(labels.tobytes(), groups.tobytes())


@functools.lru_cache(maxsize=16)  # A sweep or a population asks about the same labels again and again.
def _remembered(label_bytes: bytes, group_bytes: bytes) -> Memory:
    labels, groups = np.frombuffer(label_bytes, np.int64), np.frombuffer(group_bytes, np.int64)
    trials = np.bincount(labels)
    commonest = np.argsort(-trials, kind="stable")[: min(_MOST_SIGNALS, np.count_nonzero(trials))]
    signals = _centred(labels == commonest[:, None], groups) / np.sqrt(trials[commonest, None])
    return memory_of(signals, max(len(commonest) - 1, 1))


def _centred(signals: np.ndarray, groups: Ints) -> Floats:
    sizes = np.maximum(np.bincount(groups), 1)
    return np.array([signal - (np.bincount(groups, signal) / sizes)[groups] for signal in signals])


def null_of(rec: Recording, wanted: str | None, within: str | None, groups: Ints | None = None) -> Null:
    """That of the stimuli, whose labels stay `within` each value of that column, and in these `groups`."""
    groups = np.zeros(rec.n_trials, np.int64) if groups is None else groups
    if within is not None:
        column = rec.trial_columns[column_named(rec.trial_columns, within, "trials")]
        groups = joined(groups, labels_of(column).codes + 1)
    return Null.of(rec.trial_stimulus, groups, rec.trials.order, wanted)


class Pairing:
    """How a test of correlation parts the cells' trials, within each stimulus and each of the null's groups.

    Cells whose rates wander are correlated by chance far more than shuffled ones, whatever the labels do.
    Their trials are then shifted along the order of presentation. The recording's busiest cells decide that.
    """

    def __init__(self, rec: Recording, null: Null, wanted: str | None) -> None:
        self.name, sequence = EXCHANGEABLE, np.arange(rec.n_trials)
        if null.sequence is not None:
            shifts = _rates_wander(rec, null.sequence) if wanted is None else wanted != SHUFFLE
            self.name, sequence = (SHIFT, null.sequence) if shifts else (SHUFFLE, sequence)
        # Whether any two trials of a stimulus may change places. The callers then shuffle them themselves.
        self.is_free = self.name != SHIFT and not null.groups.any()
        self.groups = joined(null.labels, null.groups)
        # The trials, group after group; and for each trial, its group's start and size, and its place there.
        self._trials = sequence[np.argsort(self.groups[sequence], kind="stable")]
        sizes = np.bincount(self.groups)
        self._start, self._size = (sizes.cumsum() - sizes)[self.groups], sizes[self.groups]
        self.place = np.argsort(self._trials) - self._start

    def shifted(self, trials: Ints, shares: Floats) -> Ints:
        """Each of these trials, moved round its group by that share of it."""
        steps = (shares * self._size[trials]).astype(np.int64)
        return self._trials[self._start[trials] + (self.place[trials] + steps) % self._size[trials]]

    def shifted_apart(self, trials: Ints, owners: Ints, rng: np.random.Generator) -> Ints:
        """The same, by a random share for each of the trials' `owners` in each group."""
        shares = rng.random((owners.max(initial=0) + 1, self.groups.max() + 1))
        return self.shifted(trials, shares[owners, self.groups[trials]])


def _rates_wander(rec: Recording, sequence: Ints) -> bool:
    counts = np.diff(rec.offsets).reshape(len(rec.cells), -1)
    busiest = counts[np.argsort(-counts.sum(axis=1), kind="stable")[:_MOST_SIGNALS]]
    signals = _centred(np.sqrt(busiest), rec.trial_stimulus)[:, sequence]
    varying = signals[signals.std(axis=1) > 1e-9]
    return memory_of(varying / varying.std(axis=1, keepdims=True), len(varying)).is_slow
