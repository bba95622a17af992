"""The 90-minute class, for the teacher's page. That page is projected, so no step gives an answer."""

from collections.abc import Sequence
from typing import NamedTuple

from spikebits.course import Page

BIT, RATES, NOISE = "what_is_a_bit.ipynb", "rate_vs_temporal.ipynb", "signal_noise_synergy.ipynb"
BIAS, POPULATION = "sampling_bias.ipynb", "reading_a_population.ipynb"


class Step(NamedTuple):
    """It sends the class to a `section` of the `lesson`, with the scene `query`, or else to a `question`."""

    minute: int
    title: str
    words: str
    lesson: str = ""
    section: str = ""
    query: str = ""
    question: str = ""
    view: str = ""

    @property
    def projected(self) -> str:
        """The view of the teacher's page."""
        return self.view or ("question" if self.question else "task")

    @property
    def place(self) -> str:
        return f"question-{self.question}" if self.question else self.section


STEPS = (
    Step(0, "Join", "Scan the code. We begin when the count matches the room.", view="join"),
    Step(
        5,
        "Can you read a neuron?",
        "We listen to five trials together, and you shout the tone. Then play 30 of your own. Who beats the "
        "ideal observer, and could you keep it up?",
        BIT,
        "game",
    ),
    Step(
        20,
        "Surprise",
        "The chance of a loud tone is 12.5%. Type your answer. Each wrong number has a reason.",
        BIT,
        query="v=1&surprise.loud_percent=12.5",
        question="surprise",
    ),
    Step(
        28,
        "Half a bit",
        "In pairs, leave the soft tone at 10 spikes, and drag the loud one until the spikes carry half "
        "a bit exactly.",
        BIT,
        "overlap",
        "v=1&overlap.soft=10&overlap.loud=12",
    ),
    Step(
        35,
        "Rates or timing?",
        "Listen plays three pairs of trials. Within a pair, which has more spikes? Then find the windows at "
        "which the count says nothing.",
        RATES,
        "count",
    ),
    Step(44, "Twice the rate", "Vote, and then check your answer with the slider.", RATES, question="count"),
    Step(
        50,
        "Noise in a pair",
        "Vote before you scroll on. Then persuade your neighbour, and we vote again.",
        NOISE,
        question="clouds",
    ),
    Step(
        56,
        "Like signs harm",
        "Find a setting in which the correlation of the noise helps, and one in which it harms.",
        NOISE,
        "clouds",
        "v=1&clouds.noise=0.8",
    ),
    Step(
        62,
        "Thirty small experiments",
        "Each of you has an experiment of your own, on cells that ignore the stimulus. Vote first.",
        BIAS,
        question="experiment",
    ),
    Step(
        68,
        "The class's experiments",
        "Each dot is one of you. Who found no information? Now press “Record 100”, and watch the red dots.",
        BIAS,
        "experiment",
        view="experiments",
    ),
    Step(
        77,
        "A decoder of noise",
        "Vote. Afterwards, press “Pure noise” to check.",
        POPULATION,
        question="scoring",
    ),
    Step(
        84,
        "A thousand cells",
        "How many independent cells are these thousand worth? Halve the correlation, and look again.",
        POPULATION,
        "limit",
    ),
)


def steps_for(course: Sequence[Page]) -> Sequence[Step]:
    """None for a course that lacks one of its lessons."""
    names = {page.path.name for page in course}
    return STEPS if all(step.lesson in names for step in STEPS if step.lesson) else ()
