"""What the user states: items, limits, overlaps and bins, in exact amounts."""
