import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from engine import InputError, LimitError
from engine.readers import limits, read_recording
from tests.engine.readers.example import ROWS, text
from tests.engine.readers.test_arrays import COLUMNS, cell, numpy_file, version_5, version_73
from tests.engine.readers.test_tables import workbook


def zipped(content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", content)
    return {"a.zip": stream.getvalue()}


PACKED = {
    "zip": lambda: zipped(text()),
    "gzip": lambda: {"a.csv.gz": gzip.compress(text().encode())},
    "xlsx": lambda: workbook(data=[list(COLUMNS), *ROWS]),
    "npz": lambda: numpy_file(np.savez_compressed, "a.npz", **COLUMNS),
    "npy": lambda: numpy_file(
        np.save, "a.npy", np.rec.fromarrays(list(COLUMNS.values()), names=list(COLUMNS))
    ),
    "MATLAB 5": lambda: version_5(**{name: column.astype(float) for name, column in COLUMNS.items()}),
    "MATLAB 7.3": lambda: version_73(**{name: column.astype(float) for name, column in COLUMNS.items()}),
}


@pytest.mark.parametrize("kind", PACKED)
def test_unpacking_is_bounded(kind, monkeypatch):
    source = PACKED[kind]()
    assert read_recording(source).n_spikes == 10
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 100)
    with pytest.raises(LimitError, match="unpacked"):
        read_recording(source)


@pytest.mark.parametrize("kind", PACKED)
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.97])
def test_a_truncated_file_is_refused(kind, share):
    ((name, data),) = PACKED[kind]().items()
    with pytest.raises(InputError, match=r"truncated|empty"):
        read_recording({name: data[: int(share * len(data))]})


@pytest.mark.parametrize(
    "name", ["a.csv", "a.nwb", "a.mat", "a.npy", "a.npz", "a.xlsx", "a.zip", "a.stam", "a.png", "a.pkl"]
)
def test_a_file_of_another_kind_is_refused(name):
    with pytest.raises(InputError, match=name):
        read_recording({name: np.random.default_rng(1).bytes(3000)})


@pytest.mark.parametrize(
    ("limit", "source"),
    [
        ("MAX_UPLOAD_BYTES", lambda: {"a.csv": text().encode()}),
        ("MAX_ROWS", lambda: {"a.csv": text().encode()}),
        ("MAX_SPIKES", lambda: {"a.csv": text().encode()}),
        ("MAX_FILES", lambda: dict.fromkeys("abcd", b"")),
        ("MAX_SHEET_CELLS", PACKED["xlsx"]),
        ("MAX_NESTED_ARRAYS", lambda: version_5(spikes=cell([[1.5]] * 4, 2, 2))),
        ("MAX_NESTING", lambda: [[[[[[1.5]]]]]]),
    ],
)
def test_each_limit_refuses(limit, source, monkeypatch):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(LimitError):
        read_recording(source())


@pytest.mark.parametrize(("kind", "package"), [("xlsx", "openpyxl"), ("MATLAB 7.3", "h5py")])
def test_an_absent_extra_gives_its_install_command(kind, package, monkeypatch):
    source = PACKED[kind]()
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        read_recording(source)


def test_importing_the_readers_loads_no_heavy_library():
    code = "import sys, engine.readers; print({'pandas', 'scipy.io', 'h5py', 'pooch'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
