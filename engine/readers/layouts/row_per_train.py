"""Tables with a row for each train: a column for each bin or spike, or a list of times in one field."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.readers.asking import pick
from engine.readers.clock import read_times
from engine.readers.experiment import Experiment, Precut, Running, Stated, end_to_end
from engine.readers.layouts import identity, rasters
from engine.readers.layouts.identity import Roles
from engine.readers.layouts.row_per_spike import checked_counts
from engine.readers.read_context import ReadContext
from engine.readers.tabular.numerals import is_numeral, numbers_in
from engine.readers.tabular.table import Table
from engine.recording.columns import dtype_kind
from engine.recording.coverage import Gaps
from engine.recording.labels import Labels, first_repeat
from engine.recording.units import Floats, Ints, Times, unit_of, words_of

_NUMBER = r"([-−]?\d[\d.,]*(?:[eE][+-]?\d+)?)"
_NUMBERED = re.compile(rf"(\D*?){_NUMBER}(\D*)")
_RANGE = re.compile(r"(\D*?)(-?\d+(?:\.\d+)?) ?(?:_|to|-|–|,|:) ?(-?\d+(?:\.\d+)?)(\D*)")


# Each row's trial and cell, and the columns that describe the cells.
_Identities = tuple[Precut, Labels, dict[str, Any]]


class Heading(NamedTuple):
    before: str
    number: str
    after: str


def bin_columns(table: Table) -> dict[str, Heading]:
    """The numbered columns that make a table wide: "0, 1", "5 ms, 10 ms", "bin1, bin2" or "0-5, 5-10"."""
    if table.named("time"):
        return {}
    if ranges := _range_columns(table):
        return ranges
    found = {name: Heading(*match.groups()) for name in table.names if (match := _NUMBERED.fullmatch(name))}
    forms = Counter((heading.before, heading.after) for heading in found.values())
    form, n_columns = forms.most_common(1)[0] if forms else (None, 0)
    bins = {name: heading for name, heading in found.items() if (heading.before, heading.after) == form}
    if form == ("column ", ""):
        # Without a row of names, only the values can tell a raster from a table of spikes.
        return found if sum(set(table.sample(name)) <= {"0", "1"} for name in bins) > 4 else {}
    return bins if n_columns > 1 else {}


def _range_columns(table: Table) -> dict[str, Heading]:
    found = {name: match for name in table.names if (match := _RANGE.fullmatch(name))}
    if len(found) < 2:
        return {}
    starts, stops = np.array([(match[2], match[3]) for match in found.values()], float).T
    widths, steps = stops - starts, np.diff(starts)
    if not (widths.min() > 0 and steps.min() > 0 and np.allclose(widths, widths[0])):
        return {}
    if (steps < 0.99 * widths[0]).any():
        raise InputError(
            f"The bins that head the columns of {table.name} overlap, so a spike is counted in several. "
            "Export bins that do not."
        )
    return {name: Heading(match[1], match[2], match[4]) for name, match in found.items()}


def of_bins(ctx: ReadContext, table: Table, roles: Roles, bins: dict[str, Heading]) -> Experiment:
    if not roles.stimulus and not ctx.tables:
        taken = roles.taken if len(bins) == len(table.names) else [*roles.taken, *bins]
        roles.stimulus = table.need("stimulus", ctx.use("stimulus_column"), taken)
    bins = {name: heading for name, heading in bins.items() if name not in roles.taken}
    nan_allowed = table.spells_nan()
    roles.load(table, list(bins))
    columns = [table.numbers(name) for name in bins]
    question = (
        f"The numbered columns of {table.name} hold more than 0 and 1. Are they counts in bins (raster), "
        "or spike times? If they are neither, name the time_column."
    )
    precut, cells, cell_columns = _identified(ctx, table, roles)
    kind = ctx.use("matrix")
    if kind is None and all(map(rasters.is_binary, columns)):
        kind = "raster"
        rasters.note_taken_for_raster(ctx)
    first = next(iter(bins.values()))
    unit = unit_of(first.after) or unit_of(first.before) or table.unit
    times: Stated | Times
    if pick(["raster", "times"], kind, "matrix", question) == "times":
        rasters.refuse_zero_padding(table.name, np.column_stack(columns[-2:]))
        values, position = end_to_end(columns)
        times = Stated(values, f"the spike times in {table.name}", unit)
        rows = np.arange(len(position)) % table.n_rows
    else:
        starts = _bin_starts(ctx, table, bins, unit)
        counts = [checked_counts(table, name, nan_allowed=nan_allowed) for name in bins]
        rows, position = end_to_end([rasters.spikes_of(table.name, column)[0] for column in counts])
        times, rows = Times(starts[position], 1.0), rows.astype(np.int64)
        precut.span_ms = rasters.span_of_bins(ctx, table.name, starts)
        missing = np.array([np.isnan(column) for column in counts]).T
        row, *ends = rasters.unobserved_runs(missing, starts, precut.span_ms)
        precut.gaps = Gaps.of(cells.codes[row], precut.trial[row], *ends)
    return _experiment(ctx, table, times, rows, (precut, cells, cell_columns))


def _bin_starts(ctx: ReadContext, table: Table, bins: dict[str, Heading], unit: str | None) -> Floats:
    first = next(iter(bins.values()))
    if ctx.options.raster_bin_ms or not (unit or set(words_of(first.before + first.after)) <= {"t", "time"}):
        return rasters.stated_bins(ctx, table.name, len(bins))
    numbers = [("time", [heading.number for heading in bins.values()])]
    headings = Table(f"The column names of {table.name}", numbers, decimal=ctx.options.decimal)
    what = f"the times that head the columns of {table.name} (for bin numbers, give raster_bin_ms instead)"
    return read_times(ctx, Stated(headings.numbers("time"), what, unit)).rounded_ms()


def holds_lists(table: Table, name: str) -> bool:
    if (values := table.columns[name]) is not None:
        return dtype_kind(values) == "O" and any(isinstance(own, np.ndarray | list | tuple) for own in values)
    texts = [text for text in table.sample(name) if text and not is_numeral(text)]
    # A decimal comma among points is a slip to report, and not two times.
    listed = [text for text in texts if re.search(r"[ ;\[]", text)]
    return bool(listed) and all(numbers_in(text) is not None for text in texts)


def of_lists(ctx: ReadContext, table: Table, roles: Roles, time: str, running: Running) -> Experiment:
    """Rows are trials if the table names stimuli or trials; otherwise they are cells on a running clock."""
    roles.load(table, [], (time, *(name for name in table.names if name == "obs_intervals")))
    trains = [_train_in(table, time, row, value) for row, value in enumerate(table.columns[time])]
    values, rows = end_to_end(trains)
    times = Stated(values, f"the spike times ({time} in {table.name})", table.unit_of(time))
    axis = ctx.use("axes") if ctx.options.axes in ("trial", "cell") else None
    if roles.stimulus or roles.trial or axis == "trial":
        return _experiment(ctx, table, times, rows, _identified(ctx, table, roles))
    names = roles.cell or [name for name in (table.index, "id") if name in table.columns][:1]
    cells = table.checked_labels("cell", names) if names else Labels.numbered(np.arange(len(trains)))
    if "obs_intervals" in table.names and not isinstance(next(iter(table.columns["obs_intervals"])), str):
        stated = zip(cells.codes.tolist(), table.columns["obs_intervals"], strict=True)
        running.observed |= {(0, cell): np.reshape(own, (-1, 2)) for cell, own in stated if np.size(own) > 1}
    columns = identity.describing(table, roles, None, cells, np.ones(len(trains), bool), [])[1]
    return Experiment(name=table.name, times=times, cell=cells.at(rows), trials=running, cell_columns=columns)


def _train_in(table: Table, time: str, row: int, value: Any) -> NDArray[Any]:
    if isinstance(value, str):
        train = None if "..." in value else numbers_in(value)  # NumPy cuts a long array short in print.
    else:
        train = np.atleast_1d(np.nan if value is None else value)
    if train is None or (train.size and train.dtype.kind not in "iuf"):
        raise InputError(
            f"{table.where(row)} has something other than a whole list of times in {time}. Mend it."
        )
    return train


def _identified(ctx: ReadContext, table: Table, roles: Roles) -> _Identities:
    every = np.ones(table.n_rows, bool)
    precut, cells = identity.trials_and_cells(ctx, table, roles, every)
    if (row := first_repeat(Labels.numbered(precut.trial), cells)) is not None:
        raise InputError(
            f"{table.where(row)} repeats an earlier row's stimulus, trial and cell. Tell them apart."
        )
    precut.table, columns = identity.describing(table, roles, precut.trial, cells, every, [])
    return precut, cells, columns


def _experiment(
    ctx: ReadContext, table: Table, times: Stated | Times, rows: Ints, of_rows: _Identities
) -> Experiment:
    """`rows` has each spike's row in the table."""
    precut, cells, columns = of_rows
    listed = np.zeros((len(cells.names), precut.n_trials), bool)
    listed[cells.codes, precut.trial] = True
    if not listed.all():
        if precut.label is None or len(np.unique(rows[~np.isnan(times.values)])) < table.n_rows:
            precut.gaps = Gaps.joined([precut.gaps, Gaps.of(*np.nonzero(~listed))])
        else:
            absent = identity.trials_never_had(columns, cells, precut)
            precut.gaps, listed[absent.cell, absent.trial] = Gaps.joined([precut.gaps, absent]), True
            if not listed.all():
                ctx.note(
                    f"{table.name} lists no train without a spike, so the {np.count_nonzero(~listed):,} that "
                    "it lacks count as silent. If they were not observed, give them a row of NaN."
                )
    precut.trial = precut.trial[rows]
    return Experiment(name=table.name, times=times, cell=cells.at(rows), trials=precut, cell_columns=columns)
