"""One module for each format. Each turns bytes or an object into an `Experiment`, or into named tables and
arrays for `layouts`, and decides nothing else.
"""
