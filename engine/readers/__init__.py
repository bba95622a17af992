"""Open a recording from a file."""

import csv
import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from engine.errors import InputError
from engine.recording import Recording

__all__ = ["read_recording"]


def read_recording(source: str | Path | Mapping[str, bytes]) -> Recording:
    """Read the tidy table (stimulus,trial,cell,time_ms) from a path, or from a file name and its bytes."""
    files = source if isinstance(source, Mapping) else {Path(source).name: Path(source).read_bytes()}
    name, data = next(iter(files.items()))
    rows = list(csv.DictReader(io.StringIO(bytes(data).decode("utf-8-sig", "replace"))))
    try:
        columns = [[row[column] for row in rows] for column in ("stimulus", "trial", "cell", "time_ms")]
    except KeyError as error:
        raise InputError(f"{name} has no column {error}. Add it.") from None
    times = [time or "nan" for time in columns[3]]
    return replace(Recording.from_arrays(columns[0], columns[1], columns[2], times), source=name)
