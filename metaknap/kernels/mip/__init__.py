"""Searches over an integer program: branch and bound, and Pareto local search."""
