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
    def plot(self, ax: Any = None, *, label: str | None = None, term: str | None = None, **style: Any) -> Any:
        """Draw with matplotlib, which the extra `spikebits[figures]` installs.

        A second result on the same axes gets a colour and a place of its own; maps and rasters need their own
        axes. Whatever does not hold is left out or marked in the picture.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure of a journal's one column.
        label : str, optional
            Its name in the legend.
        term : str, optional
            What a sweep or a population shows in place of its total, such as "cor_dep". For pairs,
            "synergy" is the total less the sum of the two cells.
        **style
            Matplotlib's keywords, such as `color`, `linestyle`, `marker` and `alpha`; for a map, `cmap`,
            `vmin` and `vmax`.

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
        return import_module("engine.views.journal").plot(self, ax, label, term, style)

    def _repr_html_(self) -> str:
        return str(import_module("engine.views.frames").html_of(self))
