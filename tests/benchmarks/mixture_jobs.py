"""A job of the mixtures benchmark in whole numbers: its `Instance`, and the check of an answer.

An answer is a *packing*: a list with `(period, held)` for each bin, where `period` is the number of
its type, and `held` maps items to copies. A job without bins has one, which takes anything.
"""

import functools
import math
import operator
from collections import Counter, defaultdict
from decimal import Decimal
from typing import NamedTuple

import attrs
import numpy as np

from metaknap import Bin, Instance, Requirement, Shared
from metaknap.instance.amounts import Amounts
from metaknap.instance.constraint import Constraint


class Rule(NamedTuple):
    amounts: dict
    at_least: int | None = None
    at_most: int | None = None
    of: str = "copies"  # Or "items" or "elements", each of which counts once.
    per_bin: bool = False

    def allows(self, total):
        is_enough = self.at_least is None or total >= self.at_least
        return is_enough and (self.at_most is None or total <= self.at_most)


class Element(NamedTuple):
    items: list
    value: int = 0
    weight: int = 0  # Under the first capacity.


@attrs.define
class BinKind:
    capacity: list | None = None
    number: float = 1
    cost: int = 0
    values: list | None = None
    weights: list | None = None
    takes: list | None = None
    count: int | None = None
    exactly: int | None = None
    kerf: int = 0


@attrs.define(slots=False)
class Job:
    family: str
    values: list
    weights: list  # A row for each capacity.
    quantities: list
    capacity: list | None = None  # On all bins together.
    bins: list = attrs.Factory(list)
    minimize: bool | str = False
    pack_all: bool = False
    rules: list = attrs.Factory(list)  # None that is per bin has a lower limit.
    needs: list = attrs.Factory(list)
    precedence: str | None = None
    pairs: dict = attrs.Factory(dict)
    elements: list = attrs.Factory(list)
    options: list = attrs.Factory(list)

    @property
    def n(self):
        return len(self.values)

    @property
    def is_min_max(self):
        return self.minimize == "max per bin"

    @property
    def kinds(self):
        return self.bins or [BinKind()]

    def values_in(self, kind):
        return kind.values or self.values

    def weights_in(self, kind):
        return kind.weights or self.weights

    def add_elements(self, elements):
        """Return their numbers."""
        first = len(self.elements)
        self.elements += elements
        return range(first, len(self.elements))


def instance_of(job):
    bins = []
    for period, kind in enumerate(job.bins):
        stated = attrs.asdict(kind, filter=lambda field, value: value != field.default)
        bins.append(Bin(name=str(period), profits=stated.pop("values", None), **stated))
    more = {}
    if job.needs:
        more |= {"needs": job.needs, "precedence": job.precedence}
    if job.pairs:
        more["pairs"] = np.zeros((job.n, job.n), int)
        for pair, bonus in job.pairs.items():
            more["pairs"][pair] = bonus
    if job.elements:
        more["shared"] = _shared(job)
    return Instance(
        job.values,
        job.weights or None,
        job.capacity,
        bins=bins or None,
        quantities=job.quantities,
        minimize=job.minimize,
        pack_all=job.pack_all,
        require=[_stated(job, rule) for rule in job.rules],
        **more,
    )


def _shared(job):
    has = np.zeros((job.n, len(job.elements)), int)
    weights = np.zeros((len(job.weights), len(job.elements)), int)
    for number, element in enumerate(job.elements):
        has[element.items, number] = 1
        weights[:1, number] = element.weight
    return Shared(has, [each.value for each in job.elements], weights.tolist() or None)


def _stated(job, rule):
    limits = {"at_least": rule.at_least, "at_most": rule.at_most}
    if rule.of != "elements":
        return Requirement(rule.amounts, **limits, once=rule.of == "items", per_bin=rule.per_bin)
    terms = job.n + np.array(list(rule.amounts))
    amounts = Amounts(np.array(list(rule.amounts.values())), 0)
    low, high = (None if limit is None else Decimal(limit) for limit in limits.values())
    return Constraint("distinct", terms, amounts, low, high, per_bin=rule.per_bin)


def packing_of(result):
    if result.bins is None:
        return [(0, dict(zip(result.items, result.counts, strict=True)))]
    periods = map(int, result.bin_names)
    return list(zip(periods, map(Counter, result.bins), strict=True))


def counts_of(packing):
    counts = Counter()
    for _, held in packing:
        counts.update(held)
    return counts


def total(amounts, held):
    return sum(amounts[item] * copies for item, copies in held.items())


class Checker:
    """The benchmark's own arithmetic, for a job that will change no more."""

    def __init__(self, job):
        self.job = job
        self._elements_of = defaultdict(list)
        for number, element in enumerate(job.elements):
            for item in element.items:
                self._elements_of[item].append(number)

    @functools.cached_property
    def _bin_rules_of(self):
        """The numbers of the rules per bin in which each item counts."""
        found = defaultdict(set)
        for number, rule in enumerate(self.job.rules):
            for key in rule.amounts if rule.per_bin else ():
                for item in self.job.elements[key].items if rule.of == "elements" else [key]:
                    found[item].add(number)
        return found

    def present(self, held):
        return {number for item in held for number in self._elements_of[item]}

    def _meets(self, rule, held):
        if rule.of == "copies":
            return rule.allows(sum(rule.amounts.get(item, 0) * held[item] for item in held))
        keys = self.present(held) if rule.of == "elements" else held
        return rule.allows(sum(rule.amounts.get(key, 0) for key in keys))

    def _shared_weight(self, held):
        return sum(self.job.elements[number].weight for number in self.present(held))

    def _shared_value(self, held):
        return sum(self.job.elements[number].value for number in self.present(held))

    def fits(self, kind, held):
        size = sum(held.values())
        if kind.takes and not all(kind.takes[item] for item in held):
            return False
        if kind.exactly not in (None, size) or size > (kind.count or size):
            return False
        if kind.capacity and held:
            loads = [total(row, held) for row in self.job.weights_in(kind)]
            loads[0] += kind.kerf * (size - 1) + self._shared_weight(held)
            if any(map(operator.gt, loads, kind.capacity)):
                return False
        numbers = {number for item in held for number in self._bin_rules_of[item]}
        return all(self._meets(self.job.rules[number], held) for number in numbers)

    def _check_needs(self, packing):
        periods = defaultdict(list)
        for period, held in packing:
            for item in held:
                periods[item].append(period)
        for item, needed in self.job.needs:
            assert periods[needed] or not periods[item], "a need is not met"
            if periods[item] and self.job.precedence:
                lead = min(periods[item]) - max(periods[needed])
                assert lead >= (self.job.precedence == "strict"), "a need comes too late"

    def _check(self, packing):
        job, counts = self.job, counts_of(packing)
        bins = [(job.kinds[period], held) for period, held in packing]
        assert all(self.fits(*each) for each in bins), "a bin is not sound"
        for period, kind in enumerate(job.kinds):
            used = sum(period == own and bool(held) for own, held in packing)
            assert used == kind.number if kind.exactly else used <= kind.number, "number of bins"
        for item, most in enumerate(job.quantities):
            assert counts[item] == most if job.pack_all else counts[item] <= most, "a quantity"
        for row, most in enumerate(job.capacity or ()):
            load = sum(total(job.weights_in(kind)[row], held) for kind, held in bins)
            assert load + (0 if row else self._shared_weight(counts)) <= most, "a capacity"
        assert all(rule.per_bin or self._meets(rule, counts) for rule in job.rules), "a rule"
        self._check_needs(packing)

    def value(self, packing):
        """Fail unless it is valid."""
        self._check(packing)
        job, counts = self.job, counts_of(packing)
        bins = [(job.kinds[period], held) for period, held in packing if held]
        if job.is_min_max:
            return max(total(job.values_in(kind), h) + self._shared_value(h) for kind, h in bins)
        value = sum(total(job.values_in(kind), held) for kind, held in bins)
        value += self._shared_value(counts)
        value += sum(bonus for pair, bonus in job.pairs.items() if all(map(counts.get, pair)))
        costs = sum(kind.cost for kind, _ in bins)
        return value + costs if job.minimize else value - costs


def percent_behind(job, ours, theirs):
    """Negative if ours is ahead, and infinite if only one has a value."""
    if ours is None or theirs is None:
        return 0 if ours is theirs else math.inf if ours is None else -math.inf
    return 100 * (ours - theirs if job.minimize else theirs - ours) / (abs(theirs) or 1)
