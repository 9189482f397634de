"""Ways to improve the tours that ants bring back."""
