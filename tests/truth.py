"""Slow, plain answers to test against, and random instances to ask them about."""

import itertools
import math
import operator
import random
from decimal import Decimal
from fractions import Fraction
from unittest import mock

import numba
import numpy as np
from hypothesis import strategies as st

from metaknap import Instance, NoAnswer, Requirement, Shared, solve


def exact(number):
    """Whole numbers stay as they are, since fractions are slow."""
    return number if type(number) is int else Fraction(str(number))


def brute_force(profits, weights, capacities):
    """The optimum, in exact arithmetic. `weights` has a row for each constraint."""
    capacities, choices = [exact(c) for c in capacities], [(0, [0] * len(capacities))]
    for profit, *needs in zip(profits, *weights, strict=True):
        profit, needs = exact(profit), [exact(need) for need in needs]
        for total, loads in list(choices):
            loads = [load + need for load, need in zip(loads, needs, strict=True)]
            if all(load <= c for load, c in zip(loads, capacities, strict=True)):
                choices.append((total + profit, loads))
    return max(total for total, _ in choices)


def assert_honest(result, profits, weights, capacities):
    """The answer is feasible and adds up, the bound holds, and "optimal" is true."""
    optimum = brute_force(profits, weights, capacities)
    profit = sum(exact(profits[item]) for item in result.items)
    assert len(set(result.items)) == len(result.items)
    for row, capacity in zip(weights, capacities, strict=True):
        assert sum(exact(row[item]) for item in result.items) <= exact(capacity)
    assert result.profit in (profit, float(profit))
    assert result.bound >= optimum or result.bound == float(optimum)
    assert profit == optimum or not result.optimal


@numba.njit(cache=True)
def dynamic_program(profits, weights, capacity):
    best = np.zeros(capacity + 1, np.int64)
    for profit, weight in zip(profits, weights):  # noqa: B905 (numba lacks strict)
        for room in range(capacity, weight - 1, -1):
            best[room] = max(best[room], best[room - weight] + profit)
    return best[capacity]


