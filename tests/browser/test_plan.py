"""The 90-minute plan, followed from the teacher's page with two phones, on the path of macOS and Windows."""

import re

import pytest
from playwright.sync_api import expect

from spikebits.server.plan import STEPS
from tests.browser.pages import assert_accessible, section_of
from tests.browser.test_learning import COUNT_CLICKS
from tests.spikebits.running import serving


class Class:
    def __init__(self, teacher, phones):
        self.teacher, self.phones, self._steps = teacher, phones, iter(STEPS[1:])

    def press(self, name):
        self.teacher.get_by_role("button", name=name, exact=True).click()

    def next_step(self, title):
        """Turn to it, send it, and have every phone open it."""
        step = next(self._steps)
        assert step.title == title
        self.press("Next step")
        expect(self.teacher.locator("#plan strong:visible")).to_have_text(title)
        self.press("Ask the class" if step.question else "Send this scene")
        for phone in self.phones:
            expect(phone.locator("#sb-offer a")).to_have_attribute("href", re.compile(f"#{step.place}$"))
            expect(phone.get_by_text("starts your game again")).to_be_hidden()
            phone.get_by_role("link", name="Open it").tap()
        for phone in self.phones:
            expect(phone).to_have_url(re.compile(step.lesson))
            expect(phone.locator(f"[data-place={step.place}]:not(.sb-pending)")).to_be_in_viewport()
            expect(phone.locator(".sb-pending, .sb-notice .sb-warning")).to_have_count(0)

    def vote(self, *answers):
        for phone, answer in zip(self.phones, answers, strict=True):
            quiz = phone.locator(".sb-quiz")
            if answer.isdigit():
                quiz.get_by_role("textbox").fill(answer)
            else:
                quiz.get_by_label(answer).check()
            quiz.get_by_role("button", name="Check my answer").tap()
            expect(quiz).to_contain_text("Your vote is in")
        expect(self.teacher.locator("#answered")).to_have_text("2 answers")
        expect(self.teacher.locator("#answers b, #answers .sb-right")).to_have_count(0)

    def show_answers(self, *verdicts):
        self.press("Show the answers")
        expect(self.teacher.locator("#answers .sb-right")).to_have_count(1)
        for phone, verdict in zip(self.phones, verdicts, strict=True):
            expect(phone.locator(".sb-feedback")).to_contain_text(verdict)


def sentence(phone, key):
    return section_of(phone, key).get_by_role("status")


def red_dots(teacher):
    """How far each lies from the truth, on the screen."""
    truth = float(teacher.locator("#histogram text", has_text="truth").get_attribute("x"))
    return [float(dot.get_attribute("cx")) - truth for dot in teacher.locator('circle[fill="#cc3311"]').all()]


@pytest.fixture
def room(new_page):
    with serving("--classroom", env={"SPIKEBITS_NO_FORK": "1"}) as server:
        teacher, phones = new_page(), [new_page(390, 760, phone=True) for _ in range(2)]
        teacher.goto(f"{server.url}teacher")
        teacher.get_by_label("Key").fill(server.teacher_key())
        teacher.keyboard.press("Enter")
        for phone in phones:
            phone.add_init_script(COUNT_CLICKS)
            phone.goto(f"{server.url}?token={server.token}")
        yield Class(teacher, phones)


