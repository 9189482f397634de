"""Benchmark files, and the generator of Pisinger's instances."""
