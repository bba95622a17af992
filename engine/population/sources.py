"""The recordings of a run, each under a name of its own."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.recording import Recording
from engine.recording.spike_trains import Remark


def is_several(sources: Any) -> bool:
    return isinstance(sources, Mapping) or (
        isinstance(sources, Iterable) and not isinstance(sources, str | os.PathLike)
    )


def named(sources: Any) -> dict[str, Any]:
    """A path is named as it was given, and counts once however it is spelled."""
    found: dict[str, Any] = {}
    if isinstance(sources, Mapping):
        found = {
            str(name): {name: item} if isinstance(item, bytes) else item for name, item in sources.items()
        }
    else:
        seen: set[str] = set()
        for number, source in enumerate(sources if is_several(sources) else [sources], 1):
            if isinstance(source, Recording):
                name = source.source or f"recording {number}"
                if source.simulated and "simulated" not in name.lower():
                    name += " (simulated)"
                found[f"{name} ({number})" if name in found else name] = source
            elif (path := location(source)) is None:
                raise InputError(
                    f"Expected paths or Recordings, not {type(source).__name__}. Open it with read_recording."
                )
            elif path not in seen:
                seen.add(path)
                found[text_of(Path(source))] = source
    if not found:
        raise InputError("There is no recording to analyse. Give a path, a Recording or a list of them.")
    return found


def short_names(files: Iterable[str]) -> dict[str, str]:
    """Each name without the folders and the file name that they all share."""
    parts = {file: file.split("/") for file in files}
    for end in 0, -1:
        while min(map(len, parts.values())) > 1 and len({own[end] for own in parts.values()}) == 1:
            for own in parts.values():
                del own[end]
    return {file: "/".join(own) for file, own in parts.items()}


def text_of(path: Path) -> str:
    """A name that UTF-8 can hold, even for a file that was named in another encoding."""
    return path.as_posix().encode(errors="backslashreplace").decode()


def location(source: Any) -> str | None:
    """Where a source is on disk, in a form that can be compared."""
    if not isinstance(source, str | os.PathLike):
        return None
    return os.path.normcase(os.path.realpath(os.path.expanduser(source)))  # noqa: PTH111


def fingerprint(rec: Recording) -> str:
    """A digest of all that a result depends on, however the recording was stored or read."""
    notes = [note for note in rec.notes if not isinstance(note, Remark)]
    digest = hashlib.sha256(json.dumps([rec.stimuli, rec.cells, rec.span_ms, notes]).encode())
    for array in (rec.trial_stimulus, rec.offsets, rec.times_ms):
        digest.update(array.tobytes())
    if rec.coverage:
        for part in (*rec.coverage.gaps, rec.coverage.extents):
            digest.update(b"" if part is None else part.tobytes())
    digest.update(b"" if rec.simultaneous else b"apart")
    return digest.hexdigest()
