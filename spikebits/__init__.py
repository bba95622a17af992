"""Learn and measure how spike trains carry information.

    import spikebits

    recording = spikebits.read_recording("spikes.csv")
    spikebits.information(recording, window_ms=(0, 40))

It has every name of `engine`, and holds the `spikebits` command.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from engine import *  # noqa: F403
    from engine import __version__ as __version__
else:
    # The engine is fetched on first use, so that the command and the server start without it.
    def __getattr__(name: str) -> object:
        is_own_module = name.isidentifier() and importlib.util.find_spec(f"{__name__}.{name}")
        if not is_own_module and name in _engine_names():
            return getattr(importlib.import_module("engine"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_engine_names()})

    def _engine_names() -> list[str]:
        engine = importlib.import_module("engine")
        if not hasattr(engine, "series_information"):
            raise ImportError(f"Python took {engine.__file__} for the engine of Spikebits. Rename that file.")
        return [*engine.__all__, "__all__", "__version__"]
