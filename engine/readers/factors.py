"""Further conditions in a table, such as laser on and off, under each of which trial numbers start again."""

import pandas as pd

from engine.errors import ChoiceNeeded, quoted
from engine.readers.names import words_of
from engine.readers.table import Labels, Table
from engine.readers.trains import train_codes

_MOST_LEVELS = 24
# Columns that describe one spike, and so differ within a trial.
_OF_A_SPIKE = {"spike", "spikes", "amplitude", "amp", "isi", "template", "waveform", "index", "row"}


def possible_factors(table: Table, taken: list[str]) -> list[str]:
    """The unused columns whose first rows have few enough values to be a condition."""
    unused = (name for name in table.names if name not in taken and not _OF_A_SPIKE & set(words_of(name)))
    return [name for name in unused if len(set(table.sample(name))) <= _MOST_LEVELS][:50]


def refuse_overlaid_trials(
    table: Table, labels: tuple[Labels, Labels, Labels], trial: str, factors: list[str]
) -> None:
    """Ask about any column that changes within one cell's trial: two trials may share a number."""
    if not factors:
        return
    train = train_codes(*labels)
    n_trains, splitting = len(pd.unique(train)), []
    for name in factors:
        levels = table.labels([name])
        is_condition = (
            1 < len(levels.names) <= min(_MOST_LEVELS, len(train) // 2) and (levels.codes >= 0).all()
        )
        if is_condition and len(pd.unique(train * len(levels.names) + levels.codes)) > n_trains:
            splitting.append(name)
    if splitting:
        raise ChoiceNeeded(
            f"In {table.name} the same stimulus, {trial} and cell occur with several values of "
            f"{quoted(splitting)}, so different trials may share a number. What identifies a trial? (To "
            "make such a column part of the stimulus or the cell instead, join it to that column with a "
            "plus sign.)",
            "trial_column",
            list(dict.fromkeys("+".join([*names, trial]) for names in (splitting, *zip(splitting), ()))),
        )
