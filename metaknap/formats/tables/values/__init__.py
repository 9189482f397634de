"""What one cell or column holds: numbers, units and dates."""
