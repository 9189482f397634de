"""Plugins that work at the start of a run, and may need no ants."""
