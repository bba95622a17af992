"""A question that is answered before its answer shows, and the class's histogram of experiments."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from IPython.display import display

from engine.errors import InputError
from widgetlib import host
from widgetlib.elements import box, markup, text
from widgetlib.panel import Panel
from widgetlib.section import sentence_for

_LONGEST_TYPED = 24


@dataclass(frozen=True)
class Answer:
    """One answer that a student may give to a `Page.question`, and what they are then told.

    Parameters
    ----------
    value : str or float
        The words of a choice, or a number that may be typed.
    reason : str
        Why it is right, or what has gone wrong.
    right : bool, default False
        Whether it is right.

    Examples
    --------
    >>> from widgetlib import Answer
    >>> Answer("One bit", "It settles one fair coin toss.", right=True).right
    True
    """

    value: str | float
    reason: str
    _: KW_ONLY
    right: bool = False


class Question:
    """What choosing and typing have in common. Make one with `Page.question`."""

    def __init__(self, key: str, prompt: str, fields: str, choices: Sequence[Answer] = ()) -> None:
        self.key, self.prompt, self.verdict = key, prompt, ""
        # The latest answer, whether the teacher holds its verdict back, and how often they have asked again.
        self._given: Answer | None = None
        self._is_held, self._round = False, 0
        self._feedback = markup("sb-feedback")
        form = (
            f'<form data-question="{key}"><fieldset>'
            f"<legend><b>Your answer first.</b> {text(prompt)}</legend>"
            f'{fields}<button class="sb-check">Check my answer</button></fieldset></form>'
        )
        self.widget = box("sb-quiz", [markup("", form), self._feedback])
        host.current.tell_class(
            "question",
            key=key,
            prompt=prompt,
            choices=[str(each.value) for each in choices],
            right=[str(each.value) for each in choices if each.right],
        )
        host.current.follow_teacher(key, self._follow_teacher)

    def _ipython_display_(self) -> None:
        display(self.widget, metadata={"spikebits": {"question": self.key}})

    def answer(self, given: str) -> None:
        """Judge what the form holds, and say why."""
        try:
            words, found = self._judge(given)
        except Exception as error:
            self._say("sb-unread", "", sentence_for(error))
            return
        host.current.tell_class("answer", key=self.key, words=words, right=found.right)
        self._given = found
        self._give_verdict(found)

    def _give_verdict(self, given: Answer) -> None:
        note = "The class sees only your first answer, without your name." if host.current.in_class else ""
        if self._is_held:
            self._say("sb-unread", "Your vote is in.", "Your teacher will show the answer.", note)
        elif given.right:
            self._say("sb-right", "Right.", given.reason, note)
        else:
            self._say("sb-wrong", "Not quite.", given.reason, note)

    def _follow_teacher(self, is_held: bool, asked_again: int) -> None:
        was_held, earlier_round, self._is_held, self._round = self._is_held, self._round, is_held, asked_again
        if self._given and asked_again != earlier_round:
            self._given = None
            self._say("sb-unread", "Vote again.", "Your teacher is asking once more.")
        elif self._given and was_held and not is_held:
            self._give_verdict(self._given)

    def _judge(self, given: str) -> tuple[str, Answer]:
        raise NotImplementedError

    def _say(self, css: str, opening: str, reason: str, note: str = "") -> None:
        self.verdict = f"{opening} {reason}".strip()
        self._feedback.value = f'<p class="{css}"><b>{opening}</b> {text(reason)} <small>{note}</small></p>'


class ChosenQuestion(Question):
    def __init__(self, key: str, prompt: str, answers: Sequence[Answer]) -> None:
        if len({each.value for each in answers}) < max(2, len(answers)) or not any(a.right for a in answers):
            raise InputError("A question needs two or more different answers, and a right one among them.")
        self.answers = list(answers)
        fields = "".join(
            f'<label><input type="radio" name="answer" value="{place}">'
            f"<span>{text(each.value)}</span></label>"
            for place, each in enumerate(answers)
        )
        super().__init__(key, prompt, fields, answers)

    def _judge(self, given: str) -> tuple[str, Answer]:
        if not (chosen := {str(place): each for place, each in enumerate(self.answers)}.get(given)):
            raise InputError("Choose an answer first.")
        return str(chosen.value), chosen


class TypedQuestion(Question):
    def __init__(
        self,
        key: str,
        prompt: str,
        answers: Callable[..., Sequence[Answer]],
        panel: Panel,
        unit: str,
        within: float,
    ) -> None:
        self._answers, self._panel, self._unit, self._within = answers, panel, unit, within
        field = (
            f'<label class="sb-typed"><input type="text" name="answer" inputmode="decimal" '
            f'autocomplete="off" maxlength="{_LONGEST_TYPED}" aria-label="Your answer {text(unit)}">'
            f"<span>{text(unit)}</span></label>"
        )
        super().__init__(key, prompt, field)
        panel.on_change(self._withdraw)

    @property
    def answers(self) -> list[Answer]:
        """For the scene as it now is. A mistake that happens to give the right number counts as right."""
        return sorted(self._answers(**self._panel.values), key=lambda each: not each.right)

    def _withdraw(self, _jumped: bool) -> None:
        if self.verdict:
            self._given = None
            self._say("sb-unread", "", "The controls have moved, so the answer may be another now.")

    def _judge(self, given: str) -> tuple[str, Answer]:
        number, answers = _number_in(given, self._unit), self.answers
        near = (each for each in answers if abs(number - float(each.value)) <= self._within * (1 + 1e-9))
        right = answers[0]
        side = "high" if number > float(right.value) else "low"
        miss = Answer(number, f"That is too {side}. {right.reason}")
        return f"{number:.3g} {self._unit}".strip(), next(near, miss)


def _number_in(typed: str, unit: str) -> float:
    """Phones offer a decimal comma in many countries, and people type the unit too."""
    plain = typed[:_LONGEST_TYPED].strip().lower().replace("−", "-")
    for ending in filter(None, (unit.lower(), unit.lower().removesuffix("s"))):
        plain = plain.removesuffix(ending).strip()
    whole, comma, rest = plain.partition(",")
    if comma and len(rest) == 3 and whole.lstrip("+-") not in ("", "0"):
        raise InputError(f"{plain} could be {whole}{rest} or {whole}.{rest}. Type it without the comma.")
    try:
        top, slash, bottom = plain.replace(",", ".").partition("/")
        number = float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError("Type a number, such as 0.5.")
    return number


class ClassHistogram:
    """Puts each student's latest experiment on the teacher's page. Make one with `Page.class_histogram`."""

    def __init__(self, key: str, title: str, unit: str) -> None:
        self._about = {"key": key, "title": title, "unit": unit}
        self.latest: dict[str, Any] | None = None

    def add(self, estimates: dict[str, float], *, truth: float, setting: str) -> None:
        """Each estimate gets a row of dots. Only experiments with the same `setting` are drawn together."""
        self.latest = {"values": dict(estimates), "truth": float(truth), "setting": setting}
        self.report()

    def report(self) -> None:
        if self.latest:
            host.current.tell_class("dot", **self._about, **self.latest)
