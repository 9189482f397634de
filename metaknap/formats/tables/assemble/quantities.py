"""`--quantity` and `--quantity-column`: the most copies of each item."""

import math
from typing import Any

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Options
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.instance.size_limits import MAX_COPIES
from metaknap.kernels.numeric.arrays import Ints

UNLIMITED = ("unlimited", "inf", "infinity", "∞")


def quantity_column(layout: Layout, options: Options) -> int | None:
    if options.quantity_column is not None:
        return layout.locate(options.quantity_column)
    quantity = options.quantity
    if not isinstance(quantity, str) or quantity.lower() in UNLIMITED:
        return None
    is_number = quantity.strip().lstrip("-").replace(".", "").isdigit()
    return None if is_number else layout.locate(quantity)


def read_quantities(table: ItemTable, options: Options) -> Any:
    """None, one number for all items, or a list with one for each."""
    column = quantity_column(table.layout, options)
    if column is not None:
        return _in_column(table, column, has_step=options.step is not None)
    quantity = options.quantity
    if isinstance(quantity, str) and quantity.lower() in UNLIMITED:
        return math.inf
    if quantity is not None:
        _mention_the_column(table, str(quantity).strip())
    return quantity


def _mention_the_column(table: ItemTable, number: str) -> None:
    """Where columns go by their positions, the number may have been meant as one."""
    layout = table.layout
    column = layout.find(number) if len(number) < 10 else None
    if column is not None and (layout.is_heading(number) or not layout.heading(column)):
        table.notes.append(
            f"--quantity {number} is that many copies of every item; for the quantities in "
            f"{layout.title(column)}, pass --quantity-column {number}."
        )


def _in_column(table: ItemTable, column: int, has_step: bool) -> list[Any]:
    texts = table.texts(column)
    most: list[Any] = [math.inf if text.lower() in UNLIMITED else 1 for text in texts]
    among: Ints = np.flatnonzero([text.lower() not in ("", *UNLIMITED) for text in texts])
    for item, value in zip(among.tolist(), table.numbers(column, among).decimals(), strict=True):
        if not 0 <= value <= MAX_COPIES or (value % 1 and not has_step):
            raise InputError(
                f"{table.where(item, column)}: the quantity is {quoted(texts[item])}, "
                f"not a whole number from 0 to {MAX_COPIES:,}"
            )
        most[item] = value if has_step else int(value)
    if "" in texts:
        blanks = [item for item, text in enumerate(texts) if not text]
        table.notes.append(
            f"In {table.layout.title(column)}, a blank counts as 1 ({table.place(blanks)}); "
            "write 0 for none."
        )
    return most
