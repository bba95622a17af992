"""Arrays inside arrays, as MATLAB cells and Python lists make them, and what their axes mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import ChoiceNeeded, InputError

Variables = dict[str, NDArray[Any]]
_ROLE_SETS: dict[int, list[tuple[str, ...]]] = {
    0: [()],
    1: [("trial",), ("cell",)],
    2: [("stimulus", "trial"), ("cell", "trial"), ("cell", "cell")],
    3: [("stimulus", "cell", "trial"), ("stimulus", "stimulus", "trial"), ("cell", "cell", "trial")],
    4: [("stimulus", "stimulus", "cell", "trial")],
    5: [("stimulus", "stimulus", "stimulus", "cell", "trial")],
}


def container(items: Sequence[Any], shape: tuple[int, ...] | None = None) -> NDArray[Any]:
    """An object array of exactly these items; `np.array` would merge arrays of equal length."""
    array = np.empty(len(items), object)
    for i, item in enumerate(items):
        array[i] = item
    return array.reshape(shape or len(items))


def is_vector(array: NDArray[Any]) -> bool:
    return sum(length > 1 for length in array.shape) <= 1 or not array.size


def as_vector(array: NDArray[Any]) -> NDArray[Any] | None:
    """A plain vector, or a cell array of single values as one; otherwise None."""
    if not is_vector(array) or array.dtype.kind not in "biufUSO":
        return None
    if array.dtype != object:
        return array.ravel()
    if all(item.size == 1 and item.dtype != object for item in array.flat):
        return np.array([item.ravel()[0] for item in array.flat])
    if all(item.size <= 1 and item.dtype != object for item in array.flat):  # [] is MATLAB's missing value.
        known = sum(item.size for item in array.flat)
        return container([item.ravel()[0] if item.size else None for item in array.flat]) if known else None
    return None


@dataclass(frozen=True)
class Nest:
    """The innermost arrays, and the position of each along every axis of the containers round it."""

    leaves: list[NDArray[Any]]
    positions: NDArray[np.int64]

    @classmethod
    def of(cls, name: str, array: NDArray[Any]) -> "Nest":
        leaves, positions = [array], np.zeros((1, 0), np.int64)
        while nested := [leaf for leaf in leaves if leaf.dtype == object and leaf.size]:
            if len(nested) < sum(leaf.size > 0 for leaf in leaves):
                raise InputError(f"{name} is nested unevenly. Put every spike train at the same depth.")
            parents = [i for i, leaf in enumerate(leaves) if leaf.size]
            shapes = _shapes(name, nested)
            outer = np.repeat(positions[parents], [leaf.size for leaf in nested], axis=0)
            inner = np.vstack([np.argwhere(np.ones(shape, bool)) for shape in shapes])
            positions = np.hstack([outer, inner])
            leaves = [item for leaf in nested for item in leaf.flat]
        return cls(leaves, positions)

    @property
    def is_numeric(self) -> bool:
        return all(leaf.dtype.kind in "biuf" or not leaf.size for leaf in self.leaves)


def _shapes(name: str, arrays: list[NDArray[Any]]) -> list[tuple[int, ...]]:
    """Rows and columns mixed at one level mean the same thing, so they are laid the same way."""
    shapes = [array.shape for array in arrays]
    long_axes = {(len(shape), axis) for shape in shapes for axis, length in enumerate(shape) if length > 1}
    if len(long_axes) > 1 and all(map(is_vector, arrays)):
        return [(array.size,) for array in arrays]
    if len({len(shape) for shape in shapes}) > 1:
        raise InputError(f"The arrays in {name} differ in their number of axes. Give them the same layout.")
    return shapes


def choose_axes(name: str, sizes: Sequence[int], given: str | None, *, n_inner: int = 0) -> dict[int, str]:
    """The role of each axis. One of the last `n_inner` is time; axes of length 1 need no name.

    Several stimulus axes make a grid, and two of cells are such as tetrodes and their units.
    """
    long_axes = [axis for axis, size in enumerate(sizes) if size > 1]
    inner = range(len(sizes) - n_inner, len(sizes))
    choices = _layouts(long_axes, inner, sizes)
    if not choices:
        raise InputError(
            f"{name} has {len(long_axes)} axes, which cannot all be stimulus, trial, cell and time. Reshape "
            "it."
        )
    roles = [role.strip().lower() for role in given.replace(" ", ",").split(",") if role] if given else None
    if roles and not n_inner and roles[-1] == "time":  # The times along each train.
        roles.pop()
    if roles is None and len(choices) == 1:
        roles = choices[0]
    if roles is not None:
        if roles in choices:
            return dict(zip(long_axes, roles, strict=True))
        # Someone who knows the layout as {cell, trial} may name an axis that has only one cell.
        for axes in _with_short_axes(long_axes, len(sizes), len(roles)):
            if roles in _layouts(axes, inner, sizes):
                return dict(zip(axes, roles, strict=True))
    lengths = " x ".join(str(sizes[axis]) for axis in long_axes)
    raise ChoiceNeeded(
        (f"{given!r} does not fit. " if given else "")
        + f"{name} is laid out as {lengths}, outermost first. What does each axis stand for?",
        "axes",
        _offered(choices),
    )


def _offered(choices: list[list[str]]) -> list[str]:
    """Two axes of cells are accepted for a raster too, but would double the choices."""
    return [",".join(roles) for roles in choices if "time" not in roles or roles.count("cell") < 2]


def _with_short_axes(long_axes: list[int], n_axes: int, n_named: int) -> list[list[int]]:
    """The innermost axes of length 1 first: the outer one is usually the spare side of a column cell."""
    short = [axis for axis in range(n_axes) if axis not in long_axes]
    extra = n_named - len(long_axes)
    return [sorted(long_axes + short[-extra:])] if 0 < extra <= len(short) else []


def _layouts(axes: list[int], inner: range, sizes: Sequence[int]) -> list[list[str]]:
    role_sets = _ROLE_SETS.get(len(axes) - bool(inner), [])
    orders = [list(order) for roles in role_sets for order in dict.fromkeys(permutations(roles))]
    if not inner:
        return orders
    places = sorted((i for i, axis in enumerate(axes) if axis in inner), key=lambda i: -sizes[axes[i]])
    return [[*order[:place], "time", *order[place:]] for place in places for order in orders]
