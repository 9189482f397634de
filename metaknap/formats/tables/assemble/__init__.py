"""From a table and what the user typed to an instance."""
