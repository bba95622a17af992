"""Start the process of a kernel.

On Linux a kernel is forked from a parent that has imported `warm`, so it starts in a fraction of a second
and shares most of its memory. Forking is absent on Windows and unsafe on macOS: there each kernel imports
`warm` for itself.
"""

import contextlib
import importlib
import multiprocessing
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from spikebits.server.options import Options

WARM_MODULE = "spikebits.server.warm"
# Set until the first kernel is ready, so that only that one reports the progress of compilation.
FIRST_KERNEL = "SPIKEBITS_FIRST_KERNEL"
FORKS = sys.platform == "linux" and not os.environ.get("SPIKEBITS_NO_FORK")

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@contextlib.contextmanager
def kernel_environment(options: Options) -> Iterator[Path]:
    """Set what every kernel inherits, and yield a private folder for their connection files."""
    with tempfile.TemporaryDirectory(prefix="spikebits-", ignore_cleanup_errors=True) as scratch:
        os.environ.update(dict.fromkeys((*_THREAD_LIMITS, "SPIKEBITS_SERVED", FIRST_KERNEL), "1"))
        # The host's own IPython profile and start-up files have no place in a visitor's kernel.
        os.environ["IPYTHONDIR"] = scratch
        os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # A warning about a debugger that is never used.
        os.environ.pop("SPIKEBITS_CLASSROOM", None)
        if options.classroom:
            os.environ["SPIKEBITS_CLASSROOM"] = "1"
        # multiprocessing starts Python with -c, which would let a stray engine.py here hide the package.
        os.environ["PYTHONSAFEPATH"] = "1"
        if FORKS:
            from multiprocessing import forkserver

            forkserver.set_forkserver_preload([WARM_MODULE])
            forkserver.ensure_running()
        yield Path(scratch)


def start_process(connection_file: Path, folder: Path) -> BaseProcess:
    """Blocks until the warm parent, if there is one, has loaded."""
    context: Any = multiprocessing.get_context("forkserver" if FORKS else "spawn")
    process: BaseProcess = context.Process(target=_run_kernel, args=(connection_file, folder))
    process.start()
    return process


def _run_kernel(connection_file: Path, folder: Path) -> None:
    threading.Thread(target=_exit_with_server, daemon=True).start()
    if sys.platform != "win32":
        os.setsid()  # Ctrl-C is for the server, which then ends its kernels.
    warm = importlib.import_module(WARM_MODULE)
    os.chdir(folder)
    warm.run_kernel(connection_file)


def _exit_with_server() -> None:
    server = multiprocessing.parent_process()
    assert server is not None
    server.join()
    os._exit(1)
