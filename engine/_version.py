"""The version of all three packages. A test holds pyproject.toml and CITATION.cff to it."""

__version__ = "0.2.0"
