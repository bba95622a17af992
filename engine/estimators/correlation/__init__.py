"""Correlation itself, rather than the information in it."""
