"""What a recording knows of its trials beyond their spikes, and how pandas objects line up with it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, quoted
from engine.recording.columns import Column, Columns, as_column, at_rows, dtype_kind, is_a, labels_of, taken
from engine.recording.labels import as_label, positions_in
from engine.recording.units import Floats, Ints, Mask, letters_of

ORDER = "presentation_order"
CELL_KEYS = {name + end for name in ("cell", "unit", "cluster", "neuron") for end in ("", "id")}


@dataclass(frozen=True, eq=False)
class Trials:
    """The table of trials. `rows` are their places among the `n_rows` of the source's table.

    With no `columns`, the table is just the stimulus and trial labels. `onset` names the column that holds
    the source's time zero on a running clock, and `index` the one that holds a data frame's own index.
    `turns` stand in for the order of presentation once regrouping has hidden the source's sequence.
    """

    rows: Ints
    n_rows: int
    columns: Columns | None = None
    ms_per_unit: Mapping[str, float] = field(default_factory=dict)
    onset: str = ""
    index: str = ""
    turns: Floats | None = None

    @classmethod
    def bare(cls, n_trials: int) -> "Trials":
        return cls(np.arange(n_trials), n_trials)

    def take(self, trials: NDArray[Any]) -> "Trials":
        return replace(
            self,
            rows=self.rows[trials],
            columns=None if self.columns is None else taken(self.columns, trials),
            turns=None if self.turns is None else self.turns[trials],
        )

    @property
    def order(self) -> Floats | None:
        """When each trial came, on any rising scale; None if the source does not say."""
        column = (self.columns or {}).get(ORDER)
        known = column is not None and column.dtype.kind in "if" and not np.isnan(column).any()
        return np.asarray(column, np.float64) if known else None

    def frame(self, columns: Columns) -> Any:
        # Beside a frame's own index, a name tells masks made from this table from those made from that.
        return frame_of(columns, self.rows, "source_row" if self.index else None)

    def places_in(self, index: Any, columns: Columns) -> Ints:
        """Where each trial stands in a pandas index, or -1."""
        key = index.name if index.name in columns else self.index if index.name != "source_row" else ""
        if key and len((labels := labels_of(columns[key])).names) == len(self.rows):
            return places_in(index, labels.texts().tolist())
        if index.dtype.kind not in "iu" or not (index.min() >= 0 and index.max() < self.n_rows):
            raise InputError(
                f"That index is not one of the source's {self.n_rows:,} trials, numbered from 0. Make it "
                "from trial_table, or use where."
            )
        return places_in(index, [str(row) for row in self.rows])


def frame_of(columns: Columns, index: Any, name: str | None) -> Any:
    import pandas as pd  # The lessons never need it.

    return pd.DataFrame(dict(columns), index=pd.Index(index, name=name, copy=True), copy=True)


def is_pandas_mask(value: Any) -> bool:
    """Tables often keep truth as 0 and 1, which as indices would repeat the first two rows."""
    if not is_a(value, "pandas", "Series"):
        return False
    if value.dtype.kind in "iuf":
        return len(value) > 2 and bool(value.dropna().isin((0, 1)).all())
    return value.dtype.kind == "b" or (value.dtype == object and set(map(type, value.dropna())) == {bool})


def places_in(index: Any, keys: list[str]) -> Ints:
    labels = [as_label(label) for label in index]
    if len(set(labels)) < len(labels):
        raise InputError("That index repeats a label, so it cannot be lined up. Give each row its own.")
    return positions_in(labels, keys)


def lined_up(mask: Any, places: Ints, kind: str) -> Mask:
    """A pandas mask in the recording's order. A missing value does not keep its row."""
    if lacking := np.count_nonzero(places < 0):
        raise InputError(
            f"A pandas mask is lined up by its index, which lacks {lacking:,} of the {len(places):,} "
            f"{kind}s. Make it from {kind}_table, or use where."
        )
    return np.asarray(as_column(mask)[places] == 1)


def by_cell(given: Any) -> Any:
    """A frame that has a column of cells is lined up by that, and not by the numbers of its rows."""
    if not is_a(given, "pandas", "DataFrame") or given.index.name is not None:
        return given
    keys = [name for name in given.columns if letters_of(name) in CELL_KEYS]
    return given.set_index(keys[0]) if keys else given


def added(given: Any, n_rows: int, kind: str, places_of: Callable[[Any], Ints]) -> dict[str, Column]:
    """A user's columns: pandas objects and mappings by their index, the rest in the recording's order."""
    import pandas as pd

    if not hasattr(given, "items") or isinstance(given, pd.Series):
        raise InputError(f"Give the {kind}s' columns by name, or as a data frame.")
    columns = {}
    for name, values in given.items():
        values = pd.Series(values) if isinstance(values, Mapping) else values
        column = as_column(values if pd.api.types.is_list_like(values) else [values] * n_rows)
        if isinstance(values, pd.Series):
            places = places_of(values.index)
            if (places < 0).all():
                raise InputError(f"The index of {name!r} names no {kind} here. Index it as {kind}_table is.")
            column = at_rows(column, places)
        if column.shape != (n_rows,):
            raise InputError(
                f"{quoted([name])} has {column.size:,} values for {n_rows:,} {kind}s. Match them."
            )
        columns[as_label(name)] = column
    return columns


def duration_units(given: Any) -> dict[str, float]:
    """Columns of timedeltas are kept in ms."""
    return {as_label(name): 1.0 for name, values in given.items() if dtype_kind(values) == "m"}
