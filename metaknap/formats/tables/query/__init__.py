"""Questions about a table's rows: filters, groups and computed columns."""
