"""Solvers that prove optima."""
