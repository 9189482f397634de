"""The bonuses and the elements of one choice, so that its totals can be checked by hand."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from metaknap.instance.amounts import Amounts, Ints, Number, to_number
from metaknap.instance.data import InstanceData
from metaknap.instance.overlaps import Pairs


class Breakdown(NamedTuple):
    """They may be hundreds of thousands, so they stay arrays until they are asked for."""

    names: Sequence[str] | None  # Of all the items.
    pairs: Pairs
    indices: Ints  # Of the elements that count.
    element_names: list[str]
    profits: Amounts
    weights: list[Amounts]
    incidences: tuple[Ints, Ints]  # Those of chosen items: the item, and the element.

    def bonuses(self) -> list[dict[str, Any]]:
        ends = zip(self.pairs.firsts.tolist(), self.pairs.seconds.tolist(), strict=True)
        return [
            {
                "items": [a, b],
                "names": [self.names[a], self.names[b]] if self.names else None,
                "bonus": bonus,
            }
            for (a, b), bonus in zip(ends, _numbers(self.pairs.profits), strict=True)
        ]

    def elements(self) -> list[dict[str, Any]]:
        holders = defaultdict(list)
        for item, element in zip(*(part.tolist() for part in self.incidences), strict=True):
            holders[element].append(item)
        amounts = map(_numbers, (self.profits, *self.weights))
        return [
            {
                "index": index,
                "name": name,
                "profit": profit,
                "weights": weights,
                "items": sorted(holders[index]),
            }
            for index, name, profit, *weights in zip(
                self.indices.tolist(), self.element_names, *amounts, strict=True
            )
        ]


def _numbers(amounts: Amounts) -> list[Number]:
    if amounts.places == 0 and not amounts.unrounded:
        return list(amounts.units.tolist())
    return [to_number(amount) for amount in amounts.decimals()]


def breakdown_of(data: InstanceData, counts: Ints) -> Breakdown | None:
    overlaps = data.overlaps
    if not overlaps.is_stated:
        return None

    items, elements, _ = overlaps.incidence
    is_of_a_chosen_item = counts[items] > 0
    items = items[is_of_a_chosen_item]
    elements = elements[is_of_a_chosen_item]
    present = np.flatnonzero(np.bincount(elements))

    firsts, seconds, bonuses = overlaps.pairs
    earned = np.flatnonzero((counts[firsts] > 0) & (counts[seconds] > 0))
    return Breakdown(
        names=data.names,
        pairs=Pairs(firsts[earned], seconds[earned], bonuses.at(earned)),
        indices=present,
        element_names=[overlaps.names[index] for index in present.tolist()],
        profits=overlaps.profits[0].at(present),
        weights=[row.at(present) for row in overlaps.weights],
        incidences=(items, elements),
    )