_KINDS = (
    st.integers(0, 6),
    st.integers(0, 1000),
    st.decimals(0, 50, places=2),
    st.integers(2**59 - 20, 2**59 + 20),
    st.integers(0, (2**63 - 1) // 11),
)


@st.composite
def problems(draw, most_constraints=3):
    """(profits, weights, capacities), with ties, zeros, decimals and totals near 64 bits."""
    n, d = draw(st.integers(0, 11)), draw(st.integers(1, most_constraints))
    profits, *weights = (
        draw(st.lists(draw(st.sampled_from(_KINDS)), min_size=n, max_size=n)) for _ in range(d + 1)
    )
    return profits, weights, [sum(row) * draw(st.integers(1, 9)) // 10 for row in weights]


def random_problem(seed, items, constraints=1):
    """Correlated, with a bound that is out of reach, so that no run ends early."""
    rng = np.random.default_rng(seed)
    weights = 2 * rng.integers(1, 500, (constraints, items))
    profits = weights.mean(axis=0).astype(int) + rng.integers(100, 200, items)
    return profits, weights, weights.sum(axis=1) // 2 | 1


def all_valid(profits, rows, upper):
    """Every valid choice as `(profit, counts)`. A row is `(amounts, at_least, at_most, once)`."""
    profits = [exact(profit) for profit in profits]
    rows = [([exact(a) for a in amounts], *limits) for amounts, *limits in rows]
    found = []
    for counts in itertools.product(*(range(most + 1) for most in upper)):
        totals = (
            sum(a * (min(c, 1) if once else c) for a, c in zip(amounts, counts, strict=True))
            for amounts, _, _, once in rows
        )
        if all(
            (low is None or exact(low) <= total) and (high is None or total <= exact(high))
            for total, (_, low, high, _) in zip(totals, rows, strict=True)
        ):
            found.append((sum(p * c for p, c in zip(profits, counts, strict=True)), counts))
    return found


def mixed_problem(seed):
    """The arguments of an `Instance` with every kind of requirement, and its valid choices."""
    rng = random.Random(seed)
    upper = [
        rng.choice([1, 1, 1, 0, 2, 3, 5]) if seed % 3 == 0 else 1 for _ in range(rng.randint(1, 10))
    ]
    while math.prod(most + 1 for most in upper) > 1100:
        upper.pop()
    n = len(upper)

    def column(signs=(1,)):
        draw = rng.choice(
            [
                lambda: rng.randint(0, 4),
                lambda: rng.randint(0, 100),
                lambda: Decimal(rng.randint(0, 9999)) / 100,
                lambda: 10**8 + rng.randint(-1, 1),
                lambda: 10**8 + rng.randint(-1, 1),
                lambda: 2**56 + rng.randint(-3, 3),
            ]
        )
        return [draw() * rng.choice(signs) for _ in range(n)]

    witness = [rng.randint(0, most) for most in upper]

    def near(amounts, once=False):
        total = sum(a * (min(c, 1) if once else c) for a, c in zip(amounts, witness, strict=True))
        return total + rng.choice([0, 0, 0, 0, 0, 1, -1])

    weights = [column() for _ in range(rng.choice([0, 1, 1, 2]))]
    rows = [(row, None, max(near(row), 0) + rng.choice([0, max(row)]), False) for row in weights]
    for _ in range(rng.randint(not weights, 4)):
        amounts = rng.choice(
            [column(), column((1, 1, -1, 0)), [rng.randint(0, 1) for _ in upper], [0] * n]
        )
        if not any(amounts):
            amounts[rng.randrange(n)], amounts[rng.randrange(n)] = 1, rng.choice([1, -1])
        total = near(amounts, once := rng.random() < 0.25)
        limits = rng.choice(
            [(total, None), (None, total), (total, total), (total - 2, total + max(amounts))]
        )
        rows.append((amounts, *limits, once))
    profits = column(rng.choice([(1,), (1, 1, -1, 0)]))
    arguments = {
        "profits": profits,
        "weights": weights or None,
        "capacity": [row[2] for row in rows[: len(weights)]] or None,
        "quantities": upper,
        "minimize": rng.random() < 0.4,
        "require": [
            Requirement(a, at_least=low, at_most=high, once=once)
            for a, low, high, once in rows[len(weights) :]
        ],
    }
    return arguments, all_valid(profits, rows, upper)


def packs(sizes, bins):
    """Whether parcels, each a tuple of sizes, can all go into bins, each a tuple of limits."""
    if not sizes:
        return True
    for k, room in enumerate(bins):
        left = tuple(limit - size for limit, size in zip(room, sizes[0], strict=True))
        is_new = room not in bins[:k]
        if is_new and min(left) >= 0 and packs(sizes[1:], [*bins[:k], left, *bins[k + 1 :]]):
            return True
    return False


def bins_problem(seed):
    """As `mixed_problem`, with bins."""
    rng = random.Random(seed)
    n, d, base = rng.randint(1, 8), rng.choice([1, 1, 2]), rng.choice([0, 0, 10**8])
    upper = [rng.choice([1, 1, 2, 0]) if seed % 3 == 0 and n < 6 else 1 for _ in range(n)]
    weights = [[base + rng.randint(0, 12) for _ in upper] for _ in range(d)]
    bins = [
        tuple(base * rng.randint(1, 2) + rng.randint(3, 16) for _ in range(d))
        for _ in range(rng.randint(1, 3))
    ]
    signs = rng.choice([(1,), (1,), (1, 1, -1, 0)])
    profits, rows = [rng.randint(1, 20) * rng.choice(signs) for _ in upper], []
    for _ in range(rng.choice([0, 0, 1, 2])):
        total = rng.randint(1, 5)
        limits = rng.choice([(total, None), (None, total), (total, total)])
        rows.append(([rng.randint(0, 3) for _ in upper], *limits, rng.random() < 0.2))
    arguments = {
        "profits": profits,
        "weights": weights,
        "bins": bins,
        "quantities": upper,
        "minimize": bool(rows) and rng.random() < 0.4,
        "require": [Requirement(a, at_least=lo, at_most=hi, once=once) for a, lo, hi, once in rows],
    }
    sizes = list(zip(*weights, strict=True))
    return arguments, [
        (profit, counts)
        for profit, counts in all_valid(profits, rows, upper)
        if packs([s for s, count in zip(sizes, counts, strict=True) for _ in range(count)], bins)
    ]


def counts_of(choice, n):
    counts = [0] * n
    for item, count in zip(choice.items, choice.counts, strict=True):
        counts[item] = count
    return tuple(counts)


def assert_packed(choice, arguments):
    """Each copy is in one bin, and none is overfull."""
    copies = np.repeat(choice.items, choice.counts).tolist() if choice.items else []
    assert sorted(itertools.chain(*choice.bins)) == copies
    for items, limits in zip(choice.bins, arguments["bins"], strict=True):
        for row, limit in zip(arguments["weights"], limits, strict=True):
            assert sum(row[item] for item in items) <= limit


def is_proven(problem, recipe, seed, **options):
    """Whether the run proved its answer, or that there is none. Nothing that it says is false."""
    arguments, valid = problem(seed)
    instance, sign = Instance(**arguments), -1 if arguments["minimize"] else 1
    try:
        # The search for requirements that clash is the same for every recipe, and has its own test.
        with mock.patch(
            "metaknap.solving.solve.find_infeasible_subset", return_value=NoAnswer("", proven=True)
        ):
            result = solve(instance, recipe, seed=seed, **options)
    except NoAnswer as end:
        if end.proven and valid:
            raise AssertionError(f"seed {seed} was called impossible") from None
        return end.proven
    profit = {counts: profit for profit, counts in valid}[counts_of(result, instance.n_items)]
    optimum = sign * max(sign * profit for profit, _ in valid)
    assert result.profit in (profit, float(profit)), seed
    assert sign * exact(result.bound) >= sign * optimum or result.bound == float(optimum), seed
    assert profit == optimum or not result.optimal, seed
    if "bins" in arguments:
        assert_packed(result, arguments)
    return result.optimal


def planted_problem(seed):
    """Exact sums, with up to 10⁸ copies and amounts up to 10⁹, and a valid choice's profit."""
    rng = random.Random(seed)
    n = rng.randint(2, 7)
    upper = [rng.choice([1, 10, 26, 10**3, 10**5, 10**7, 10**8]) for _ in range(n)]
    counts = [
        rng.choice([0, 1, most, rng.randint(0, most), rng.randint(0, most)]) for most in upper
    ]

    def column(may_be_negative):
        size = 10 ** rng.randint(0, 9)
        draw = rng.choice(
            [
                lambda: rng.randint(0, size),
                lambda: max(size - rng.randint(0, 2), 0),
                lambda: rng.randint(1, 9) * 10 ** rng.randint(0, 8) + rng.randint(0, 2),
            ]
        )
        signs = rng.choice([(1,), (1, 1, -1)]) if may_be_negative else (1,)
        return [draw() * rng.choice(signs) for _ in upper]

    require = []
    for number in range(rng.randint(1, 4)):
        amounts, once = column(True), rng.random() < 0.15
        total = sum(a * (min(c, 1) if once else c) for a, c in zip(amounts, counts, strict=True))
        sides = ["at_least", "at_most"]
        sides = sides if not number or rng.random() < 0.5 else [rng.choice(sides)]
        require.append(Requirement(amounts, once=once, **dict.fromkeys(sides, total)))
    profits = column(rng.random() < 0.3)
    instance = Instance(profits, quantities=upper, require=require, minimize=rng.random() < 0.5)
    return instance, sum(p * c for p, c in zip(profits, counts, strict=True))


def outcome_beside(instance, planted, recipe, **options):
    """What the run came to. It must not deny a valid choice whose profit is `planted`."""
    sign = -1 if instance.minimize else 1
    try:
        result = solve(instance, recipe, seed=1, **options)
    except NoAnswer as end:
        assert not end.proven, f"{recipe} called it impossible"  # noqa: PT017
        return "no answer"
    assert sign * result.bound >= sign * planted, f"{recipe} bounded it out"
    assert not result.optimal or sign * result.profit >= sign * planted
    return "proven" if result.optimal else "an answer"


def overlap_problem(seed):
    """As `mixed_problem`, with pairs, and with things that gain, lose and weigh."""
    rng = random.Random(seed)
    upper = [rng.choice([1, 1, 0, 2, 3]) if seed % 3 == 0 else 1 for _ in range(rng.randint(1, 9))]
    while math.prod(most + 1 for most in upper) > 600:
        upper.pop()
    n, things = len(upper), rng.randint(0, 6)

    def amounts(count, signs):
        draw = rng.choice(
            [
                lambda: rng.randint(0, 4),
                lambda: rng.randint(0, 100),
                lambda: Decimal(rng.randint(0, 9999)) / 100,
                lambda: 10**8 + rng.randint(-1, 1),
                lambda: 2**50 + rng.randint(-3, 3),
            ]
        )
        return [draw() * rng.choice(signs) for _ in range(count)]

    def some_signs():
        return rng.choice([(1,), (1,), (0,), (1, -1, 0), (-1,)])

    has = [[int(rng.random() < 0.4) for _ in range(things)] for _ in upper]
    bonuses, pairs = iter(amounts(n * n, (*some_signs(), 0))), np.zeros((n, n), object)
    for first, second in itertools.combinations(range(n), 2):
        pairs[first, second] = next(bonuses)
    profits, thing_profits = amounts(n, some_signs()), amounts(things, some_signs())
    d = rng.choice([0, 1, 1, 1, 2])
    weights = [amounts(n, rng.choice([(1,), (0,)])) for _ in range(d)]
    thing_weights = [amounts(things, rng.choice([(1,), (0,)])) for _ in range(d)]

    def total(counts, own, shared):
        had = (any(c and row[t] for c, row in zip(counts, has, strict=True)) for t in range(things))
        return sum(map(operator.mul, [*counts, *had], [*own, *shared]))

    witness = [rng.randint(0, most) for most in upper]
    capacities = [total(witness, *each) for each in zip(weights, thing_weights, strict=True)]
    rows = []
    for _ in range(rng.choice([0, 0, 1, 2])):
        row, once = [rng.choice([0, 1, 1, 2, -1]) for _ in upper], rng.random() < 0.2
        near = sum(map(operator.mul, row, witness)) + rng.choice([0, 0, 1, -1])
        rows.append((row, *rng.choice([(near, None), (None, near), (near, near)]), once))
    arguments = {
        "profits": profits,
        "weights": weights or None,
        "capacity": capacities or None,
        "quantities": upper,
        "minimize": rng.random() < 0.3,
        "require": [Requirement(a, at_least=lo, at_most=hi, once=once) for a, lo, hi, once in rows],
        "pairs": pairs + pairs.T * (seed % 2),
        "shared": Shared(np.reshape(has, (n, things)), thing_profits, thing_weights or None),
    }

    def profit(counts):
        chosen = np.flatnonzero(counts)
        return exact(total(counts, profits, thing_profits) + pairs[chosen][:, chosen].sum())

    limits = list(zip(weights, thing_weights, capacities, strict=True))
    return arguments, [
        (profit(counts), counts)
        for _, counts in all_valid([0] * n, rows, upper)
        if all(total(counts, own, shared) <= most for own, shared, most in limits)
    ]
