"""Plots that update in place, and can be saved as an image or a table."""
