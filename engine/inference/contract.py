"""The one declaration of an estimator, which is all that the rest of the program knows of it.

Sweeps, populations, the command, the workbench's menus and the methods paragraph read it.
"""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from engine._docs import documented
from engine.errors import InputError, quoted
from engine.inference.completion import completed, is_complete
from engine.inference.corrections import OFFERED, Correction
from engine.inference.request import SHARED_OPTIONS, TAKING_REPEATS, Request
from engine.progress import reported
from engine.recording import Recording
from engine.results.procedures import PROCEDURES, procedure
from engine.results.types import Information

F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R", bound=Information)

BIN_RULES = ("optional", "never", "preferred", "required")


@dataclass(frozen=True, eq=False)
class Estimator:
    """`function` is as it was written, and `public` is what its decorator made of it, if it has one."""

    name: str
    function: Callable[..., Any]
    bins: str = "optional"
    menu: str = ""
    batch: Callable[..., Any] | None = None
    keeps_coarser: bool = False
    public: Callable[..., Any] | None = None

    @functools.cached_property
    def takes_request(self) -> bool:
        """Our own estimators get the shared options as one `Request`, which has checked them."""
        return any(
            each.annotation is Request for each in inspect.signature(self.function).parameters.values()
        )

    @functools.cached_property
    def signature(self) -> inspect.Signature:
        """As a user calls it."""
        written = inspect.signature(self.function)
        if not self.takes_request:
            return written
        _, rec, *shared = inspect.signature(Request).parameters.values()
        _, *own = written.parameters.values()
        shared = [
            each.replace(kind=each.KEYWORD_ONLY)
            for each in shared
            if self.corrections or each.name != "correction"
        ]
        return written.replace(parameters=[rec, *shared, *own])

    @functools.cached_property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        """Those after the recording."""
        return dict(list(self.signature.parameters.items())[1:])

    @property
    def function_name(self) -> str:
        return self.function.__name__ if self.public else self.name

    @property
    def is_ours(self) -> bool:
        return self.public is not None and self.function.__module__.startswith("engine.")

    @property
    def corrections(self) -> Mapping[str, Correction]:
        return OFFERED.get(self.function_name, {})

    @property
    def terms(self) -> tuple[str, ...]:
        return cast(tuple[str, ...], getattr(self.signature.return_annotation, "TERMS", Information.TERMS))

    @property
    def required(self) -> list[str]:
        """Its own options that have no default."""
        named = (
            each
            for each in self.parameters.values()
            if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        )
        return [each.name for each in named if each.default is each.empty and each.name not in SHARED_OPTIONS]

    def default(self, option: str) -> Any:
        parameter = self.parameters.get(option)
        return None if parameter is None or parameter.default is parameter.empty else parameter.default

    def takes(self, option: str) -> bool:
        open_ended = any(each.kind is each.VAR_KEYWORD for each in self.parameters.values())
        return open_ended or option in self.parameters

    def __call__(self, rec: Recording, **options: Any) -> Information:
        """A whole result, whichever of the shared options the function takes and whatever it returns."""
        with reported(self.function_name, options.get("progress")) as progress:
            if "progress" in self.parameters:
                options["progress"] = progress
            found = self.as_written(rec, **options)
            if is_complete(found, options):
                return cast(Information, found)
            return completed(
                self.function_name, self.as_written, rec, options | {"progress": progress}, found
            )

    def as_written(self, rec: Recording, **options: Any) -> Any:
        """Call the function, without the shared options that it does not take."""
        if self.takes_request:
            return self.on_request(self.function, rec, options)
        if options.get("bin_ms") is not None and not self.takes("bin_ms"):
            raise InputError(f"{self.function_name} takes no bin_ms. Leave the bins out.")
        if options.get("cells") is not None and not self.takes("cells"):
            rec = rec.select(cells=options["cells"])
        left_out = {name for name in SHARED_OPTIONS if not self.takes(name)}
        return self.function(rec, **{name: value for name, value in options.items() if name not in left_out})

    def on_request(
        self, function: Callable[..., Any], rec: Recording, options: dict[str, Any], *more: Any
    ) -> Any:
        """Call its `function` or its `batch` with a `Request`, then `more`, then its own options."""
        self.signature.bind(rec, **options)
        shared = {name: value for name, value in options.items() if name in (*SHARED_OPTIONS, "correction")}
        own = {name: value for name, value in options.items() if name not in shared}
        return function(Request(self.function_name, rec, **shared), *more, **own)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Another process has our estimators already. A user's must be sent whole."""
        return (find_estimator, (self.name,)) if self.is_ours else super().__reduce_ex__(protocol)


ESTIMATORS: dict[str, Estimator] = {}
_our_functions: set[str] = set()
_analyses: list[object] = []


