"""Requirements, quantities and least cost, against brute force."""

import functools
import itertools
import math
import pickle

import numpy as np
import pytest
from probes import plugin, trace
from truth import all_valid, counts_of, exact, is_proven, mixed_problem

import metaknap
from metaknap import InputError, Instance, NoAnswer, Requirement, solve
from metaknap.recipes.registry import installed

problem = functools.cache(mixed_problem)
check = functools.partial(is_proven, problem)


def _capacities_alone(colony):
    """A solver from before there were requirements: it proves the optimum of the capacities."""
    instance = colony.instance
    if instance.n_items <= 14:
        choices = np.arange(2**instance.n_items)[:, None] >> np.arange(instance.n_items) & 1
        choices = choices[(choices @ instance.weights.T <= instance.capacities).all(axis=1)]
        best = choices[(choices @ instance.profits).argmax()]
        colony.offer(np.flatnonzero(best))
        colony.tighten(colony.best.profit)
        colony.fix(packed=np.flatnonzero(best), dropped=np.flatnonzero(1 - best), proven=True)


def _promised_shape(colony):
    instance = colony.instance
    assert instance.weights.any(axis=0).all()
    assert (instance.weights <= instance.capacities[:, None]).all()
    assert (instance.weights.sum(axis=1) > instance.capacities).any()
    assert instance.profits.min() >= (0 if instance.extras else 1)


@pytest.mark.parametrize("recipe", ["auto", "exact"])
def test_solvers_prove_every_small_problem(recipe):
    assert [seed for seed in range(400) if not check(recipe, seed, cycles=5)] == []


@pytest.mark.parametrize(
    "recipe", [*sorted(set(installed()) - {"auto", "exact"}), "acs+swap", "greedy+swap"]
)
def test_no_plugin_says_anything_false(recipe):
    assert (
        sum(check(recipe, seed, cycles=3) for seed in range(200 if recipe == "highs" else 120)) > 40
    )


def test_an_old_solver_proves_nothing_beyond_the_capacities():
    for seed in range(200):
        check(
            [plugin("Shape", start=_promised_shape), plugin(start=_capacities_alone)],
            seed,
            cycles=2,
        )


def test_a_wrapper_does_not_borrow_the_knowledge_of_what_it_wraps():
    class Old:
        @metaknap.hookimpl(wrapper=True)
        def metaknap_selection(self, colony):
            tours = yield
            if colony.instance.extras:
                colony.tighten(colony.best.profit)
            return tours

    knowing = plugin(selection=metaknap.sample_tours)
    type(knowing).knows = ("rows",)
    for seed in range(60):
        check([knowing, Old], seed, cycles=2)


@pytest.mark.parametrize("differ", [1, 2])
def test_the_best_few_are_those_of_brute_force(differ):
    for seed in range(90):
        arguments, valid = problem(seed)
        if valid:
            sign, n = -1 if arguments["minimize"] else 1, len(arguments["profits"])
            result = solve(Instance(**arguments), top=4, differ=differ, cycles=5)
            for choice in result.alternatives:
                best = sign * max(sign * profit for profit, _ in valid)
                counts = counts_of(choice, n)
                assert (best, counts) in valid, seed
                assert choice.optimal or abs(best) > 2**53, seed
                valid = [v for v in valid if sum(map(int.__ne__, v[1], counts)) >= differ]
            assert len(result.alternatives) == 4 or not valid, seed


def test_the_clash_that_is_named_is_a_smallest_one():
    sizes = set()
    for seed in range(150):
        rng = np.random.default_rng(seed)
        rows = [
            (a.tolist(), *((t, None) if k % 2 else (None, t)), False)
            for k, (a, t) in enumerate(
                zip(rng.integers(0, 4, (5, 6)), rng.integers(2, 8, 5).tolist(), strict=True)
            )
        ]
        require = [
            Requirement(a, at_least=low, at_most=high, name=str(k))
            for k, (a, low, high, _) in enumerate(rows)
        ]
        subsets = (s for size in range(1, 6) for s in itertools.combinations(range(5), size))
        clashes = (
            [s for s in subsets if not all_valid([0] * 6, [rows[k] for k in s], [1] * 6)]
            if not all_valid([0] * 6, rows, [1] * 6)
            else []
        )
        if clashes:
            with pytest.raises(NoAnswer) as end:
                solve(Instance([1] * 6, require=require), cycles=5)
            named = tuple(int(text[0]) for text in end.value.clash)
            assert (named in clashes, len(named)) == (True, len(clashes[0])), seed
            sizes.add(len(named))
    assert sizes >= {1, 2, 3}
    assert pickle.loads(pickle.dumps(end.value)).proven


def test_any_number_of_copies():
    assert solve(Instance([10, 7], [6, 4], 10**9 + 2, quantities=math.inf)).counts == [
        1,
        249_999_999,
    ]
    cover = Instance(
        [3, 5], quantities=math.inf, minimize=True, require=Requirement([4, 7], at_least=15)
    )
    assert [(a.profit, a.counts) for a in solve(cover, top=3).alternatives] == [
        (11, [2, 1]),
        (12, [4]),
        (13, [1, 2]),
    ]
    with pytest.raises(InputError, match="nothing keeps the copies of item 1"):
        solve(Instance([1, 1], [1, 0], 5, quantities=math.inf))


