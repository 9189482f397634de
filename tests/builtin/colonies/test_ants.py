import numpy as np
import pytest
from probes import BY_HAND, TOURS, plugin, trace, updated
from truth import random_problem

import metaknap
from metaknap import Instance, solve
from metaknap.recipes.registry import installed
from metaknap.study.paper import DATASETS

BUILT_IN = [name for name, entries in installed().items() if entries[0].distribution == "metaknap"]


@pytest.mark.parametrize("name", BUILT_IN)
def test_it_keeps_the_contract(name):
    metaknap.check_plugin(name)


def test_equation_4_by_hand():
    # B = 50. The ants' closeness, 1 / (1 + (B − V) / B), is 1, 5/6 and 5/7. Item 1 comes second
    # in two tours, after profits of 30 and 10, and so gets 0.6·30/50 and 0.6·10/50 more.
    laid = np.array([5 / 7, (1 + 0.36) + (5 / 7 + 0.12), 1, 5 / 6])
    assert updated("acs-dynamic")[0] == pytest.approx(0.95 * np.array([1, 2, 3, 4]) + 0.05 * laid)
    laid = np.array([5 / 7, 1 + 5 / 7, 1, 5 / 6])
    assert updated("acs")[0] == pytest.approx(0.95 * np.array([1, 2, 3, 4]) + 0.05 * laid)


def test_b_is_the_best_so_far_not_the_best_of_the_cycle():
    assert updated("acs:persistence=0", TOURS, [[3]])[1] == pytest.approx([0, 0, 0, 5 / 6])


@pytest.mark.parametrize(("constraints", "extra"), [(1, ""), (3, "+static")])
def test_gamma_0_gives_acs(constraints, extra):
    instance = Instance(*random_problem(1, 50, constraints))
    original = trace(instance, "acs", cycles=100)[1]
    assert trace(instance, "acs-dynamic:gamma=0" + extra, cycles=100)[1] == original
    assert trace(instance, "acs-dynamic" + extra, cycles=100)[1] != original


def test_acs_classic_by_hand():
    # Each pick halves the way to τ₀ = 0.2: 0.6, 0.65 (twice), 1.6, 2.1. Then items 1 and 2, the
    # best tour, become 0.9·τ + 0.1.
    assert updated("acs-classic:xi=0.5,tau0=0.2")[0] == pytest.approx([0.6, 0.685, 1.54, 2.1])


def test_acs_classic_wears_the_trail_within_a_cycle():
    start = plugin(initial_pheromone=lambda colony: np.array([0.1, 0.1, 0.1, 1]))
    recipe = "acs-classic:q0=1,xi=1,tau0=0.1"
    assert trace(BY_HAND, recipe, start, ants=2, cycles=1)[1][0].tours == [(3,), (1, 2)]


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [
        ("static", [8, 12]),
        ("dynamic", [8, 12]),
        ("squared", [64, 144]),
        ("squared:exponent=1", [32 / 3, 16]),
    ],
)
def test_heuristics_by_hand(recipe, expected):
    seen = []
    solve(
        Instance([6, 9], [3, 3], 4),
        [recipe, plugin(observe=lambda c: seen.append(c.heuristic))],
        cycles=1,
    )
    assert seen[0] == pytest.approx(expected)


def test_acs_is_near_the_papers_accuracy_on_a_sample():
    ours = []
    for dataset in DATASETS:
        for number in range(10, 100, 20):
            instance = metaknap.generate(dataset.kind, dataset.items, instance=number)
            ours.append(
                100 * solve(instance, "acs", seed=1).profit / solve(instance, "exact").profit
            )
    assert np.mean(ours) == pytest.approx(np.mean([d.accuracy for d in DATASETS]), abs=0.3)
