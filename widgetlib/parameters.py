"""Typed parameters. Each builds its control, and checks any value that a browser, link or preset gives it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import ipywidgets

from engine.errors import InputError, quoted
from widgetlib import host
from widgetlib.elements import box, button, element, markup, text


@dataclass(frozen=True)
class Parameter(ABC):
    label: str
    default: Any
    _: KW_ONLY
    unit: str = ""
    help: str = ""
    # Whether it records what the visitor did under the other settings, and so starts again when they move.
    is_record: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self.checked(self.default)

    @property
    def caption(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def is_personal(self) -> bool:
        """Whether a scene that is sent to a class leaves it out."""
        return self.is_record

    @property
    def initial(self) -> Any:
        return self.default

    @abstractmethod
    def checked(self, value: Any) -> Any:
        """The value in its proper type, also when given as text; InputError if it is not allowed."""

    @abstractmethod
    def control(self) -> ipywidgets.ValueWidget:
        """A new widget whose `value` is the parameter's."""

    def view(self, control: ipywidgets.ValueWidget) -> ipywidgets.Widget:
        """What the panel shows for that control."""
        return control

    def _widget(self, kind: Any, **traits: Any) -> ipywidgets.ValueWidget:
        return element(
            kind,
            "sb-control",
            description=self.caption,
            tooltip=self.help or None,
            value=self.default,
            **traits,
        )

    def _number(self, value: Any, low: float, high: float) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not low - 1e-9 <= number <= high + 1e-9:
            raise self._refusal(value, f"a number from {low:g} to {high:g}")
        return number

    def _refusal(self, value: Any, allowed: str) -> InputError:
        return InputError(f"{self.caption} must be {allowed}, not {str(value)[:30]!r}.")


@dataclass(frozen=True)
class Slider(Parameter):
    """A number on an even grid. It is an int if the ends and the step are.

    Parameters
    ----------
    label : str
        What the control is called.
    default
        Its value at first, and after a reset.
    low, high, step : float
        The ends of the grid, and its spacing.
    unit, help : str
        The unit shown after the label, and a sentence on what the control means.

    Examples
    --------
    >>> Slider("Rate", 30, 0, 100, 5, unit="Hz").checked("45")
    45
    """

    low: float
    high: float
    step: float = 1

    def checked(self, value: Any) -> float:
        steps = (self._number(value, self.low, self.high) - self.low) / self.step
        if abs(steps - round(steps)) > 1e-6:
            raise InputError(f"{self.caption} moves in steps of {self.step:g}, so it cannot be {value}.")
        return round(self.low + round(steps) * self.step, 10)

    def nearest(self, value: float) -> float:
        """The allowed value that lies nearest."""
        snapped = self._on_grid(min(max(value, self.low), self.high))
        return snapped - self.step if snapped > self.high + 1e-9 else snapped

    def _on_grid(self, value: float) -> float:
        return self.low + round((value - self.low) / self.step) * self.step

    def control(self) -> ipywidgets.ValueWidget:
        decimals = len(f"{self.step:f}".rstrip("0").partition(".")[2])
        readout = f".{decimals}f"
        is_whole = all(isinstance(number, int) for number in (self.low, self.high, self.step))
        kind = ipywidgets.IntSlider if is_whole else ipywidgets.FloatSlider
        slider = self._widget(kind, min=self.low, max=self.high, step=self.step, readout_format=readout)
        slider.observe(lambda change: self._snap(slider, change.new), "value")
        return slider

    def _snap(self, slider: ipywidgets.ValueWidget, value: float) -> None:
        """A number typed into the readout can be off the grid."""
        snapped = self._on_grid(value)
        if abs(snapped - value) > 1e-7 * self.step:
            slider.value = snapped


@dataclass(frozen=True)
class Choice(Parameter):
    """One of a few values. `options` lists them, or maps each to the words that show it.

    Parameters
    ----------
    label : str
        What the control is called.
    default
        Its value at first, and after a reset.
    options : sequence or mapping
        The values, or the words for each value.
    unit, help : str
        The unit shown after the label, and a sentence on what the control means.

    Examples
    --------
    >>> Choice("Cells", 1, {1: "one", 2: "a pair"}).checked("2")
    2
    """

    options: Sequence[Any] | Mapping[Any, str]

    def checked(self, value: Any) -> Any:
        for option in self.options:
            if option == value or str(option) == value:
                return option
        raise self._refusal(value, f"one of {quoted(self.options)}")

    def control(self) -> ipywidgets.ValueWidget:
        return self._widget(ipywidgets.Dropdown, options=self._shown())

    def _shown(self) -> list[tuple[str, Any]]:
        words = self.options if isinstance(self.options, Mapping) else {}
        return [(words.get(option, str(option)), option) for option in self.options]


@dataclass(frozen=True)
class Steps(Choice):
    """A slider over listed values, for numbers that span decades or must divide a window.

    Parameters
    ----------
    label : str
        What the control is called.
    default
        Its value at first, and after a reset.
    options : sequence or mapping
        The values, or the words for each value.
    unit, help : str
        The unit shown after the label, and a sentence on what the control means.

    Examples
    --------
    >>> Steps("Bin", 5, (1, 2, 5, 10), unit="ms").caption
    'Bin (ms)'
    """

    def control(self) -> ipywidgets.ValueWidget:
        return self._widget(ipywidgets.SelectionSlider, options=self._shown())


