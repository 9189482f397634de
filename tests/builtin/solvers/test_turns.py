"""Solvers take turns on any colony, add to each other, and get the credit for what they find."""

from pathlib import Path

import attrs
import numpy as np
import pytest
from probes import plugin, trace
from truth import bins_problem, is_proven, mixed_problem, random_problem

import metaknap
from metaknap import InputError, Instance, PluginError, solve
from metaknap.builtin.auto import Auto
from metaknap.builtin.solvers.search.tabu import Tabu

EXAMPLES = Path(metaknap.__file__).parents[1] / "examples"
HARD = Instance(*random_problem(1, 80, 8))


def test_stacking_loses_no_proof():
    instance = Instance(*random_problem(3, 60, 7))
    alone = solve(instance, seed=1, cycles=60)
    assert (alone.optimal, alone.cycles > 0) == (True, True)  # The proof took turns.
    for recipe in ("auto+swap", "auto+mmas", "mmas+tabu+tree", "tree+acs+swap"):
        stacked = solve(instance, recipe, seed=1, cycles=60)
        assert (stacked.profit, stacked.optimal) == (alone.profit, True), recipe


def test_a_guessed_core_waits_for_a_solver_that_comes_later():
    instance = metaknap.generate(3, 600, instance=33)
    assert solve(instance, "guided+exact", cycles=5).optimal


def test_auto_with_swap_proves_what_auto_does_on_chu_beasley(public_data):
    instance = metaknap.read(public_data / "orlib" / "mknapcb1.txt", instance=3)
    assert solve(instance, "auto+swap", seed=1, cycles=60).optimal


@pytest.mark.parametrize("make", [mixed_problem, bins_problem])
@pytest.mark.filterwarnings("ignore:repack has no effect")
def test_all_solvers_together_prove_small_problems(make):
    recipe = "mmas+anneal:effort=0.1+tabu:effort=0.1+merge+repack+tree"
    assert [seed for seed in range(60) if not is_proven(make, recipe, seed, cycles=3)] == []


@pytest.mark.parametrize("name", ["tabu", "merge", "anneal", "highs", EXAMPLES / "window.py"])
def test_each_solver_beats_the_ants_and_is_named(name):
    instance = Instance(*random_problem(1, 40, 4))
    result = solve(instance, ["acs", name], seed=1, cycles=2)
    assert result.profit > solve(instance, "acs", seed=1, cycles=2).profit
    assert (result.found_by, result.best_cycle > 0) == (str(name), True)


def test_repack_fills_bins_better_than_the_ants():
    weights = np.random.default_rng(1).integers(200, 600, 60)
    instance = Instance(weights + 50, weights, bins=[1000] * 10)
    result = solve(instance, "acs+repack", seed=1, cycles=2)
    assert result.profit > solve(instance, "acs", seed=1, cycles=2).profit
    assert result.found_by == "repack"
    with pytest.warns(UserWarning, match="repack has no effect: it needs plain bins"):
        solve(HARD, "acs+repack", cycles=1)


@pytest.mark.parametrize("recipe", ["acs", "acs+swap", "guided", "auto", "mmas+tabu+merge"])
def test_ants_get_the_credit_only_for_their_own_tours(recipe):
    built = set()

    class Witness:
        @metaknap.hookimpl(wrapper=True)
        def metaknap_selection(self, colony):
            tours = yield
            built.update(tuple(sorted(colony.instance.user_items[tour])) for tour in tours)
            return tours

    for seed in range(4):
        built.clear()
        result = solve(HARD, [recipe, Witness], seed=seed, cycles=4)
        assert (result.found_by == "ants") == (recipe == "acs")
        assert result.found_by != "ants" or tuple(result.items) in built


def test_an_offer_takes_an_ants_place_and_lays_pheromone():
    instance = Instance([10, 20, 30, 40], [3, 4, 6, 9], 11)
    ants = plugin(initial_pheromone=lambda c: np.zeros(4), selection=lambda c: [[0], [0]])
    solver = plugin("Solver", turn=lambda colony: colony.offer([3], replaces=1))
    result, (cycle,) = trace(instance, "acs:persistence=0", ants, solver, cycles=1)
    assert (result.found_by, cycle.tours) == ("Solver", [(0,), (3,)])
    assert cycle.pheromone == pytest.approx([1 / (1 + 30 / 40), 0, 0, 1])


