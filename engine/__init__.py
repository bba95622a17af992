"""How many bits spike trains carry about a stimulus, and where those bits lie."""

from engine.errors import ChoiceNeeded, InputError, LimitError
from engine.recording import Recording

__all__ = ["ChoiceNeeded", "InputError", "LimitError", "Recording"]
