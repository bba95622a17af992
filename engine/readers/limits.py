"""The sizes past which a source is refused."""

from engine.errors import LimitError

MB = 2**20
MAX_UPLOAD_BYTES = 200 * MB
MAX_UNPACKED_BYTES = 1024 * MB
MAX_FILES = 10_000
MAX_SPIKES = 50_000_000
MAX_ROWS = 50_000_000
MAX_COLUMNS = 100_000
MAX_WORKBOOK_BYTES = 400 * MB
MAX_SHEET_CELLS = 10_000_000
MAX_NESTED_ARRAYS = 2_000_000
MAX_NESTING = 16


class Budget:
    """Counts what one file expands to, before it is expanded."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.bytes = 0
        self.arrays = 0

    def spend(self, n_bytes: int) -> None:
        self.bytes += n_bytes
        if self.bytes > MAX_UNPACKED_BYTES:
            raise LimitError(
                f"{self.name} holds more than the limit of {MAX_UNPACKED_BYTES // MB:,} MB once unpacked. "
                "Save the spike times and trials in a file of their own, or split the recording."
            )

    def enter(self, depth: int, n_arrays: int) -> None:
        self.arrays += n_arrays
        if depth > MAX_NESTING or self.arrays > MAX_NESTED_ARRAYS:
            raise LimitError(
                f"{self.name} nests arrays beyond the limit of {MAX_NESTING} levels or "
                f"{MAX_NESTED_ARRAYS:,} arrays. Save the spikes as a table, or split the recording."
            )


def check_spike_count(name: str, n_spikes: float) -> None:
    if n_spikes > MAX_SPIKES:
        raise LimitError(
            f"{name} comes to {n_spikes:,.0f} spikes, and the limit is {MAX_SPIKES:,}. "
            "Keep fewer cells, or a shorter part of each trial."
        )
