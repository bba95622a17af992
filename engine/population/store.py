"""Keep rows as they finish, so that a run can be resumed.

Beside TABLE stands the journal TABLE.resume, in JSON lines: the settings, then a line for each finished task.
The journal is the record, and the table is written from it. A line cut short by a crash is dropped.
"""

import contextlib
import csv
import functools
import hashlib
import inspect
import io
import json
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from engine._version import __version__
from engine.caveats import Caveat
from engine.errors import InputError, quoted
from engine.population.older_rows import with_verdict
from engine.population.plan import Plan
from engine.population.rows import MARKS, Q_COLUMNS, Layout, Population, Row, marks_for, shared
from engine.results.spreadsheet import csv_header, csv_lines
from engine.results.types import json_ready

JOURNAL_VERSION = 2
_SYNC_EVERY_S = 1
# Releases whose rows may stand in one table. Add each new one, or old runs will not resume.
_SAME_TOTALS = ("0.1.0", "0.2.0")
# The other fields of a row are those of its whole task, or are computed at the end.
_KEPT = [name for name in Row._fields if name not in ("file", "measure", "selection", "error", *Q_COLUMNS)]
_WAYS_OUT = "Choose another output, or pass overwrite=True to start afresh."


def journal_of(table: Path) -> Path:
    return table.parent / f"{table.name}.resume"


def estimators_of(table: Path) -> list[str] | None:
    """Those with which a table was begun, if it was."""
    try:
        with journal_of(table).open("rb") as journal:
            return list(json.loads(journal.readline())["estimator"])
    except (OSError, ValueError, LookupError, TypeError):
        return None


