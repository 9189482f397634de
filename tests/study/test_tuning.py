import re
from pathlib import Path

import pytest

import metaknap
from metaknap import solve
from metaknap.recipes.building import build_recipe
from metaknap.recipes.registry import installed
from metaknap.study.running.space import Span, space_of


def test_tune_finds_a_gain_on_other_instances_and_resumes(cli):
    given = "tune", "knapPI_2_60_1000_41-52", "--plugin", "acs", "--cycles", 5, "--seeds", 1
    given += "--vary", "beta=0:12", "--trials", 10, "--json"
    tuned, size = cli(*given).json, Path("tune.jsonl").stat().st_size
    assert (cli(*given, "--jobs", 2).json, Path("tune.jsonl").stat().st_size) == (tuned, size)
    others = [metaknap.generate(2, 60, instance=number) for number in range(42, 53, 2)]
    gains = [
        100
        * (
            solve(each, tuned["recipe"], seed=1, cycles=5).profit
            - solve(each, "acs", seed=1, cycles=5).profit
        )
        / solve(each).profit
        for each in others
    ]
    assert 0 < tuned["interval"][0] < tuned["gain"] == pytest.approx(sum(gains) / 6)
    for bad in ("beta=5:1", "beta=0:999", "nothing=1:2", "beta=1:2:3"):
        assert cli(*given[:8], "--vary", bad).status == 2


def test_the_recipe_holds_what_was_set_and_a_tuned_budget(cli):
    given = "tune", "knapPI_2_60_1000_41-44", "--plugin", "acs", "--cycles", 3, "--seeds", 1
    done = cli(*given, "--set", "beta=3", "--vary", "ants=200,300", "--trials", 1)
    assert re.search(r"^Recipe   acs:beta=3.0,ants=[23]00$", done.out, re.MULTILINE)


@pytest.mark.parametrize("name", sorted(set(installed()) - {"exact", "greedy", "highs"}))
def test_every_value_that_tuning_may_try_by_default_is_allowed(name):
    for key, values in space_of(name, {}, {}).items():
        for value in values[:2] if isinstance(values, Span) else values.values:
            assert build_recipe(f"{name}:{key}={value}").text.startswith(name)
