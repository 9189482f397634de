"""What a plugin can take out of a run, and what another run can be given."""

import contextlib
import math
import pickle

import numpy as np
import pytest
from manual import ROOT
from probes import plugin
from truth import bins_problem, counts_of, exact, mixed_problem, overlap_problem, random_problem

import metaknap
from metaknap import Bin, InputError, Instance, NoAnswer, solve
from metaknap.instance.instance import data_of

ITEMS = metaknap.generate(2, 40, instance=40)


@pytest.mark.parametrize("problem", [mixed_problem, bins_problem, overlap_problem])
def test_a_part_has_the_best_of_the_valid_choices_that_it_allows(problem):
    checked = 0
    for seed in range(60):
        arguments, valid = problem(seed)
        instance, seen = Instance(**arguments), []

        def take_a_part(colony, seen=seen):
            fates = colony.rng.choice(3, colony.instance.n_items, p=[0.2, 0.6, 0.2])
            part = colony.part(np.flatnonzero(fates == 1), packed=np.flatnonzero(fates == 2))
            seen.append((part, colony.part(range(len(fates)))))
            return "done"

        with contextlib.suppress(NoAnswer):
            solve(instance, plugin(start=take_a_part), seed=seed)
        for part, whole in seen if valid else ():
            sign = -1 if instance.minimize else 1
            assert float(solve(whole, cycles=30).profit) == float(
                sign * max(sign * p for p, _ in valid)
            )
            floors = data_of(part).requirements[len(instance.require) :]
            allowed = {
                counts: profit
                for profit, counts in valid
                if (np.array(counts) <= part.quantities).all()
                and all(sum(counts[i] for i in each.items) >= each.at_least for each in floors)
            }
            if not allowed:
                with pytest.raises(NoAnswer):
                    solve(part, cycles=30)
                continue
            result = solve(part, cycles=30)
            assert counts_of(result, instance.n_items) in allowed
            assert float(result.profit) == float(
                sign * max(sign * exact(p) for p in allowed.values())
            )
            checked += 1
    assert checked > 5


def test_a_part_by_hand_and_its_result_offered():
    def merge(colony):
        found = solve(colony.part([1, 2], packed=[3]))
        assert (found.items, found.profit) == ([2, 3], 11)
        colony.offer(found, by="merged")
        return "done"

    result = solve(Instance([9, 5, 7, 4], [4, 3, 3, 3], 8), plugin(start=merge))
    assert (result.items, result.found_by) == ([2, 3], "merged")


def test_merge_and_solve_beats_its_colony():
    instance = Instance(*random_problem(1, 60, 4))
    alone, merged = (
        solve(instance, ["acs", *more], seed=1, cycles=10)
        for more in ([], [ROOT / "examples" / "merge_and_solve.py"])
    )
    assert merged.profit > alone.profit


def test_the_last_pheromone_is_in_the_users_numbers():
    instance = Instance([0, 5, 7, 4, 9], [1, 3, 3, 3, 99], 7)
    steady = plugin(pheromone_update=lambda colony: colony.instance.profits)
    result = solve(instance, ["acs:alpha=0,beta=0", steady], seed=1, cycles=2)
    np.testing.assert_array_equal(result.pheromone, [np.nan, 5, 7, 4, np.nan])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).pheromone, result.pheromone)
    assert solve(instance).pheromone is solve(ITEMS, "ga", cycles=2).pheromone is None


@pytest.mark.parametrize("recipe", ["mmas", ROOT / "examples" / "pairs.py"])
def test_a_run_starts_from_the_pheromone_of_another_with_another_capacity(recipe):
    small = Instance(ITEMS.profits, ITEMS.weights, 800)
    given, seen = solve(small, recipe, seed=1, cycles=20).pheromone, []

    def look(colony):
        seen.append(colony.pheromone)
        return metaknap.sample_tours(colony)

    for pheromone in (given, None):
        solve(ITEMS, [recipe, plugin(selection=look)], seed=2, cycles=1, pheromone=pheromone)
    assert np.isnan(given).any()
    np.testing.assert_array_equal(seen[0], np.where(np.isnan(given), seen[1], given))


@pytest.mark.parametrize(
    ("recipe", "pheromone", "words"),
    [
        ("acs", [1, 2], "shape"),
        ("acs", np.ones((40, 40)), "shape"),
        ("acs", -np.ones(40), "at least 0"),
        ("acs", "strong", "array"),
        ("ga", np.ones(40), "follows no pheromone"),
        ("exact", np.ones(40), "follows no pheromone"),
    ],
)
def test_pheromone_that_cannot_be_used_is_refused(recipe, pheromone, words):
    with pytest.raises(InputError, match=words):
        solve(ITEMS, recipe, cycles=1, pheromone=pheromone)


def test_a_result_that_is_offered_keeps_its_packing():
    def merge(colony):
        colony.offer(solve(colony.part(range(colony.instance.n_items)), seed=1, cycles=10))
        return "done"

    for seed in range(8):
        profits, weights, _ = random_problem(seed, 24)
        vans = [Bin(1500, number=2, cost=50), Bin(900, number=math.inf, cost=1150)]
        for bins in ([1500] * 3, vans):
            instance = Instance(profits, weights, bins=bins)
            inner = solve(instance, seed=1, cycles=10)
            assert solve(instance, plugin(start=merge), seed=1).profit >= 0.999 * inner.profit
