"""Every question that `solve` and `explain` take, asked of every kind of problem.

Each problem is small enough to list all its valid choices. Quantities may still be huge or
unlimited, since a capacity keeps the copies few.
"""

import itertools
import math
import operator
import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from bin_truth import bin_problem
from truth import exact

from metaknap import Bin, Instance, NoAnswer, Requirement, Shared, explain, solve

_MOST_CHOICES = 5000


class Case(NamedTuple):
    """A choice is a tuple with the whole steps of each item."""

    instance: Instance
    values: dict  # Of each valid choice.
    step: Fraction = Fraction(1)
    misses: dict | None = None  # Each choice within the firm limits: its miss and its value.

    def best(self, values):
        return (min if self.instance.minimize else max)(values, default=None)

    def choice_of(self, answer):
        steps = [0] * self.instance.n_items
        for item, count in zip(answer.items, answer.counts, strict=True):
            steps[item] = int(exact(count) / self.step)
        return tuple(steps)


def _dot(amounts, counts):
    return sum(map(operator.mul, amounts, counts))


def _miss(rules, copies):
    """As `closest` measures it. No limit is 0."""
    miss = Fraction(0)
    for amounts, low, high in rules:
        total = _dot(amounts, copies)
        if low is not None and total < low:
            miss += Fraction(low - total) / low
        if high is not None and total > high:
            miss += Fraction(total - high) / high
    return miss


def _case(
    rng, profits, weights, capacity, quantities, rules, *, step=1, overlaps=False, slots=None
):
    n, step = len(profits), Fraction(step)
    has = [[rng.random() < 0.4 for _ in range(3)] for _ in range(n)]
    shared_profits = [rng.randint(-4, 9) for _ in range(3)]
    shared_weights = [rng.choice([0, 1, 3, capacity, 5 * capacity]) for _ in range(3)]
    pairs = np.triu([[rng.choice([0, 0, -5, 4, 9]) for _ in range(n)] for _ in range(n)], 1)
    options = {}
    if overlaps:
        options |= {"pairs": pairs, "shared": Shared(has, shared_profits, shared_weights)}
    if step != 1:
        options["step"] = step
    if slots:
        options["bins"] = [Bin(exactly=1, takes=takes) for takes in slots]
    instance = Instance(
        profits,
        weights,
        capacity,
        quantities=quantities,
        minimize=rng.random() < 0.25,
        require=[Requirement(amounts, at_least=low, at_most=high) for amounts, low, high in rules],
        **options,
    )
    ranges = [
        range(int(min(quantity, Fraction(capacity, weight)) / step) + 1)
        for quantity, weight in zip(quantities, weights, strict=True)
    ]
    if math.prod(map(len, ranges)) > _MOST_CHOICES:
        return None
    misses = {}
    for choice in itertools.product(*ranges):
        copies = choice if step == 1 else [count * step for count in choice]
        value, load = _dot(profits, copies), _dot(weights, copies)
        if overlaps and load <= capacity:
            chosen = np.flatnonzero(choice)
            is_present = np.array(has)[chosen].any(axis=0).tolist()
            value += _dot(shared_profits, is_present) + int(pairs[chosen][:, chosen].sum())
            load += _dot(shared_weights, is_present)
        if load <= capacity and (not slots or _fills(slots, choice)):
            misses[choice] = _miss(rules, copies), value
    values = {choice: value for choice, (miss, value) in misses.items() if not miss}
    return Case(instance, values, step, misses)


def _fills(slots, choice):
    if sum(choice) != len(slots):
        return False
    items = [item for item, count in enumerate(choice) for _ in range(count)]
    return any(all(map(operator.getitem, slots, order)) for order in itertools.permutations(items))


def _some_rules(rng, n):
    rules = []
    for _ in range(rng.choice([0, 0, 1, 2])):
        amounts, limit = [rng.randint(-1, 6) for _ in range(n)], rng.randint(1, 14)
        rules.append((amounts, *rng.choice([(None, limit), (limit, None), (limit, limit + 2)])))
    return rules


def _profits(rng, n):
    return [rng.randint(-3, 20) for _ in range(n)]


def plain(rng):
    n = rng.randint(3, 9)
    weights = [rng.randint(1, 9) for _ in range(n)]
    return _case(rng, _profits(rng, n), weights, rng.randint(9, 25), [1] * n, [])


def lineup(rng):
    """Decimal points, a salary cap, a fixed count and a limit for each team."""
    n, count = rng.randint(8, 12), rng.randint(3, 5)
    points = [Fraction(rng.randint(500, 2000), 100) for _ in range(n)]
    salaries = [100 * rng.randint(25, 95) for _ in range(n)]
    teams = [rng.randrange(5) for _ in range(n)]
    rules = [([1] * n, count, count)]
    rules += [([int(team == each) for team in teams], None, 2) for each in set(teams)]
    return _case(rng, points, salaries, 5500 * count, [1] * n, rules)


def fixed_count(rng):
    """One or two items have copies."""
    n, count = rng.randint(5, 8), rng.randint(3, 4)
    quantities = [rng.randint(2, 4), rng.choice([1, 1, 2]), *[1] * (n - 2)]
    profits = sorted(_profits(rng, n), reverse=rng.random() < 0.8)
    return _case(rng, profits, [1] * n, 10, quantities, [([1] * n, count, count)])


