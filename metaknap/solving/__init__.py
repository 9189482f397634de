"""`solve`: one run, the best few, the closest choice, and requirements that conflict."""
