"""Sort a source into the part that holds spikes and the tables beside it, and call the right reader."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from engine.errors import ChoiceNeeded, InputError, quoted
from engine.readers.arrays import read_variables, trial_tables, vector_tables
from engine.readers.delimited import TextTable
from engine.readers.files import File, from_disk, from_upload, is_file
from engine.readers.job import Job, pick
from engine.readers.matlab import load_mat
from engine.readers.nesting import Variables
from engine.readers.numerals import is_numeral
from engine.readers.numpy_files import load_npy, load_npz
from engine.readers.nwb import read_nwb
from engine.readers.objects import as_table, read_object
from engine.readers.options import Options
from engine.readers.phy import CLUSTER_FILES, read_phy
from engine.readers.stam import read_stam
from engine.readers.table import Table
from engine.readers.tables import bin_columns, read_table
from engine.readers.text import as_utf8
from engine.readers.xlsx import read_sheets
from engine.recording import Recording

_KINDS = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".tab"), "text"),
    **dict.fromkeys((".xlsx", ".xlsm"), "xlsx"),
    **{f".{kind}": kind for kind in ("nwb", "mat", "npy", "npz", "stam")},
}
_SIGNATURES = {b"\x93NUMPY": "npy", b"MATLAB 5.0 MAT": "mat", b"MATLAB 7.3 MAT": "mat", b"\x89HDF": "nwb"}
_REMEDIES = {
    (".xls", ".ods", ".numbers"): "Save it as xlsx or CSV.",
    (".pkl", ".pickle"): "A pickle can run code, so it is never loaded. Save the spikes as CSV or npz.",
    (".stad",): "Give its .stam file with it.",
    (".py",): "Give the whole Phy folder, or its zip.",
}
_PAPERWORK = ("readme", "license", "licence", "notes")


@dataclass(frozen=True)
class _Part:
    """A file, a sheet or a Phy folder, which can be read as spikes, and perhaps as a table of trials."""

    name: str
    read: Callable[[], Recording]
    table: Callable[[], Table] | None = None
    is_text: bool = False


def read(source: Any, options: Options) -> Recording:
    if isinstance(source, Recording):
        return source
    try:
        return _read(Job(options), source)
    except ChoiceNeeded as error:
        raise ChoiceNeeded(_sentence(error.question), error.argument, error.choices) from None
    except InputError as error:
        raise type(error)(_sentence(str(error))) from error.__cause__


def _sentence(text: str) -> str:
    """A message may begin with a name such as "the onsets"; a file's name keeps its case."""
    return "The " + text.removeprefix("the ") if text.startswith("the ") else text


def _read(job: Job, source: Any) -> Recording:
    upload = isinstance(source, Mapping) and all(
        isinstance(value, bytes | bytearray | memoryview) for value in source.values()
    )
    paths = [source] if _is_path(source) else source
    if upload:
        parts = _parts(job, from_upload(source))
    elif isinstance(paths, list | tuple) and paths and all(map(_is_path, paths)):
        parts = _parts(job, from_disk(paths))
    else:
        parts = {"": _Part("", partial(read_object, job, source))}
    parts |= _given_onsets(job, parts, may_open_paths=not upload)
    chosen = _spike_part(job, parts)
    job.name = chosen.name
    job.tables = _tables_beside(job, parts, chosen)
    recording = chosen.read()
    return _finished(job, recording)


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _given_onsets(job: Job, parts: dict[str, _Part], *, may_open_paths: bool) -> dict[str, _Part]:
    """Name the table that the `onsets` option means, and return it if it is not yet among the parts."""
    given = job.options.onsets
    if given is None:
        return {}
    if not _is_path(given):
        job.onsets = "the onsets"
        table = partial(as_table, job.onsets, given, job.options.decimal)
        return {job.onsets: _Part(job.onsets, lambda: read_table(job, table()), table)}
    job.onsets = os.fspath(given)
    if job.onsets in parts or not may_open_paths or not is_file(given):
        return {}
    tables = [part for part in _parts(job, from_disk([given])).values() if part.table]
    if len(tables) > 1:
        tables = [part for part in tables if _lists_trials(part)]
    if len(tables) != 1:
        raise InputError(f"{job.onsets} does not hold just one table of trials. Save that table as CSV.")
    job.onsets = tables[0].name if tables[0].name not in parts or len(parts) > 1 else job.onsets
    return {job.onsets: tables[0]}


def _spike_part(job: Job, parts: dict[str, _Part]) -> _Part:
    names = [name for name in parts if name != job.onsets] or list(parts)
    if job.options.spikes is None and len(names) > 1:
        names = [name for name in names if not _lists_trials(parts[name])] or names
        names = [name for name in names if not _is_prose(parts[name])] or names
    return parts[pick(names, job.options.spikes, "spikes", "Which of these holds the spikes?")]


def _tables_beside(job: Job, parts: dict[str, _Part], chosen: _Part) -> dict[str, Callable[[], Table]]:
    return {
        name: part.table
        for name, part in parts.items()
        if part is not chosen and part.table and (name == job.onsets or _may_list_trials(part))
    }


def _peek(part: _Part) -> Table | None:
    try:
        return part.table() if part.is_text and part.table else None
    except ChoiceNeeded:
        raise
    except InputError:
        return None  # Its fault is reported if it is chosen.


