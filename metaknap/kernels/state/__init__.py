"""The data of a problem as arrays, and solutions that are kept up to date move by move."""
