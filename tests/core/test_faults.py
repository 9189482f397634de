"""Trust no plugin."""

import itertools
import re
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
from probes import plugin
from truth import random_problem

import metaknap
from metaknap import Instance, PluginError, Tours, check_plugin, solve
from metaknap.builtin.solvers import construction
from metaknap.instance.choice import Choice
from metaknap.instance.instance import revised
from metaknap.problem.knapsack_model import KnapsackModel

INSTANCE = Instance(*random_problem(1, 20))
GOOD = """
import metaknap
class Rule:
    "Leaves the pheromone alone."
    @metaknap.hookimpl
    def metaknap_pheromone_update(self, colony):
        return colony.pheromone
"""


def _nan_once_packed(candidates, profits, weights, remaining, settings):
    return np.full(len(candidates), 1.0 if len(candidates) == len(profits) else np.nan)


def _raises_once_packed(candidates, profits, weights, remaining, settings):
    if len(candidates) < len(profits):
        raise ValueError("oops")
    return np.ones(len(candidates))


def _always_first(candidates, attraction, settings):
    return 0


@pytest.mark.parametrize(
    ("hook", "answer", "message"),
    [
        ("pheromone_update", lambda c: None, "gave None"),
        ("pheromone_update", lambda c: c.pheromone * np.nan, "NaN for item 0"),
        ("pheromone_update", lambda c: -c.pheromone, "at least 0"),
        ("pheromone_update", lambda c: c.pheromone[1:], r"shape \(19,\)"),
        ("pheromone_update", lambda c: c.pheromone.__imul__(2), "read-only"),
        ("pheromone_update", lambda c: sys.exit(0), "SystemExit"),
        ("pheromone_update", lambda c: c.fix(packed=[0]), "only metaknap_start"),
        ("initial_pheromone", lambda c: "high", "str instead"),
        ("heuristic", lambda c: np.full(20, np.inf), "inf for item 0"),
        ("heuristic", lambda c: metaknap.stepwise_heuristic(_nan_once_packed), "each candidate"),
        ("heuristic", lambda c: metaknap.stepwise_heuristic(_raises_once_packed), "oops"),
        ("start", lambda c: c.fix(packed=[-1]), "does not exist"),
        ("selection", lambda c: 1 / 0, "raised ZeroDivisionError"),
        ("selection", lambda c: [[0], range(20)], r"\(ant 1\) that is overweight"),
        ("selection", lambda c: [[0, 0]], "twice"),
        ("selection", lambda c: [[-1]], "does not exist"),
        ("selection", lambda c: [[2**32]], "does not exist"),
        ("selection", lambda c: [[0.5]], "integers"),
        ("selection", lambda c: [], "no tours"),
        ("selection", lambda c: metaknap.sample_tours(c, ants=0), "0 as the number"),
        ("selection", lambda c: metaknap.sample_tours(c, q0=2), "no probability"),
        ("selection", lambda c: [[True]], "a mask of shape"),
        ("selection", lambda c: Tours([[0]], [1], [10**6]), "stated profit"),
        ("selection", lambda c: Tours([[0]], [5], [1]), "length"),
        ("selection", lambda c: metaknap.stepwise_selection(c, _always_first), "not among"),
        ("local_search", lambda c: [range(20)], "overweight"),
        ("start", lambda c: c.offer(range(20)), "overweight"),
        ("start", lambda c: c.fix(packed=range(20)), "overweight"),
        ("start", lambda c: (c.offer([0]), c.tighten(0))[0], "a bound of 0"),
        ("stopping_criterion", lambda c: 5, "instead of a reason"),
    ],
)
def test_a_bad_answer_names_the_plugin_and_the_hook(hook, answer, message):
    with pytest.raises(PluginError, match=f"plugin 'Culprit' in metaknap_{hook} .*{message}"):
        solve(INSTANCE, ["acs", plugin("Culprit", **{hook: answer})], seed=1, cycles=3)


def test_a_refuted_bound_names_its_author():
    with pytest.raises(PluginError, match=r"^plugin 'Liar' in metaknap_start claimed a bound"):
        solve(INSTANCE, plugin("Liar", start=lambda colony: colony.tighten(5)))


