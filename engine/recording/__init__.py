"""A `Recording`, and what is read off it: labels, windows, response codes and a summary."""

from engine.recording.spike_trains import Recording, assemble, widened

__all__ = ["Recording", "assemble", "widened"]
