"""Find, configure and stack plugins."""
