"""Bins that differ, against plain enumeration."""

import math
import warnings

import numpy as np
import pytest
from bin_truth import bin_problem
from manual import ROOT
from probes import plugin

import metaknap
from metaknap import Bin, InputError, Instance, NoAnswer, Requirement, solve
from metaknap.builtin.solvers.bins.bin_search.type_mix import cheapest_mix
from metaknap.builtin.solvers.bins.structure import bin_model_of
from metaknap.recipes.registry import installed


def outcome(problem, recipe, seed, **options):
    """Whether it was proven. Any answer must be valid, and any claim true."""
    values, sign = problem.every_choice().values(), -1 if problem.minimize else 1
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* has no effect")
            result = solve(problem.instance(), recipe, seed=seed, **{"cycles": 3} | options)
    except NoAnswer as end:
        result, is_impossible = None, end.proven
    if result is None:
        assert not (is_impossible and values), seed
        return is_impossible
    best = max(sign * value for value in values)
    assert problem.check(result) == result.profit, seed
    assert sign * result.profit <= best <= sign * result.bound, seed
    assert not result.optimal or sign * result.profit == best, seed
    return result.optimal


def test_auto_proves_them():
    assert [seed for seed in range(400) if not outcome(bin_problem(seed), "auto", seed)] == []


@pytest.mark.parametrize("name", sorted(set(installed()) - {"auto"}))
def test_no_plugin_gives_an_invalid_answer_or_a_false_claim(name):
    first = 1000 * sorted(installed()).index(name)
    seeds = range(first, first + (150 if name in ("stow", "assign", "patterns", "tree") else 25))
    assert any([outcome(bin_problem(seed), name, seed) for seed in seeds])  # noqa: C419


def test_the_best_few_differ_in_their_items():
    for seed in range(80):
        problem = bin_problem(seed)
        if choices := problem.every_choice():
            found = solve(problem.instance(), top=4, cycles=3, seed=1).alternatives
            best = sorted(choices.values(), reverse=not problem.minimize)[:4]
            assert [problem.check(each) for each in found] == best == [e.profit for e in found]
            assert len({(*each.items, *each.counts) for each in found}) == len(found)


def test_fronts_and_own_objectives_suit_bins_that_change_no_profit():
    for seed in range(60):
        problem = bin_problem(seed, has_money=False)._replace(minimize=False)
        if not (choices := np.array([*problem.every_choice()])).size:
            continue
        aims = np.array([problem.profits, problem.profits[::-1] % 7])
        totals = {*map(tuple, (choices @ aims.T).tolist())}
        best = {
            t for t in totals if not any(o != t and min(np.subtract(o, t)) >= 0 for o in totals)
        }
        found = metaknap.front(problem.instance(profits=aims), cycles=3, seed=1)
        assert ({point.profits for point in found.points}, found.complete) == (best, True), seed
        assert all(problem.check(point) == point.profits[0] for point in found.points)
        result = solve(problem.instance(objective=lambda items: len(items) ** 2), cycles=3, seed=1)
        problem.check(result)
        assert result.profit == sum(result.counts) ** 2


def test_a_start_in_its_own_bins_is_kept():
    for seed in range(60):
        problem = bin_problem(seed)
        if problem.every_choice() and sum(b.number == math.inf for b in problem.bins) < 2:
            best = solve(problem.instance(), cycles=3, seed=1)
            again = solve(problem.instance(), "acs", cycles=1, seed=1, start=best.bins)
            assert problem.check(again) == again.profit == best.profit, seed


def test_an_export_has_the_same_optimum(tmp_path):
    from metaknap.formats.programs.export import export

    for seed in range(25):
        problem = bin_problem(seed)
        if values := problem.every_choice().values():
            export(problem.instance(), tmp_path / "bins.lp")
            result = solve(metaknap.read(tmp_path / "bins.lp"), cycles=3)
            assert result.profit == (min if problem.minimize else max)(values), seed


def _assignment(seed, agents, jobs):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 101, (agents, jobs))
    costs = 111 - weights + rng.integers(-10, 11, weights.shape)
    bins = [
        Bin(int(0.8 * w.sum() / agents), profits=c, weights=w)
        for c, w in zip(costs, weights, strict=True)
    ]
    return Instance(None, bins=bins, minimize=True, pack_all=True)


def test_chains_and_their_bound_enclose_what_the_tree_proves():
    for seed in range(8):
        instance = _assignment(seed, 3, 18)
        proven, result = (
            solve(instance, "tree", cycles=200, seed=1),
            solve(instance, "assign", cycles=6, seed=1),
        )
        assert proven.optimal
        assert 0.98 * proven.profit <= result.bound <= proven.profit <= result.profit
        assert result.profit <= 1.02 * proven.profit


