"""Compile the engine's numba kernels ahead of the first page."""

import os
import sys
import tempfile
from pathlib import Path


def compile_engine(*, quiet: bool = False) -> None:
    """Compile every kernel, or load it from the cache, with a count of progress."""
    if not quiet:
        print("Preparing the numerical code. The first time, this takes a minute or two.", flush=True)
    from engine._jit import compile_kernels

    compile_kernels(None if quiet else _show_progress)


def ensure_writable_cache() -> None:
    """Give numba somewhere to write. Call this before numba is imported.

    Beside a read-only install numba turns to the user's cache folder by itself, but it fails when the home
    folder is read-only too.
    """
    if "NUMBA_CACHE_DIR" in os.environ or _is_writable(Path(__file__).parent) or _is_writable(Path.home()):
        return
    # A fresh private folder: numba unpickles its cache, so a guessable shared path would not be safe.
    os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="spikebits-numba-")


def _is_writable(folder: Path) -> bool:
    return os.access(folder, os.W_OK)


def _show_progress(done: int, total: int) -> None:
    if sys.stdout.isatty():
        print(f"\r  {done} of {total} routines ready", end="\n" if done == total else "", flush=True)
    elif done == total or done % 10 == 0:
        print(f"  {done} of {total} routines ready", flush=True)


if __name__ == "__main__":
    compile_engine()
