"""Loads all that a page needs, and nothing that belongs to a visitor."""

import contextlib
import importlib
import pkgutil

from spikebits.compiling import compile_engine


def load(*, quiet: bool) -> None:
    compile_engine(quiet=quiet)
    for package in ("engine", "widgetlib"):
        for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            with contextlib.suppress(ImportError):  # It needs an extra that is not installed.
                importlib.import_module(module.name)
