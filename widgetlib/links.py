"""Scene links: every control's value in a query string, as `v=1&section.control=value`."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl, urlencode

from engine.errors import InputError
from widgetlib.panel import Panel

LINK_VERSION = "1"
_MOST_CHARACTERS = 8000


def query_for(panels: Mapping[str, Panel], *, personal: bool = True) -> str:
    """All values, also those at their default, so that the link outlives a change of default."""
    values = {
        f"{key}.{name}": value
        for key, panel in panels.items()
        for name, value in panel.values.items()
        if personal or not panel.parameters[name].is_personal
    }
    return urlencode({"v": LINK_VERSION, **values})


class Link:
    """The values in a visitor's link, which each section takes as it is made."""

    def __init__(self, query: str) -> None:
        self._values = dict(parse_qsl(query[:_MOST_CHARACTERS], keep_blank_values=True))
        self._problems: list[str] = []
        if self._values.pop("v", LINK_VERSION) != LINK_VERSION:
            self._problems.append("It is in a format that this version of Spikebits does not know.")
            self._values.clear()

    def take(self, key: str, panel: Panel) -> dict[str, Any]:
        """Where one panel starts. A value that it does not allow leaves that control at its default."""
        values = {
            name: kind.initial for name, kind in panel.parameters.items() if kind.initial != kind.default
        }
        for name in panel.parameters:
            if (value := self._values.pop(f"{key}.{name}", None)) is not None:
                try:
                    values |= panel.checked({name: value})
                except InputError as error:
                    self._problems.append(str(error))
        return values

    @property
    def problems(self) -> list[str]:
        unknown = ", ".join(repr(name[:40]) for name in list(self._values)[:5])
        return self._problems + ([f"This page has no setting {unknown}."] if unknown else [])
