"""Compile the engine's numba kernels ahead of the first page, on every core."""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

# One file takes a third of the time, so more processes would only take memory.
MAX_PROCESSES = 4


class _NotCached(Exception):
    pass


def compile_engine(*, quiet: bool = False) -> None:
    """Load every kernel into this process, after compiling those that are not in the cache."""
    from engine._jit import compile_kernels

    if not _load_cached():
        # A program of its own, since the server calls this where multiprocessing is still starting up.
        # Whatever it fails to compile is tried again below, which raises the error.
        command = [sys.executable, "-P", "-m", "spikebits.compiling"]
        subprocess.run(command, stdout=subprocess.DEVNULL if quiet else None, stderr=subprocess.DEVNULL)
        compile_kernels()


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


def _load_cached() -> bool:
    """Load the kernels. False, at once, if one would have to be compiled."""
    from numba.core import event

    from engine._jit import compile_kernels

    class Refusal(event.Listener):
        def on_start(self, event: object) -> None:
            raise _NotCached

        def on_end(self, event: object) -> None:
            pass

    with contextlib.suppress(_NotCached), event.install_listener("numba:compile", Refusal()):
        compile_kernels()
        return True
    return False


def _fill_cache() -> None:
    """Numba compiles one function at a time in a process. A file's kernels share helpers, so go by files."""
    from engine._jit import kernels_by_module

    print("Compiling the numerical code. This happens once, and takes up to a minute.", flush=True)
    modules = kernels_by_module()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    done, total = 0, sum(map(len, modules.values()))
    _show_progress(done, total)
    pool = ProcessPoolExecutor(min(cores, MAX_PROCESSES), multiprocessing.get_context("spawn"), _start_worker)
    try:
        for finished in as_completed([pool.submit(_compile_module, name) for name in modules]):
            done += finished.result()
            _show_progress(done, total)
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, with no traceback.
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _compile_module(name: str) -> int:
    from engine._jit import kernels_by_module

    return len([load() for load in kernels_by_module()[name]])


def _show_progress(done: int, total: int) -> None:
    start = "\r" if sys.stdout.isatty() else ""
    end = "" if sys.stdout.isatty() and done < total else "\n"
    print(f"{start}  {done} of {total} routines ready", end=end, flush=True)


if __name__ == "__main__":
    try:
        if not _load_cached():
            _fill_cache()
    except KeyboardInterrupt:
        sys.exit(130)
