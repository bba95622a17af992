"""The trials that an analysis may use, and whether its cells can be compared within them."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from engine.caveats import Caveat
from engine.errors import InputError, RecordedApart, quoted
from engine.recording import Recording
from engine.recording.window import Window


class Observation:
    """`rec` has only the trials in which all the chosen cells were observed throughout the window."""

    def __init__(self, whole: Recording, window: Window, cells: Iterable[object] | None) -> None:
        self.whole = self.rec = whole
        self.cells = [whole.cells[i] for i in whole.cell_indices(cells)]
        self._window = f"{window.start_ms:g} to {window.stop_ms:g} ms"
        if whole.coverage is None:
            return
        seen = whole.observed((window.start_ms, window.stop_ms), self.cells)
        self._n_missed, kept = (~seen).sum(axis=0), np.flatnonzero(seen.all(axis=1))
        if not len(kept):
            raise InputError(
                f"There is no trial in which {self._culprits(range(len(self.cells)))} observed throughout "
                f"{self._window}. {self._remedy(len(self.cells))}"
            )
        if len(kept) < whole.n_trials:
            selection = whole.selection.keeping(
                "trials in which the cells were observed", len(kept), whole.n_trials
            )
            self.rec = whole.take(kept, selection=selection)

    def warnings(self, positions: Sequence[int] | None = None) -> Iterator[Caveat]:
        """For the chosen cells at these positions."""
        positions = range(len(self.cells)) if positions is None else positions
        if not self.whole.simultaneous and len(positions) > 1:
            yield Caveat(
                "These cells were recorded apart, and their trials were only matched by condition. The "
                "value is that of a pseudo-population, which has no noise correlation.",
                "recorded_apart",
            )
        if self.rec is self.whole:
            return
        effect = ""
        if lost := [name for name in self.whole.stimuli if name not in self.rec.stimuli]:
            ending = ", so there is nothing to tell apart." if len(self.rec.stimuli) < 2 else "."
            effect = f" No trial of {quoted(lost, 4)} is left{ending}"
        yield Caveat(
            f"In {self.whole.n_trials - self.rec.n_trials:,} of {self.whole.n_trials:,} trials "
            f"{self._culprits(positions)} not observed throughout {self._window}, so they are left "
            f"out.{effect} {self._remedy(len(positions))}",
            "unobserved_trials",
        )

    def _culprits(self, positions: Iterable[int]) -> str:
        worst = sorted((i for i in positions if self._n_missed[i]), key=lambda i: -self._n_missed[i])
        names = quoted((self.cells[i] for i in worst), 4)
        return f"cells {names} were" if len(worst) > 1 else f"cell {names} was"

    def _remedy(self, n_cells: int) -> str:
        return f"A shorter window {'or fewer cells may' if n_cells > 1 else 'may'} keep more."


def require_simultaneous(rec: Recording, n_cells: int, analysis: str) -> None:
    if n_cells > 1 and not rec.simultaneous:
        raise RecordedApart(
            f"{analysis} measures correlation between cells, and these were not recorded simultaneously. "
            "Take one cell at a time; or, if they were, read them with simultaneous set to yes."
        )
