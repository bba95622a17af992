"""The series expansion of a recording (Panzeri & Schultz 2001)."""
