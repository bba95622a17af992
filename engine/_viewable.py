"""The table and the figure that every result offers."""

from importlib import import_module
from typing import Any

from engine._docs import documented


class Viewable:
    """The views know every kind of result and need pandas or matplotlib, so they load on first use."""

    @documented
    def to_frame(self) -> Any:
        """The numbers as a tidy table.

        Returns
        -------
        pandas.DataFrame
            A row for each term, point, cell or spike.

        Examples
        --------
        {tiny}
        >>> len(rec.to_frame())
        4
        """
        return import_module("engine.views.frames").frame_of(self)

    @documented
    def plot(self, ax: Any = None) -> Any:
        """Draw with matplotlib, which the extra `spikebits[figures]` installs.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure of a journal's one column.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        {tiny}
        >>> from matplotlib.figure import Figure
        >>> ax = Figure().subplots()
        >>> rec.plot(ax) is ax
        True
        """
        return import_module("engine.views.journal").plot(self, ax)

    def _repr_html_(self) -> str:
        return str(import_module("engine.views.frames").html_of(self))
