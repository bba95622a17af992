"""Parquet tables, in which the IBL keeps its trials and its clusters' metrics."""

import io
import json
from typing import Any

import numpy as np

from engine.readers.asking import damage_reported, require
from engine.readers.files import File
from engine.readers.limits import Budget
from engine.readers.tabular.table import Table


def load_parquet(file: File) -> Table:
    arrow, budget = require("arro3.io", "Reading Parquet"), Budget(file.name)
    with damage_reported(file.name, "a Parquet table"):
        if not (data := file.read()).endswith(b"PAR1"):
            raise ValueError("it has no footer")
        reader = arrow.read_parquet(io.BytesIO(data), batch_size=65_536)
        names, about = reader.schema.names, reader.schema.metadata.get(b"pandas", b"{}")
        pieces: list[list[np.ndarray]] = [[] for _ in names]
        for batch in reader:
            budget.spend(batch.nbytes)
            for own, column in zip(pieces, batch.columns, strict=True):
                own.append(_values(column))
        stored = [name for name in json.loads(about).get("index_columns", ()) if name in names]
    columns: list[Any] = [np.concatenate(own) if own else [] for own in pieces]
    table = Table(file.name, zip(names, columns, strict=True), is_exact=True)
    table.index = stored[0] if len(stored) == 1 else ""
    return table


def _values(column: Any) -> np.ndarray:
    types = require("arro3.core", "Reading Parquet").DataType
    if types.is_numeric(column.type) and not column.null_count:
        return np.array(column.to_numpy())
    values = np.fromiter(column.to_pylist(), object)
    if types.is_duration(column.type):
        return np.array(values.tolist(), "timedelta64[us]")
    if types.is_floating(column.type):
        return values.astype(np.float32 if types.is_float32(column.type) else np.float64)
    return values
