"""Importing this module loads all that a page needs, and nothing that belongs to a visitor."""

import contextlib
import gc
import importlib
import logging
import os
import pkgutil
from pathlib import Path

from spikebits.compiling import compile_engine
from spikebits.server.launch import FIRST_KERNEL


def run_kernel(connection_file: Path) -> None:
    import ipywidgets
    from ipykernel.kernelapp import IPKernelApp

    app = IPKernelApp.instance()
    app.initialize(["-f", str(connection_file), "--HistoryManager.enabled=False", "--log-level=CRITICAL"])
    # ipywidgets does this on import only if a kernel is already running.
    ipywidgets.register_comm_target()
    # ipykernel looks a comm up before it has dealt with its opening, and warns of nothing.
    logging.getLogger("Comm").setLevel(logging.ERROR)
    app.start()


def _load() -> None:
    compile_engine(quiet=FIRST_KERNEL not in os.environ)
    names = ["ipykernel.kernelapp", "ipykernel.debugger", "bqplot", "IPython.core.completerlib"]
    for package in ("engine", "widgetlib"):
        path = importlib.import_module(package).__path__
        names += [module.name for module in pkgutil.walk_packages(path, f"{package}.")]
    for name in names:
        with contextlib.suppress(ImportError):  # It needs an extra that is not installed.
            importlib.import_module(name)
    # The collector would otherwise write to every object, and so copy the memory that forks share.
    gc.freeze()


try:
    _load()
except KeyboardInterrupt:  # Ctrl-C during the first compilation; the server reports it.
    os._exit(130)
