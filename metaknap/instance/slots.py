"""Bins that only count their items are a matching, and need no place in the search.

A choice fits if, for every set of slots, it has no more items that can go nowhere else than those
slots hold, and no fewer that can go there than they need (Hall, 1935).
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from metaknap.instance.bin_types import BinTypes
from metaknap.instance.choice import BinContents
from metaknap.instance.constraint import Constraint, derived_constraint
from metaknap.instance.size_limits import check_copies_in_bins
from metaknap.kernels.numeric.arrays import Ints

_MOST_TYPES = 62  # Each is a bit of a signature.
_MOST_SETS = 300
_MOST_ENTRIES = 2_000_000


def halls_conditions(bins: BinTypes, n_items: int) -> list[Constraint] | None:
    """None if these bins do more than count, or the conditions would be too many."""
    types = bins.types
    if bins.n_capacities or bins.changes_profit or len(types) > _MOST_TYPES:
        return None
    if any(each.number is None or each.most is None for each in types):
        return None
    signatures = _signatures(bins, n_items)
    fewest, most = _room(bins)
    everywhere = (1 << len(types)) - 1

    most_sets = min(_MOST_SETS, _MOST_ENTRIES // max(n_items, 1))
    closed_sets = _unions({*signatures.tolist(), everywhere}, most_sets)
    # Where every type holds an exact number, the total already says all about the least.
    needy_types = [1 << k for k, least in enumerate(fewest) if least and fewest != most]
    needy_sets = _unions(needy_types, _MOST_SETS)
    if closed_sets is None or needy_sets is None:
        return None

    conditions = []
    for slots in closed_sets:
        confined = np.flatnonzero(signatures & ~slots == 0)
        least = _total(fewest, slots) if slots == everywhere else None
        conditions.append(derived_constraint(confined, at_least=least, at_most=_total(most, slots)))
    for slots in needy_sets:
        able = np.flatnonzero(signatures & slots)
        conditions.append(derived_constraint(able, at_least=_total(fewest, slots)))
    return conditions


def _signatures(bins: BinTypes, n_items: int) -> Ints:
    """For each item, a bit for each type that it may go in."""
    signatures: Ints = (1 << np.arange(len(bins.types))) @ bins.allowed(n_items)
    return signatures


def _room(bins: BinTypes) -> tuple[list[int], list[int]]:
    """The fewest and the most items in all the bins of each type."""
    fewest = [(each.number or 0) * each.fewest for each in bins.types]
    most = [(each.number or 0) * (each.most or 0) for each in bins.types]
    return fewest, most


def _unions(parts: Iterable[int], limit: int) -> list[int] | None:
    found: set[int] = set()
    for part in parts:
        found |= {part | other for other in found}
        found.add(part)
        if len(found) > limit:
            return None
    return sorted(found)


def _members(slots: int) -> Iterator[int]:
    return (bit for bit in range(slots.bit_length()) if slots >> bit & 1)


def _total(amounts: list[int], slots: int) -> int:
    return sum(amounts[member] for member in _members(slots))


def fill_slots(bins: BinTypes, counts: Ints) -> BinContents:
    """Copies that find no slot are left out."""
    check_copies_in_bins(sum(counts.tolist()))
    chosen = np.flatnonzero(counts)
    signatures = _signatures(bins, len(counts))[chosen]
    copies = np.repeat(chosen, counts[chosen])
    copy_signatures = np.repeat(signatures, counts[chosen])
    waiting = {each: copies[copy_signatures == each] for each in dict.fromkeys(signatures.tolist())}

    flow = _Flow(len(bins.types))
    unseated = {signature: len(items) for signature, items in waiting.items()}
    # The least is filled first. Later items move others about, but never empty a slot.
    for room in _room(bins):
        for signature, count in unseated.items():
            unseated[signature] -= flow.seat(signature, count, room)

    contents: list[list[int]] = []
    for bin_type, held in zip(bins.types, flow.held, strict=True):
        items: list[int] = []
        for signature, count in held.items():
            items += waiting[signature][:count].tolist()
            waiting[signature] = waiting[signature][count:]
        items.sort()
        size = bin_type.most or 0
        contents += (items[k * size : (k + 1) * size] for k in range(bin_type.number or 0))
    return BinContents(contents, bins.type_of_each())


class _Flow:
    """A maximum flow from signatures to types of slot, by shortest augmenting paths."""

    def __init__(self, n_types: int) -> None:
        # For each type, how many copies of each signature it holds.
        self.held: list[Counter[int]] = [Counter() for _ in range(n_types)]

    def seat(self, signature: int, count: int, room: list[int]) -> int:
        """Return for how many of these copies a slot was found."""
        seated = 0
        while seated < count and (path := self._path_to_room(signature, room)):
            last_type = path[-1][1]
            amount = min(count - seated, room[last_type] - self.held[last_type].total())
            for (_, source), (moved, _) in pairwise(path):
                amount = min(amount, self.held[source][moved])
            for (_, source), (moved, _) in pairwise(path):
                self.held[source][moved] -= amount
            for moved, target in path:
                self.held[target][moved] += amount
            seated += amount
        return seated

    def _path_to_room(self, signature: int, room: list[int]) -> list[tuple[int, int]]:
        """Each step is a signature, and the type that it enters, pushing the next one out."""
        paths = {slot_type: [(signature, slot_type)] for slot_type in _members(signature)}
        queue = deque(paths)
        while queue:
            slot_type = queue.popleft()
            if self.held[slot_type].total() < room[slot_type]:
                return paths[slot_type]
            for pushed in +self.held[slot_type]:
                for other in _members(pushed):
                    if other not in paths:
                        paths[other] = [*paths[slot_type], (pushed, other)]
                        queue.append(other)
        return []
