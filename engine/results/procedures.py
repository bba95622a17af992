"""What a methods paragraph says of each name that a result can record: estimators, tests, bounds, and so on.

Each is described once, by `procedure`, beside the code that carries it out.
"""

from typing import NamedTuple

PANZERI_SCHULTZ = "Panzeri S, Schultz SR (2001). Neural Computation 13:1311."
PANZERI_2001 = "Panzeri S, Petersen RS, Schultz SR, Lebedev M, Diamond ME (2001). Neuron 29:769."
POLA = "Pola G, Thiele A, Hoffmann K-P, Panzeri S (2003). Network 14:35."


class Procedure(NamedTuple):
    """`words` name their sources in short, and `references` give them in full."""

    words: str
    references: tuple[str, ...] = ()


PROCEDURES: dict[str, Procedure] = {}


def procedure(name: str, words: str, *references: str) -> str:
    """Describe a name, and return it."""
    PROCEDURES[name] = Procedure(words, references)
    return name


DECODER_BOUND = procedure(
    "decoder",
    "Decoded values are lower bounds: the mean log ratio of posterior to prior, from a decoder scored on "
    "held-out trials (Barber & Agakov 2003).",
    "Barber D, Agakov F (2003). Advances in Neural Information Processing Systems 16.",
)
CLASSES_BOUND = procedure(
    "classes", "Totals from classes of counts are lower bounds, since grouping can only lose information."
)
# Taking the largest of several noisy values would add a bias, which this allowance takes away.
COARSER_ALLOWANCE_BITS = 0.05
COARSER_BOUND = procedure(
    "coarser_bins",
    "Finer bins hold all that coarser ones do, so where their own estimate was lower, the best value of "
    f"coarser bins, less {COARSER_ALLOWANCE_BITS} bit for having been picked, is given as a lower bound.",
)
