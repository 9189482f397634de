"""What a requirement for each group costs to build."""

import io
import random
from fractions import Fraction

import numpy as np
import pytest

from metaknap import NoAnswer, explain, read, solve
from metaknap.instance import shares
from metaknap.instance.instance import data_of


def teams(costs, size=5):
    rows = (f"p{i},{i % 7 + 1},{cost},t{i // size},k{i % 3}" for i, cost in enumerate(costs))
    return io.StringIO("\n".join(["Name,Value,Cost,Team,Kind", *rows, ""]))


@pytest.mark.parametrize("rows", [50, 500])
@pytest.mark.parametrize("subject", ["count", "Cost", "average Cost", "distinct Kind"])
def test_a_group_has_entries_only_for_its_own_rows(rows, subject):
    instance = read(teams([3] * rows), maximize="Value", require=f"{subject} <= 2 per Team")
    assert sum(len(each.items) for each in data_of(instance).requirements) <= 2 * rows


def test_many_shares_have_entries_only_for_their_own_rows():
    instance = read(teams([3] * 5000), maximize="Value", require="share of Cost <= 40% per Team")
    assert sum(len(each.items) for each in data_of(instance).requirements) == 5000


@pytest.mark.parametrize("limit", ["<= 40%", "< 50%", "> 0.2", ">= 25%", "= 25%"])
def test_factored_shares_are_the_same_problem(limit, monkeypatch):
    def answers(costs):
        require = ["count >= 1", f"share of Cost {limit} per Team"]
        instance = read(teams(costs, 2), maximize="Value", require=require, totals_row=False)
        try:
            best = solve(instance, top=3, seed=1)
        except NoAnswer as end:
            return instance.fingerprint, end.proven, solve(instance, closest=True).profit
        losses = [item.loss for item in explain(instance, seed=1).items]
        assert all(each.met for each in best.requirements)
        return instance.fingerprint, [(c.profit, c.optimal) for c in best.alternatives], losses

    for seed in range(8):
        chance = random.Random(seed)
        costs = [chance.choice(["2", "4", "1.5", "20"]) for _ in range(8)]
        multiplied_out = answers(costs)
        with monkeypatch.context() as patch:
            patch.setattr(shares, "FEW_ENTRIES", 0)
            assert answers(costs) == multiplied_out


@pytest.mark.parametrize("places", [0, 2, 19])
@pytest.mark.parametrize("sign", ["<", "<=", ">", "="])
def test_each_group_is_held_to_its_share(places, sign):
    chance = random.Random(places)
    costs = [f"{chance.choice([5, 10, 10 / 3]):.{places}f}" for _ in range(8)]
    require = f"share of Cost {sign} 50% per Team where Kind != k0"
    instance = read(teams(costs, 3), maximize="Value", require=require, totals_row=False)
    for mask in range(256):
        chosen = [item for item in range(8) if mask >> item & 1]
        half = sum(Fraction(costs[item]) for item in chosen) / 2
        counts = np.isin(np.arange(8), chosen).astype(np.int64)
        for team, each in enumerate(data_of(instance).requirements):
            part = sum(Fraction(costs[i]) for i in chosen if i // 3 == team and i % 3)
            truth = {"<": part < half, "<=": part <= half, ">": part > half, "=": part == half}
            assert each.allows(each.total(counts)) == truth[sign]
