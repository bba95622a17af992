"""HDF5 access that stays inside the one file and within a budget."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.readers.asking import damage_reported, require
from engine.readers.files import File
from engine.readers.limits import Budget

_BYTES_PER_OBJECT = 100


class Hdf5:
    """Links, external storage and virtual datasets can all name other files; none is followed."""

    def __init__(self, name: str, root: Any) -> None:
        self.name, self.root, self.budget = name, root, Budget(name)
        self._h5py = require("h5py", "Reading HDF5")

    def is_group(self, node: Any) -> bool:
        return isinstance(node, self._h5py.Group)

    def get(self, group: Any, path: str, depth: int = 0) -> Any:
        """The node at a path, or None. Each step is checked, for a soft link may lead to an external one."""
        self.budget.enter(depth, 0)
        node = self.root if path.startswith("/") else group
        for step in (step for step in path.split("/") if step not in ("", ".")):
            link = node.get(step, getlink=True) if self.is_group(node) else None
            if link is None:
                return None
            if isinstance(link, self._h5py.SoftLink):
                node = self.get(node, link.path, depth + 1)
            elif isinstance(link, self._h5py.HardLink):
                node = self.inside(node[step])
            else:
                raise self._elsewhere(step)
        return node

    def inside(self, node: Any) -> Any:
        if isinstance(node, self._h5py.Dataset) and (node.is_virtual or node.external):
            raise self._elsewhere(node.name)
        return node

    def read(self, dataset: Any) -> NDArray[Any]:
        item = _BYTES_PER_OBJECT if dataset.dtype.kind == "O" else dataset.dtype.itemsize
        self.budget.spend(item * max(math.prod(dataset.shape), math.prod(dataset.chunks or ())))
        return np.asarray(dataset[()])

    def _elsewhere(self, what: str) -> InputError:
        return InputError(
            f"{self.name} keeps {what!r} in another file, and such links are not followed. "
            "Save a copy that holds the data itself."
        )


@contextmanager
def open_hdf5(file: File, kind: str) -> Iterator[Hdf5]:
    h5py = require("h5py", f"Reading {kind}")
    with damage_reported(file.name, kind), file.open() as stream, h5py.File(stream, "r") as root:
        yield Hdf5(file.name, root)
