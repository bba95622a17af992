"""Numba kernels with one signature each, so that set-up can compile all that a page will ever call.

The signature is read from the annotations, which use the aliases below. An argument of another type
raises TypeError instead of starting a compilation. Kernels are serial and release the GIL: spread them
over a thread pool, because `parallel=True` aborts the process when two threads call it.
"""

import contextlib
import functools
import importlib
import inspect
import sys
import threading
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, ParamSpec, TypeVar, cast, get_args

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

P = ParamSpec("P")
R = TypeVar("R")

# C-contiguous arrays that a kernel reads; the digit is the number of dimensions.
Floats1 = Annotated[NDArray[np.float64], types.Array(types.float64, 1, "C", readonly=True)]
Floats2 = Annotated[NDArray[np.float64], types.Array(types.float64, 2, "C", readonly=True)]
Floats3 = Annotated[NDArray[np.float64], types.Array(types.float64, 3, "C", readonly=True)]
Floats4 = Annotated[NDArray[np.float64], types.Array(types.float64, 4, "C", readonly=True)]
Ints1 = Annotated[NDArray[np.int64], types.Array(types.int64, 1, "C", readonly=True)]
Ints2 = Annotated[NDArray[np.int64], types.Array(types.int64, 2, "C", readonly=True)]
Ints3 = Annotated[NDArray[np.int64], types.Array(types.int64, 3, "C", readonly=True)]

_PLAIN_TYPES = {
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    np.random.Generator: types.NumPyRandomGeneratorType("NumPyRandomGeneratorType"),
}
# The last release of numba with which `_from_cache` was tested. Later ones take the documented way.
NEWEST_KNOWN_NUMBA = (0, 68)

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_loaders: dict[str, list[Callable[[], Any]]] = {}
_loading = threading.Lock()
# Called before each kernel. By raising, it ends work that is no longer wanted and reports no progress.
before_kernel: ContextVar[Callable[[], None] | None] = ContextVar("before_kernel", default=None)


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function that only kernels call.

    Numba checks a cached kernel against its own file alone: after editing a helper that a kernel in
    another file calls, delete the `*.nbi` files under engine/.
    """
    return cast(Callable[P, R], numba.njit(**_OPTIONS)(function))


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, or load it from numba's cache. Kernels live in `_*.py` files."""

    @functools.cache
    def load() -> Any:
        signature = tuple(
            _PLAIN_TYPES.get(argument.annotation) or get_args(argument.annotation)[1]
            for argument in inspect.signature(function, eval_str=True).parameters.values()
        )
        with _loading:
            return _from_cache(function, signature) or numba.njit([signature], cache=True, **_OPTIONS)(
                function
            )

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        if check := before_kernel.get():
            check()
        return cast(R, load()(*args, **kwargs))

    _loaders.setdefault(function.__module__, []).append(load)
    return call


def _from_cache(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    """The cached kernel, if there is one, without starting the compiler.

    Before it looks in its cache numba imports all that it can compile, and SciPy, which is a third of the
    time of a short command. Compiled code needs only the memory allocator.
    """
    if numba.version_info.short > NEWEST_KNOWN_NUMBA or numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return None
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.runtime import rtsys

    dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)
    with global_compiler_lock, contextlib.suppress(OSError):
        rtsys.initialize(dispatcher.targetctx)
        if compiled := dispatcher._cache._load_overload(signature, dispatcher.targetctx):
            dispatcher.add_overload(compiled)
            dispatcher.disable_compile()
            return dispatcher
    return None


def kernels_by_module() -> dict[str, list[Callable[[], Any]]]:
    """For each kernel, a function that compiles or loads it. The longest files, which are slowest, lead."""
    package = Path(__file__).parent
    for file in sorted(package.rglob("_[!_]*.py")):
        importlib.import_module(".".join(file.relative_to(package.parent).with_suffix("").parts))
    sizes = {name: Path(inspect.getfile(sys.modules[name])).stat().st_size for name in _loaders}
    return {name: _loaders[name] for name in sorted(sizes, key=lambda name: -sizes[name])}


def compile_kernels(progress: Callable[[int, int], None] | None = None) -> None:
    """Compile every kernel, or load it from the cache, calling `progress(done, total)` after each."""
    # Kernels that multiply matrices would import this at their first call, in each page.
    importlib.import_module("scipy.linalg")
    loaders = [load for module in kernels_by_module().values() for load in module]
    for done, load in enumerate(loaders, 1):
        load()
        if progress:
            progress(done, len(loaders))
