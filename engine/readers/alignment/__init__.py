"""From an `Experiment` to a `Recording`. Units, missing values, observed time and time zero are decided here.

`cells` are curated first. `running` spikes are cut by a `trial_list`, and `precut` ones are matched with it.
`combining` makes one recording of several files.
"""
