"""Imported first, to explain a user's own `engine` before it breaks anything else."""

import engine

if not hasattr(engine, "series_information"):
    raise ImportError(
        f"Python took {engine.__file__} for the engine of Spikebits, which has the same name. "
        "Rename yours, for example to my_engine.py, and restart the kernel."
    )

__version__ = engine.__version__
