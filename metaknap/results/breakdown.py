"""The bonuses and the elements of one choice, so that its totals can be checked by hand."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from metaknap.instance.amounts import Amounts, Ints, Number, to_number
from metaknap.instance.instance import Instance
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
                "names": self.names and [self.names[a], self.names[b]],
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


def earnings_of(instance: Instance, counts: Ints) -> Breakdown | None:
    if not (overlapping := instance._overlapping):
        return None
    (items, elements, _), (firsts, seconds, bonuses) = overlapping.incidences, overlapping.pairs
    is_listed = counts[items] > 0
    earned = np.flatnonzero((counts[firsts] > 0) & (counts[seconds] > 0))
    indices = np.flatnonzero(np.bincount(elements[is_listed]))
    return Breakdown(
        instance.names,
        Pairs(firsts[earned], seconds[earned], bonuses.at(earned)),
        indices,
        [overlapping.names[index] for index in indices.tolist()],
        overlapping.profits[0].at(indices),
        [row.at(indices) for row in overlapping.weights],
        (items[is_listed], elements[is_listed]),
    )