def test_a_cheapest_cover_is_a_plain_knapsack():
    seen, rng = [], np.random.default_rng(1)
    instance = Instance(
        rng.integers(50, 99, 300),
        minimize=True,
        require=Requirement(rng.integers(50, 99, 300), at_least=9000),
    )
    result = solve(
        instance, [plugin(start=lambda colony: seen.append(colony.instance.extras)), "exact"]
    )
    assert (seen, result.optimal, result.found_by) == ([frozenset()], True, "exact")


@pytest.mark.filterwarnings("ignore::metaknap.RoundingWarning")
def test_amounts_with_too_many_digits_give_no_false_claim():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        costs, amounts = (rng.random((2, 7)) * 10.0 ** rng.integers(-9, 3, (2, 7))).tolist()
        limit = sum(map(exact, amounts[:3]))
        valid = {c: p for p, c in all_valid(costs, [(amounts, limit, None, False)], [2] * 7)}
        enough = Requirement(amounts, at_least=limit)
        instance = Instance(costs, quantities=2, minimize=True, require=enough)
        result = solve(instance, cycles=3)
        assert result.bound <= float(min(valid.values())) <= float(valid[counts_of(result, 7)])


def test_a_start_a_target_and_the_history_when_minimising():
    rng = np.random.default_rng(2)
    costs, amounts = rng.integers(10, 99, (2, 30))
    require = [Requirement(amounts, at_least=900, at_most=950), Requirement([1] * 30, at_least=12)]
    instance = Instance(costs, quantities=2, minimize=True, require=require)
    best = solve(instance)
    kept = solve(instance, "acs", cycles=1, start=dict(zip(best.items, best.counts, strict=True)))
    assert (kept.profit, kept.found_by) == (best.profit, "start")
    full = solve(instance, "acs", seed=1, cycles=50)
    assert full.history == sorted(full.history, reverse=True)
    assert (full.bound <= best.profit < full.history[0], full.gap) == (
        True,
        pytest.approx(1 - full.bound / full.profit),
    )
    reached = solve(instance, "acs", seed=1, target=full.profit)
    assert (reached.stop, reached.cycles) == ("target", full.best_cycle)
    with pytest.raises(InputError, match="infeasible: it has a total of"):
        solve(instance, start=[0])


def test_tours_show_the_outcome_and_no_pheromone_is_laid_before_a_valid_one():
    amounts = np.random.default_rng(1).integers(10**14, 10**15, 40)
    instance = Instance(
        [1] * 40,
        require=Requirement(amounts, at_least=amounts[::2].sum(), at_most=amounts[::2].sum()),
    )
    seen = []
    spy = plugin(
        observe=lambda c: seen.append(c.tours.valid.any()), pheromone_update=lambda c: 1 / 0
    )
    with pytest.raises(NoAnswer, match="though there may be one") as end:
        solve(instance, spy, cycles=3)
    assert (end.value.proven, seen) == (False, [False] * 3)
    instance = Instance(
        range(1, 21), range(20, 0, -1), 70, require=Requirement([1] * 20, at_least=9, at_most=9)
    )
    assert {len(tour) for state in trace(instance, "acs", cycles=5)[1] for tour in state.tours} <= {
        9,
        0,
    }


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Requirement([1, 2]), "has no limit"),
        (lambda: Requirement({"a": 1}, at_most=1), "indices, not 'a'"),
        (lambda: Requirement([1, math.nan], at_most=1, name="fat"), "'fat' for item 1 is 'nan'"),
        (lambda: Instance([1, 2], require=Requirement([1], at_most=1)), "2 profits but 1 amounts"),
        (lambda: Instance([1, 2], require=Requirement({2: 1}, at_most=1)), "from 0 to 1"),
        (lambda: Instance([1, 2], require="count = 1"), r"read\(\) takes text"),
        (lambda: Instance([1, 2], [1, 1], 1, quantities=[1, 1.5]), "quantity of item 1 is '1.5'"),
        (lambda: Instance([1], [1], 1, quantities=10**13), "limit of 1,000,000,000,000"),
        (
            lambda: Instance([1], require=[Requirement([1], at_most=1)] * 1_000_001),
            "past the limit",
        ),
        (lambda: solve(Instance([1], [1], 1), top=0), "from 1 to 1,000"),
        (lambda: solve(Instance([1], [1], 1), differ=2), "without top"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_fingerprint_tells_requirements_apart():
    variants = [{}, {"minimize": True}, {"quantities": 2}]
    variants += [{"require": Requirement([1, 1], **{side: 1})} for side in ("at_least", "at_most")]
    assert len({Instance([1, 2], [1, 1], 2, **each).fingerprint for each in variants}) == 5
