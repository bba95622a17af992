"""Tables in which each column is a list of moments: a cell's spikes, or a stimulus's onsets."""

from functools import partial

import numpy as np

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.experiment import Experiment, Running, Stated, end_to_end
from engine.readers.layouts.rasters import refuse_zero_padding
from engine.readers.options import ALL
from engine.readers.read_context import ReadContext
from engine.readers.tabular.numerals import without_padding
from engine.readers.tabular.table import Table
from engine.recording.labels import Labels
from engine.recording.units import Floats, unit_of


def list_columns(table: Table) -> list[str]:
    """All its columns but a row counter, if there are several and each is such a list."""
    names = [name for name in table.names if not _counts_rows(table, name)]
    has_labels = table.named("stimulus", "trial", "cell")
    return names if len(names) > 1 and not has_labels and all(map(table.lists_moments, names)) else []


def _counts_rows(table: Table, name: str) -> bool:
    sample = table.sample(name)
    counted = [[str(i + first) for i in range(len(sample))] for first in (0, 1)]
    return name in ("column 1", "row", "index", "Unnamed: 0") and sample in counted


def moments(table: Table, names: list[str]) -> list[Floats]:
    table.load([], names, ragged=True)
    return [without_padding(values[~np.isnan(values)]) for values in map(table.numbers, names)]


def shared_unit(table: Table, names: list[str]) -> str | None:
    units = {table.unit_of(name) for name in names}
    if len(units - {None}) > 1:
        raise InputError(f"The columns of {table.name} are in different units. Give all in one.")
    return units.pop() if len(units) == 1 else None


def label_of(name: str) -> str:
    """A column's name without its unit: "sig001a (s)" is sig001a."""
    return name.rpartition(" (")[0] if unit_of(name) and " (" in name else name


def onset_list(name: str, times: Floats, unit: str | None) -> Table:
    return Table(name, [("onset", times)], unit=unit)


def describe(ctx: ReadContext, table: Table, names: list[str], running: Running) -> Experiment:
    events = [name for name in names if name in (ctx.onsets or "").split("+")]
    given = ctx.use("time_column")
    others = [name for name in names if name not in events]
    cells = others if given in (None, ALL) else table.find("time", given)
    lists = dict(zip(loaded := list(dict.fromkeys([*cells, *events])), moments(table, loaded), strict=True))
    trains = [lists[name] for name in cells]
    if given is None and len({len(train) for train in trains}) == 1 < len(cells):
        question = f"Is each column of {table.name} a cell (all), or does one hold the spike times?"
        raise ChoiceNeeded(question, "time_column", [ALL, *names])
    if left := [name for name in names if name not in lists]:
        ctx.note(
            f"The columns {quoted(left)} of {table.name} were left out. If each is a cell, set time_column "
            "to all."
        )
    for train in trains:
        refuse_zero_padding(table.name, train[None])
    running.spare_tables = {
        name: partial(onset_list, name, lists[name], table.unit_of(name)) for name in events
    }
    values, rows = end_to_end(trains)
    labels = ["1"] if len(cells) == 1 else list(map(label_of, cells))
    times = Stated(values, f"the spike times in {table.name}", shared_unit(table, cells))
    return Experiment(name=table.name, times=times, cell=Labels(labels, rows), trials=running)
