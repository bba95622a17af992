"""Start a process that loads the engine.

On Linux there is one, and every kernel is forked from it, which takes milliseconds and shares most of its
memory. Forking is absent on Windows and unsafe on macOS: there the workers that hold a class's lessons
are started this way, and so is the kernel of every other page.
"""

import contextlib
import multiprocessing
import os
import socket
import sys
import tempfile
from collections.abc import Iterator
from multiprocessing.process import BaseProcess
from pathlib import Path

FORKS = sys.platform == "linux" and not os.environ.get("SPIKEBITS_NO_FORK")

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@contextlib.contextmanager
def kernel_environment(classroom: bool) -> Iterator[Path]:
    """Set what every kernel inherits, and yield a folder that only this user can read."""
    with tempfile.TemporaryDirectory(prefix="spikebits-", ignore_cleanup_errors=True) as scratch:
        os.environ.update(dict.fromkeys((*_THREAD_LIMITS, "SPIKEBITS_SERVED"), "1"))
        # The host's own IPython profile and start-up files have no place in a visitor's kernel.
        os.environ["IPYTHONDIR"] = scratch
        os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
        os.environ.pop("SPIKEBITS_CLASSROOM", None)
        if classroom:
            os.environ["SPIKEBITS_CLASSROOM"] = "1"
        # multiprocessing starts Python with -c, which would let a stray engine.py here hide the package.
        os.environ["PYTHONSAFEPATH"] = "1"
        yield Path(scratch)


def start_process(link: socket.socket, folder: Path, *, quiet: bool) -> BaseProcess:
    """`quiet` leaves out the progress of compilation, which only the first process has to show."""
    process = multiprocessing.get_context("spawn").Process(target=_main, args=(link, folder, quiet))
    process.start()
    return process


def _main(link: socket.socket, folder: Path, quiet: bool) -> None:
    if sys.platform != "win32":
        # Ctrl-C is for the server, which then ends its kernels. A session of its own would do that too, but
        # Linux would then give each kernel as much of the processor as the whole server.
        os.setpgid(0, 0)
    with contextlib.suppress(KeyboardInterrupt):
        from spikebits.kernel import warm

        warm.load(quiet=quiet)
        from spikebits.kernel import process

        process.main(link, folder)
