"""Fronts that show what a recipe is worth."""

import json

import numpy as np
import pytest
from manual import ROOT
from probes import plugin

import metaknap
from metaknap import InputError, Instance, compare, front

RANDOM = "acs:alpha=0,beta=0"


def two_aims(seed, n=40):
    first, second, weights = np.random.default_rng(seed).integers(10, 100, (3, n))
    return Instance([first, second], weights, weights.sum() // 2, name=f"aims {seed}")


def test_without_polish_the_rule_shows():
    instance = two_aims(1)
    blind, taught, pareto, whole = (
        front(instance, recipe, seed=1, polish=polish, **budget).hypervolume([0, 0])
        for recipe, polish, budget in (
            (RANDOM, False, {"cycles": 1, "ants": 1}),
            ("mmas", False, {"cycles": 30}),
            (ROOT / "examples" / "pareto_ants.py", False, {"cycles": 30}),
            ("auto", True, {}),
        )
    )
    assert blind < 0.8 * whole < 0.98 * whole < min(taught, pareto) <= max(taught, pareto) <= whole


def test_it_is_the_front_of_the_tours_and_the_colony_sees_every_objective():
    (first, second), weights = two_aims(2, 12).profits, two_aims(2, 12).weights
    instance, visited = Instance([first, -second], weights, 300, minimize=[False, True]), set()

    def watch(colony):
        problem = colony.instance
        assert colony.objectives.tolist() == [
            row[problem.user_items].tolist() for row in (first, second)
        ]
        mixed = colony.objective_weights @ colony.objectives
        np.testing.assert_allclose(
            mixed / mixed.max(), problem.profits / problem.profits.max(), atol=1e-6
        )
        visited.update(
            tuple(colony.objectives[:, tour].sum(axis=1).tolist()) for tour in colony.tours
        )

    found = front(instance, [RANDOM, plugin(observe=watch)], seed=1, cycles=2, polish=False)
    unbeaten = {
        (a, -b)
        for a, b in visited
        if not any(c >= a and d >= b and c + d > a + b for c, d in visited)
    }
    assert ({point.profits for point in found.points}, found.complete) == (unbeaten, False)


def area(points):
    """Under a staircase, from the origin."""
    heights = [0, *(second for _, second in points)]
    return sum(
        first * (second - last) for (first, second), last in zip(points, heights, strict=False)
    )


def test_compare_judges_fronts_by_hypervolume(tmp_path):
    instances, store = [two_aims(seed, 25) for seed in range(6)], tmp_path / "runs.jsonl"
    report = compare(instances, [RANDOM, "mmas"], out=store, seeds=1, cycles=5, polish=False)
    assert (report.pairs[0].better, report.standings[1].accuracy) == ("mmas", 100)
    assert "best found in this study" in report.verdict[0]
    for record in map(json.loads, store.read_text().splitlines()):
        assert record["profit"] == area(record["points"]) == record["improvements"][-1][2]
    assert metaknap.report(store).ranked() == report.ranked()
    assert report.plot("evaluations").axes[0].get_ylabel().startswith("Hypervolume")

    polished = compare(instances[:2], [RANDOM, "auto"], out=store, seeds=1, cycles=30)
    assert polished.standings[1].reference == "the optimum"
    assert any("polish=False" in note for note in polished.notes)
    assert len(metaknap.report(store).standings) == 4


@pytest.mark.parametrize(
    ("instances", "options", "words"),
    [
        ([two_aims(1), metaknap.generate(1, 9)], {}, "compare them apart"),
        ([metaknap.generate(1, 9)], {"polish": False}, "only a front"),
        ([two_aims(1)], {"best_known": "values.csv"}, "for one objective"),
        ([two_aims(1)], {"target": 5}, "no meaning"),
    ],
)
def test_what_has_no_meaning_for_fronts_is_refused(tmp_path, instances, options, words):
    with pytest.raises(InputError, match=words):
        compare(instances, ["acs"], out=tmp_path / "runs.jsonl", **options)
