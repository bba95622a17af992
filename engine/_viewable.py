"""The table and the figure that every result offers."""

from importlib import import_module
from typing import Any


class Viewable:
    """The views know every kind of result and need pandas or matplotlib, so they load on first use."""

    def to_frame(self) -> Any:
        """The numbers as a tidy table.

        Returns
        -------
        pandas.DataFrame
            A row for each term, point, cell or spike.
        """
        return import_module("engine.views.frames").frame_of(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw with matplotlib, which the extra `spikebits[figures]` installs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure of a journal's one column.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return import_module("engine.views.journal").plot(self, ax)

    def _repr_html_(self) -> str:
        return str(import_module("engine.views.frames").html_of(self))
