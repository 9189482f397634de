"""Notes on an answer: where it may not be what its user meant, and how to narrow its gap."""

import math
from collections.abc import Iterable, Iterator

from metaknap.cli.input import Input
from metaknap.cli.tables.bins import are_slots, bin_types, bins_by_item
from metaknap.cli.tables.cells import item_name
from metaknap.cli.tables.limits import count_missed
from metaknap.errors import quoted
from metaknap.formats.options import Origin
from metaknap.formats.syntax.matching import key_of
from metaknap.instance.constraint import ConstraintOrigin
from metaknap.instance.data import InstanceData
from metaknap.results.result import Result
from metaknap.solving.exposure import share_and_column

_WIDE_GAP = 0.01
_TIMES_LONGER = 10
# Any other stop is one that the user, or their own rule, has asked for.
_UNASKED_STOPS = [
    "cycles",
    "evaluations",
    "exhausted",
    "finished",
    "incomplete",
    "memory_limit",
    "repetition",
    "stagnation",
    "time_limit",
]
_NAME_HEADINGS = "name", "player", "player name"


def advice_on_gap(result: Result) -> str | None:
    """What to try, if the run ended with a wide gap that its user did not settle for."""
    is_wide = result.gap is not None and result.gap > _WIDE_GAP
    if not is_wide or result.optimal or count_missed(result):
        return None
    if result.stop not in _UNASKED_STOPS:
        return None
    return f"This answer is not proven to be the best. To narrow the gap, try {_remedy(result)}."


def _remedy(result: Result) -> str:
    budget = result.budget
    if not any(key.startswith("auto.") for key in result.settings):
        return "the default plugin, auto"
    if result.stop in ("cycles", "evaluations"):
        return f"--{result.stop} {_TIMES_LONGER * budget[result.stop]}"
    if result.stop == "time_limit":
        return f"--time-limit {math.ceil(_TIMES_LONGER * budget['time_limit']) or _TIMES_LONGER}"
    if result.stop == "memory_limit":
        return "a higher --set auto.memory_limit=MB"
    if result.stop == "exhausted":
        return "amounts with fewer digits, which need no rounding"
    return "another --seed, or another solver on the file that --export writes"


def on_too_few(result: Result, top: int, exposure: str | None) -> str | None:
    found = len(result.alternatives)
    if found >= top:
        return None
    opening = f"Only {found:,} of the {top:,} choices"
    if result.stop == "incomplete":
        return f"{opening} were found in the time."
    if exposure is None:
        return f"{opening} exist."
    # Another set of choices, each a little worse, might have been long enough.
    return (
        f"{opening} were found. After those, no other keeps to the rules and the exposure. "
        f"The exposure is a share of the {top:,} that you asked for, and not of these {found:,}."
    )


def on_repeated_names(source: Input, result: Result, exposure: str | None) -> Iterator[str]:
    """A file may have two rows for one player, as captain and not. Each is an item of its own."""
    origin = source.origin
    if origin is None:
        return
    columns = [c for c, heading in enumerate(origin.header) if key_of(heading) in _NAME_HEADINGS]
    if len(origin.names) == 1 and not columns:
        columns = list(origin.names)
    for column in columns[:1]:
        heading = origin.heading(column)
        if are_slots(source.data):
            for choice in (result, *result.alternatives):
                if name := _first_repeated(origin, column, choice.items):
                    remedy = f'--require "count <= 1 per {heading}"'
                    yield f"{quoted(name)} fills two slots, from two rows; {remedy} forbids that."
                    break
        is_per_row = exposure is not None and share_and_column(exposure)[1] is None
        if is_per_row and (name := _first_repeated(origin, column, range(len(origin.indices)))):
            remedy = f'--exposure "{exposure} per {heading}"'
            yield f"{quoted(name)} is on several rows, which count apart; {remedy} joins them."


def _first_repeated(origin: Origin, column: int, items: Iterable[int]) -> str | None:
    seen = set()
    for item in items:
        name = origin.text_at(column, item)
        if name and key_of(name) in seen:
            return name
        seen.add(key_of(name))
    return None


def on_order_of_needs(data: InstanceData, result: Result) -> str | None:
    """Without `--precedence`, an item may come before what it needs."""
    early = next(_early_items(data, result), None)
    if early is None:
        return None
    item, needed = (item_name(data, each) for each in early)
    return (
        f"{item} is in an earlier --bin than {needed}, which it needs; if the bins are periods, "
        "pass --precedence strict or weak."
    )


def _early_items(data: InstanceData, result: Result) -> Iterator[tuple[int, int]]:
    """Each with an item that it needs. Where one of several will do, all of those are later."""
    needs = [
        each
        for each in data.requirements
        if each.origin is ConstraintOrigin.NEEDS and not each.precedence
    ]
    if not needs or are_slots(data):
        return
    period_of = _periods(data, result)
    bins_of = bins_by_item(result)
    for need in needs:
        item, *others = need.items.tolist()
        chosen = [other for other in others if other in bins_of]
        if item not in bins_of or not chosen:
            continue
        start = period_of[bins_of[item][0]]
        if all(period_of[bins_of[other][-1]] > start for other in chosen):
            yield item, chosen[0]


def _periods(data: InstanceData, result: Result) -> list[int]:
    """For each bin, which `--bin` it is from. Limited ones that are alike may share a type."""
    assert data.bins is not None
    given = list(enumerate(data.bins.given))
    limited = (p for p, each in given if each.number < math.inf for _ in range(int(each.number)))
    unlimited_types = [index for index, each in enumerate(data.bins.types) if each.number is None]
    unlimited_periods = [period for period, each in given if each.number == math.inf]
    unlimited = dict(zip(unlimited_types, unlimited_periods, strict=True))
    return [unlimited[t] if t in unlimited else next(limited) for t in bin_types(data, result)]
