"""Which rows are items, and which columns and notes mean what."""
