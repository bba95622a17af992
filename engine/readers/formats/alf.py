"""The IBL's ALF: files named object.attribute, whose rows belong together within an object."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from engine.errors import InputError, quoted
from engine.readers.experiment import Experiment, Running, Stated
from engine.readers.files import File
from engine.readers.formats.numpy_files import load_npy
from engine.readers.formats.parquet import load_parquet
from engine.readers.formats.phy import by_cluster, clusters_of, times_in
from engine.readers.read_context import ReadContext
from engine.readers.tabular.delimited import TextTable
from engine.readers.tabular.table import Table
from engine.readers.tabular.text_encoding import as_utf8
from engine.recording.columns import Column, as_column, at_rows
from engine.recording.units import Ints

_NAME = re.compile(r"(?:_[a-z]+_)?([a-z_]+)\.(\w+)(?:\.[\w-]+)*\.(npy|pqt|csv|tsv)", re.I)


def parsed(file: File) -> tuple[str, str]:
    """Its object and attribute, or empty text."""
    match = _NAME.fullmatch(file.name.replace("\\", "/").rpartition("/")[2])
    return (match[1], match[2]) if match else ("", "")


def of_object(files: Sequence[File], name: str) -> list[tuple[str, File]]:
    return [(parsed(file)[1], file) for file in files if parsed(file)[0] == name]


def describe(ctx: ReadContext, times_file: File, folder: Sequence[File]) -> Experiment:
    clusters = [file for attribute, file in of_object(folder, "spikes") if attribute == "clusters"]
    if len(clusters) > 1:
        raise InputError(
            f"There are {len(clusters)} files of spikes.clusters beside {times_file.name}. Keep one."
        )
    if ctx.options.cell_column in ("clusters", "spikes.clusters", clusters[0].name):
        ctx.used.add("cell_column")
    times = times_in(times_file)
    cells = clusters_of(clusters[0], times_file, len(times))
    return Experiment(
        name=times_file.name,
        times=Stated(times, f"the spike times in {times_file.name}", "s"),
        cell=cells,
        trials=Running(),
        cell_columns=_cell_columns(ctx, folder, cells.names),
    )


def trials_table(ctx: ReadContext, name: str, files: Sequence[File]) -> Table:
    columns: dict[str, Any] = {}
    for attribute, file in of_object(files, "trials"):
        columns |= _readable_columns(ctx, attribute, file)
    lengths = Counter(map(len, columns.values())).most_common()
    if len(lengths) > 1 and lengths[0][1] > lengths[1][1]:
        odd = [title for title, column in columns.items() if len(column) != lengths[0][0]]
        ctx.note(f"The trials' {quoted(odd)} do not have {lengths[0][0]:,} rows, and were left out.")
        columns = {title: column for title, column in columns.items() if title not in odd}
    first = {title: columns[title] for title in ("intervals_0", "intervals_1") if title in columns}
    return Table(name, (first | columns).items(), unit="s", is_exact=True)


def _readable_columns(ctx: ReadContext, attribute: str, file: File) -> dict[str, Any]:
    """One array that cannot be read does not condemn the others."""
    try:
        return dict(_columns(attribute, file))
    except InputError:
        if file.path.suffix != ".npy":
            raise
        ctx.note(f"{file.name} is pickled or damaged, and was left out.")
        return {}


def _columns(attribute: str, file: File) -> Iterator[tuple[str, Any]]:
    if file.path.suffix != ".npy":
        if file.path.suffix == ".pqt":
            table = load_parquet(file)
        else:
            table = TextTable(file.name, as_utf8(file.name, file.read(), "latin-1"), "point")
        for name in table.names:
            if name != table.index or name == "cluster_id":
                yield name, table.load_all().column(name)
    elif file.size < 2**24 and (array := load_npy(file)).ndim in (1, 2):
        if array.size == len(array):
            yield attribute, array.ravel()
        elif array.shape[1] <= 3:
            yield from ((f"{attribute}_{k}", column) for k, column in enumerate(array.T))


def _cell_columns(ctx: ReadContext, folder: Sequence[File], clusters: list[str]) -> dict[str, Column]:
    """A cluster's number is its row in the files of clusters, and its channel a row in those of channels."""
    ids = np.array(clusters, np.int64)
    columns: dict[str, Column] = {}
    for attribute, file in of_object(folder, "clusters"):
        own = _readable_columns(ctx, attribute, file)
        if "cluster_id" in own:
            columns |= by_cluster([Table(file.name, own.items())], clusters)
        else:
            columns |= {name: _at(values, ids) for name, values in own.items()}
    for attribute, file in of_object(folder, "channels"):
        if "channels" in columns and attribute.startswith(("brainLocation", "acronym")):
            for name, values in _readable_columns(ctx, attribute, file).items():
                columns[name] = _at(values, np.nan_to_num(columns["channels"], nan=-1).astype(np.int64))
    if "label" in columns and columns["label"].dtype.kind in "if":
        # The IBL's label is the share of its tests that a cluster passed.
        columns["quality"] = np.where(columns["label"] >= 1, "good", "failed").astype(object)
    if "_phy_annotation" in columns and columns["_phy_annotation"].dtype.kind in "if":
        grades = columns["_phy_annotation"]
        verdicts = np.select([grades >= 2, grades == 1, grades == 0], ["good", "mua", "noise"], "unsorted")
        columns["quality"] = verdicts.astype(object)
    return columns


def _at(values: Any, rows: Ints) -> Column:
    """A row that the file lacks is a missing value."""
    return at_rows(as_column(values), np.where((rows >= 0) & (rows < len(values)), rows, -1))
