"""Losses, curves, closest answers, replans and the best few, against enumeration."""

import io
import itertools
import os
import signal
from fractions import Fraction
from typing import NamedTuple

import attrs
import numpy as np
import openpyxl
import pytest
from bin_truth import bin_problem
from browser import new_page

import metaknap
from metaknap import Instance, NoAnswer, Requirement, Shared, explain, solve


class Sample(NamedTuple):
    """With requirements, and perhaps copies and overlaps."""

    profits: np.ndarray
    weights: np.ndarray
    capacity: Fraction
    quantities: np.ndarray
    rules: list
    minimize: bool
    pairs: np.ndarray | None
    things: tuple | None

    def instance(self):
        require = [Requirement(a, at_least=low, at_most=high) for a, low, high in self.rules]
        overlaps = {"pairs": self.pairs, "shared": self.things and Shared(*self.things)}
        options = {"quantities": self.quantities, "require": require, "minimize": self.minimize}
        return Instance(self.profits, self.weights, self.capacity, **options, **overlaps)

    def within_capacity(self):
        for counts in itertools.product(*(range(q + 1) for q in self.quantities)):
            x, taken = np.array(counts), np.array(counts) > 0
            value, load = self.profits @ x, self.weights @ x
            if self.pairs is not None:
                present = self.things[0][taken].any(axis=0)
                value += taken @ self.pairs @ taken + self.things[1] @ present
                load += self.things[2] @ present
            if load <= self.capacity:
                yield counts, int(value)

    def miss(self, counts):
        total = Fraction(0)
        for amounts, low, high in self.rules:
            reached = int(amounts @ counts)
            total += Fraction(max(low - reached, 0), abs(low)) if low else 0
            total += Fraction(max(reached - high, 0), abs(high)) if high else 0
        return total

    def every_choice(self):
        return {counts: value for counts, value in self.within_capacity() if not self.miss(counts)}


def sample(seed, tightness=1):
    rng = np.random.default_rng(seed)
    n, rules = rng.integers(2, 7), []
    quantities = rng.integers(1, 4, n) if n < 5 and seed % 3 == 1 else np.ones(n, int)
    for _ in range(rng.integers(0, 3) + (tightness > 1)):
        amounts, limit = rng.integers(-1, 9, n), int(rng.integers(1, 12 * tightness))
        rules.append((amounts, *[(None, limit), (limit, None), (limit, limit)][rng.integers(3)]))
    pairs = things = None
    if seed % 3 == 2:
        pairs = np.triu(rng.integers(-5, 9, (n, n)), 1)
        things = rng.random((n, 3)) < 0.4, rng.integers(-4, 9, 3), rng.integers(0, 4, 3)
    given = rng.integers(-3, 12, n), rng.integers(0, 9, n), Fraction(int(rng.integers(5, 25)))
    return Sample(*given, quantities, rules, bool(rng.random() < 0.25), pairs, things)


def best_of(problem, values):
    return (min if problem.minimize else max)(values, default=None)


def counts_in(choice, n):
    return tuple(dict(zip(choice.items, choice.counts, strict=True)).get(i, 0) for i in range(n))


def assert_fates(problem, found):
    choices, n = problem.every_choice(), len(problem.profits)
    best, counts = best_of(problem, choices.values()), counts_in(found.result, n)
    assert (found.profit, found.stop) == (best, "complete")
    assert found.unique == ([*choices.values()].count(best) == 1)
    for fate in found.items:
        reversed_ones = {c: v for c, v in choices.items() if bool(c[fate.index]) != fate.chosen}
        other = best_of(problem, reversed_ones.values())
        assert fate.loss == (None if other is None else abs(best - other))
        moves = {
            (
                tuple(np.flatnonzero(np.greater(c, counts))),
                tuple(np.flatnonzero(np.less(c, counts))),
            )
            for c, value in reversed_ones.items()
            if value == other
        }
        assert other is None or (tuple(fate.enter), tuple(fate.leave)) in moves


@pytest.mark.parametrize("first", [0, 60])
def test_losses_and_curves(first):
    for seed in range(first, first + 60):
        if not (problem := sample(seed)).every_choice():
            continue
        assert_fates(problem, found := explain(problem.instance(), seed=1))
        for k, limit in enumerate(found.limits, -1):
            for point in limit.curve:
                new, rules = Fraction(str(point.limit)), list(problem.rules)
                moved = problem._replace(capacity=new)
                if k >= 0:
                    amounts, low, high = rules.pop(k)
                    moved = problem._replace(rules=rules)
                values = [
                    value
                    for counts, value in moved.every_choice().items()
                    if k < 0
                    or (
                        (not low or new <= amounts @ counts)
                        and (not high or amounts @ counts <= new)
                    )
                ]
                assert point.profit == best_of(problem, values), (seed, k)
            profits = [point.profit for point in limit.curve if point.profit is not None]
            assert limit.binds == (best_of(problem, profits) != found.profit)


