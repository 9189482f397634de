"""Three layouts with one item on each line: plain, kplib and Jooken."""

from metaknap.errors import InputError
from metaknap.formats.benchmarks.tokens import Tokens
from metaknap.formats.options import Options
from metaknap.instance.instance import Instance, data_of
from metaknap.instance.size_limits import check_size


def read_plain(lines: list[str], name: str) -> list[Instance]:
    """`n capacity`, then n lines `profit weight`. kplib puts the capacity on its own line."""
    tokens = Tokens(lines)
    n = tokens.count("the number of items")
    check_size(n)
    capacity = tokens.values(1, "capacity")
    table = _item_lines(tokens, n, 2)
    # Some collections end with the optimum, or a line that holds a solution, or both.
    optimum = None
    if tokens.left in (1, n + 1) and tokens.left != n and tokens.is_alone_on_its_line():
        (optimum,) = tokens.values(1, "optimum")
    rest = tokens.take(tokens.left, "the rest")
    if rest and not (len(rest) == n and set(tokens.words(rest)) <= {"0", "1"}):
        raise InputError(f"line {tokens.line(rest[0])}: there is more after the {n:,} items")
    profits = tokens.amounts(table[::2], "profit")
    weights = tokens.amounts(table[1::2], "weight")
    return [Instance(profits, weights, capacity, name=name, optimum=optimum)]


def read_jooken(lines: list[str], name: str) -> list[Instance]:
    """n, then n lines `id profit weight`, then the capacity."""
    tokens = Tokens(lines)
    n = tokens.count("the number of items")
    check_size(n)
    table = _item_lines(tokens, n, 3)
    capacity = tokens.values(1, "capacity")
    tokens.finish("the capacity")
    profits = tokens.amounts(table[1::3], "profit")
    weights = tokens.amounts(table[2::3], "weight")
    return [Instance(profits, weights, capacity, name=name)]


def _item_lines(tokens: Tokens, n: int, width: int) -> range:
    start = tokens.take(0, "nothing").start
    tokens.check_rows(range(start, start + n * width), width)
    if tokens.left < n * width:
        raise InputError(f"it is truncated: it states {n:,} items and has {tokens.left // width:,}")
    return tokens.take(n * width, "the items")


def with_columns(instance: Instance, options: Options, notes: list[str]) -> Instance:
    """Courses put the weight first as often as the profit, and the file does not say which."""
    given = str(options.profit_column or ""), "".join(map(str, options.weight_column))
    is_swapped = given in (("2", "1"), ("2", ""), ("", "1"))
    if not is_swapped and given not in (("1", "2"), ("1", ""), ("", "2"), ("", "")):
        raise InputError("in the plain format, the profit and the weight are columns 1 and 2")
    if is_swapped:
        data = data_of(instance)
        profits = data.weights[0]
        weights = data.profits[0]
        return Instance(
            profits, weights, instance.capacity, name=instance.name, optimum=instance.optimum
        )
    if not any(given):
        notes.append(
            "Profit is column 1, weight is column 2. If the weight comes first, pass "
            "--weight-column 1 --profit-column 2."
        )
    return instance
