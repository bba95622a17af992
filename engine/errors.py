"""The errors that bad input raises. Each message names the cause and the remedy."""

from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """A file or an argument cannot be used as it is."""


class LimitError(InputError):
    """A request is larger than a stated limit."""


class RecordedApart(InputError):
    """An analysis of correlation was asked of cells that were not recorded together."""


class ChoiceNeeded(InputError):
    """A file can be read in several ways: pass `argument`, as one of `choices` if any are listed."""

    def __init__(self, question: str, argument: str, choices: Sequence[str] = ()) -> None:
        super().__init__(question, argument, tuple(choices))
        self.question = question
        self.argument = argument
        self.choices = tuple(choices)

    def __str__(self) -> str:
        found = f", as one of {quoted(self.choices, most=30)}" if self.choices else ""
        return f"{self.question} Pass the argument {self.argument}{found}."


def quoted(labels: Iterable[object], most: int = 12) -> str:
    """List labels in a message, cutting a long list short."""
    shown = [repr(label) for label in labels]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest
