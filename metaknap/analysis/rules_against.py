"""For each item that is left out, the rules that forbid simply adding it to the choice."""

from collections import defaultdict

import numpy as np

from metaknap.instance.constraint import Constraint
from metaknap.instance.data import InstanceData
from metaknap.kernels.numeric.arrays import Ints


def rules_against_adding(data: InstanceData, counts: Ints) -> dict[int, list[str]]:
    """Only rules about some of the items count. A budget is against all alike."""
    rules = defaultdict(list)
    for number, rule in enumerate(data.requirements):
        if not _is_about_some_items(rule, data.n_items):
            continue
        total = rule.total(counts)
        steps = rule.amounts.units
        is_broken = np.zeros(len(steps), bool)
        if rule.at_most is not None:
            is_broken |= steps > rule.amounts.floor(rule.at_most - total)
        if rule.at_least is not None:
            is_broken |= -steps > rule.amounts.floor(total - rule.at_least)
        for item in rule.items[is_broken & (counts[rule.items] == 0)].tolist():
            rules[item].append(rule.describe(number))
    return dict(rules)


def _is_about_some_items(rule: Constraint, n_items: int) -> bool:
    if rule.is_about_bins or rule.is_factored or rule.amounts.unrounded:
        return False
    has_elements = (rule.items >= n_items).any()
    is_about_all = np.count_nonzero(rule.amounts.units) == n_items and not rule.once
    return not (has_elements or is_about_all)
