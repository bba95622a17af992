"""Importing this module loads all that a page needs, and nothing that belongs to a visitor."""

import contextlib
import gc
import importlib
import os
import pkgutil
from pathlib import Path

from ipykernel.kernelapp import IPKernelApp

from spikebits.compiling import compile_engine
from spikebits.server.launch import FIRST_KERNEL


def run_kernel(connection_file: Path) -> None:
    import ipywidgets

    app = IPKernelApp.instance()
    app.initialize(["-f", str(connection_file), "--HistoryManager.enabled=False", "--log-level=CRITICAL"])
    # ipywidgets does this on import only if a kernel is already running.
    ipywidgets.register_comm_target()
    app.start()


def _load() -> None:
    compile_engine(quiet=FIRST_KERNEL not in os.environ)
    names = ["bqplot", "ipykernel.debugger", "IPython.core.completerlib"]
    for package in ("engine", "widgetlib"):
        path = importlib.import_module(package).__path__
        names += [module.name for module in pkgutil.walk_packages(path, f"{package}.")]
    for name in names:
        with contextlib.suppress(ImportError):  # It needs an extra that is not installed.
            importlib.import_module(name)
    # The collector would otherwise write to every object, and so copy the memory that forks share.
    gc.freeze()


_load()
