"""The `spikebits` command: serve the lessons, open them in JupyterLab, analyse recordings."""

__version__: str


def __getattr__(name: str) -> str:
    """Fetch the version on first use, so that the command and the server start without the engine."""
    if name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from engine import __version__

    return __version__
