"""A `Recording`, and what is read off it.

`spike_trains` holds the data, and `recording` adds `select`, `where`, `regroup` and `align`. They read the
`columns` of the `trial_table` through `filters`, `grouping` and `events`. `coverage` says when each cell was
observed, and a `timeline` keeps spikes on their running clock. `window` decides which bin a spike is in, and
`responses` are what an estimator sees.
"""

from engine.recording.recording import Recording, assemble

__all__ = ["Recording", "assemble"]
