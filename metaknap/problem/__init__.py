"""The three models of a problem, and the view of them that plugins get."""
