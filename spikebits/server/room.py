"""What a class has answered and measured, and the scene that its teacher offers. It lives in memory alone.

A visitor is a random name in a cookie. An answer is not kept beside that name, which only stops a second one.
"""

import collections
import hashlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from spikebits.server import plan

MOST_VISITORS, MOST_TOPICS, MOST_CHOICES = 2000, 100, 12
LONGEST_TEXT, LONGEST_ANSWER, LONGEST_QUERY = 400, 120, 8000
# A dragged slider reports 25 dots a second.
REPORTS_PER_S, BURST = 30, 60
OFFER_S, LANDING_S = 15 * 60, 10 * 60


@dataclass
class Poll:
    lesson: str
    prompt: str
    choices: list[str]
    right: list[str]
    # The votes may be shown first, to discuss, and the right answer later.
    shows_votes: bool = False
    shows_right: bool = False
    asked_again: int = 0
    voters: set[str] = field(default_factory=set)
    answers: collections.Counter[tuple[str, bool]] = field(default_factory=collections.Counter)

    def results(self) -> list[dict[str, Any]]:
        """Every choice in its order, or the typed answers with the commonest first."""
        rows = [(words, words in self.right) for words in self.choices]
        rows = rows or [answer for answer, _ in self.answers.most_common(MOST_CHOICES)]
        listed = [
            {
                "words": words,
                "right": right if self.shows_right else None,
                "count": self.answers[words, right],
            }
            for words, right in rows
        ]
        if rest := self.answers.total() - sum(self.answers[row] for row in rows):
            listed.append({"words": "other answers", "right": None, "count": rest})
        return listed


@dataclass
class Tally:
    """Each student's latest experiment."""

    lesson: str
    title: str
    unit: str
    latest: dict[str, tuple[str, float, dict[str, float]]] = field(default_factory=dict)

    def by_setting(self) -> list[dict[str, Any]]:
        groups: dict[tuple[str, float], dict[str, list[float]]] = {}
        for setting, truth, values in self.latest.values():
            for name, value in values.items():
                groups.setdefault((setting, truth), {}).setdefault(name, []).append(value)
        listed: list[dict[str, Any]] = [
            {
                "setting": setting,
                "truth": truth,
                "students": max(map(len, rows.values())),
                # Sorted, so that no row's order links it to another's.
                "rows": {name: sorted(values) for name, values in rows.items()},
            }
            for (setting, truth), rows in groups.items()
        ]
        return sorted(listed, key=lambda group: -group["students"])


