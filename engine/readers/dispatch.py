"""The way in: find a source's spikes, describe them, and make a recording of the description."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from engine.errors import ChoiceNeeded, InputError
from engine.readers.alignment.combining import combine
from engine.readers.alignment.to_recording import to_recording
from engine.readers.file_roles import find_spikes, role_in_source
from engine.readers.files import File, from_disk, from_upload, is_file
from engine.readers.format_detection import Input, inputs_of
from engine.readers.formats import objects
from engine.readers.options import Options
from engine.readers.read_context import ReadContext
from engine.recording import Recording


def read(source: Any, options: Options) -> Recording:
    ctx = ReadContext(options)
    with in_sentences():
        return _finished(ctx, source if isinstance(source, Recording) else _read(ctx, source))


@contextmanager
def in_sentences() -> Iterator[None]:
    try:
        yield
    except ChoiceNeeded as error:
        raise ChoiceNeeded(_sentence(error.question), error.argument, error.choices) from None
    except InputError as error:
        raise type(error)(_sentence(str(error))) from error.__cause__


def _sentence(text: str) -> str:
    """A message may begin with a name such as "the onsets"; a file's name keeps its case."""
    return "The " + text.removeprefix("the ") if text.startswith("the ") else text


def _read(ctx: ReadContext, source: Any) -> Recording:
    inputs, may_open_paths = inputs_in(ctx, source)[1], not is_upload(source)
    onsets = _given_tables(ctx, inputs, "onsets", "trials", may_open_paths=may_open_paths)
    cells = add_cell_tables(ctx, inputs, may_open_paths=may_open_paths)
    ctx.onsets = "+".join(onsets) or None
    found = find_spikes(ctx, inputs, {*onsets, *cells})
    return to_recording(ctx, *found.values()) if len(found) == 1 else combine(ctx, found)


def inputs_in(ctx: ReadContext, source: Any) -> tuple[list[File], dict[str, Input]]:
    """A source's files, and its inputs by name. An object in memory is one input, with no file."""
    if not (is_upload(source) or paths_in(source)):
        return [], {"": Input("", "", lambda own: objects.describe(own, source))}
    files = list(from_upload(source) if is_upload(source) else from_disk(paths_in(source)))
    return files, inputs_of(ctx, files)


def add_cell_tables(ctx: ReadContext, inputs: dict[str, Input], *, may_open_paths: bool) -> list[str]:
    names = _given_tables(ctx, inputs, "cell_table", "cells", may_open_paths=may_open_paths)
    ctx.cell_tables = {name: table for name in names if name in inputs and (table := inputs[name].table)}
    return names


def is_upload(source: Any) -> bool:
    return isinstance(source, Mapping) and all(
        isinstance(value, bytes | bytearray | memoryview) for value in source.values()
    )


def paths_in(source: Any) -> list[Any]:
    """Empty unless it is a path or a list of them."""
    return [source] if _is_path(source) else list(source) if _are_paths(source) else []


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _are_paths(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(map(_is_path, value))


def _given_tables(
    ctx: ReadContext, inputs: dict[str, Input], option: str, role: str, *, may_open_paths: bool
) -> list[str]:
    """The names of the tables that an option means. Those not yet among the inputs are added to them."""
    given = getattr(ctx.options, option)
    if given is None:
        return []
    if _is_path(given):
        names = [os.fspath(given)]
    elif may_open_paths and _are_paths(given) and all(map(is_file, given)):
        names = [os.fspath(path) for path in given]
    else:
        name = f"the {option.replace('_', ' ')}"
        table = cache(partial(objects.as_table, name, given, ctx.use("decimal")))
        inputs[name] = Input(name, option, table=table)
        return [name]
    if len(names) == 1 and names[0] not in inputs and not (may_open_paths and os.path.exists(names[0])):  # noqa: PTH110
        names = names[0].split("+")
    return [_add_from_disk(ctx, inputs, name, role) for name in names] if may_open_paths else names


def _add_from_disk(ctx: ReadContext, inputs: dict[str, Input], path: str, role: str) -> str:
    """Add the table at this path to the inputs, if there is one and it is new. Return its name."""
    if path in inputs or not (is_file(path) or _holds_alf_trials(path)):
        return path
    tables = [item for item in inputs_of(ctx, from_disk([path])).values() if item.table]
    if len(tables) > 1:
        tables = [item for item in tables if role_in_source(item) == role]
    if len(tables) != 1:
        raise InputError(f"{path} does not hold just one table of {role}. Save that table as CSV.")
    # A file of that name among the inputs may be another one; if so, it is the only file of spikes.
    name = path if tables[0].name in inputs and len(inputs) == 1 else tables[0].name
    inputs[name] = tables[0]
    return name


def _holds_alf_trials(name: str) -> bool:
    return os.path.isdir(name) and any(Path(name).glob("*trials.*.*"))  # noqa: PTH112


def _finished(ctx: ReadContext, recording: Recording) -> Recording:
    if ctx.options.simultaneous == "no" or (ctx.options.simultaneous and "simultaneous" not in ctx.used):
        recording = replace(recording, simultaneous=ctx.use("simultaneous") == "yes")
    notes = notes_of(ctx, recording.source)
    return replace(recording, notes=(*notes, *recording.notes)) if notes else recording


def notes_of(ctx: ReadContext, source: str) -> list[str]:
    if idle := list(ctx.idle_options()):
        options, them = ("options", "them") if len(idle) > 1 else ("option", "it")
        ctx.note(
            f"The {options} {', '.join(idle)} had no effect on {source or 'this recording'}, "
            f"which has nothing for {them} to act on. Check what was read."
        )
    return [*map(_sentence, ctx.notes)]
