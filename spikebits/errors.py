"""The error that the command reports as a sentence."""


class CommandError(Exception):
    """The command cannot go on; the message names the cause and the remedy."""
