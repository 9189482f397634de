"""Heuristics that look for better answers."""
