"""Numba kernels with one signature each, so that set-up can compile all that a page will ever call.

The signature is read from the annotations, which use the aliases below. An argument of another type
raises TypeError instead of starting a compilation. Kernels are serial and release the GIL: spread them
over a thread pool, because `parallel=True` aborts the process when two threads call it.
"""

import functools
import importlib
import inspect
import threading
from collections.abc import Callable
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
_loaders: list[Callable[[], Any]] = []
_loading = threading.Lock()


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function that only kernels call.

    Numba checks a cached kernel against its own file alone: after editing a helper that a kernel in
    another file calls, delete the `*.nbi` files under engine/.
    """
    return cast(Callable[P, R], numba.njit(nogil=True, error_model="numpy")(function))


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` on first use, or load it from numba's cache. Kernels live in `_*.py` files."""

    @functools.cache
    def load() -> Any:
        signature = tuple(
            _PLAIN_TYPES.get(argument.annotation) or get_args(argument.annotation)[1]
            for argument in inspect.signature(function, eval_str=True).parameters.values()
        )
        with _loading:
            return numba.njit([signature], cache=True, nogil=True, error_model="numpy")(function)

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        return cast(R, load()(*args, **kwargs))

    _loaders.append(load)
    return call


def compile_kernels(progress: Callable[[int, int], None] | None = None) -> None:
    """Compile every kernel, or load it from the cache, calling `progress(done, total)` after each."""
    package = Path(__file__).parent
    for file in sorted(package.rglob("_[!_]*.py")):
        importlib.import_module(".".join(file.relative_to(package.parent).with_suffix("").parts))
    for done, load in enumerate(_loaders, 1):
        load()
        if progress:
            progress(done, len(_loaders))