class Room:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.teachers: set[str] = set()
        self._clock = clock
        self._polls: dict[str, Poll] = {}
        self._tallies: dict[str, Tally] = {}
        self._chosen: str | None = None
        self._last_answered: str | None = None
        self._offer: dict[str, Any] | None = None
        self._offered_at = 0.0
        self._is_holding, self._step = False, 0
        self._at_landing: dict[str, float] = {}
        self._allowances: dict[str, tuple[float, float]] = {}

    @staticmethod
    def own_seed(visitor: str) -> int:
        """The same after a reload, and far from a neighbour's, so that each runs another experiment."""
        return int.from_bytes(hashlib.sha256(visitor.encode()).digest()[:4], "big") % 900_000

    def hear(self, visitor: str | None, lesson: str, kind: str, facts: dict[str, Any]) -> None:
        """A report from a page's kernel. That of a lesson built ahead has no visitor."""
        topic = f"{lesson}#{_short(facts.get('key'))}"
        if kind == "question":
            self._add_question(topic, lesson, facts)
        elif visitor is None or not self._allows(visitor):
            return
        elif visitor in self.teachers:
            if kind == "scene" and len(facts["query"]) <= LONGEST_QUERY:
                self._make_offer(lesson, _short(facts["key"]), facts["query"])
        elif kind == "answer":
            self._add_answer(topic, visitor, facts)
        elif kind == "dot":
            self._add_dot(topic, lesson, visitor, facts)

    @property
    def offer(self) -> dict[str, Any] | None:
        return self._offer if self._clock() - self._offered_at < OFFER_S else None

    def wait_at_landing(self, visitor: str) -> None:
        self._at_landing = {each: self._at_landing[each] for each in self.at_landing}
        if len(self._at_landing) < MOST_VISITORS:
            self._at_landing[visitor] = self._clock()

    def leave_landing(self, visitor: str) -> None:
        self._at_landing.pop(visitor, None)

    @property
    def at_landing(self) -> set[str]:
        """Those who have joined lately, and have opened no lesson since."""
        return {visitor for visitor, since in self._at_landing.items() if self._clock() - since < LANDING_S}

    def act(self, action: str, topic: str) -> None:
        """A button of the teacher's page."""
        poll = self._polls.get(topic)
        if action == "choose":
            self._chosen = topic if poll else None
        elif action in ("votes", "show", "hide") and poll:
            poll.shows_votes, poll.shows_right = action != "hide", action == "show"
        elif action == "clear" and poll:
            asked = poll.lesson, poll.prompt, poll.choices, poll.right
            self._polls[topic] = Poll(*asked, asked_again=poll.asked_again + 1)
        elif action in ("hold", "release"):
            self._is_holding = action == "hold"
        elif action == "withdraw":
            self._offer = None
        elif action == "step" and topic in map(str, range(len(plan.STEPS))):
            self._step, self._chosen = int(topic), None
        elif action == "send":
            self._send(plan.STEPS[self._step])

    def polls_of(self, lesson: str) -> dict[str, Any]:
        """What a page of that lesson must know, to hold a verdict back or to ask again."""
        own = {topic.rpartition("#")[2]: poll for topic, poll in self._polls.items() if poll.lesson == lesson}
        return {
            "holding": self._is_holding,
            "shown": [key for key, poll in own.items() if poll.shows_right],
            "rounds": {key: poll.asked_again for key, poll in own.items()},
        }

    def for_teacher(self) -> dict[str, Any]:
        current = self._chosen or self._last_answered
        poll = self._polls.get(current or "")
        return {
            "questions": [
                {"topic": topic, "lesson": each.lesson, "prompt": each.prompt, "answers": len(each.voters)}
                for topic, each in self._polls.items()
            ],
            "chosen": self._chosen,
            "holding": self._is_holding,
            "step": self._step,
            "current": poll
            and {
                "topic": current,
                "lesson": poll.lesson,
                "prompt": poll.prompt,
                "choices": poll.choices,
                "answers": len(poll.voters),
                # What is hidden is not sent, since the page is on the projector.
                "results": poll.results() if poll.shows_votes else None,
                "shows_right": poll.shows_right,
            },
            "histograms": [
                {"topic": topic, "title": tally.title, "unit": tally.unit, "groups": tally.by_setting()}
                for topic, tally in self._tallies.items()
            ],
            "offer": self.offer,
        }

    def admit_teacher(self, visitor: str) -> None:
        self.teachers.add(visitor)
        for tally in self._tallies.values():
            tally.latest.pop(visitor, None)

    def _send(self, step: plan.Step) -> None:
        if step.question:
            self._chosen, self._is_holding = f"{step.lesson}#{step.question}", True
        if step.lesson:
            self._make_offer(step.lesson, step.place, step.query)

    def _make_offer(self, lesson: str, section: str, query: str) -> None:
        # The time tells one offer from the next, also across a restart.
        self._offer = {"lesson": lesson, "section": section, "query": query, "id": str(time.time_ns())}
        self._offered_at = self._clock()

    def _add_question(self, topic: str, lesson: str, facts: dict[str, Any]) -> None:
        choices = [_short(words, LONGEST_ANSWER) for words in facts["choices"][:MOST_CHOICES]]
        right = [_short(words, LONGEST_ANSWER) for words in facts["right"][:MOST_CHOICES]]
        poll, known = Poll(lesson, _short(facts["prompt"]), choices, right), self._polls.get(topic)
        is_edited = known and (known.prompt, known.choices) != (poll.prompt, choices)
        if is_edited or (not known and len(self._polls) < MOST_TOPICS):
            self._polls[topic] = poll

    def _add_answer(self, topic: str, visitor: str, facts: dict[str, Any]) -> None:
        poll = self._polls.get(topic)
        if poll and visitor not in poll.voters:
            poll.voters.add(visitor)
            poll.answers[_short(facts["words"], LONGEST_ANSWER), bool(facts["right"])] += 1
            self._last_answered = topic

    def _add_dot(self, topic: str, lesson: str, visitor: str, facts: dict[str, Any]) -> None:
        values = {_short(name, LONGEST_ANSWER): value for name, value in list(facts["values"].items())[:4]}
        numbers = (facts["truth"], *values.values())
        if not values or not all(isinstance(each, int | float) and math.isfinite(each) for each in numbers):
            return
        if topic not in self._tallies and len(self._tallies) < MOST_TOPICS:
            self._tallies[topic] = Tally(lesson, _short(facts["title"]), _short(facts["unit"]))
        if tally := self._tallies.get(topic):
            tally.latest[visitor] = _short(facts["setting"]), round(facts["truth"], 6), values

    def _allows(self, visitor: str) -> bool:
        if visitor not in self._allowances and len(self._allowances) >= MOST_VISITORS:
            return visitor in self.teachers
        now = self._clock()
        left, then = self._allowances.get(visitor, (BURST, now))
        left = min(BURST, left + (now - then) * REPORTS_PER_S)
        self._allowances[visitor] = left - (left >= 1), now
        return left >= 1


def _short(value: object, longest: int = LONGEST_TEXT) -> str:
    return str(value)[:longest]
