import shutil

import pytest

from spikebits.cli import main
from spikebits.lab import RECORD, copy_notebooks


@pytest.fixture
def source(course, tmp_path):
    return shutil.copytree(course, tmp_path / "source")


def test_an_upgrade_updates_untouched_copies_and_keeps_edited_ones(source, tmp_path):
    folder = tmp_path / "my" / "work"
    assert copy_notebooks(source, folder) == []
    assert (folder / "pictures" / "line.svg").is_file()
    (folder / "line.ipynb").write_bytes(b"my edit")
    (folder / "bench.ipynb").unlink()
    for name in ("line", "second", "bench"):
        (source / f"{name}.ipynb").write_bytes(b"new")
    for _ in range(2):
        assert copy_notebooks(source, folder) == ["line.ipynb"]
        contents = [(folder / f"{name}.ipynb").read_bytes() for name in ("line", "second", "bench")]
        assert contents == [b"my edit", b"new", b"new"]


@pytest.mark.parametrize("record", [None, b"{", b"[]"])
def test_a_file_of_unknown_origin_is_kept(source, tmp_path, record):
    (tmp_path / "line.ipynb").write_bytes(b"mine")
    if record:
        (tmp_path / RECORD).write_bytes(record)
    assert copy_notebooks(source, tmp_path) == ["line.ipynb"]
    assert (tmp_path / "line.ipynb").read_bytes() == b"mine"


def test_a_folder_that_cannot_be_made_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["lab", str(tmp_path / "file")]) == 1
    assert "Name another folder" in capsys.readouterr().err