def _is_prose(part: _Part) -> bool:
    """A sheet of remarks, or a log: no known column, and no column of numbers."""
    table = _peek(part)
    if table is None or table.named("time", "cell", "stimulus", "onset", "start"):
        return False
    samples = (table.sample(name) for name in table.names)
    return not any(2 * sum(map(is_numeral, sample)) > len(sample) for sample in samples)


def _may_list_trials(part: _Part) -> bool:
    table = _peek(part)
    return table is None or not (_is_prose(part) or (table.named("time") and table.named("cell")))


def _lists_trials(part: _Part) -> bool:
    table = _peek(part)
    if table is None or table.named("cell") or bin_columns(table):
        return False
    if table.named("time"):
        return bool(table.named("stimulus")) and not table.named("trial")
    return bool(table.named("onset", "start", "stimulus"))


def _finished(job: Job, recording: Recording) -> Recording:
    if len(recording.stimuli) < 2:
        raise InputError(
            f"Only one stimulus, {recording.stimuli[0]!r}, is in {job.used_table or job.name}. Information "
            "is about telling stimuli apart: add the trials of another, name another stimulus_column, or "
            "give a table of onsets."
        )
    if job.onsets in job.tables and not job.used_table:
        raise InputError(
            f"{job.name} already has trials, so {job.onsets} would be ignored. Leave out onsets; or, if the "
            "times are on a running clock, set trial_column to none."
        )
    source = f"{job.name} with {job.used_table}" if job.used_table else job.name
    return replace(recording, source=source, notes=tuple(map(_sentence, job.notes)))


def _parts(job: Job, files: Sequence[File]) -> dict[str, _Part]:
    parts: list[_Part] = []
    sorted_folders = {file.path.parent for file in files if file.path.name in CLUSTER_FILES}
    for file in files:
        name = file.path.name
        if file.path.parent in sorted_folders and name == "spike_times.npy":
            folder = [other for other in files if other.path.parent == file.path.parent]
            parts.append(_Part(file.name, partial(read_phy, job, folder)))
        elif file.path.parent in sorted_folders and (name.startswith("cluster_") or _is_sorter_output(name)):
            continue
        elif len(files) == 1 or (file.path.suffix in _KINDS and not name.startswith(_PAPERWORK)):
            parts += _file_parts(job, file, files)
    if not parts:
        found = f"Among {quoted(file.name for file in files)} there is" if files else "There is"
        raise InputError(
            f"{found} no file of spikes. Give a CSV, TSV, xlsx, NWB, MATLAB, NumPy or .stam file, "
            "or a Phy folder with its spike_times.npy."
        )
    return {part.name: part for part in parts}


def _is_sorter_output(name: str) -> bool:
    return name.endswith(".npy") or name in ("rez.mat", "rez2.mat", "chanmap.mat")


def _kind(file: File) -> str:
    for suffixes, remedy in _REMEDIES.items():
        if file.path.suffix in suffixes:
            raise InputError(f"{file.name} cannot be read as it is. {remedy}")
    kind = _KINDS.get(file.path.suffix, "text")
    if kind != "text":
        return kind
    head = file.head(2000)
    if head.startswith(b"PK\x03\x04") and (
        b"[Content_Types]" in head or b"docProps/" in head or b"xl/" in head
    ):
        return "xlsx"
    return next((found for signature, found in _SIGNATURES.items() if head.startswith(signature)), kind)


def _file_parts(job: Job, file: File, files: Sequence[File]) -> list[_Part]:
    if not file.size and len(files) == 1:
        raise InputError(f"{file.name} is empty. Save or copy it again.")
    kind = _kind(file)
    if kind == "text":
        return [_text_part(job, file.name, lambda: as_utf8(file.name, file.read(), job.options.encoding))]
    if kind == "xlsx":
        sheets = read_sheets(file)
        return [
            _text_part(
                job,
                f"{file.name}/{title}" if len(sheets) > 1 else file.name,
                partial(sheets.__getitem__, title),
                True,
            )
            for title in sheets
        ]
    if kind == "nwb":
        return [_Part(file.name, partial(read_nwb, job, file))]
    if kind == "stam":
        return [_Part(file.name, partial(read_stam, job, file, files))]

    def variables() -> Variables:
        if kind == "npy":
            return {file.path.stem: load_npy(file)}
        return load_mat(job, file) if kind == "mat" else load_npz(file)

    return [
        _Part(file.name, lambda: read_variables(job, variables()), lambda: _trials_in(file.name, variables()))
    ]


def _text_part(job: Job, name: str, data: Callable[[], bytes], from_sheet: bool = False) -> _Part:
    table = cache(lambda: TextTable(name, data(), job.options.decimal, from_sheet=from_sheet))
    return _Part(name, lambda: read_table(job, table()), table, is_text=True)


def _trials_in(name: str, variables: Variables) -> Table:
    tables = vector_tables(name, variables)
    makers = list(trial_tables(tables).values())
    if len(makers) == 1 or len(tables) == 1:
        return makers[0]() if makers else next(iter(tables.values()))
    raise InputError(
        f"{name} has no one set of vectors of equal length for the trials. Name them stimulus and onset_s."
    )
