"""A panel of controls, declared from parameters."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from ipywidgets import ValueWidget, Widget

from engine.errors import InputError, quoted
from widgetlib.elements import box, button, markup, set_class, text
from widgetlib.parameters import Parameter, Seed


class Panel:
    """Controls for named parameters, with buttons for presets and a reset.

    Parameters
    ----------
    presets : mapping, optional
        Values by the words on their button. The parameters that one leaves out return to their defaults.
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
            label: button(label, functools.partial(self.set, **values), "sb-preset")
            for label, values in self.presets.items()
        }
        self._views = {name: kind.view(self._controls[name]) for name, kind in parameters.items()}
        self._view = box("sb-controls", list(self._views.values()))
        self._folded: tuple[str, ...] = ()
        self._explanations = markup("sb-help", self._help())
        self.widget = box(
            "sb-panel",
            [
                self._view,
                box("sb-presets", [*self._preset_buttons.values(), button("Reset", self.reset, "sb-reset")]),
                self._explanations,
            ],
        )
        self._mark_preset()

    @property
    def values(self) -> dict[str, Any]:
        """The current values. They are checked here, because a browser can send anything."""
        return self.checked({name: control.value for name, control in self._controls.items()})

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

    def view_of(self, name: str) -> Widget:
        """One control, to show in a second place too."""
        return self._views[name]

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
        self.set(**{name: kind.default for name, kind in self.parameters.items()})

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
        self._announced = values
        self._mark_preset()
        for listener in self._listeners:
            listener(jumped)

    def _mark_preset(self) -> None:
        for label, widget in self._preset_buttons.items():
            set_class(widget, "sb-chosen", self.presets[label].items() <= (self._announced or {}).items())

    def _help(self) -> str:
        entries = "".join(
            f"<dt>{text(kind.label)}</dt><dd>{text(kind.help)}</dd>"
            for kind in self.parameters.values()
            if kind.help
        )
        return (
            f"<details><summary>What the controls mean</summary><dl>{entries}</dl></details>"
            if entries
            else ""
        )
