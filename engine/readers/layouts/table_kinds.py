"""Which way a table holds its spikes."""

import numpy as np

from engine.errors import ChoiceNeeded
from engine.readers.experiment import Experiment, Running
from engine.readers.layouts import column_per_cell, row_per_spike, row_per_train
from engine.readers.layouts.identity import Roles
from engine.readers.layouts.nested_arrays import Known, describe_nest
from engine.readers.layouts.nesting import Nest
from engine.readers.layouts.rasters import note_taken_for_raster
from engine.readers.options import ALL, NONE, Options
from engine.readers.read_context import ReadContext
from engine.readers.tabular.table import Table
from engine.recording.labels import clean_label


def describe_table(ctx: ReadContext, table: Table, running: Running | None = None) -> Experiment:
    """`running` has the tables of trials that lie in the same file."""
    options, running = ctx.options, running or Running()
    table.roleless.update(row_per_spike.unit_columns(table))
    roles = Roles.of(ctx, table)
    if _is_raster(options, table, roles):
        return _of_raster(ctx, table, running)
    if cells := _columns_of_cells(options, table, roles):
        return column_per_cell.describe(ctx, table, cells, running)
    if not options.time_column and (bins := row_per_train.bin_columns(table)):
        return row_per_train.of_bins(ctx, table, roles, bins)
    time = _time_column(ctx, table, roles)
    if row_per_train.holds_lists(table, time):
        return row_per_train.of_lists(ctx, table, roles, time, running)
    trials_elsewhere = bool(ctx.tables or running.tables or ctx.onsets)
    too_few_for_trials = not roles.stimulus and len(table.names) - len(roles.cell) - len(table.roleless) < 3
    if not roles.trial and (trials_elsewhere or too_few_for_trials):
        if roles.stimulus and options.stimulus_column:
            ctx.used.discard("stimulus_column")
        roles.stimulus = []
        return row_per_spike.on_running_clock(ctx, table, roles, time, running)
    try:
        if not roles.stimulus and not ctx.tables:
            roles.stimulus = table.need("stimulus", ctx.use("stimulus_column"), [*roles.taken, time])
    except ChoiceNeeded as error:
        hint = "" if roles.trial else " If the times are on a running clock, add a table of onsets instead."
        raise ChoiceNeeded(error.question + hint, error.argument, error.choices) from None
    roles.trial = roles.trial or table.need("trial", ctx.use("trial_column"), [*roles.taken, time])
    return row_per_spike.in_trials(ctx, table, roles, time)


def _is_raster(options: Options, table: Table, roles: Roles) -> bool:
    """Whether the rows are bins, under one column or under those that `axes` describes."""
    if roles.taken or table.named("time") or options.time_column or options.matrix in ("times", "table"):
        return False
    if len(table.names) > 1:
        return (options.axes or "").startswith("time")
    sample = table.sample(table.names[0])
    is_binary = len(sample) > 20 and {clean_label(text) for text in sample} <= {"0", "1"}
    return bool(options.matrix or options.raster_bin_ms or is_binary)


def _of_raster(ctx: ReadContext, table: Table, running: Running) -> Experiment:
    table.load([], table.names)
    matrix = np.column_stack([table.numbers(name) for name in table.names])
    if not ctx.use("matrix"):
        note_taken_for_raster(ctx)
    known = Known(keys={1: table.names} if table.has_names else {})
    found = describe_nest(ctx, table.name, Nest.of(table.name, matrix), "raster", {}, known)
    if isinstance(found.trials, Running):
        found.trials.tables = running.tables
    return found


def _columns_of_cells(options: Options, table: Table, roles: Roles) -> list[str]:
    if roles.taken:
        return []
    lists = column_per_cell.list_columns(table)
    if options.time_column == ALL and not table.has(ALL):
        return lists or table.names
    is_otherwise = table.named("time") or options.matrix or (options.time_column and not table.has_names)
    return [] if is_otherwise else lists


def _time_column(ctx: ReadContext, table: Table, roles: Roles) -> str:
    given = ctx.use("time_column")
    if len(table.names) == 1 and not table.named("cell", "stimulus", "trial"):
        if given and table.has_names and not table.has(given):
            ctx.used.discard("time_column")
        return table.names[0]
    listed = [name for name in table.named("count") if row_per_train.holds_lists(table, name)]
    if len(listed) == 1 and given in (None, NONE) and not table.named("time"):
        return listed[0]  # "spikes"
    return table.need("time", given, roles.taken)[0]
