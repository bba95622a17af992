"""FieldTrip's spike structure, as ft_datatype_spike describes it."""

from typing import Any

import numpy as np

from engine.errors import InputError
from engine.readers.asking import pick
from engine.readers.experiment import Experiment, Precut, Stated, end_to_end
from engine.readers.layouts import vectors
from engine.readers.layouts.nesting import Variables, as_vector
from engine.readers.read_context import ReadContext
from engine.readers.tabular.table import Table
from engine.recording.columns import Columns
from engine.recording.labels import Labels, clean_label


def describe(ctx: ReadContext, source: str, variables: Variables) -> Experiment | None:
    """None if no such structure is there, or another variable was asked for."""
    offered, given = _structures(variables), ctx.options.variable
    given = next((name for name, prefix in offered.items() if given == prefix.rstrip(".")), given)
    if not offered or (given and given not in offered) or ctx.options.axes not in (None, "cell"):
        return None
    name = pick(list(offered), given, "variable", f"Which variable of {source} holds the spikes?")
    ctx.used |= {"variable", "axes"}
    prefix = offered[name]
    own = {path.removeprefix(prefix): array for path, array in variables.items() if path.startswith(prefix)}
    values, rows = end_to_end(list(variables[name].flat))
    cells, columns = _cells(source, own)
    source, what = f"{name} in {source}", f"the spike times ({name} in {source})"
    trials: Any
    if name == f"{prefix}time":
        times, trials = Stated(values, what, "s"), _trials(source, own)
    else:
        rate_hz = _tick_rate(own)
        times = Stated(values, what, None if rate_hz is None else "samples", rate_hz)
        trials = vectors.running_beside(ctx, vectors.vector_tables(source, variables, [name]))
    found = Experiment(
        name=source, times=times, cell=Labels(cells, rows), trials=trials, cell_columns=columns
    )
    return vectors.with_units_beside(ctx, found, variables, name)


def _structures(variables: Variables) -> dict[str, str]:
    """Each structure's prefix, by the path of its times. Raw ones count only if none is cut into trials."""
    found = [path.removesuffix("label") for path in variables if vectors.leaf_of(path) == "label"]
    cut = {f"{prefix}time": prefix for prefix in found if _are_cells(variables, prefix, "time", "trial")}
    raw = {f"{prefix}timestamp": prefix for prefix in found if _are_cells(variables, prefix, "timestamp")}
    return cut or raw


def _cells(source: str, own: Variables) -> tuple[list[str], Columns]:
    cells = Labels.of([clean_label(label.item()) if label.size == 1 else "" for label in own["label"].flat])
    n_cells = len(cells.codes)
    if len(cells.names) < n_cells:
        cells = Labels.numbered(np.arange(n_cells))
    about = {path: array for path, array in own.items() if path.startswith("cellinfo.")}
    return cells.names, vectors.cell_columns(vectors.vector_tables(source, about).get(n_cells))


def _tick_rate(own: Variables) -> float | None:
    """Timestamps count ticks of the hardware's clock, which the header's Fs need not be."""
    rates = (array for path, array in own.items() if path.lower().endswith("timestampspersecond"))
    return next((float(rate.item()) for rate in rates if rate.size == 1), None)


def _are_cells(variables: Variables, prefix: str, *fields: str) -> bool:
    arrays = [variables.get(prefix + name) for name in ("label", *fields)]
    return all(
        array is not None and array.dtype == object and array.size == variables[f"{prefix}label"].size
        for array in arrays
    )


def _trials(source: str, own: Variables) -> Precut:
    trial = end_to_end(list(own["trial"].flat))[0]
    ends = own.get("trialtime", np.empty((0, 0)))
    n_trials = len(ends) if ends.ndim == 2 and ends.shape[1] == 2 else int(np.nanmax(trial, initial=0))
    sizes_agree = [each.size for each in own["trial"].flat] == [each.size for each in own["time"].flat]
    if not sizes_agree or not np.isin(trial, np.arange(1, n_trials + 1)).all():
        raise InputError(
            f"In {source}, trial does not give each spike one of the {n_trials} trials. Make the trials "
            "again."
        )
    table = _trial_info(source, own, n_trials)
    precut = Precut(trial=trial.astype(np.int64) - 1, n_trials=n_trials, table=table)
    if ends.shape == (n_trials, 2):
        precut.ends = np.tile(np.asarray(ends, np.float64), (own["label"].size, 1, 1))
    return precut


def _trial_info(source: str, own: Variables, n_trials: int) -> Table | None:
    columns: list[tuple[str, Any]] = []
    info = own.get("trialinfo", np.empty((0, 0)))
    if info.dtype != object and info.ndim == 2 and n_trials in info.shape:
        info = info if len(info) == n_trials else info.T
        # A single column is, by custom, the code of the condition.
        for k, column in enumerate(info.T, 1):
            columns.append((f"trialinfo_{k}" if info.shape[1] > 1 else "trialinfo", column))
    for path, array in own.items():
        is_field = path.startswith("trialinfo") and (path != "trialinfo" or info.dtype == object)
        if is_field and array.size == n_trials and (vector := as_vector(array)) is not None:
            columns.append((vectors.leaf_of(path), vector))
    return _TrialInfo(f"the trialinfo of {source}", columns, is_exact=True) if columns else None


class _TrialInfo(Table):
    def _role(self, name: str) -> str | None:
        return "stimulus" if self.names == ["trialinfo"] else super()._role(name)
