"""From an ant's order of preference to a feasible solution."""
