"""Random mixtures of all that bins combine with, and every valid packing of each, by enumeration.

A *packing* is a list with `(period, held)` for each bin, where `period` is the number of its type,
and `held` is a tuple with the copies of each item.
"""

import functools
import itertools
import math
import operator
from decimal import Decimal
from typing import NamedTuple

import attrs
import numpy as np
from bin_truth import bin_problem

from metaknap import Bin, Instance, Requirement, Shared
from metaknap.instance.amounts import Amounts
from metaknap.instance.constraint import Constraint, ConstraintOrigin

_MOST_COPIES = 6


def _dot(amounts, counts):
    return int(sum(map(operator.mul, amounts, counts)))


def _added(rows, length):
    return tuple(map(sum, zip([0] * length, *rows, strict=True)))


class Rule(NamedTuple):
    amounts: list  # Of the items, and then perhaps of the elements.
    at_least: int | None
    at_most: int | None
    per_bin: bool = False
    once: bool = False
    periods: tuple | None = None  # The types of bin that count, if not all do.

    def counts_in(self, period):
        return self.periods is None or period in self.periods

    def allows(self, terms):
        total = _dot(self.amounts, [min(term, 1) for term in terms] if self.once else terms)
        is_enough = self.at_least is None or total >= self.at_least
        return is_enough and (self.at_most is None or total <= self.at_most)


@attrs.frozen(kw_only=True, slots=False, eq=False)
class Mixture:
    profits: list
    weights: list  # A row for each capacity.
    bins: list
    quantities: list
    minimize: bool | str
    pack_all: bool
    capacity: list | None  # On all bins together.
    rules: list
    needs: list  # Each is an item, and then those of which it needs one.
    precedence: str | None
    pairs: np.ndarray | None
    elements: list  # For each, the items that have it.
    element_profits: list
    element_weights: list  # A row for each capacity.

    @property
    def n(self):
        return len(self.profits)

    @property
    def is_min_max(self):
        return self.minimize == "max per bin"

    def instance(self):
        require = [self._stated(rule) for rule in self.rules]
        require += [_needs_one_of(need) for need in self.needs if len(need) > 2]
        shared = None
        if self.elements:
            has = [[item in owners for owners in self.elements] for item in range(self.n)]
            shared = Shared(has, self.element_profits, self.element_weights or None)
        return Instance(
            self.profits,
            self.weights or None,
            self.capacity,
            bins=self.bins,
            quantities=self.quantities,
            minimize=self.minimize,
            pack_all=self.pack_all,
            require=require,
            needs=[need for need in self.needs if len(need) == 2],
            precedence=self.precedence,
            pairs=self.pairs,
            shared=shared,
        )

    def _stated(self, rule):
        limits = {"at_least": rule.at_least, "at_most": rule.at_most}
        manner = {"per_bin": rule.per_bin, "once": rule.once}
        if len(rule.amounts) == self.n and rule.periods is None:
            return Requirement(rule.amounts, **limits, **manner)
        terms = np.flatnonzero(rule.amounts)
        amounts = Amounts(np.array(rule.amounts, np.int64)[terms], 0)
        by_type = [amounts if rule.counts_in(period) else None for period in range(len(self.bins))]
        low, high = (None if limit is None else Decimal(limit) for limit in limits.values())
        by_bin_type = () if rule.periods is None else tuple(by_type)
        return Constraint("a rule", terms, amounts, low, high, by_bin_type=by_bin_type, **manner)

    # One bin.

    def _present(self, held):
        return [int(any(held[item] for item in owners)) for owners in self.elements]

    def _own_loads(self, period, held):
        own = self.bins[period].weights
        return [_dot(row, held) for row in (self.weights if own is None else own)]

    def _shared_loads(self, held):
        return [_dot(row, self._present(held)) for row in self.element_weights]

    def loads(self, period, held):
        """True lengths, with no kerf."""
        return _added([self._own_loads(period, held), self._shared_loads(held)], len(self.weights))

    def _own_profit(self, period, held):
        own = self.bins[period].profits
        return _dot(self.profits if own is None else own, held)

    def _fits(self, period, held):
        kind, size = self.bins[period], sum(held)
        if not size and (kind.number == math.inf or (kind.cost and not kind.exactly)):
            return True
        if kind.capacity is not None:
            kerfs = kind.kerf if isinstance(kind.kerf, list) else [kind.kerf, 0]
            limits = zip(self.loads(period, held), kerfs, kind.capacity, strict=False)
            if any(load + kerf * max(size - 1, 0) > most for load, kerf, most in limits):
                return False
        if kind.takes is not None and _dot(~kind.takes, held):
            return False
        if kind.exactly not in (None, size) or (kind.count is not None and size > kind.count):
            return False
        terms = [*held, *self._present(held)]
        rules = [rule for rule in self.rules if rule.per_bin and rule.counts_in(period)]
        return all(rule.allows(terms) for rule in rules)

    # All bins together.

    def _counts(self, packing):
        return _added([held for _, held in packing], self.n)

    def _meets_need(self, packing, item, *others):
        def periods_of(each):
            return [period for period, held in packing if held[each]]

        def serves(other):
            if not periods_of(other) or not self.precedence:
                return bool(periods_of(other))
            is_in_time = operator.lt if self.precedence == "strict" else operator.le
            return is_in_time(max(periods_of(other)), min(periods_of(item)))

        return not periods_of(item) or any(map(serves, others))

    def _allows(self, packing):
        counts = self._counts(packing)
        if (self.pack_all or self.is_min_max) and list(counts) != self.quantities:
            return False
        if self.capacity:
            own = [self._own_loads(*each) for each in packing]
            loads = _added([*own, self._shared_loads(counts)], len(self.capacity))
            if any(map(operator.gt, loads, self.capacity)):
                return False
        for rule in self.rules:
            if not rule.per_bin:
                counted = self._counts([each for each in packing if rule.counts_in(each[0])])
                if not rule.allows([*counted, *self._present(counted)]):
                    return False
        return all(self._meets_need(packing, *need) for need in self.needs)

    def _value(self, packing):
        def shared_profit(held):
            return _dot(self.element_profits, self._present(held))

        if self.is_min_max:
            return max(self._own_profit(period, h) + shared_profit(h) for period, h in packing)
        counts = self._counts(packing)
        value = shared_profit(counts) + sum(self._own_profit(*each) for each in packing)
        if self.pairs is not None:
            chosen = np.flatnonzero(counts)
            value += int(self.pairs[chosen][:, chosen].sum())
        costs = sum(self.bins[period].cost for period, held in packing if any(held))
        return value + costs if self.minimize else value - costs

    def _packings(self):
        """All in which each bin is sound by itself. Bins of one type are in rising order."""
        every = list(itertools.product(*(range(most + 1) for most in self.quantities)))
        partial = [([], tuple(self.quantities))]
        for period, kind in enumerate(self.bins):
            sound = [held for held in every if self._fits(period, held)]
            number = sum(self.quantities) if kind.number == math.inf else kind.number
            for position in range(number):
                partial = [
                    ([*packing, (period, held)], tuple(map(operator.sub, left, held)))
                    for packing, left in partial
                    for held in sound
                    if (not position or held >= packing[-1][1])
                    and all(map(operator.le, held, left))
                ]
        return [packing for packing, _ in partial]

    @functools.cached_property
    def values(self):
        """The best value of each valid choice of items, wherever they go, and the best first."""
        best = {}
        valid = [(self._value(each), each) for each in self._packings() if self._allows(each)]
        for value, packing in sorted(valid, reverse=not self.minimize):
            best.setdefault(self._counts(packing), value)
        return list(best.values())

    def check(self, answer):
        """Return the value of an answer, which must be valid in its own bins."""
        periods = ["ABC".index(name) for name in answer.bin_names]
        contents = [tuple(map(items.count, range(self.n))) for items in answer.bins]
        packing = list(zip(periods, contents, strict=True))
        assert periods == sorted(periods)
        for period, kind in enumerate(self.bins):
            assert kind.number in (math.inf, periods.count(period))
        counts = self._counts(packing)
        chosen = {item: count for item, count in enumerate(counts) if count}
        assert dict(zip(answer.items, answer.counts, strict=True)) == chosen
        assert all(map(operator.le, counts, self.quantities))
        assert all(self._fits(*each) for each in packing), "a bin is not sound"
        assert self._allows(packing), "a requirement is not met"
        if self.bins[0].capacity is not None:
            assert answer.bin_loads == [list(self.loads(*each)) for each in packing]
            stated = [self.bins[period].capacity for period in periods]
            limits = [[None if most == math.inf else most for most in each] for each in stated]
            assert answer.bin_capacities == limits
        return self._value(packing)


def _needs_one_of(need):
    amounts = Amounts(np.array([1] + [-1] * (len(need) - 1)), 0)
    origin = ConstraintOrigin.NEEDS
    return Constraint("a need", np.array(need), amounts, None, Decimal(0), origin, once=True)


# Each of these adds one option to a mixture.


def _with_kerf(rng, problem):
    def cut(kind):
        if kind.capacity is None or math.inf in kind.capacity or rng.random() < 0.2:
            return kind
        kerfs = rng.integers(0, 3, len(kind.capacity)).tolist()
        return attrs.evolve(kind, kerf=kerfs if rng.random() < 0.3 else int(rng.integers(1, 4)))

    return attrs.evolve(problem, bins=[cut(kind) for kind in problem.bins])


def _with_needs(rng, problem):
    if problem.n < 2:
        return problem
    sizes = rng.choice([2, 2, 2, 3], rng.integers(1, 3))
    needs = [tuple(rng.permutation(problem.n)[:size].tolist()) for size in sizes]
    precedence = [None, "strict", "strict", "weak", "weak"][rng.integers(5)]
    return attrs.evolve(problem, needs=needs, precedence=precedence)


