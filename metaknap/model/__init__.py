"""What a problem and an answer are: instances, exact amounts, presolve, bounds, results."""
