"""The engine: hooks, the colony, recipes and the loop. It names no plugin's module."""
