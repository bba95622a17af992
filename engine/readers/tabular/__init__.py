"""Named columns, and how they are found in text as people save it."""
