"""Bins that only count their items are a matching, and need no place in the search.

A choice fits if, for every set of slots, it has no more items that can go nowhere else than those
slots hold, and no fewer that can go there than they need (Hall, 1935).
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from metaknap.instance.bin_limits import allowed, on_items
from metaknap.instance.bins import BinTypes
from metaknap.instance.requirement import Requirement
from metaknap.instance.size_limits import check_copies_in_bins
from metaknap.kernels.numeric.arrays import Ints

_MOST_KINDS, _MOST_SETS, _MOST_ENTRIES = 62, 300, 2_000_000


def halls_conditions(fleet: BinTypes, n: int) -> list[Requirement] | None:
    """None if these bins do more than count, or the conditions would be too many."""
    kinds = fleet.kinds
    if fleet.n_limits or fleet.changes_profit or len(kinds) > _MOST_KINDS:
        return None
    if any(kind.number is None or kind.most is None for kind in kinds):
        return None
    may_go, signatures = allowed(fleet, n), _signatures(fleet, n)
    fewest = [(kind.number or 0) * kind.fewest for kind in kinds]
    most = [(kind.number or 0) * (kind.most or 0) for kind in kinds]
    distinct, everywhere = set(signatures.tolist()), (1 << len(kinds)) - 1
    sets = _unions(distinct | {everywhere}, min(_MOST_SETS, _MOST_ENTRIES // max(n, 1)))
    if sets is None:
        return None
    conditions = []
    for slots in sets:
        inside = np.flatnonzero(signatures & ~slots == 0)
        ones, room = np.ones_like(inside), _total(most, slots)
        least = _total(fewest, slots) if slots == everywhere else None
        conditions.append(on_items(inside, ones, least, room))
    if fewest != most and any(fewest):  # Where all are exact, the total already says this.
        needy = [1 << k for k in range(len(kinds)) if fewest[k]]
        if (sets := _unions(needy, _MOST_SETS)) is None:
            return None
        for slots in sets:
            able = np.flatnonzero(may_go[list(_members(slots))].any(axis=0))
            conditions.append(on_items(able, np.ones_like(able), _total(fewest, slots), None))
    return conditions


def _signatures(fleet: BinTypes, n: int) -> Ints:
    """For each item, a bit for each kind that it may go in."""
    signatures: Ints = (1 << np.arange(len(fleet.kinds))) @ allowed(fleet, n)
    return signatures


def _unions(parts: Iterable[int], limit: int) -> list[int] | None:
    found: set[int] = set()
    for part in parts:
        found |= {part, *(part | other for other in found)}
        if len(found) > limit:
            return None
    return sorted(found)


def _members(slots: int) -> Iterator[int]:
    return (kind for kind in range(slots.bit_length()) if slots >> kind & 1)


def _total(amounts: list[int], slots: int) -> int:
    return sum(amounts[kind] for kind in _members(slots))


def match(fleet: BinTypes, counts: Ints) -> list[list[int]]:
    """The items in each bin. Those that find no slot are left out."""
    check_copies_in_bins(sum(counts.tolist()))
    chosen = np.flatnonzero(counts)
    signatures = _signatures(fleet, len(counts))[chosen]
    copies = np.repeat(chosen, counts[chosen])
    copy_signatures = np.repeat(signatures, counts[chosen])
    waiting = {each: copies[copy_signatures == each] for each in dict.fromkeys(signatures.tolist())}

    flow = _Flow(len(fleet.kinds))
    unseated = {signature: len(items) for signature, items in waiting.items()}
    # The least is filled first. Later items move others about, but never empty a slot.
    for sizes in ([k.fewest for k in fleet.kinds], [k.most or 0 for k in fleet.kinds]):
        room = [(kind.number or 0) * size for kind, size in zip(fleet.kinds, sizes, strict=True)]
        for signature, count in unseated.items():
            unseated[signature] -= flow.seat(signature, count, room)

    bins: list[list[int]] = []
    for kind, held in zip(fleet.kinds, flow.held, strict=True):
        items: list[int] = []
        for signature, count in held.items():
            items += waiting[signature][:count].tolist()
            waiting[signature] = waiting[signature][count:]
        items.sort()
        size = kind.most or 0
        bins += (items[k * size : (k + 1) * size] for k in range(kind.number or 0))
    return bins


class _Flow:
    """A maximum flow from signatures to kinds of slot, by shortest augmenting paths."""

    def __init__(self, n_kinds: int) -> None:
        # For each kind, how many copies of each signature it holds.
        self.held: list[Counter[int]] = [Counter() for _ in range(n_kinds)]

    def seat(self, signature: int, count: int, room: list[int]) -> int:
        """Return for how many of these copies a slot was found."""
        seated = 0
        while seated < count and (path := self._path_to_room(signature, room)):
            last_kind = path[-1][1]
            amount = min(count - seated, room[last_kind] - self.held[last_kind].total())
            for (_, source), (moved, _) in pairwise(path):
                amount = min(amount, self.held[source][moved])
            for (_, source), (moved, _) in pairwise(path):
                self.held[source][moved] -= amount
            for moved, target in path:
                self.held[target][moved] += amount
            seated += amount
        return seated

    def _path_to_room(self, signature: int, room: list[int]) -> list[tuple[int, int]]:
        """Each step is a signature, and the kind that it enters, pushing the next one out."""
        paths = {kind: [(signature, kind)] for kind in _members(signature)}
        queue = deque(paths)
        while queue:
            kind = queue.popleft()
            if self.held[kind].total() < room[kind]:
                return paths[kind]
            for pushed in +self.held[kind]:
                for other in _members(pushed):
                    if other not in paths:
                        paths[other] = [*paths[kind], (pushed, other)]
                        queue.append(other)
        return []