def _with_pairs(rng, problem):
    shape = problem.n, problem.n
    pairs = rng.integers(-9, 14, shape) * (rng.random(shape) < 0.6)
    return attrs.evolve(problem, pairs=np.triu(pairs, 1))


def _with_elements(rng, problem):
    """They earn and weigh nothing, as the values that `distinct` counts."""
    if problem.elements:
        return problem
    count = int(rng.integers(1, 4))
    has = rng.random((count, problem.n)) < 0.45
    if rng.random() < 0.5:
        has = np.equal.outer(range(count), rng.integers(0, count, problem.n))
    return attrs.evolve(
        problem,
        elements=[np.flatnonzero(row).tolist() for row in has],
        element_profits=[0] * count,
        element_weights=[[0] * count for _ in problem.weights],
    )


def _with_shared(rng, problem):
    problem = _with_elements(rng, problem)
    count = len(problem.elements)
    profits = rng.integers(-9, 10, count) * (rng.random() < 0.75)
    weights = rng.integers(0, 5, (len(problem.weights), count)) * (rng.random() < 0.75)
    return attrs.evolve(problem, element_profits=profits.tolist(), element_weights=weights.tolist())


def _limits(rng, most):
    limit = int(rng.integers(1, most + 1))
    return [(None, limit), (None, limit), (limit, None), (limit, limit)][rng.integers(4)]


def _with_once(rng, problem):
    amounts = rng.integers(-1, 3, problem.n).tolist()
    rule = Rule(amounts, *_limits(rng, 2), per_bin=bool(rng.random() < 0.75), once=True)
    return attrs.evolve(problem, rules=[*problem.rules, rule])


def _with_distinct(rng, problem):
    """Or, at times, a total to which both items and elements add."""
    problem = _with_elements(rng, problem)
    amounts = [0] * problem.n + [1] * len(problem.elements)
    if rng.random() < 0.25:
        amounts = rng.integers(-1, 3, len(amounts)).tolist()
    rule = Rule(amounts, *_limits(rng, 2))
    periods = (int(rng.integers(len(problem.bins))),)
    scopes = [
        rule,
        rule._replace(per_bin=True),
        rule._replace(periods=periods),
        Rule(amounts, None, 1, per_bin=True, periods=periods),
    ]
    rule = scopes[rng.choice(4, p=[0.25, 0.4, 0.25, 0.1])]
    return attrs.evolve(problem, rules=[*problem.rules, rule])


def _with_min_max(rng, problem):
    has_capacities = rng.random() < 0.5

    def amounts(profits):
        return None if profits is None else np.abs(profits).tolist()

    bins = []
    for kind in problem.bins:
        changes = {"number": min(kind.number, 3), "cost": 0, "profits": amounts(kind.profits)}
        if kind.capacity is not None:
            changes["capacity"] = [most + (0 if has_capacities else 40) for most in kind.capacity]
        bins.append(attrs.evolve(kind, **changes))
    return attrs.evolve(
        problem,
        profits=amounts(problem.profits),
        element_profits=amounts(problem.element_profits),
        bins=bins,
        minimize="max per bin",
        pairs=None,
    )


def _with_plain_bins(rng, problem):
    """Knapsacks that differ only in size have solvers of their own."""
    if problem.bins[0].capacity is None:
        return problem
    bins = [
        Bin([min(most, 20) for most in kind.capacity], name=kind.name, number=min(kind.number, 2))
        for kind in problem.bins
    ]
    return attrs.evolve(problem, bins=bins)


def _with_included_item(rng, problem):
    """Presolve settles its copy, which still needs a bin."""
    amounts = np.eye(problem.n, dtype=int)[rng.integers(problem.n)].tolist()
    return attrs.evolve(problem, rules=[*problem.rules, Rule(amounts, 1, None)])


_CHANCES = {
    _with_plain_bins: 0.2,
    _with_kerf: 0.35,
    _with_needs: 0.35,
    _with_pairs: 0.25,
    _with_shared: 0.35,
    _with_once: 0.2,
    _with_distinct: 0.35,
    _with_min_max: 0.2,
    _with_included_item: 0.2,
}


@functools.lru_cache(1000)
def mixture(seed):
    base, rng = bin_problem(seed), np.random.default_rng([1, seed])
    quantities = base.quantities.copy()
    if rng.random() < 0.15:
        quantities[0] = 3
    while quantities.sum() > _MOST_COPIES:
        quantities[np.flatnonzero(quantities > 1)[-1]] -= 1
    problem = Mixture(
        profits=base.profits.tolist(),
        weights=base.weights.tolist(),
        bins=base.bins,
        quantities=quantities.tolist(),
        minimize=base.minimize,
        pack_all=base.pack_all,
        capacity=base.capacity,
        rules=[Rule(amounts.tolist(), *rest) for amounts, *rest in base.rules],
        needs=[],
        precedence=None,
        pairs=None,
        elements=[],
        element_profits=[],
        element_weights=[[] for _ in base.weights],
    )
    for add_option, chance in _CHANCES.items():
        if rng.random() < chance:
            problem = add_option(rng, problem)
    return problem