def _has_a_first_limit(problem):
    return any(kind.capacity and kind.capacity[0] < np.inf for kind in problem.bins)


def test_losses_and_curves_with_bins():
    for seed in range(50):
        if not (problem := bin_problem(seed)).every_choice():
            continue
        assert_fates(problem, found := explain(problem.instance(), seed=1))
        for point in found.limits[0].curve if _has_a_first_limit(problem) else ():
            share = Fraction(str(point.limit)) / Fraction(str(found.limits[0].limit))
            grown = [
                attrs.evolve(b, capacity=[b.capacity[0] * share, *b.capacity[1:]])
                for b in problem.bins
            ]
            assert point.profit == best_of(
                problem, problem._replace(bins=grown).every_choice().values()
            )


def test_the_curve_of_an_average():
    table = "Name,Value,Risk\nA,9,5\nB,7,3\nC,2,1\n"
    instance = metaknap.read(io.StringIO(table), maximize="Value", require="average Risk < 3")
    (limit,) = explain(instance).limits
    assert [(point.limit, point.profit) for point in limit.curve] == [
        (2.4, 9),
        (2.7, 9),
        (3, 9),
        (3.3, 18),
        (3.6, 18),
    ]


def test_the_closest_choice_misses_by_least_and_is_the_best_of_those():
    missed = 0
    for seed in range(200):
        problem = sample(seed, tightness=4)
        choices = dict(problem.within_capacity())
        least = min(map(problem.miss, choices))
        result = solve(problem.instance(), closest=True, seed=1)
        assert problem.miss(counts_in(result, len(problem.profits))) == least, seed
        best = best_of(problem, [v for c, v in choices.items() if problem.miss(c) == least])
        assert (result.profit, result.optimal) == (best, True), seed
        assert all(each.met for each in result.requirements) == (not least)
        missed += bool(least)
    assert missed > 80


def test_the_closest_choice_keeps_to_its_bins():
    for seed in range(80):
        problem = bin_problem(seed)._replace(rules=[], pack_all=False)
        if choices := problem.every_choice():
            result = solve(problem._replace(pack_all=True).instance(), closest=True, seed=1)
            most = max(map(sum, choices))
            best = best_of(problem, [v for c, v in choices.items() if sum(c) == most])
            assert (sum(result.counts), problem.check(result), result.optimal) == (most, best, True)


def test_a_replan_changes_no_more_than_it_may():
    for seed in range(150):
        problem = sample(seed) if seed % 4 else bin_problem(seed)
        rng = np.random.default_rng(seed)
        last, changes = rng.integers(0, problem.quantities + 1), int(rng.integers(0, 3))
        near = [v for c, v in problem.every_choice().items() if (last != c).sum() <= changes]
        options = {"start": dict(enumerate(last.tolist())), "changes": changes, "seed": 1}
        if not near:
            with pytest.raises(NoAnswer, match="of the start is valid"):
                solve(problem.instance(), **options)
            continue
        result = solve(problem.instance(), **options)
        assert (result.profit, result.optimal) == (best_of(problem, near), True), seed
        counts = counts_in(result, len(last))
        assert [result.enter, result.leave] == [
            np.flatnonzero(x).tolist() for x in (last < counts, last > counts)
        ]


@pytest.mark.parametrize(("differ", "exposure"), [(1, None), (2, None), (1, "50%"), (3, 0.7)])
def test_each_of_the_best_few_is_the_best_that_the_earlier_ones_allow(differ, exposure):
    for seed in range(90):
        problem = sample(seed)
        n, most = len(problem.profits), {None: 6, "50%": 3, 0.7: 4}[exposure]
        if seed % 2:
            problem = problem._replace(rules=[(np.ones(n, int), 2, 2), *problem.rules[:1]])
        if not (left := problem.every_choice()):
            continue
        found = solve(problem.instance(), top=6, differ=differ, exposure=exposure, seed=1)
        uses = np.zeros(n, int)
        for each in found.alternatives:
            counts = np.array(counts_in(each, n))
            assert left[tuple(counts)] == each.profit == best_of(problem, left.values()), seed
            assert each.optimal
            uses += counts > 0
            left = {
                c: v
                for c, v in left.items()
                if (counts != c).sum() >= differ and not np.any(c, where=uses >= most)
            }
        assert len(found.alternatives) == 6 or not left, seed


