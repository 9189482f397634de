"""Questions that take many runs: Pareto fronts, and the sensitivity of an answer."""