def many_copies(rng, overlaps=False):
    n = rng.randint(2, 4)
    quantities = [rng.choice([1, 3, 5000, 10**9, math.inf]) for _ in range(n)]
    weights = [rng.randint(2, 9) for _ in range(n)]
    given = _profits(rng, n), weights, rng.randint(6, 18), quantities, _some_rules(rng, n)
    return _case(rng, *given, overlaps=overlaps)


def overlaps_with_copies(rng):
    return many_copies(rng, overlaps=True)


def small_steps(rng):
    """Each quantity is thousands of steps, of which a few fit."""
    n = rng.randint(2, 3)
    weights = [1000 * rng.randint(2, 9) for _ in range(n)]
    given = _profits(rng, n), weights, rng.randint(6, 18), [rng.choice([1, 3, math.inf])] * n, []
    return _case(rng, *given, step=Fraction(1, 1000), overlaps=rng.random() < 0.6)


def overlaps(rng):
    n = rng.randint(3, 7)
    weights = [rng.randint(1, 9) for _ in range(n)]
    given = _profits(rng, n), weights, rng.randint(9, 25), [1] * n, _some_rules(rng, n)
    return _case(rng, *given, overlaps=True)


def slots(rng):
    n = rng.randint(3, 6)
    takes = [[rng.random() < 0.7 for _ in range(n)] for _ in range(rng.randint(1, 3))]
    quantities = [rng.choice([1, 1, 2, math.inf]) for _ in range(n)]
    weights = [rng.randint(3, 9) for _ in range(n)]
    given = _profits(rng, n), weights, rng.randint(9, 20), quantities, _some_rules(rng, n)
    return _case(rng, *given, overlaps=rng.random() < 0.4, slots=takes)


def bins(rng):
    problem = bin_problem(rng.randrange(10**6))
    return Case(problem.instance(), problem.every_choice())


KINDS = (
    plain,
    lineup,
    fixed_count,
    many_copies,
    overlaps_with_copies,
    small_steps,
    overlaps,
    slots,
    bins,
)


def _distance(one, other):
    return sum(map(operator.ne, one, other))


def _assert_best(case, answer, values):
    """The answer is one of `values`, is proven, and none is better."""
    value = values[case.choice_of(answer)]
    assert (exact(answer.profit), answer.optimal) == (value, True)
    assert value == case.best(values.values())


def the_best(rng, case):
    _assert_best(case, solve(case.instance, seed=1), case.values)


def _ask_for_the_top(case, top, differ, most_uses):
    exposure = None if most_uses == top else (most_uses + 0.5) / top
    found = solve(case.instance, top=top, differ=differ, exposure=exposure, seed=1).alternatives
    left, uses = case.values, np.zeros(case.instance.n_items, int)
    for answer in found:
        _assert_best(case, answer, left)
        choice = case.choice_of(answer)
        uses += np.array(choice) > 0
        banned = np.flatnonzero(uses == most_uses).tolist()
        left = {
            other: value
            for other, value in left.items()
            if _distance(choice, other) >= differ and not any(other[item] for item in banned)
        }
    assert len(found) == top or not left


def the_top(rng, case):
    top = rng.choice([3, 20, 20, 40])
    _ask_for_the_top(case, top, 1, top)


def a_varied_top(rng, case):
    top = rng.choice([4, 6, 20])
    _ask_for_the_top(case, top, rng.randint(1, 4), rng.choice([1, 2, 2, top // 2, top]))


def a_replan(rng, case):
    last, changes = list(rng.choice(list(case.misses or case.values))), rng.randint(0, 2)
    last[rng.randrange(len(last))] = rng.randint(0, 1)
    near = {c: value for c, value in case.values.items() if _distance(c, last) <= changes}
    start = {
        item: count if case.step == 1 else count * case.step for item, count in enumerate(last)
    }
    try:
        answer = solve(case.instance, start=start, changes=changes, seed=1)
    except NoAnswer as end:
        assert (end.proven, near) == (True, {})  # noqa: PT017
    else:
        _assert_best(case, answer, near)


def the_closest(rng, case):
    nearest = case.values
    if not nearest:
        least = min(miss for miss, _ in case.misses.values())
        nearest = {c: value for c, (miss, value) in case.misses.items() if miss == least}
    _assert_best(case, solve(case.instance, closest=True, seed=1), nearest)


def each_items_worth(rng, case):
    found = explain(case.instance, seed=1)
    _assert_best(case, found.result, case.values)
    best = case.best(case.values.values())
    assert found.unique == (list(case.values.values()).count(best) == 1)
    for item in found.items:
        others = [v for c, v in case.values.items() if bool(c[item.index]) != item.chosen]
        assert item.proven
        if others:
            assert exact(item.loss) == abs(best - case.best(others))
        else:
            assert item.loss is None


QUESTIONS = the_best, the_top, a_varied_top, a_replan, the_closest, each_items_worth


def ask(kind, question, seed):
    """Fail unless the answer is that of enumeration."""
    rng, case = random.Random(f"{kind.__name__} {question.__name__} {seed}"), None
    while case is None:
        case = kind(rng)
    if case.values or (question is the_closest and case.misses):
        question(rng, case)
        return
    try:
        solve(case.instance, seed=1)
    except NoAnswer as end:
        assert end.proven  # noqa: PT017
    else:
        raise AssertionError("no choice is valid")
