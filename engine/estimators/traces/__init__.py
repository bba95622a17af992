"""Information about a trace, such as a position, in a recording without trials."""
