import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from truth import assert_honest

from metaknap import InputError, Instance, solve

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
MESSAGES = {
    "totals past 64 bits": "profits sum to .* past the limit",
    "lists of different length": "3 profits but 2 weights",
    "a negative weight": r"weight of item 1 is negative \(-2\)",
    "not a number": "profit of item 1 is 'nan'",
}


@pytest.mark.parametrize("plugin", ["acs", "acs-dynamic:beta=40", "auto", "exact", "guided"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_awkward_cases(case, plugin):
    amounts = case["profits"], case["weights"], case["capacity"]
    if "error" in case:
        with pytest.raises(InputError, match=MESSAGES[case["case"]]):
            Instance(*amounts)
    else:
        # At β = 40 ants are all but greedy, so they need the odd lucky one.
        recipe = plugin if "underflow" in case["case"] else plugin.partition(":")[0]
        assert solve(Instance(*amounts), recipe, seed=1, cycles=50).profit == float(case["optimum"])


def test_sixty_one_identical_items_are_proven():
    result = solve(Instance([2] * 61, [2] * 61, 61))
    assert (result.profit, result.optimal) == (60, True)


@pytest.mark.parametrize(
    "column",
    [
        list,
        tuple,
        iter,
        np.array,
        pd.Series,
        lambda v: np.array(v, np.float32),
        lambda v: map(str, v),
    ],
)
def test_any_column_of_decimals_is_exact(column):
    result = solve(Instance(column([0.4, 0.5, 0.6]), column([0.1, 0.2, 0.25]), 0.3))
    assert (result.profit, result.items, result.used) == (0.9, [0, 1], [0.3])


def test_a_data_frame_has_a_column_for_each_constraint():
    frame = pd.DataFrame({"cost": [1, 2, 3], "hours": [0.5, 5, 6]}, index=[7, 8, 9])
    assert Instance(frame["cost"], frame, [4, 9]).weights.tolist() == [[1, 2, 3], [0.5, 5, 6]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], [1], -1), "capacity is negative"),
        (([1], [1], None), "needs one capacity"),
        (([1], [1], float("inf")), "not a finite number"),
        (([1, 2], [[1, 2], [3, 4]], 5), "weights for 2 and capacities for 1"),
        (([1, None], [1, 2], 5), "profit of item 1"),
        (([1, 2], [[1, 2], [3, -0.5]], [5, 5]), "item 1 in constraint 1 is negative"),
        (("12", [1, 2], 5), "list of numbers"),
        (({1, 2}, [1, 2], 5), "list of numbers"),
        ((["1e999999999"], [1], 5), "outside"),
        (([1], [Fraction(1, 3)], 5), "no decimal equals"),
        ((np.ma.array([1, 2], mask=[0, 1]), [1, 1], 1), "profit of item 1"),
        (([10**5000], [1], 5), "too large"),
        (([1, 1], np.array([2**63, 1], np.uint64), 5), "weights sum to"),
    ],
)
def test_bad_amounts_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Instance(*arguments)


def test_an_instance_is_frozen_and_owns_its_numbers():
    profits = np.array([1, 2])
    instance = Instance(profits, [1, 1], 1)
    profits[0] = 9
    assert instance.profits.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        instance.profits[0] = 5
    with pytest.raises(AttributeError):
        instance.name = "other"


def test_the_fingerprint_follows_the_numbers_alone():
    one = Instance([1, 2.5], [3, 4], 5, name="a").fingerprint
    assert one == Instance(["1.0", Decimal("2.50")], [[3.0, 4]], ["5.00"], name="b").fingerprint
    assert one != Instance([10, 25], [3, 4], 5).fingerprint
    assert one != Instance([1, 2.5], [3, 4], 6).fingerprint


@pytest.mark.filterwarnings("ignore::metaknap.RoundingWarning")
@pytest.mark.parametrize("seed", range(20))
def test_floats_that_need_rounding_stay_feasible_and_bounded(seed):
    rng = np.random.default_rng(seed)
    profits, weights = (rng.random((2, 9)) * 10.0 ** rng.integers(-9, 3, (2, 9))).tolist()
    capacity = sum(Decimal(str(weight)) for weight in weights[:4])  # An exact fit exists.
    instance = Instance(profits, weights, capacity)
    assert_honest(solve(instance, seed=seed, cycles=20), profits, [weights], [capacity])