def test_all_equal_answers_to_a_sum_come_before_any_worse_one():
    amounts = np.random.default_rng(1).integers(10**3, 10**5, 40)
    total = int(amounts[:3].sum())
    amounts[3:9] = total // 2, total // 3, 0, total // 5, total // 7, 0
    amounts[5], amounts[8] = total - amounts[3:5].sum(), total - amounts[6:8].sum()
    exactly = Requirement(amounts, at_least=total, at_most=total)
    found = solve(Instance([1] * 40, minimize=True, require=exactly), top=12, seed=1).alternatives
    ways = np.zeros((12, total + 1), int)  # With so many amounts, to each sum.
    ways[0, 0] = 1
    for amount in amounts:
        ways[1:, amount:] += ways[:-1, :-amount].copy()
    assert [each.profit for each in found] == np.repeat(range(12), ways[:, total])[:12].tolist()
    assert (found[2].profit, all(each.optimal for each in found)) == (3, True)


def test_a_search_that_proves_nothing_says_so_and_ctrl_c_keeps_what_there_is():
    class Presses:
        @metaknap.hookimpl
        def metaknap_observe(self, colony):
            runs.append(1)
            if len(runs) == 8:
                os.kill(os.getpid(), signal.SIGINT)

    instance, runs = metaknap.generate(3, 30), []
    with pytest.raises(metaknap.Interrupted) as caught:
        explain(instance, ["acs", Presses], cycles=1, seed=1)
    found = caught.value.result
    assert (found.stop, found.unique, len(found.items)) == ("interrupted", None, 30)
    assert not any(fate.proven for fate in found.items if fate.loss is not None)
    assert "(not proven)" in str(found)


AWKWARD = ["<script>alert(1)</script>", "=1+1", "日本語 $x$", "W" * 150]


def _awkward_table(folder):
    rows = "".join(f'"{name}",{9 - k},{2 + k}\n' for k, name in enumerate(AWKWARD))
    (folder / "t.csv").write_text(f"Name,Value,Cost &lt;\n{rows}")
    return "t.csv", "--maximize", "Value", "--capacity", "Cost &lt;=6", "--require", "count <= 3"


def test_a_workbook_has_a_summary_and_the_items_left_out(cli, tmp_path):
    assert cli("solve", *_awkward_table(tmp_path), "--output", "x.xlsx").status == 0
    book = openpyxl.load_workbook(tmp_path / "x.xlsx")
    assert book.sheetnames == ["Chosen items", "Summary", "Left out", "Limits"]
    assert not [c for sheet in book for row in sheet.rows for c in row if c.data_type == "f"]
    rows = {row[0]: row[1:] for row in book["Summary"].values}
    assert rows["Total Value"] == (17,)
    assert ("Cost &lt; <= 6", "met", 5, 1) in list(book["Limits"].values)
    assert "optimal" in rows["Proof"][0]
    assert rows["Command"][0].startswith("metaknap solve t.csv --maximize Value --capacity 'Cost")
    assert [row[0] for row in book["Left out"].values] == ["Name", *AWKWARD[2:]]


def test_a_picture_shows_the_items_and_tells_of_letters_that_it_lacks(cli, tmp_path):
    options = _awkward_table(tmp_path)
    assert "drawn as boxes" in cli("solve", *options, "--plot", "p.png").err
    assert "drawn as boxes" not in cli("solve", *options, "--plot", "p.svg").err
    assert "2 of 4 items chosen" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize("command", ["solve", "explain"])
def test_the_page_fits_a_desk_and_a_phone_and_its_text_stays_text(cli, tmp_path, command):
    options = *_awkward_table(tmp_path), "--require", "Value <= 17"
    assert cli(command, *options, "--html", "x.html").status == 0
    with new_page() as page:
        for width in (1200, 390):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto((tmp_path / "x.html").as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("script").count() == 0
        assert AWKWARD[0] in page.inner_text("body")
        assert page.evaluate("[...document.images].map(each => each.naturalWidth > 0)") == [True]


def test_an_item_that_only_loses_copies_is_not_said_to_go():
    words = str(metaknap.explain(Instance([5, 4], [1, 1], 3, quantities=3, names="AB"), seed=1))
    assert "B: Taking it lowers total profit by 1: there would be less of A." in words


def test_a_gain_over_a_choice_that_is_not_proven_is_not_proven():
    found = metaknap.explain(metaknap.Instance([3, 4, 5], [2, 3, 4], 10), seed=1, items=[])
    assert "not proven" not in str(found)
    doubtful = attrs.evolve(found, result=attrs.evolve(found.result, optimal=False))
    assert str(doubtful).splitlines()[-1].count("(not proven)") == 2


def test_the_json_keeps_the_order_of_its_keys():
    """People make the columns of a table from it."""
    result = solve(Instance([3, 4, 5], [2, 3, 4], 5), top=2).to_dict()
    keys = list(result)
    assert keys[:4] == ["schema", "profit", "items", "used"]
    assert keys[keys.index("versions") :][:3] == ["versions", "counts", "bins"]
    assert list(result["alternatives"][0])[:5] == ["profit", "items", "counts", "optimal", "bins"]
