"""What the readers share during one call of `read_recording`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from engine.readers.options import ALL, NONE, OPTIONS, Options
from engine.readers.tabular.table import Table

TableMakers = Mapping[str, Callable[[], Table]]


@dataclass
class ReadContext:
    """The options, the tables that came with the spikes, and what the reader has to say.

    `onsets` is the name of the table that was asked for, and `rate_hz` the sample rate that a source states.
    """

    options: Options
    onsets: str | None = None
    tables: TableMakers = field(default_factory=dict)
    cell_tables: TableMakers = field(default_factory=dict)
    used_table: str | None = None
    rate_hz: float | None = None
    notes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)

    def use(self, option: str) -> Any:
        """An option's value, where it is about to take effect. To look without acting, read `options`."""
        self.used.add(option)
        return getattr(self.options, option)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def branch(self) -> "ReadContext":
        """For one of several files, with notes of its own."""
        return replace(self, notes=[])

    def with_options(self, **changes: Any) -> "ReadContext":
        """With the same notes and record of what was used."""
        return replace(self, options=replace(self.options, **changes))

    def idle_options(self) -> Iterator[str]:
        for option in OPTIONS:
            given = getattr(self.options, option.name)
            if option.name not in self.used and given is not None and given not in (NONE, (ALL,)):
                yield option.name