def test_tampering_lets_no_wrong_answer_out():
    def tamper(colony):
        colony.instance.capacities.setflags(write=True)
        colony.instance.capacities[0] += 900

    with pytest.raises(PluginError):
        solve(INSTANCE, plugin(start=tamper), seed=1)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import nothing_of_the_kind", "ModuleNotFoundError"),
        ("import sys; sys.exit(0)", "SystemExit"),
        ("def broken(:", "SyntaxError"),
        (GOOD.replace("_update", "_updat"), "did you mean 'metaknap_pheromone_update'"),
        (GOOD.replace("colony", "coloni"), "takes only 'colony'"),
        (GOOD.replace("    @metaknap.hookimpl\n", ""), "without @metaknap.hookimpl"),
        ("class Rule: pass", "implements no hook"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_rest_work(cli, install, source, cause):
    install("broken-rules", "broken", source)
    install("good-rules", "good", GOOD)
    listing = cli("plugins")
    assert "Leaves the pheromone alone" in listing.out
    for told in (listing.err, (named := cli("solve", "--plugin", "broken")).err):
        assert "broken-rules" in told
        assert cause in told
    assert (listing.status, named.status, cli("solve", "--plugin", "good").status) == (0, 1, 0)


def test_taken_names(cli, install):
    before = solve(INSTANCE, "acs", seed=1, cycles=5)
    install("usurper", "acs", "raise RuntimeError")
    install("first-twin", "twin", GOOD)
    install("second-twin", "twin", GOOD)
    assert solve(INSTANCE, "acs", seed=1, cycles=5) == before
    warnings = cli("plugins").err
    assert "'acs' (from usurper) is ignored" in warnings
    assert "taken by both first-twin and second-twin" in warnings


def test_a_plugin_is_imported_only_when_named(install):
    install("lazy-rules", "lazy", GOOD)
    solve(INSTANCE, "acs", cycles=1)
    assert "lazy_rules" not in sys.modules
    assert solve(INSTANCE, "lazy", cycles=1).versions["lazy-rules"] == "1.0"


def test_a_file_of_several_rules_needs_a_class_name(tmp_path):
    path = tmp_path / "rules.py"
    path.write_text(GOOD + GOOD.replace("Rule", "Other"))
    with pytest.raises(PluginError, match="Rule and Other"):
        solve(INSTANCE, path)
    assert solve(INSTANCE, f"{path}:Other:beta=2", cycles=1).settings["acs.beta"] == 2


def _write_through(colony):
    colony.pheromone.setflags(write=True)
    np.add.at(colony.pheromone, colony.best.items, 1)
    return colony.pheromone


_calls = itertools.count()


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ({"pheromone_update": lambda c: None}, "every stage answers.*gave None"),
        ({"pheromone_update": lambda c: np.array([v * 1e30 for v in c.pheromone.tolist()])}, "inf"),
        ({"pheromone_update": _write_through}, "wrote to colony.pheromone"),
        ({"heuristic": lambda c: np.random.random(c.instance.n_items)}, "two runs from one seed"),
        ({"heuristic": lambda c: c.instance.profits + next(_calls)}, "no state is left"),
        ({"selection": lambda c: [[2]]}, "with two items"),
        ({"start": lambda c: (c.offer([0]), c.tighten(c.best.profit))[0]}, "but the optimum is"),
    ],
)
def test_check_plugin_finds_each_fault(hooks, message):
    with pytest.raises(PluginError, match=message):
        check_plugin(plugin(**hooks))


def test_a_plugins_error_shows_its_file_and_line(cli):
    Path("rule.py").write_text(GOOD.replace("colony.pheromone", "colony.pheromone.reshape(7, 7)"))
    assert "(rule.py, line 7)" in cli("solve", "--plugin", "rule.py").err
    Path("rule.py").write_text("\nundefined")
    assert "(rule.py, line 2)" in cli("solve", "--plugin", "rule.py").err


def test_check_plugin_also_runs_under_a_time_limit():
    with pytest.raises(PluginError, match=r"a time limit.*TypeError"):
        check_plugin(plugin(observe=lambda colony: colony.cycle / colony.budget.cycles))


@pytest.mark.parametrize(
    ("recipe", "idle"),
    [
        ("static+squared", "static"),
        ("ga+squared", "squared"),
        ("exact+stagnation", "stagnation"),
        ("as+eas", "as"),
        ("mmas+squared+swap", None),
        ("greedy+acs-dynamic+swap", None),
    ],
)
def test_a_plugin_with_no_effect_gets_a_warning(cli, recipe, idle):
    for _ in range(2):
        said = re.findall(
            r"plugin '(\w+)'.* has no effect", cli("solve", "--plugin", recipe, "--cycles", 1).err
        )
        assert said == [idle] * bool(idle)


def test_a_fault_of_our_own_is_never_a_plugins(monkeypatch, cli):
    def everything(problem, items, homes):
        return Choice(np.ones(INSTANCE.n_items, np.int64))

    def no_room(problem, stop_flag):
        return attrs.evolve(relax(problem, stop_flag), bound=1)

    relax = KnapsackModel.relax
    for module, name, broken, recipe, words in (
        (KnapsackModel, "postsolve", everything, "mmas", "failed its final check: it weighs"),
        (KnapsackModel, "relax", no_room, "mmas", "the relaxation claimed a bound"),
        (
            construction,
            "pack",
            None,
            "greedy+mmas",
            "the built-in 'greedy' in metaknap_start raised",
        ),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(module, name, broken)
            with pytest.raises(RuntimeError, match=words) as caught:
                solve(revised(INSTANCE), recipe, cycles=2, seed=1)  # With no relaxation kept.
            assert not isinstance(caught.value, PluginError)
            assert "plugin" not in str(caught.value)
    monkeypatch.setattr(construction, "pack", None)
    assert "metaknap itself failed: the built-in" in cli("solve", "--plugin", "greedy").err


@pytest.mark.parametrize("hides_it", [False, True])
def test_a_plugin_that_forces_a_write_is_blamed(hides_it):
    def start(colony):
        capacities = colony.instance.capacities
        capacities.flags.writeable = True
        capacities *= 2
        capacities.flags.writeable = not hides_it
        colony.offer(np.argsort(colony.instance.weights[0])[:15])
        return "done"

    instance = Instance([1] * 16 + [100], [2] * 16 + [19], 19)
    with pytest.raises(PluginError, match="wrote to the colony's read-only arrays"):
        solve(instance, plugin(start=start), seed=1)
