"""Arithmetic, random numbers and sorting."""