@documented
def estimator(
    name: str,
    *,
    describe: str,
    cites: Sequence[str] = (),
    corrections: Mapping[str, Correction] | None = None,
    bins: str = "optional",
    menu: str | None = None,
    batch: Callable[..., Any] | None = None,
    keeps_coarser: bool = False,
    takes_repeats: bool = False,
) -> Callable[[Callable[..., R | float]], Callable[..., R]]:
    """Declare a function of a recording and a `window_ms` as an estimator, so that every call can take it.

    The function returns a number of bits, or a whole result. It takes any of `bin_ms`, `cells` and `seed`
    that it needs. Whatever it lacks of a result is added: the checks of the data, a p-value from relabelled
    trials, and an interval from halves of them.

    Parameters
    ----------
    name : str
        What sweeps, populations, the command and the menus call it.
    describe : str
        The words that follow "We computed" in a methods paragraph.
    cites : sequence of str, optional
        The references to list under that paragraph.
    corrections : mapping, optional
        The values of its `correction`, the default first, such as `CORRECTIONS["direct_information"]`.
    bins : {"optional", "never", "preferred", "required"}, default "optional"
        Which of the codes that were asked for it is run on. "never" is counts alone, and "preferred" is
        timing alone unless no bin is given.
    menu : str, optional
        Its label in the workbench's menus, in place of `name`. "" keeps it out of them.
    batch : callable, optional
        Internal: a short cut that gives the same numbers for many groups of cells at once.
    keeps_coarser : bool, default False
        Whether, in a sweep of bin widths, the value of coarser bins may stand in as a bound for finer ones.
    takes_repeats : bool, default False
        Whether one stimulus, repeated, is enough for it.

    Returns
    -------
    callable
        The decorator.

    Examples
    --------
    {pair}
    >>> import numpy as np
    >>> @engine.estimator("spread", describe="the spread of the mean counts", menu="")
    ... def count_spread(rec, *, window_ms, cells=None):
    ...     counts = rec.counts(window_ms, cells=cells).sum(axis=(1, 2))
    ...     return float(np.std([counts[rec.trial_stimulus == s].mean() for s in range(len(rec.stimuli))]))
    >>> engine.time_course("spread", rec, (0, 40), 20, cells=[1], permutations=99).adjusted_p_value.tolist()
    [0.01, 0.01]
    """
    if bins not in BIN_RULES:
        raise InputError(f"bins cannot be {bins!r}. Choose from {quoted(BIN_RULES)}.")

    def declare(function: Callable[..., R | float]) -> Callable[..., R]:
        # A notebook's cell may be run again, so a user's own names can be taken over.
        if name in ESTIMATORS and ESTIMATORS[name].is_ours:
            raise InputError(f"Spikebits has an estimator named {name!r}. Give yours another name.")
        _describe(function, describe, cites, corrections)
        if takes_repeats:
            TAKING_REPEATS.add(function.__name__)

        @functools.wraps(function)
        def public(rec: Recording, *values: Any, **options: Any) -> Any:
            if values:
                _, *named = declared.signature.bind_partial(rec, *values).arguments.items()
                options.update(named)
            return declared(rec, **options)

        declared = Estimator(
            name, function, bins, name if menu is None else menu, batch, keeps_coarser, public
        )
        ESTIMATORS[name] = declared
        public.__signature__ = declared.signature  # type: ignore[attr-defined]
        return public

    return declare


def analysis(
    *, describe: str, cites: Sequence[str] = (), corrections: Mapping[str, Correction] | None = None
) -> Callable[[F], F]:
    """Declare a call that is not one number for one window, and so cannot be swept or run on each cell."""

    def declare(function: F) -> F:
        _describe(function, describe, cites, corrections)

        @functools.wraps(function)
        def public(*values: Any, **options: Any) -> Any:
            with reported(function.__name__, options.pop("progress", None)) as progress:
                return function(*values, **options, progress=progress)

        _analyses.append(public if "progress" in inspect.signature(function).parameters else function)
        return cast(F, _analyses[-1])

    return declare


def _describe(
    function: Callable[..., Any],
    words: str,
    cites: Sequence[str],
    corrections: Mapping[str, Correction] | None,
) -> None:
    name = function.__name__
    if function.__module__.startswith("engine."):
        _our_functions.add(name)
    elif name in _our_functions:
        raise InputError(f"Spikebits has a function named {name}. Give yours another name.")
    procedure(name, words, *([cites] if isinstance(cites, str) else cites))
    if corrections:
        OFFERED[name] = corrections


def find_estimator(wanted: object) -> Estimator:
    """The estimator of that name, or of that function, declared or not."""
    for declared in ESTIMATORS.values():
        if wanted is declared.public or (
            isinstance(wanted, str) and wanted in (declared.name, declared.function_name)
        ):
            return declared
    name = _name_of(wanted)
    if not callable(wanted) or wanted in _analyses:
        raise InputError(
            f"The estimator cannot be {name if callable(wanted) else wanted!r}. Choose from "
            f"{quoted(ESTIMATORS, most=30)}, or pass a function of your own."
        )
    # A user's function must not pass for a declared one, in a table or in the methods.
    found = Estimator(f"own {name}" if name in ESTIMATORS or name in PROCEDURES else name, wanted)
    if not found.takes("window_ms"):
        raise InputError(f"An estimator takes a recording and window_ms, and {name} does not. Add them.")
    return found


def _name_of(function: object) -> str:
    if isinstance(function, functools.partial):
        fixed = ", ".join(f"{name}={value!r:.40}" for name, value in function.keywords.items())
        return f"{_name_of(function.func)}({fixed})"
    return getattr(function, "__name__", type(function).__name__)
