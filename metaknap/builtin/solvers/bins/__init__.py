"""Solvers for problems with bins."""
