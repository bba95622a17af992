"""The errors that bad input raises. Each message names the cause and the remedy."""

from collections.abc import Iterable, Sequence

from engine._docs import documented


@documented
class InputError(ValueError):
    """A file or an argument cannot be used as it is.

    Parameters
    ----------
    *args
        The message.
    about : str, optional
        The argument whose name opens the message, so that the command can put its flag there.

    Examples
    --------
    {tiny}
    >>> try:
    ...     rec.spikes("7")
    ... except engine.InputError as error:
    ...     print(error)
    There is no cell '7' in this recording. Choose from '1'.
    """

    def __init__(self, *args: object, about: str = "") -> None:
        super().__init__(*args)
        self.about = about if about.isidentifier() else ""


@documented
class LimitError(InputError):
    """A request is larger than a stated limit.

    Parameters
    ----------
    {inherited}

    Examples
    --------
    {tiny}
    >>> try:
    ...     engine.time_course(engine.information, rec, (0, 1000), step_ms=0.01)
    ... except engine.LimitError:
    ...     print("Too many windows")
    Too many windows
    """


class RecordedApart(InputError):
    """An analysis of correlation was asked of cells that were not recorded together."""


class ChoiceNeeded(InputError):
    """A file can be read in several ways: pass `argument`, as one of `choices` if any are listed.

    Parameters
    ----------
    question : str
        What the source leaves open. The parameters are kept as attributes.
    argument : str
        The option of `read_recording` that answers it.
    choices : sequence of str, optional
        The answers that were found, if they can be listed.
    about : str, optional
        As in `InputError`.

    Examples
    --------
    >>> import engine
    >>> try:
    ...     engine.read_recording({"a.csv": b"stimulus,trial,time\\nleft,1,4.5\\nright,1,7.5"})
    ... except engine.ChoiceNeeded as error:
    ...     print(error.argument)
    time_unit
    """

    def __init__(self, question: str, argument: str, choices: Sequence[str] = (), *, about: str = "") -> None:
        super().__init__(question, argument, tuple(choices), about=about)
        self.question = question
        self.argument = argument
        self.choices = tuple(choices)

    def __str__(self) -> str:
        return self.asking_for(f"the argument {self.argument}")

    def asking_for(self, name: str) -> str:
        """The message, with this name for what answers it."""
        found = f", as one of {quoted(self.choices, most=30)}" if self.choices else ""
        return f"{self.question} Pass {name}{found}."


def quoted(labels: Iterable[object], most: int = 12) -> str:
    """List labels in a message, cutting a long list short."""
    shown = [repr(label) for label in labels]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def named(noun: str, labels: Sequence[object], most: int = 12) -> str:
    """Labels after their noun, such as "cell 'a'" or "cells 'a', 'b'"."""
    return f"{noun if len(labels) == 1 else noun + 's'} {quoted(labels, most)}"


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 cell" or "1,200 cells"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
