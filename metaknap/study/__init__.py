"""Comparisons: running them, storing their runs, and saying what they show."""