def test_patterns_find_planted_triplets_and_prove_more_than_the_total_does():
    rng = np.random.default_rng(1)
    first, second = rng.integers(380, 490, 15), rng.integers(251, 255, 15) + rng.integers(0, 2, 15)
    board = [Bin(1000, number=math.inf, cost=1)]
    sizes = np.concatenate([first, second, 1000 - first - second])
    result = solve(
        Instance(None, sizes, bins=board, minimize=True, pack_all=True),
        "patterns",
        cycles=5,
        seed=1,
    )
    assert (result.profit, result.optimal) == (15, True)
    # No three fit together, though the total is under 70 boards.
    halves = Instance(None, 340 + np.arange(200) % 9, bins=board, minimize=True, pack_all=True)
    result = solve(halves, "patterns", cycles=2, seed=1)
    assert (result.profit, result.optimal) == (100, True)


def test_the_prices_of_a_mix_never_bound_the_best_choice_out():
    reached = []
    for seed in range(400):
        problem = bin_problem(seed)
        values = problem.every_choice().values()

        def start(colony, problem=problem, values=values):
            posed = colony.instance
            has_costs = "placing" in posed.extras and bin_model_of(posed).bins.costs.any()
            if has_costs and (mix := cheapest_mix(bin_model_of(posed), colony.stop_flag)):
                sign = -1 if problem.minimize else 1
                best = float(max(sign * value for value in values))
                assert sign * posed.user_profit(mix.bound) >= best
                reached.append(sign * posed.user_profit(mix.bound) == best)

        if values:
            solve(problem.instance(), [plugin(start=start), "auto"], seed=1)
    assert len(reached) > 50
    assert any(reached)


def test_a_mixed_fleet_comes_near_a_planted_packing():
    """Each machine is full, with services of its own shape. First fit costs a fifth more."""
    rng, kinds = np.random.default_rng(1), ((2, 68), (4, 77), (8, 101))
    cuts = [np.diff([0, *sorted(rng.choice(range(1, 16), 3, False)), 16]) for _ in range(90)]
    cores = np.concatenate(cuts)
    memory = cores * np.repeat([ratio for ratio, _ in kinds], 120)
    bins = [Bin([16, 16 * ratio], number=math.inf, cost=cost) for ratio, cost in kinds]
    instance = Instance(None, [cores, memory], bins=bins, minimize=True, pack_all=True)
    result, planted = solve(instance, "stow", seed=1, cycles=2), 30 * (68 + 77 + 101)
    assert 0.98 * planted <= result.bound <= planted
    assert result.profit <= 1.06 * planted


def test_pheromone_on_items_in_bins_is_followed_and_learns():
    class Fixed:
        @metaknap.hookimpl
        def metaknap_initial_pheromone(self, colony):
            return np.eye(3)[np.arange(colony.instance.n_items) % 3] + 1e-30

        @metaknap.hookimpl
        def metaknap_pheromone_update(self, colony):
            seen.append(colony.tours.homes.copy())
            return colony.pheromone

    seen, bins = [], [Bin(9, profits=np.full(6, cost)) for cost in (1, 2, 3)]
    solve(Instance(None, [3] * 6, bins=bins, pack_all=True, minimize=True), Fixed, cycles=1)
    assert (seen[0] == [0, 1, 2, 0, 1, 2]).all()
    instance, rule = _assignment(1, 4, 40), ROOT / "examples" / "in_bins.py"
    ours, twin = (solve(instance, f"{rule}:alpha={a}", cycles=150, seed=1).profit for a in (1, 0))
    assert ours < twin


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bins": [Bin(5, number=0)]}, "its number must be a whole number of at least 1"),
        ({"bins": [Bin(5, name="Van", cost=-1)]}, "bin 'Van': its cost is negative"),
        ({"bins": [Bin(5, takes=[0, 2])]}, "True or False for each of the 2 items"),
        ({"bins": [Bin(5, profits=[1])]}, "1 profits for 2 items"),
        ({"bins": [Bin(5, cost=1)], "objective": len}, "cannot be combined with an objective"),
        ({"bins": [5], "step": 0.5}, "cannot be combined with bins"),
        ({"bins": [5], "pack_all": True, "quantities": math.inf}, "no quantity can be unlimited"),
        ({"bins": [Bin(5, cost=1)], "capacity": 3}, "give bins or a capacity"),
    ],
)
def test_what_makes_no_sense_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Instance([1, 2], [3, 4], **options)


def test_a_round_that_is_too_large_to_hold_does_not_end_the_proof():
    rng = np.random.default_rng(4)
    salaries = 100 * rng.integers(30, 120, 600)
    points = np.rint(salaries / 22 * rng.normal(1, 0.15, 600)).astype(int)
    bins = [Bin(exactly=1, profits=2 * points, weights=2 * salaries), Bin(exactly=8)]
    caps = [Requirement(np.arange(600) % 30 == team, at_most=3) for team in range(30)]
    instance = Instance(points, salaries, 55_000, bins=bins, require=caps)
    assert solve(instance, "tree", seed=1).stop == "optimal"
