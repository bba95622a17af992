"""The folder that Kilosort writes and Phy curates."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError
from engine.readers.asking import pick
from engine.readers.experiment import Experiment, Running, Stated
from engine.readers.files import File
from engine.readers.formats.numpy_files import load_npy
from engine.readers.read_context import ReadContext
from engine.readers.tabular.delimited import TextTable
from engine.readers.tabular.table import Table
from engine.readers.tabular.text_encoding import as_utf8
from engine.recording.columns import Column, at_rows
from engine.recording.labels import Labels, positions_in

TIMES = "spike_times.npy"
CLUSTER_FILES = ("spike_clusters.npy", "spike_templates.npy")
_SETTINGS = ("params.py", "rez.mat", "rez2.mat", "chanmap.mat")
# Where files disagree, these were written last.
_NEWEST = ("cluster_group.tsv", "cluster_groups.csv")
_SAMPLE_RATE = re.compile(
    rb"^(?:sample_rate|sampling_rate)[ \t]*=[ \t]*"
    rb"(?:(?:np\.)?float\d*\()?(\d[\d_]*\.?\d*(?:[eE][+-]?\d+)?)\)?;?[ \t]*(?:#.*)?\r?$",
    re.M,
)


def is_its_own(name: str) -> bool:
    return name.startswith("cluster_") or name.endswith(".npy") or name in _SETTINGS


def describe(ctx: ReadContext, folder: Sequence[File]) -> Experiment:
    files = {file.path.name: file for file in folder}
    cluster_file = next(files[name] for name in CLUSTER_FILES if name in files)
    times = _clock(ctx, files)
    cells = clusters_of(cluster_file, files[TIMES], len(times.values))
    tables = sorted(
        (name for name in files if re.fullmatch(r"cluster_.*\.[ct]sv", name)),
        key=lambda name: (name in _NEWEST, name != "cluster_info.tsv"),
    )
    columns = by_cluster(filter(None, (_table(ctx, files[name]) for name in tables)), cells.names)
    return Experiment(
        name=files[TIMES].name,
        times=times,
        cell=cells,
        trials=Running(),
        cell_columns=columns,
        asks_curation=True,
    )


def clusters_of(file: File, times_file: File, n_spikes: int) -> Labels:
    clusters = load_npy(file).ravel()
    if len(clusters) != n_spikes or clusters.dtype.kind not in "iuf" or not np.isfinite(clusters).all():
        raise InputError(
            f"{times_file.name} has {n_spikes} entries and {file.name} has {len(clusters)}; they must hold "
            "one number each for every spike. Take both from the same sorting."
        )
    codes, ids = pd.factorize(clusters)
    return Labels([str(int(cluster)) for cluster in ids], codes)


def times_in(file: File) -> NDArray[Any]:
    times = load_npy(file).ravel()
    if times.dtype.kind not in "iuf":
        raise InputError(f"{file.name} does not hold numbers. Take it again from the sorter.")
    return times


def by_cluster(tables: Iterable[Table], clusters: list[str]) -> dict[str, Column]:
    """The columns of tables whose first is the cluster; a later table overrides an earlier."""
    columns: dict[str, Column] = {}
    for table in tables:
        key = next((name for name in ("cluster_id", "id") if name in table.names), table.names[0])
        rows = positions_in(table.labels([key]).texts(), clusters)
        columns |= {name: at_rows(table.column(name), rows) for name in table.names if name != key}
    return columns


def _table(ctx: ReadContext, file: File) -> Table | None:
    """Only the curation is indispensable."""
    data = as_utf8(file.name, file.read(), "latin-1")
    if b"\n" not in data.strip():
        return None
    try:
        table = TextTable(file.name, data, "point")
        table.load(table.names, [], ragged=True)
    except InputError as error:
        if file.path.name in (*_NEWEST, "cluster_info.tsv", "cluster_kslabel.tsv"):
            raise
        ctx.note(f"{file.name} was not used. {error}")
        return None
    if file.path.name in _NEWEST and not {"group", "KSLabel"} & set(table.names):
        raise InputError(
            f"{file.name} has no group or KSLabel column. Save it again from Phy, or leave it out."
        )
    return table


def _clock(ctx: ReadContext, files: Mapping[str, File]) -> Stated:
    """Tools such as TPrime leave further files of times, moved onto the clock of the events."""
    samples, rate = times_in(files[TIMES]), _sample_rate(files.get("params.py"))
    # Kilosort counts samples. Fractions mean that something has converted them.
    clocks = {TIMES: Stated(samples, "the spike times", "samples" if _are_whole(samples) else None, rate)}
    for name in sorted(name for name in files if re.fullmatch(r"spike_times_\w+\.npy", name)):
        if len(times := times_in(files[name])) == len(samples):
            unit = "s" if "_sec" in name else "samples" if _are_whole(times) else None
            clocks[name] = Stated(times, f"the spike times in {name}", unit, rate)
    rate = ctx.options.sample_rate_hz or rate

    def is_same(other: Stated) -> bool:
        scale = {"s": rate, "samples": 1}.get(other.unit or "")
        is_comparable = bool(scale and clocks[TIMES].unit)
        return is_comparable and np.allclose(other.values * scale, samples, rtol=0, atol=1.01)

    # Of files with equal times, the last by name is the adjusted one.
    others = {own.values.tobytes(): name for name, own in list(clocks.items())[1:] if not is_same(own)}
    choices = list(clocks) if ctx.options.clock else [TIMES, *others.values()]
    question = "The sorter's folder has spike times on several clocks. Which is the clock of the onsets?"
    given = ctx.use("clock")
    chosen = clocks[pick(choices, given and given.lower(), "clock", question)]
    if chosen.unit == "samples" and not rate and ctx.options.time_unit in (None, "samples"):
        cause = "there is no params.py"
        if "params.py" in files:
            cause = "params.py has no plain number as its sample_rate"
        raise ChoiceNeeded(
            f"Phy's spike times are in samples, and {cause}. What was the rate in Hz?", "sample_rate_hz"
        )
    ctx.used.add("sample_rate_hz")
    return chosen


def _are_whole(times: NDArray[Any]) -> bool:
    return times.dtype.kind != "f" or bool((times == np.floor(times)).all())


def _sample_rate(params: File | None) -> float | None:
    """params.py is Python, but it is only searched, never run."""
    found = _SAMPLE_RATE.findall(params.read().removeprefix(b"\xef\xbb\xbf")) if params else []
    rate = float(found[-1].replace(b"_", b"")) if found else 0
    return rate if 0 < rate < np.inf else None
