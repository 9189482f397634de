"""What one cell holds: a number, a unit or a date."""
