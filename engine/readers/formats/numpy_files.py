"""NumPy's .npy and .npz, never unpickled."""

import io
import math
import re
import sys
import zipfile
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from engine.errors import InputError
from engine.readers.asking import damage_reported
from engine.readers.files import File, read_member
from engine.readers.limits import Budget
from engine.readers.read_context import ReadContext

_ONE_OBJECT = re.compile(rb"'descr': '\|O'.*'shape': \(\)")


def load_npy(file: File) -> NDArray[Any]:
    with damage_reported(file.name, "a NumPy array"):
        return _array(file.name, file.read())


def load_npz(ctx: ReadContext, file: File) -> dict[str, NDArray[Any]]:
    with damage_reported(file.name, "a NumPy archive"), file.open() as stream:
        archive = zipfile.ZipFile(stream)
        Budget(file.name).spend(sum(entry.file_size for entry in archive.infolist()))
        arrays = {}
        for entry in archive.infolist():
            name, data = entry.filename, read_member(archive, entry)
            if len(archive.infolist()) > 1 and _ONE_OBJECT.search(data[:128]):
                ctx.note(f"{name} in {file.name} is a pickled object, such as a dict, and was left out.")
            else:
                arrays[name.removesuffix(".npy")] = _array(f"{file.name}/{name}", data)
        return arrays


def _array(name: str, data: bytes) -> NDArray[Any]:
    stream = io.BytesIO(data)
    version = npy.read_magic(stream)
    shape, _, dtype = (npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which can run code and so are never loaded. Save plain "
            "arrays instead: np.savez(path, stimulus=..., trial=..., cell=..., time_ms=...)."
        )
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data) - stream.tell():
        raise InputError(
            f"{name} is truncated: it is too short for an array of shape {shape}. Copy it again."
        )
    array = np.load(io.BytesIO(data), allow_pickle=False)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    fields = [array[name] for name in dtype.names] if dtype.names else [array]
    texts = (np.frombuffer(field.tobytes(), np.uint32) for field in fields if field.dtype.kind == "U")
    if any(letters.max(initial=0) > sys.maxunicode for letters in texts):
        raise ValueError("its text is not Unicode")
    return array