@dataclass(frozen=True)
class Several(Choice):
    """Any of the options, as a tuple in their order."""

    rows: int = 4

    def checked(self, value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple):
            raise self._refusal(value, "a list")
        offered = set(self.options)
        chosen = {
            item if isinstance(item, str) and item in offered else Choice.checked(self, item)
            for item in value
        }
        return tuple(option for option in self.options if option in chosen)

    def control(self) -> ipywidgets.ValueWidget:
        rows = min(max(len(self.options), 2), self.rows)
        return self._widget(ipywidgets.SelectMultiple, options=self._shown(), rows=rows)


@dataclass(frozen=True)
class Toggle(Parameter):
    """A box to tick.

    Parameters
    ----------
    label : str
        What the control is called.
    default
        Its value at first, and after a reset.
    unit, help : str
        The unit shown after the label, and a sentence on what the control means.

    Examples
    --------
    >>> Toggle("Refractory", False).checked("True")
    True
    """

    def checked(self, value: Any) -> bool:
        if str(value) not in ("True", "False"):
            raise self._refusal(value, "True or False")
        return str(value) == "True"

    def control(self) -> ipywidgets.ValueWidget:
        return self._widget(ipywidgets.Checkbox, indent=False)


@dataclass(frozen=True)
class Number(Parameter):
    """A number to type, where no slider is fine enough."""

    low: float
    high: float

    def checked(self, value: Any) -> float:
        return self._number(value, self.low, self.high)

    def control(self) -> ipywidgets.ValueWidget:
        return self._widget(ipywidgets.FloatText, step=None)


@dataclass(frozen=True)
class Tally(Parameter):
    """A whole number that buttons add to.

    Parameters
    ----------
    label : str
        What the control is called.
    default
        Its value at first, and after a reset.
    low, high : int
        Its ends.
    buttons : mapping
        What each button adds, by its label.
    unit, help : str
        The unit shown after the label, and a sentence on what the control means.

    Examples
    --------
    >>> Tally("Trials", 0, 0, 100, {"Ten more": 10}).checked(20.0)
    20
    """

    low: int
    high: int
    buttons: Mapping[str, int]

    def checked(self, value: Any) -> int:
        number = self._number(value, self.low, self.high)
        if not number.is_integer():
            raise InputError(f"{self.caption} must be a whole number, not {value}.")
        return int(number)

    def control(self) -> ipywidgets.ValueWidget:
        return self._widget(ipywidgets.BoundedIntText, min=self.low, max=self.high)

    def view(self, control: ipywidgets.ValueWidget) -> ipywidgets.Widget:
        def adder(step: int) -> Any:
            return lambda: setattr(control, "value", min(control.value + step, self.high))

        buttons = [button(label, adder(step)) for label, step in self.buttons.items()]
        return box("sb-tally sb-one-button" if len(buttons) == 1 else "sb-tally", [control, *buttons])


class Seed(Tally):
    """The seed of a simulation, with a button for the next one. Presets leave it as it is.

    Parameters
    ----------
    action : str
        The words on the button.
    personal : bool, default False
        In a class, start each student at another seed.

    Attributes
    ----------
    label, default, unit, help, low, high, buttons
        As in `Tally`.

    Examples
    --------
    >>> Seed().buttons
    {'New spikes': 1}
    """

    def __init__(self, action: str = "New spikes", *, personal: bool = False) -> None:
        super().__init__(
            "Seed", 0, 0, 999_999, {action: 1}, help="The same seed gives the same random numbers."
        )
        self._personal = personal

    @property
    def is_personal(self) -> bool:
        return self._personal

    @property
    def initial(self) -> int:
        return (self._personal and host.current.own_seed) or self.default


class Guesses(Parameter):
    """A button for each stimulus. Its value is a digit for each press so far: 0 for the first button.

    Moving another control of the panel clears it. A link holds it, so a reload carries the game on.

    Parameters
    ----------
    label : str
        The question above the buttons.
    options : sequence of str
        The words on two to ten buttons.
    most : int, default 200
        How many guesses make a game.

    Attributes
    ----------
    default, unit, help
        As in `Slider`.

    Examples
    --------
    >>> Guesses("Which was it?", ["soft", "loud"]).checked("0110")
    '0110'
    """

    is_record = True

    def __init__(self, label: str, options: Sequence[str], most: int = 200) -> None:
        if not 2 <= len(options) <= 10:
            raise InputError(f"Guesses takes two to ten options, not {len(options)}.")
        self._options, self._most = tuple(options), most
        super().__init__(label, "")

    def checked(self, value: Any) -> str:
        digits = "0123456789"[: len(self._options)]
        if not isinstance(value, str) or len(value) > self._most or set(value) - set(digits):
            raise InputError(
                f"The guesses must be at most {self._most} digits from 0 to {digits[-1]}, not "
                f"{str(value)[:30]!r}."
            )
        return value

    def control(self) -> ipywidgets.ValueWidget:
        return self._widget(ipywidgets.Text)

    def view(self, control: ipywidgets.ValueWidget) -> ipywidgets.Widget:
        def guess(digit: int) -> Any:
            return lambda: setattr(control, "value", f"{control.value}{digit}"[: self._most])

        buttons = (button(words, guess(digit), "sb-guess") for digit, words in enumerate(self._options))
        return box("sb-guesses", [markup("", text(self.label)), *buttons])