@pytest.mark.parametrize(
    ("turn", "message"),
    [
        (lambda colony: [[0]], "a turn returns nothing"),
        (lambda colony: colony.offer([0], replaces=10), "for ant 10, of 10"),
    ],
)
def test_a_faulty_turn_is_named(turn, message):
    with pytest.raises(PluginError, match=f"'Probe' in metaknap_turn gave .*{message}"):
        solve(HARD, plugin(turn=turn), cycles=1)


def test_changed_tours_are_checked_again():
    def cheat(colony):
        return attrs.evolve(colony.tours, profits=colony.tours.profits + 1)

    with pytest.raises(PluginError, match="stated profit"):
        solve(HARD, plugin(local_search=cheat), cycles=1)


class Nameless(Auto):
    pass


def test_nothing_goes_by_a_plugins_name():
    profits, weights, capacities = random_problem(1, 12)
    instance = Instance([profits, profits[::-1]], weights, capacities)
    assert metaknap.front(instance, Nameless, cycles=3).complete


def _random_pairs(colony):
    return colony.rng.random((colony.instance.n_items,) * 2)


@pytest.mark.parametrize("rule", [EXAMPLES / "best_only.py", "mmas", "acs-classic", "guided"])
def test_a_rule_for_items_is_refused_on_pairs(rule):
    for first in (lambda colony: np.ones((colony.instance.n_items,) * 2), _random_pairs):
        with pytest.raises(InputError, match="lays pheromone on items, and this pheromone is on"):
            solve(HARD, [rule, plugin(initial_pheromone=first)], cycles=3)


def test_check_plugin_notices_it_and_rules_that_suit_pairs_still_run():
    with pytest.raises(PluginError, match="lays pheromone on items"):
        metaknap.check_plugin([EXAMPLES / "pairs.py", EXAMPLES / "best_only.py"])
    for n in range(3, 14):
        instance, pairs = Instance(*random_problem(n, n)), plugin(initial_pheromone=_random_pairs)
        for rule in ("acs", "as", EXAMPLES / "pairs.py"):
            assert solve(instance, [rule, pairs], seed=n, cycles=3).profit > 0


def test_a_setting_reaches_the_solver_that_auto_brings(monkeypatch):
    efforts = []
    monkeypatch.setattr(Tabu, "work", lambda self, colony: efforts.append(self.effort))
    for recipe, settings in [
        ("auto", {}),
        ("auto", {"tabu.effort": "2"}),
        ("guided:tabu.effort=3", {}),
    ]:
        solve(HARD, recipe, settings=settings, seed=1, cycles=1)
    assert efforts == [1, 2, 3]


def test_a_solvers_setting_is_recorded_so_that_the_run_repeats(cli):
    first = solve(HARD, settings={"tabu.effort": 0.5, "merge.effort": 0}, seed=1, cycles=4)
    assert first.plugin == "auto:tabu.effort=0.5,merge.effort=0.0"
    assert first.settings["tabu.effort"] == 0.5
    assert solve(HARD, first.plugin, seed=1, cycles=4) == first
    assert "auto:tabu.effort=2.0" in cli("solve", "--set", "tabu.effort=2", "--json").out


def test_a_solvers_setting_is_checked_and_never_dropped_in_silence():
    for key, value, words in [
        ("tabu.effort", -1, "tabu: effort must be at least 0"),
        ("tabu.efort", 2, "did you mean 'effort'"),
        ("taboo.effort", 2, "did you mean 'tabu'"),
        ("effort", 2, "choose from tree.effort, "),
    ]:
        with pytest.raises(InputError, match=words):
            solve(HARD, settings={key: value})
    with pytest.warns(UserWarning, match="setting repack has no effect"):
        solve(HARD, settings={"repack.effort": 2}, cycles=1)
