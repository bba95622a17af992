"""A panel of controls, declared from parameters."""

import functools
import re
from collections.abc import Callable, Mapping
from typing import Any

from ipywidgets import ValueWidget, Widget

from engine.errors import InputError, quoted
from widgetlib.elements import box, button, markup, set_class, text
from widgetlib.parameters import Parameter, Seed, Slider
from widgetlib.plots.chart import Chart

_CITED = re.compile(r"(.+) \(([^()]*\b(?:Figs?|eqs?)\. [^()]+)\)")


class Panel:
    """Controls for named parameters, with buttons for presets and a reset.

    Parameters
    ----------
    presets : mapping, optional
        Values by the words on their button. The parameters that one leaves out return to their defaults.
        A closing bracket that names a figure or an equation, as in "Bursts (Fig. 2)", is shown as a citation.
    **parameters
        The controls, by the names that `values` gives them.

    Examples
    --------
    >>> from widgetlib import Slider
    >>> panel = Panel(rate_hz=Slider("Rate", 30, 5, 100, unit="Hz"), presets={"Fast": dict(rate_hz=80)})
    >>> panel.set(**panel.presets["Fast"])
    >>> panel.values
    {'rate_hz': 80}
    """

    def __init__(
        self, *, presets: Mapping[str, Mapping[str, Any]] | None = None, **parameters: Parameter
    ) -> None:
        self.parameters = parameters
        defaults = {name: kind.default for name, kind in parameters.items() if not isinstance(kind, Seed)}
        self.presets = {
            label: self.checked({**defaults, **values}) for label, values in (presets or {}).items()
        }
        self._controls = {name: self._watched(kind) for name, kind in parameters.items()}
        self._listeners: list[Callable[[bool], None]] = []
        self._setting = False
        self._announced: dict[str, Any] | None = self.values
        self._preset_buttons = {
            label: button(_name_and_source(label)[0], functools.partial(self.set, **values), "sb-preset")
            for label, values in self.presets.items()
        }
        self._views = {name: kind.view(self._controls[name]) for name, kind in parameters.items()}
        self._view = box("sb-controls", list(self._views.values()))
        cites = any(_name_and_source(label)[1] for label in self.presets)
        self._citation = markup("sb-citation") if cites else None
        self._folded: tuple[str, ...] = ()
        self._explanations = markup("sb-help", self._help())
        buttons = box("sb-presets", [*self._preset_buttons.values(), button("Reset", self.reset, "sb-reset")])
        citation = [self._citation] if self._citation else []
        self.widget = box("sb-panel", [self._view, buttons, *citation, self._explanations])
        self._mark_preset()

    @property
    def values(self) -> dict[str, Any]:
        """The current values. They are checked here, because a browser can send anything."""
        return self.checked({name: control.value for name, control in self._controls.items()})

    @property
    def holds_record(self) -> bool:
        """Whether it holds something that the visitor has built up, such as the guesses of a game."""
        values = self.values
        return any(kind.is_record and values[name] != kind.default for name, kind in self.parameters.items())

    def checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        if unknown := [name for name in values if name not in self.parameters]:
            raise InputError(
                f"There is no control {quoted(unknown)}. The controls are {quoted(self.parameters)}."
            )
        return {name: self.parameters[name].checked(value) for name, value in values.items()}

    def set(self, **values: Any) -> None:
        """Move several controls as one change. If any value is not allowed, none moves."""
        allowed = self.checked(values)
        self._setting = True
        try:
            for name, value in allowed.items():
                self._controls[name].value = value
        finally:
            self._setting = False
        self._announce(jumped=True)

    def redeclare(self, **parameters: Parameter) -> None:
        """Replace some parameters, as when other cells are on offer. They start at their defaults."""
        self.redeclare_at({}, parameters)

    def redeclare_at(self, values: Mapping[str, Any], parameters: Mapping[str, Parameter]) -> None:
        """`redeclare` and `set`, as one change."""
        controls = {name: self._watched(kind) for name, kind in parameters.items()}
        self.parameters, self._controls = self.parameters | dict(parameters), self._controls | controls
        self._views |= {name: kind.view(controls[name]) for name, kind in parameters.items()}
        self._arrange()
        self.set(**values)

    def show_tools(self, html: str) -> None:
        """Buttons of the page's own, below the panel's."""
        own = (child for child in self.widget.children if "sb-link" not in child._dom_classes)
        self.widget.children = (*own, markup("sb-link", html))

    def view_of(self, name: str) -> Widget:
        """One control, to show in a second place too."""
        return self._views[name]

    def drag_on(self, plot: Chart, *names: str) -> None:
        """Let a drag along the plot's x axis move one of these sliders: the one whose value lies nearest."""
        sliders = {name: kind for name in names if isinstance(kind := self.parameters.get(name), Slider)}
        if not names or len(sliders) < len(names):
            raise InputError(
                f"Only sliders can be dragged on a plot. The controls are {quoted(self.parameters)}."
            )

        def grab(start: float) -> Callable[[float], None]:
            values = self.values
            name = min(sliders, key=lambda each: abs(values[each] - start))
            return lambda x: setattr(
                self._controls[name], "value", sliders[name].nearest(values[name] + x - start)
            )

        plot.on_grab(grab)

    def fold(self, label: str, *names: str) -> None:
        """Put these controls behind a button, as few visitors need them."""

        def toggle() -> None:
            set_class(self._view, "sb-unfolded", "sb-unfolded" not in self._view._dom_classes)

        self._folded, self._unfold = names, button(label, toggle, "sb-unfold")
        self._arrange()

    def _arrange(self) -> None:
        views = [view for name, view in self._views.items() if name not in self._folded]
        if self._folded:
            views += [self._unfold, *(self._views[name] for name in self._folded)]
        self._view.children, self._explanations.value = tuple(views), self._help()

    def reset(self) -> None:
        self.set(**{name: kind.initial for name, kind in self.parameters.items()})

    def on_change(self, listener: Callable[[bool], None]) -> None:
        """Call `listener(jumped)` after each change; `jumped` is False when one control was moved."""
        self._listeners.append(listener)

    def forget(self, listener: Callable[[bool], None]) -> None:
        self._listeners.remove(listener)

    def _watched(self, parameter: Parameter) -> ValueWidget:
        control = parameter.control()
        control.observe(lambda _: self._announce(jumped=False), "value")
        return control

    def _announce(self, jumped: bool) -> None:
        if self._setting:
            return
        try:
            values = self.values
        except InputError:
            values = None
        # Browsers write slider values back with rounding noise, which is no change.
        if values is not None and values == self._announced and not jumped:
            return
        if not jumped and values and self._announced and (outdated := self._outdated_records(values)):
            self.set(**outdated)
            return
        self._announced = values
        self._mark_preset()
        for listener in self._listeners:
            listener(jumped)

    def _outdated_records(self, values: Mapping[str, Any]) -> dict[str, Any]:
        before = self._announced or {}
        records = {name: kind.default for name, kind in self.parameters.items() if kind.is_record}
        moved = any(value != before.get(name) for name, value in values.items() if name not in records)
        return records if moved else {}

    def _mark_preset(self) -> None:
        now, source = self._announced or {}, ""
        for label, widget in self._preset_buttons.items():
            settings = [name for name in self.presets[label] if not self.parameters[name].is_record]
            chosen = all(name in now and now[name] == self.presets[label][name] for name in settings)
            set_class(widget, "sb-chosen", chosen)
            if chosen and not source:
                source = _name_and_source(label)[1]
        if self._citation:
            self._citation.value = source and f"As in <cite>{text(source)}</cite>"

    def _help(self) -> str:
        entries = "".join(
            f"<dt>{text(kind.label)}</dt><dd>{text(kind.help)}</dd>"
            for kind in self.parameters.values()
            if kind.help
        )
        if not entries:
            return ""
        return f"<details><summary>What the controls mean</summary><dl>{entries}</dl></details>"


def _name_and_source(label: str) -> tuple[str, str]:
    cited = _CITED.fullmatch(label)
    return (cited[1], cited[2]) if cited else (label, "")
