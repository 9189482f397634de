"""Figures and HTML, from plain values."""
