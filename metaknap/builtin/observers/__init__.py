"""Plugins that watch a run: stopping rules and traces."""
