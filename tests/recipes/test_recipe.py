import enum
import itertools
from pathlib import Path
from typing import ClassVar, Literal

import attrs
import pytest
from probes import plugin, trace
from truth import assert_honest, random_problem

from metaknap import InputError, Instance, Requirement, hookimpl, solve
from metaknap.recipes.building import build_recipe

EXAMPLES = Path(__file__).parents[2] / "examples"
INSTANCE = Instance(*random_problem(1, 30))


@attrs.define
class Counting:
    defaults: ClassVar = {"beta": 2, "ants": 4}
    persistence: float = 0.5
    calls: list = attrs.field(factory=list, init=False)

    @hookimpl
    def metaknap_pheromone_update(self, colony):
        self.calls.append(colony.cycle)
        return colony.pheromone * 0 + len(self.calls) * self.persistence


def settings_of(recipe, **settings):
    return solve(INSTANCE, recipe, settings=settings, cycles=1).settings


def test_a_setting_goes_to_the_last_plugin_that_has_it():
    assert settings_of(["acs-dynamic", Counting()], persistence="0.25", alpha=2) == {
        "acs-dynamic.alpha": 2,
        "acs-dynamic.beta": 1,
        "Counting.persistence": 0.25,
    }
    assert settings_of("squared:exponent=1e+0,acs.beta=3+swap")["acs.beta"] == 3


def test_a_plugin_sets_defaults_for_what_it_inherits():
    assert settings_of(Counting())["acs.beta"] == 2
    assert settings_of(Counting(), beta=3)["acs.beta"] == 3
    assert solve(INSTANCE, Counting, cycles=1).budget["ants"] == 4


class Mode(enum.Enum):
    A, B = "first", "second"


@attrs.define
class Typed(Counting):
    size: "int | str" = "auto"
    cap: float = float("inf")
    mode: Mode = Mode.A
    side: Literal["x", "y"] = "x"
    limit: int | None = 3
    loud: bool = False
    shares: tuple[float, ...] = ()


def test_text_becomes_the_declared_type():
    given = {"size": "4", "cap": "inf", "mode": "b", "side": "Y", "limit": "none", "loud": "yes"}
    rule = build_recipe(Typed, given).plugins[-1].instance
    assert rule == Typed(size=4, mode=Mode.B, side="y", limit=None, loud=True)
    for key, message in (("side", "one of x, y"), ("shares", "from Python"), ("loud", "true or")):
        with pytest.raises(InputError, match=message):
            build_recipe(Typed, {key: "3"})


def test_a_plugin_is_copied_afresh_for_each_run():
    rule = Counting(persistence=1)
    for _ in range(2):
        assert [state.pheromone[0] for state in trace(INSTANCE, rule, cycles=3)[1]] == [1, 2, 3]
    assert rule.calls == []


def test_a_stage_goes_to_the_last_plugin_alone():
    broken = plugin(pheromone_update=lambda colony: 1 / 0)
    assert trace(INSTANCE, broken, Counting(), cycles=1)[1][0].pheromone[0] == 0.5


def test_a_wrapper_wraps_wherever_it_stands():
    clamp = f"{EXAMPLES / 'clamp.py'}:high=0.7"
    for recipe in ([clamp, Counting()], [Counting(), clamp]):
        assert [s.pheromone[0] for s in trace(INSTANCE, *recipe, cycles=2)[1]] == [0.5, 0.7]


def test_greedy_finishes_alone_and_starts_ants_otherwise():
    assert solve(INSTANCE, "greedy").cycles == 0
    stacked = solve(INSTANCE, "greedy+acs", cycles=3)
    assert stacked.cycles == 3
    assert stacked.profit >= solve(INSTANCE, "greedy").profit


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ("acs-dinamic", "did you mean 'acs-dynamic'"),
        ("acs-dynamic:gama=1", "did you mean 'gamma'"),
        ("acs:rho=0.1", "'persistence', the share kept"),
        ("acs:evaporation=0.1", "'persistence', the share kept"),
        ("acs:persistence=1.5", "at most 1, not 1.5"),
        ("acs:beta=nan", "must be a number"),
        ("acs:ants=2.5", "whole number"),
        ("acs:cycles=0", "at least 1"),
        ("acs:beta", "KEY=VALUE"),
        ("acs++swap", "no plugin name"),
        ("acs:swap.moves=3", "no plugin 'swap'"),
        ("acs-dynamic:gamma=0.3+acs-classic", "no effect: acs-classic has the pheromone_update"),
        ("squared:exponent=1+static", "no effect"),
        ("greedy:beta=2", "no effect: this recipe sends out no ants"),
        ("ga+squared:exponent=1", "no effect: the selection of ga ignores the heuristic"),
        ("missing.py", "No such file"),
        (5, "a recipe, a function or an object"),
    ],
)
def test_bad_recipes_are_explained(recipe, message):
    with pytest.raises(InputError, match=message):
        solve(INSTANCE, recipe)


@pytest.mark.parametrize("constraints", [1, 3])
def test_any_rules_combine(constraints):
    problem = random_problem(3, 7, constraints)
    stages = (
        ["static", "dynamic", "squared", EXAMPLES / "heuristic.py"],
        ["acs", "acs-classic", EXAMPLES / "tournament.py", "ga", "sa", "pso", "ga-acs:handover=2"],
        ["as", "eas", "rank", "mmas", EXAMPLES / "early_picks.py"],
        ["stagnation:patience=2", EXAMPLES / "close_enough.py"],
    )
    for heuristic, selection, update, stopping in itertools.product(*stages):
        result = solve(
            Instance(*problem), [selection, heuristic, update, stopping], seed=1, cycles=3
        )
        assert_honest(result, *problem)
        assert result.profit > 0


def test_a_value_in_the_recipe_is_not_overruled_in_silence():
    with pytest.warns(UserWarning, match="cycles=300 in the recipe is overruled by cycles=3"):
        assert solve(INSTANCE, "acs:cycles=300", cycles=3).cycles == 3


def test_close_enough_is_so_when_minimising_too():
    require = Requirement(INSTANCE.weights[0], at_least=INSTANCE.capacity)
    instance = Instance(INSTANCE.profits, require=require, minimize=True)
    for gap, stop in ((0, "cycles"), (100, "close enough")):
        recipe = f"acs:beta=0+{EXAMPLES / 'close_enough.py'}:gap={gap}"
        assert solve(instance, recipe, seed=1, cycles=3).stop == stop