def test_each_step_does_what_it_promises(room):
    teacher, (keen, other) = room.teacher, room.phones
    expect(teacher.locator("#students")).to_have_text("2 students")
    expect(teacher.get_by_alt_text("QR code")).to_be_in_viewport(ratio=1)
    assert_accessible(teacher)

    room.next_step("Can you read a neuron?")
    for played in range(1, 4):
        section_of(keen, "game").get_by_role("button", name="Loud", exact=True).tap()
        expect(sentence(keen, "game")).to_contain_text(f"of {played} right")

    room.next_step("Surprise")
    room.vote("6", "9")
    room.show_answers("Right.", "It is the chances that multiply")

    room.next_step("Half a bit")
    expect(sentence(keen, "overlap")).to_contain_text("0.06 bit")
    for _ in range(11):
        section_of(keen, "overlap").get_by_role("slider", name="loud tone").press("ArrowRight")
    expect(sentence(keen, "overlap")).to_contain_text("0.50 bit")
    expect(sentence(keen, "game")).to_contain_text("of 3 right")

    room.next_step("Rates or timing?")
    section_of(keen, "count").get_by_role("button", name="Listen").tap()
    keen.wait_for_function("clicks.length > 0")
    assert keen.evaluate("clicks.length") % 2 == 0  # The claims of lesson 1 test each pair, for many seeds.

    room.next_step("Twice the rate")
    expect(teacher.locator("#prompt")).to_contain_text("You double the mean rate")
    room.vote("rises in the timing, and", "stays the same")
    room.show_answers("Right.", "Not quite.")

    room.next_step("Noise in a pair")
    expect(keen.locator(".sb-key-clouds")).not_to_be_in_viewport()
    room.vote("more information", "less information")
    room.press("Show the votes alone")
    expect(teacher.locator("#answers b")).to_have_text(["1", "0", "1"])
    expect(teacher.locator("#answers .sb-right")).to_have_count(0)
    expect(keen.locator(".sb-feedback")).to_contain_text("Your vote is in")
    assert_accessible(teacher)
    room.press("Ask again")
    for phone in room.phones:
        expect(phone.locator(".sb-feedback")).to_contain_text("Vote again")
    room.vote("more information", "more information")
    room.show_answers("Right.", "Right.")

    room.next_step("Like signs harm")
    expect(sentence(keen, "clouds")).to_contain_text("costs")
    section_of(keen, "clouds").get_by_role("button", name="Opposite signs help").tap()
    expect(sentence(keen, "clouds")).to_contain_text("adds")

    room.next_step("Thirty small experiments")
    room.vote("near zero", "as far")
    room.show_answers("Not quite.", "Right.")

    room.next_step("The class's experiments")
    expect(teacher.locator("#verdict")).to_contain_text("Estimates above it: 2 plug-in")
    before = red_dots(teacher)
    section_of(keen, "experiment").get_by_role("button", name="Record 100").tap()
    expect(teacher.locator("#experiment")).to_contain_text("and other settings")
    assert len(red_dots(teacher)) == 2
    section_of(other, "experiment").get_by_role("button", name="Record 100").tap()
    expect(teacher.locator("#experiment")).to_have_text(re.compile("110 trials of cells that [^(]*$"))
    assert max(red_dots(teacher)) < min(before)
    expect(teacher.locator("#verdict")).to_be_in_viewport(ratio=1)

    room.next_step("A decoder of noise")
    expect(keen.locator(".sb-key-scoring")).not_to_be_in_viewport()
    room.vote("Nearly always", "About 50%")
    room.show_answers("Right.", "Not quite.")
    section_of(keen, "scoring").get_by_role("button", name="Pure noise").tap()
    expect(sentence(keen, "scoring")).to_contain_text("100%")

    room.next_step("A thousand cells")
    with teacher.expect_popup() as opened:
        teacher.get_by_role("link", name="Open it here").click()
    projected = opened.value.locator(".sb-key-limit")
    expect(projected.get_by_role("status")).to_contain_text(re.compile(r"\b(4[5-9]|5[0-5]) independent"))
    projected.get_by_role("button", name="Fill the screen").click()
    projected.get_by_role("button", name="Main plot alone").click()
    expect(projected.locator(".sb-plot:visible")).to_have_count(1)

    game = opened.value
    game.goto(re.sub("reading_a_population.*", "what_is_a_bit.ipynb", game.url))
    section_of(game, "game").get_by_role("button", name="Send this scene").click()
    expect(keen.get_by_text("starts your game again")).to_be_visible()
    expect(other.locator("#sb-offer")).to_contain_text("What is a bit?")
    expect(other.get_by_text("starts your game again")).to_be_hidden()
