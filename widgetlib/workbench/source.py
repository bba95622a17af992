"""Where a recording came from, in enough detail to open it again."""

import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import engine
from engine.readers import public_recording
from engine.recording import Recording
from engine.recording.continuous import ContinuousRecording

SPIKES_FILE = "spikebits-spikes.csv"
_MODELS: dict[str, Callable[[], Any]] = {
    "example": engine.models.example_recording,
    "experiment": engine.models.example_experiment,
}
_MODELS |= {"foraging": engine.models.example_foraging, "repeats": engine.models.example_repeats}


@dataclass(frozen=True)
class Source:
    """`names` are the files, or the one name of a public recording; `options` are those of `read_recording`.

    `checksum` identifies uploaded files. A recording made in a notebook is of the kind "memory".
    """

    kind: Literal["example", "experiment", "foraging", "repeats", "public", "files", "memory"]
    names: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    checksum: str = ""

    @property
    def needs_files(self) -> bool:
        return self.kind in ("files", "memory")

    @property
    def model(self) -> Callable[[], Any] | None:
        """What simulates the recording, if it is one of the examples."""
        return _MODELS.get(self.kind)

    def fetch(self) -> Any:
        """Open a source that needs no file from the user."""
        return self.model() if self.model else public_recording(self.names[0])


def relative_name(name: str) -> str:
    """An uploaded file's name, as a path that stays inside the folder that it is unpacked in."""
    return "/".join(part for part in re.split(r"[/\\:]", name) if part.strip(".")) or "data"


def checksum_of(files: Mapping[str, bytes]) -> str:
    """The same for the same contents, whatever the files are called."""
    digests = sorted(hashlib.sha256(data).digest() for data in files.values())
    return hashlib.sha256(b"".join(digests)).hexdigest()


def fingerprint(recording: Recording | ContinuousRecording) -> str:
    """The same for the same spikes, whatever format they came in."""
    stimuli, labels = (
        (recording.stimuli, [recording.trial_stimulus]) if isinstance(recording, Recording) else ((), [])
    )
    digest = hashlib.sha256(repr((stimuli, recording.cells)).encode())
    ticks = (recording.times_ms * 1e4).round()
    for values in (*labels, recording.offsets, ticks):
        digest.update(values.astype("<i8").tobytes())
    return digest.hexdigest()
