"""A user's own module that has the name of one of our packages."""

from pathlib import Path

_PACKAGES = ("engine", "widgetlib", "spikebits")
_OUR_FOLDER = Path(__file__).resolve().parents[1]


def clash_in(folder: Path) -> str | None:
    """A sentence on the module in `folder` that Python would take for one of ours, if there is one."""
    if folder.resolve() == _OUR_FOLDER:
        return None
    for name in _PACKAGES:
        for found in (f"{name}.py", f"{name}/__init__.py"):
            if (folder / found).is_file():
                own = found.removesuffix("/__init__.py")
                return (
                    f"The folder holds its own {own}, and Spikebits needs the name {name} for a package. "
                    f"Rename {own}, for example to my_{own}, and import it by that name."
                )
    return None
