"""The general remedies for mixtures, each on a problem whose answer is known some other way."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from probes import plugin
from scipy.optimize import linear_sum_assignment

from metaknap import Bin, Instance, Requirement, Shared, solve
from metaknap.builtin.solvers.highs.relaxation import sparse_relaxation
from metaknap.problem.components import components


def _at_the_start(instance, look):
    seen = []
    solve(instance, [plugin(start=lambda colony: seen.append(look(colony))), "acs"], cycles=1)
    return seen[0]


def _one_of_each(seed, n_groups, size=5):
    """Under one capacity. Also the optimum, from a table of the best profit at each weight."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(20, 200, (n_groups, size))
    profits = 10 * weights + rng.integers(0, 150, weights.shape)
    capacity = 90 * n_groups
    best = np.zeros(capacity + 1)
    for own_weights, own_profits in zip(weights, profits, strict=True):
        options = [
            np.append(np.full(weight, -np.inf), best[:-weight] + profit)
            for weight, profit in zip(own_weights, own_profits, strict=True)
        ]
        best = np.max(options, axis=0)
    groups = np.arange(n_groups * size).reshape(n_groups, size).tolist()
    one = [Requirement(dict.fromkeys(group, 1), at_least=1, at_most=1) for group in groups]
    return Instance(profits.ravel(), weights.ravel(), capacity, require=one), int(best[-1])


@pytest.mark.parametrize("seed", range(3))
def test_lns_reaches_the_optimum_of_a_multiple_choice_knapsack(seed):
    instance, optimum = _one_of_each(seed, 80)
    assert solve(instance, "acs", seed=1, cycles=3).profit < optimum
    result = solve(instance, "acs+lns", seed=1, cycles=3)
    assert (result.profit, result.found_by) == (optimum, "lns")


def test_the_sparse_relaxation_is_that_of_our_own_simplex_method():
    def look(colony):
        program = colony.instance.program
        reduced_costs, copies, _ = sparse_relaxation(program, colony)
        assert (copies[reduced_costs > 1e-6] == 1).all()
        assert (copies[reduced_costs < -1e-6] == 0).all()
        return program.offset + program.gains @ copies, program.relax(colony.stop_flag).bound

    theirs, ours = _at_the_start(_one_of_each(1, 30)[0], look)
    assert theirs == pytest.approx(ours)


def test_a_run_that_asks_highs_for_its_relaxation_repeats():
    instance, _ = _one_of_each(1, 1300, size=3)
    first, second = (solve(instance, "acs+lns", seed=1, cycles=2, ants=2) for _ in range(2))
    assert first.items == second.items


def test_a_clash_between_items_with_copies_earns_the_relaxation_nothing():
    """Seven of the first item are best. With one of the second, and no clash, it would be 71."""
    roomy = Instance([10, 1], [1, 1], 8, quantities=7, pairs=[[0, -100], [0, 0]])

    def look(colony):
        bound = colony.instance.program.relax(colony.stop_flag).bound
        return colony.instance.user_profit(math.floor(bound))

    assert solve(roomy).profit == 70
    assert _at_the_start(roomy, look) <= 71


def test_annealing_empties_a_bin_of_a_material_of_which_it_has_dozens_of_pieces():
    """Each of 8 machines can take 2 of 8 materials. First fit mixes them all."""
    rng = np.random.default_rng(1)
    hours, materials = rng.integers(10, 60, 600), np.arange(600) % 8
    capacities = [int(1.15 * hours.sum() / 8), 2]
    machines = [Bin(capacities, profits=rng.integers(10, 99, 600)) for _ in range(8)]
    shared = Shared(np.eye(8, dtype=bool)[materials], weights=[[0] * 8, [1] * 8])
    weights = [hours, [0] * 600]
    instance = Instance(None, weights, bins=machines, shared=shared, minimize=True, pack_all=True)
    result = solve(instance, "stow", seed=1, cycles=1, ants=2)
    assert sorted(item for held in result.bins for item in held) == list(range(600))
    assert max(len(set(materials[held])) for held in result.bins) == 2


def test_independent_parts_are_proven_as_each_is_alone():
    rng = np.random.default_rng(2)
    n_parts, n = 12, 25
    weights = rng.integers(10, 1000, (n_parts, 2, n))
    profits = weights.sum(axis=1) // 2 + rng.integers(0, 250, (n_parts, n))
    capacities = weights.sum(axis=2) // 2
    alone = [solve(Instance(*part)) for part in zip(profits, weights, capacities, strict=True)]
    limits = [
        Requirement(dict(enumerate(row.tolist(), part * n)), at_most=int(most))
        for part in range(n_parts)
        for row, most in zip(weights[part], capacities[part], strict=True)
    ]
    whole = solve(Instance(profits.ravel(), require=limits), "tree", cycles=40)
    assert all(each.optimal for each in alone)
    assert (whole.profit, whole.optimal) == (sum(each.profit for each in alone), True)


@given(st.lists(st.lists(st.integers(0, 11), max_size=3), max_size=8))
def test_components_are_what_merging_sets_gives(groups):
    expected = [{thing} for thing in range(12)]
    for group in filter(None, groups):
        merged = set().union(*(each for each in expected if each & set(group)))
        expected = [each for each in expected if not each & merged] + [merged]
    owners = np.array([number for number, group in enumerate(groups) for _ in group], np.int64)
    members = np.array([thing for group in groups for thing in group], np.int64)
    labels = components(owners, members, 12)
    found = [np.flatnonzero(labels == label).tolist() for label in range(labels.max() + 1)]
    assert sorted(found) == sorted(sorted(each) for each in expected)


def test_many_copies_of_a_planted_cutting_plan_are_proven():
    """Each bar of 1,000 is cut without waste, so the total length is the bound."""
    plans = {(500, 300, 200): 21_000, (450, 330, 220): 13_001, (610, 390): 7_777}
    lengths = [length for plan in plans for length in plan]
    quantities = [number for plan, number in plans.items() for _ in plan]
    bars = [Bin(1000, number=math.inf, cost=1)]
    instance = Instance(
        None, lengths, quantities=quantities, bins=bars, minimize=True, pack_all=True
    )
    result = solve(instance, seed=1, cycles=2)
    assert (result.profit, result.optimal) == (sum(plans.values()), True)


def test_a_dive_finds_the_planted_materials_of_each_machine():
    """Each takes two whole materials, so the best plan is an assignment of those."""
    rng = np.random.default_rng(3)
    n, n_machines = 240, 6
    materials = np.arange(n) % 12
    is_suited = materials // 2 == np.arange(n_machines)[:, None]
    costs = np.where(is_suited, 50, rng.choice([30, 90], is_suited.shape))
    machines = [Bin([n // n_machines, 2], profits=row) for row in costs]
    shared = Shared(np.eye(12, dtype=bool)[materials], weights=[[0] * 12, [1] * 12])
    instance = Instance(
        None, [[1] * n, [0] * n], bins=machines, shared=shared, minimize=True, pack_all=True
    )
    by_material = np.add.reduceat(costs[:, np.argsort(materials)], range(0, n, n // 12), axis=1)
    twice = np.repeat(by_material, 2, axis=0)
    optimum = twice[linear_sum_assignment(twice)].sum()
    result = solve(instance, "stow+lns", seed=1, cycles=3, ants=2)
    assert result.profit == optimum
