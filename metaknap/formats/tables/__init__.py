"""Tables as people save them. Each part imports only from those before it.

1. `vocabulary`: the usual names of columns, and of rows that are not items.
2. `values/`: a text as a number with its unit, or as a date.
3. `cells/`: each kind of file becomes a `Grid`, and its header is found.
4. `detect/`: which columns hold the profits, weights and names, and which rows are items or limits.
5. `query/`: the rows, groups and values that a filter, a `per` or a formula means.
6. `assemble/`: the limits, requirements, bins and overlaps, and from them the instance.

`table.py` takes a grid through these steps,
and `instance_table.py` a benchmark through the last two.
"""
