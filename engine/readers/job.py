"""What the readers share during one call of `read_recording`."""

import importlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import ModuleType
from typing import TYPE_CHECKING

from engine.errors import ChoiceNeeded, InputError, LimitError
from engine.readers.options import Options

if TYPE_CHECKING:
    from engine.readers.table import Table

TableMakers = Mapping[str, Callable[[], "Table"]]


@dataclass
class Job:
    """The options, the other tables that came with the spikes, and what the reader has to say."""

    options: Options
    name: str = ""
    onsets: str | None = None
    tables: TableMakers = field(default_factory=dict)
    used_table: str | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def trial_table(self, own: TableMakers | None = None) -> "Table":
        """The table of trials, from those in the spikes' own file and those that came with it."""
        tables = {**(own or {}), **self.tables}
        if not tables:
            absent = f", and {self.onsets!r} is not among the files" if self.onsets else ""
            raise ChoiceNeeded(
                f"{self.name} has spike times but no trials{absent}. Add a table with a row for each trial "
                "and the columns stimulus and onset_s (or onset_ms).",
                "onsets",
            )
        chosen = pick(list(tables), self.onsets, "onsets", "Which table lists the trials?")
        if chosen in self.tables:
            self.used_table = chosen
        return tables[chosen]()


def pick(choices: Sequence[str], given: str | None, argument: str, question: str) -> str:
    """The answer given, or the only one possible; otherwise ask."""
    if given is None and len(choices) == 1:
        return choices[0]
    if given is not None and given in choices:
        return given
    raise ChoiceNeeded(question if given is None else f"There is no {given!r}. {question}", argument, choices)


def require(package: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(package)
    except ImportError:
        raise InputError(
            f"{purpose} needs the package {package}. Install it: pip install {package}"
        ) from None


@contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    """Parsers fail on a damaged file with errors of every type; say one thing that a user can act on."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise LimitError(f"{name} does not fit in memory. Split the recording.") from None
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as {kind}: it is truncated, damaged or of another format "
            f"({str(error)[:150] or type(error).__name__}). Save or copy it again."
        ) from error
