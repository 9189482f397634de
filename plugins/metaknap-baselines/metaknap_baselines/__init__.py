"""Baselines for ant colonies. Each solution that they evaluate counts as one tour."""
