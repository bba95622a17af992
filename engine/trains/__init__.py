"""Statistics of spike trains that are not themselves information about the stimulus."""