class Store:
    """An output table and its journal. Neither is changed before there is a result to write."""

    def __init__(self, table: Path, plan: Plan, files: list[str], *, overwrite: bool) -> None:
        self._path, self._plan, self._layout = table, plan, Layout(plan, marks_for(plan))
        self._heading = {"format_version": JOURNAL_VERSION, "spikebits": __version__, **plan.settings()}
        if own := [each.function.function for each in plan.measures if not each.function.is_ours]:
            self._heading["the code of your estimator"] = hashlib.sha256(_code_of(own).encode()).hexdigest()[
                :12
            ]
        self._earlier: dict[str, dict[str, list[Row]]] = {}
        self._table: IO[bytes] | None = None
        self.has_lax_tests = False
        self._intact, self._finished, self._synced = 0, False, time.monotonic()
        if table.exists() and not table.is_file():
            raise InputError(f"The output {table} is a folder or a device. Name a file, such as table.csv.")
        if table.exists() and not overwrite and not journal_of(table).exists():
            raise self._unrelated()
        self._journal = self._attempt(journal_of(table).open, "a+b")
        if not _lock(self._journal):
            self._journal.close()
            raise InputError(f"Another run is writing {table}. Wait for it, or choose another output.")
        try:
            if not overwrite:
                self._load()
                self._attempt(self._check_table)
                if dropped := [name for name in self._earlier if name not in files]:
                    raise InputError(f"{table} has results for {quoted(dropped)}, now left out. {_WAYS_OUT}")
        except BaseException:
            self.close()
            raise

    def resume(self, file: str, fingerprint: str) -> tuple[list[Row], bool]:
        """The rows already known for these very spikes, and whether the file had other spikes last time."""
        versions = self._earlier.pop(file, {})
        rows = versions.get(fingerprint, [])
        if rows:
            self._attempt(self._show, rows)
        return rows, bool(versions) and not rows

    def add(self, fingerprint: str, rows: list[Row]) -> None:
        """Keep one task's rows. Those that failed are not kept, so the next run tries them again."""
        if rows := [row for row in rows if not row.error]:
            entry = {
                "file": rows[0].file,
                "fingerprint": fingerprint,
                "measure": self._plan.measures.index(rows[0].measure),
                "selection": dict(rows[0].selection),
                "rows": [_stored(row) for row in rows],
            }
            self._attempt(self._begin)
            self._attempt(self._note, entry)
            self._attempt(self._show, rows)

    def finish(self, population: Population) -> None:
        """Replace the running table with the ordered one that has q-values, in one step."""
        if population.rows:
            self._attempt(self._replace, population.to_csv())

    def close(self) -> None:
        unused = os.fstat(self._journal.fileno()).st_size == 0
        for stream in filter(None, (self._table, self._journal)):
            with contextlib.suppress(OSError):  # A full disk has been reported already.
                stream.close()
        if unused:
            journal_of(self._path).unlink(missing_ok=True)

    def _load(self) -> None:
        self._journal.seek(0)
        first = self._journal.readline()
        if not first.endswith(b"\n") and _line(self._heading).startswith(first):
            return
        self._check_heading(first)
        self._intact = len(first)
        for line in self._journal:
            try:
                entry = json.loads(line if line.endswith(b"\n") else b"")
                if "finished" not in entry:
                    rows = list(self._rows_of(entry))
                    self._earlier.setdefault(entry["file"], {}).setdefault(entry["fingerprint"], []).extend(
                        rows
                    )
            except (ValueError, LookupError, TypeError, AttributeError):
                break
            self._intact, self._finished = self._intact + len(line), entry.get("finished", False)

    def _check_heading(self, line: bytes) -> None:
        try:
            theirs = dict(json.loads(line))
        except (ValueError, TypeError):
            theirs = {}
        if theirs.get("format_version") not in (1, JOURNAL_VERSION):
            raise InputError(
                f"{journal_of(self._path)} is not a journal that this version reads. {_WAYS_OUT}"
            )
        ours, theirs["format_version"] = json.loads(_line(self._heading)), JOURNAL_VERSION
        if theirs.get("spikebits") in _SAME_TOTALS and ours["spikebits"] in _SAME_TOTALS:
            theirs["spikebits"] = ours["spikebits"]
        changes = [
            f"{name} was {json.dumps(theirs.get(name))} and is now {json.dumps(ours.get(name))}"
            for name in ours | theirs
            if theirs.get(name) != ours.get(name)
        ]
        if changes:
            raise InputError(f"{self._path} was made with other settings: {'; '.join(changes)}. {_WAYS_OUT}")

    def _rows_of(self, entry: dict[str, Any]) -> Iterator[Row]:
        selection = {
            name: value if isinstance(value, str) else tuple(value)
            for name, value in entry.get("selection", {}).items()
        }
        measure = self._plan.measures[entry["measure"]]
        for kept in entry["rows"]:
            # Rows have had a method since that test was mended.
            if "method" not in kept and kept["cor_dep_p_value"] is not None:
                self.has_lax_tests |= measure.estimator == "breakdown"
            kept = kept if "kinds" in kept else with_verdict(kept, measure)
            warnings = zip(kept["warnings"], kept.pop("kinds"), strict=True)
            kept["warnings"] = shared(tuple(Caveat(text, *kind) for text, kind in warnings))
            kept["cells"] = tuple(kept["cells"])
            kept["intervals"] = {name: tuple(ends) for name, ends in kept["intervals"].items()}
            yield Row(file=entry["file"], measure=measure, selection=selection, **kept)

    def _check_table(self) -> None:
        """Refuse a table that holds anything that the journal could not write again."""
        found = self._path.read_bytes() if self._path.exists() else b""
        columns = found.partition(b"\n")[0].split(b",")
        layout = Layout(self._plan, [name for name in MARKS if name.encode() in columns])
        header = csv_header(layout.columns).encode()
        is_cut_short = any(
            csv_header(Layout(self._plan, marks_for(self._plan, rows)).columns).encode().startswith(found)
            for rows in (None, list[Row]())
        )
        if not (is_cut_short or (self._intact and found.startswith(header))):
            raise self._unrelated()
        if self._finished and self._is_edited(found[len(header) :].decode(errors="replace"), layout):
            raise InputError(f"{self._path} has been edited since it was written. {_WAYS_OUT}")

    def _is_edited(self, lines: str, layout: Layout) -> bool:
        rows = (row for file in self._earlier.values() for version in file.values() for row in version)
        try:
            known = set(self._without_q(csv_lines(map(layout.record, rows), layout.columns), layout))
            found = list(self._without_q(lines, layout))
        except csv.Error:
            return True
        return not known.issuperset(found if lines.endswith("\r\n") else found[:-1])

    def _without_q(self, lines: str, layout: Layout) -> Iterator[tuple[str, ...]]:
        columns = layout.columns
        skipped = {place for place, name in enumerate(columns) if name in Q_COLUMNS}
        for cells in csv.reader(io.StringIO(lines, newline="")):
            if cells and not (len(cells) == len(columns) + 1 and cells[columns.index("error")]):
                yield tuple(cell for place, cell in enumerate(cells) if place not in skipped)

    def _begin(self) -> IO[bytes]:
        if self._table is None:
            self._path.write_bytes(b"")  # If the table cannot be written, the journal stays as it is.
            self._journal.truncate(self._intact)
            # The mark also ends any earlier "finished", as the table is about to be incomplete again.
            self._note({"finished": False} if self._intact else self._heading)
            self._path.write_bytes(csv_header(self._layout.columns).encode())
            self._table = self._path.open("ab")
        return self._table

    def _note(self, entry: dict[str, Any]) -> None:
        self._journal.write(_line(entry))
        self._journal.flush()
        if time.monotonic() - self._synced > _SYNC_EVERY_S:
            os.fsync(self._journal.fileno())
            self._synced = time.monotonic()

    def _show(self, rows: list[Row]) -> None:
        table = self._begin()
        table.write(_encoded(csv_lines(map(self._layout.record, rows), self._layout.columns)))
        table.flush()

    def _replace(self, text: str) -> None:
        self._begin().close()
        target = self._path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            with draft.open("wb") as stream:
                stream.write(_encoded(text))
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
        self._note({"finished": True})

    def _unrelated(self) -> InputError:
        return InputError(f"{self._path} exists, and is not the table of a run to resume. {_WAYS_OUT}")

    def _attempt(self, action: Any, *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except OSError as error:
            raise InputError(
                f"{self._path} cannot be written ({error.strerror or error}). Check that its folder exists "
                "and has room, and that no other program has it open; then run again."
            ) from None


def _stored(row: Row) -> dict[str, Any]:
    kinds = [(warning.kind, warning.holds) for warning in row.warnings]
    return {name: getattr(row, name) for name in _KEPT} | {"kinds": kinds}


def _code_of(value: Any, depth: int = 4) -> str:
    """Text that changes with a user's function, its defaults or the values that it encloses."""
    if isinstance(value, functools.partial):
        value = [value.func, *value.args, *value.keywords.items()]
    elif inspect.isfunction(value) and not value.__globals__["__name__"].startswith("engine."):
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        value = [value.__code__, value.__defaults__, value.__kwdefaults__, *enclosed]
    elif inspect.iscode(value):
        value = [value.co_code, value.co_names, *value.co_consts]
    if isinstance(value, list) and depth:
        return str([_code_of(part, depth - 1) for part in value])
    return getattr(value, "__qualname__", None) or repr(value)


def _line(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry, default=json_ready).encode() + b"\n"


def _encoded(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _lock(stream: IO[bytes]) -> bool:
    """Take a lock that ends with the process, however that ends. False if another run holds it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            stream.seek(0)
            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some network file systems have no locks, which is no reason to refuse.
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
