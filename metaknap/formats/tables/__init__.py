"""Tables as people save them, in six steps that `table.py` takes in turn.

1. `cells/`: each kind of file becomes a `Grid`.
2. `blocks`: which header begins the table, and where the next table begins.
3. `columns`: which columns hold the profits, the weights and the names.
4. `body`: which `rows` are items, and which are `totals`, notes, or ruled out by the `selection`.
   `statements` and `limits` read the limits among the rest.
5. `numbers`: the items' amounts, with their `numerals`, `fractional` or not, and `units`.
6. `requirements`: what the user typed, as totals over `filters` and `groups`, or as `relations`.

`matching` says when a typed text is one of the table's, and `account` tells how it was read.
"""
