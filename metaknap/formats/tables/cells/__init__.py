"""From each kind of file to a grid of cells, its header, and its columns as numbers."""
