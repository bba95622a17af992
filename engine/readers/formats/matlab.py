"""MATLAB files of version 4 to 7.3, as variables named by their path: "data.spikes"."""

import io
import math
import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError
from engine.readers.asking import damage_reported
from engine.readers.files import File
from engine.readers.formats.hdf5 import Hdf5, open_hdf5
from engine.readers.layouts.nesting import Variables, container
from engine.readers.limits import MB, Budget
from engine.readers.read_context import ReadContext

_HEADER_BYTES = 128
_COMPRESSED = 15
_HDF5 = b"\x89HDF"
_INTEGERS = {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_NUMERIC = {"double", "single", "logical", *_INTEGERS}
_EMPTY = np.empty((0, 0))


def load_mat(ctx: ReadContext, file: File) -> Variables:
    head = file.head(516)
    if head.startswith(_HDF5) or head[512:] == _HDF5 or head.startswith(b"MATLAB 7.3"):
        with open_hdf5(file, "a MATLAB 7.3 file") as mat:
            fields = {name: _variable(ctx, mat, name) for name in mat.root if name[0] != "#"}
    else:
        from scipy.io import loadmat

        budget = Budget(file.name)
        with damage_reported(file.name, "a MATLAB file"):
            data = file.read()
            _check_expansion(budget, data)
            loaded = loadmat(io.BytesIO(data))
            fields = {name: _from_v5(budget, value, 0) for name, value in loaded.items() if name[:2] != "__"}
    if not all(fields.values()):
        ctx.note(
            f"{file.name} holds MATLAB objects, such as tables or strings, which only MATLAB can read. "
            "If they are needed, save them with table2struct or cellstr."
        )
    return _struct(fields)


def _variable(ctx: ReadContext, mat: Hdf5, name: str) -> Variables:
    """One variable that cannot be read does not condemn the others."""
    try:
        return _from_hdf5(mat, mat.get(mat.root, name), 0)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError):
        ctx.note(f"The variable {name!r} of {mat.name} could not be read, and was left out.")
        return {"": _EMPTY}


def _check_expansion(budget: Budget, data: bytes) -> None:
    """Unpack version 5's elements without keeping them, to know their size and that they are whole."""
    if 0 in data[:4]:
        return  # Version 4 has no compression.
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise ValueError("no MATLAB header")
    position = _HEADER_BYTES
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, position = position + 8, position + 8 + size
        if position > len(data):
            raise ValueError("it ends inside a variable")
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            for offset in range(start, position, MB // 64):
                budget.spend(len(inflater.decompress(data[offset : min(offset + MB // 64, position)])))


def _struct(fields: dict[str, Variables]) -> Variables:
    return {
        f"{name}.{path}" if path else name: value
        for name, inner in fields.items()
        for path, value in inner.items()
    }


def _cell(shape: tuple[int, ...], elements: Sequence[Variables]) -> Variables:
    """A cell or struct array, turned inside out: trials(k).spikes becomes the cell array trials.spikes."""
    paths = dict.fromkeys(path for element in elements for path in element) or {"": None}
    return {path: container([element.get(path, _EMPTY) for element in elements], shape) for path in paths}


def _from_v5(budget: Budget, value: Any, depth: int) -> Variables:
    if hasattr(value, "toarray"):
        if value.dtype.kind == "c" or not _could_be_raster(value.shape):
            return {"": _EMPTY}
        value = value.astype(_least_type(value.data))
        budget.spend(math.prod(value.shape) * value.dtype.itemsize)
        return {"": value.toarray()}
    if type(value).__name__ in ("MatlabOpaque", "MatlabFunction"):
        return {}
    if not isinstance(value, np.ndarray):
        return {"": _EMPTY}
    if value.dtype.names:
        budget.enter(depth, value.size * len(value.dtype.names))
        structs = [
            _struct({name: _from_v5(budget, item[name], depth + 1) for name in value.dtype.names})
            for item in value.flat
        ]
        return structs[0] if len(structs) == 1 else _cell(value.shape, structs)
    if value.dtype == object:
        budget.enter(depth, value.size)
        return _cell(value.shape, [_from_v5(budget, item, depth + 1) for item in value.flat])
    return {"": value.astype(value.dtype.newbyteorder("="), copy=False)}


def _from_hdf5(mat: Hdf5, node: Any, depth: int) -> Variables:
    mat.budget.enter(depth, 1)
    kind = _class_of(node)
    if mat.is_group(node):
        if "MATLAB_sparse" in node.attrs:
            return {"": _dense(mat, node)}
        children = {name: mat.get(node, name) for name in node}
        # The fields of a struct array are arrays of references that have no class of their own.
        fields = {name: _from_hdf5(mat, child, depth + 1) for name, child in children.items()}
        return _struct(fields) if kind in ("struct", "") else {}
    if node.attrs.get("MATLAB_empty"):
        return {"": _EMPTY}
    if "ref" in (node.dtype.metadata or {}):
        references = mat.read(node).T  # MATLAB stores columns first.
        nodes = (mat.inside(mat.root[reference]) for reference in references.flat)
        return _cell(references.shape, [_from_hdf5(mat, each, depth + 1) for each in nodes])
    if kind == "char":
        rows = np.atleast_2d(mat.read(node).T).astype("<u2")
        return {"": np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])}
    if kind == "" and depth == 0:
        raise InputError(f"{mat.name} is HDF5, but neither MATLAB 7.3 nor NWB. Save it as one of those.")
    if kind not in _NUMERIC:
        return {}
    return {"": _EMPTY if node.dtype.names else mat.read(node).T}  # Complex numbers are pairs, and no spikes.


def _could_be_raster(shape: tuple[int, ...]) -> bool:
    """A huge square matrix is one of connections or of covariances."""
    return shape[0] != shape[1] or shape[0] < 5000


def _least_type(values: NDArray[Any]) -> np.dtype[Any]:
    """A sparse raster of doubles takes an eighth of the room as bytes."""
    return np.dtype(np.uint8) if np.isin(values, np.arange(100)).all() else values.dtype


def _class_of(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _dense(mat: Hdf5, node: Any) -> NDArray[Any]:
    """A sparse matrix is stored by columns: jc says where each starts in ir (the rows) and data."""
    starts = mat.read(mat.get(node, "jc")).astype(np.int64)
    shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
    if not _could_be_raster(shape) or ("data" in node and mat.get(node, "data").dtype.names):
        return _EMPTY
    values = mat.read(mat.get(node, "data")) if "data" in node else np.empty(0)
    mat.budget.spend(_least_type(values).itemsize * math.prod(shape))
    dense = np.zeros(shape, _least_type(values))
    if values.size:
        rows = mat.read(mat.get(node, "ir")).astype(np.int64)
        columns = np.searchsorted(starts, np.arange(len(rows)), "right") - 1
        dense[rows, columns] = values
    return dense
