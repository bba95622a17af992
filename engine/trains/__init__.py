"""Statistics of spike trains that are not themselves information about the stimulus."""

from engine.trains.correlogram import cross_correlogram
from engine.trains.jumping import estimate_jumping

__all__ = ["cross_correlogram", "estimate_jumping"]
