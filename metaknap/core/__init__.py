"""One run: the loop, the hooks, and the colony that they see."""
