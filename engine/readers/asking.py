"""What a reader says when it needs an answer or a package, or meets a damaged file."""

import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from engine.errors import ChoiceNeeded, InputError, LimitError


def pick(choices: Sequence[str], given: str | None, argument: str, question: str) -> str:
    """The answer given, or the only one possible; otherwise ask."""
    if given is None and len(choices) == 1:
        return choices[0]
    if given is not None and given in choices:
        return given
    raise ChoiceNeeded(question if given is None else f"There is no {given!r}. {question}", argument, choices)


def no_spike_time(source: str) -> InputError:
    return InputError(f"There is no spike time in {source}. Check the column or variable that holds them.")


def require(module: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.replace(".", "-")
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
    except BaseException as error:
        # A parser written in Rust panics with an error that is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name} cannot be read as {kind}: it is truncated, damaged or of another format "
            f"({str(error)[:150] or type(error).__name__}). Save or copy it again."
        ) from error
