"""Warnings. Each is a sentence for a person, and carries what a program needs to know of it."""

from collections.abc import Iterable

# Kinds that cover many different doubts: those of the reader of a file, and a user's own plain text.
READING, OTHER = "reading", "other"


class Caveat(str):
    """A warning, which is a `str` with a kind.

    Parameters
    ----------
    text : str
        Why a number may be wrong, and what to change.
    kind : str, default "other"
        The same for all warnings with one cause, such as "drift". It is kept when the wording changes.
    holds : bool, default True
        False if the method does not suit the data, so that the number must not be used.
    on_page : str, optional
        The text for a reader who has controls in place of code.

    Examples
    --------
    >>> warning = Caveat("Cell 2 fires too rarely. Lengthen the window.", "few_spikes", holds=False)
    >>> warning.kind, warning.startswith("Cell 2")
    ('few_spikes', True)
    """

    kind: str
    holds: bool
    on_page: str
    # What it shares with the warnings that would only repeat it.
    topic: str

    def __new__(cls, text: str, kind: str = OTHER, holds: bool = True, on_page: str = "") -> "Caveat":
        caveat = super().__new__(cls, text)
        caveat.kind, caveat.holds, caveat.on_page = kind, holds, on_page or str(text)
        caveat.topic = str(text) if kind in (READING, OTHER) else kind
        return caveat

    @property
    def heading(self) -> str:
        return self.kind.replace("_", " ")

    def after(self, opening: str) -> "Caveat":
        """The same warning, with some words before it."""
        longer = Caveat(opening + self, self.kind, self.holds, opening + self.on_page)
        longer.topic = self.topic
        return longer


def out_of_range(kind: str, finding: str, remedy: str = "") -> Caveat:
    """The warning of a method that does not suit the data. `remedy` is a clause, as in "use wider bins"."""
    way_out = "engine.information gives a value that holds"
    if not remedy:
        return Caveat(f"{finding} {way_out}.", kind, False, finding)
    return Caveat(f"{finding} {way_out}; or {remedy}.", kind, False, f"{finding} {remedy.capitalize()}.")


def as_caveats(warnings: Iterable[str], kind: str = OTHER) -> tuple[Caveat, ...]:
    """Plain text gets this kind."""
    return tuple(each if isinstance(each, Caveat) else Caveat(each, kind) for each in warnings)


def all_hold(warnings: Iterable[Caveat]) -> bool:
    return all(warning.holds for warning in warnings)
