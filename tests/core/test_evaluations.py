"""Evaluations as a count and as a budget."""

import math

import numpy as np
import pytest
from manual import ROOT
from probes import plugin

import metaknap
from metaknap import Instance, NoAnswer, Requirement, solve

HARD = metaknap.generate(3, 60, instance=40)
ISLANDS = str(ROOT / "examples" / "islands.py")


def counting(**options):
    calls = []

    def objective(items):
        calls.append(items)
        return HARD.profits[items].sum() - len(items) ** 2

    return Instance(
        HARD.profits, HARD.weights, HARD.capacity, objective=objective, **options
    ), calls


@pytest.mark.parametrize(
    "recipe", ["auto", "mmas", "acs-classic", "sa", "ga", "acs+anneal", ISLANDS]
)
@pytest.mark.parametrize("options", [{}, {"start": [0]}, {"top": 2}])
def test_they_are_the_calls_of_an_own_objective(recipe, options):
    instance, calls = counting()
    result = solve(instance, recipe, seed=1, cycles=3, **options)
    assert (result.evaluations, result.uncounted) == (len(calls), [])


@pytest.mark.parametrize("recipe", ["auto", "mmas", "sa", "acs+anneal"])
@pytest.mark.parametrize("start", [None, [0]])
def test_an_own_objective_is_called_no_more_often_than_allowed(recipe, start):
    instance, calls = counting()
    result = solve(instance, recipe, seed=1, evaluations=137, start=start)
    assert (len(calls), result.evaluations, result.stop) == (137, 137, "evaluations")
    assert result.profit == max(map(instance.objective, calls[5 if start else 4 :]))


@pytest.mark.parametrize("recipe", ["acs", "acs-classic+dynamic", "sa", "ga", "pso", ISLANDS])
@pytest.mark.parametrize("require", [(), Requirement([1] * 60, at_most=20)])
def test_each_tour_counts_once(recipe, require):
    instance = Instance(HARD.profits, HARD.weights, HARD.capacity, require=require)
    result = solve(instance, recipe, seed=1, cycles=7, ants=4)
    assert (result.evaluations, result.uncounted) == (4 * result.cycles, [])
    assert result.evaluations_at == [4 * each.cycle for each in result.improvements]


def test_tours_that_a_plugin_scores_and_throws_away_count():
    picky = plugin(selection=lambda colony: [metaknap.sample_tours(colony, ants=50)[0]])
    assert solve(HARD, picky, seed=1, cycles=3).evaluations == 150


def test_the_budget_lifts_the_others_and_ends_with_its_cycle():
    result = solve(HARD, "acs:alpha=0,beta=0", seed=1, ants=2, evaluations=2101)
    assert (result.cycles, result.evaluations, result.stop) == (1051, 2102, "evaluations")
    assert solve(HARD, "acs", seed=1, cycles=2, evaluations=900).stop == "cycles"
    assert solve(HARD, result.plugin, seed=1, **result.budget) == result


def test_progress_follows_them():
    seen = []
    solve(HARD, plugin(observe=lambda c: seen.append((c.evaluations, c.progress))), evaluations=40)
    assert seen == [(10, 0.25), (20, 0.5), (30, 0.75), (40, 1.0)]


def test_a_run_in_which_nothing_is_valid_still_ends():
    odd = Requirement(2 * np.arange(1, 61), at_least=301, at_most=301)
    instance, _ = counting(require=odd)
    with pytest.raises(NoAnswer):
        solve(instance, "acs", seed=1, evaluations=30)


def test_those_who_move_uncounted_are_named(cli):
    assert solve(HARD, "mmas+swap+tabu+trace", seed=1, cycles=2).uncounted == ["swap", "tabu"]
    done = cli("solve", "--plugin", "acs", "--evaluations", 30, "--seed", 1, "--json")
    assert (done.json["evaluations"], done.json["budget"]["evaluations"]) == (30, 30)
    assert (
        cli("solve", "--evaluations", 0).status
        == cli("solve", "--evaluations", math.pi).status
        == 2
    )


def test_solving_a_part_spends_the_same_calls():
    instance, calls = counting()
    recipe = ["mmas", ROOT / "examples" / "merge_and_solve.py"]
    assert solve(instance, recipe, seed=1, evaluations=300).evaluations == len(calls) == 300


def test_tours_that_come_back_as_a_list_are_not_scored_again():
    whole, listed = (
        solve(counting()[0], plugin(selection=hook), seed=1, evaluations=200)
        for hook in (metaknap.sample_tours, lambda colony: list(metaknap.sample_tours(colony)))
    )
    assert (listed.cycles, listed.profit) == (whole.cycles, whole.profit)
    assert listed.cycles == 20


@pytest.mark.parametrize(
    ("search", "may_gain"), [("swap", True), (plugin(local_search=lambda c: list(c.tours)), False)]
)
@pytest.mark.parametrize("has_bins", [True, False])
def test_a_local_search_loses_nothing_that_its_moves_cannot_see(search, may_gain, has_bins):
    changes = []

    class Compare:
        @metaknap.hookimpl(wrapper=True)
        def metaknap_local_search(self, colony):
            before = colony.tours.values
            changes.extend((after := (yield)).values - before)
            return after

    bins = [metaknap.Bin(1500, profits=HARD.profits[::-1]), metaknap.Bin(2000)]
    instance = Instance(HARD.profits, HARD.weights, bins=bins) if has_bins else counting()[0]
    solve(instance, ["mmas", search, Compare], seed=1, cycles=5)
    assert (min(changes) >= 0, max(changes) > 0) == (True, may_gain)
