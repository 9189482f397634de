"""Problems with requirements: everyday tables of our own making, and the public variants."""

import csv
import re
from typing import NamedTuple

import numpy as np
from common import public_data

from metaknap import Instance, Requirement


class Model(NamedTuple):
    """Whole numbers. Each row is `({item: amount}, at_least, at_most)`."""

    profits: list
    rows: list
    upper: list | None = None
    minimize: bool = False
    capacities: int = 0  # So many of the first rows are given as weights.

    def instance(self):
        n, dense = len(self.profits), self.rows[: self.capacities]
        return Instance(
            self.profits,
            [[amounts.get(item, 0) for item in range(n)] for amounts, _, _ in dense] or None,
            [most for _, _, most in dense] or None,
            quantities=self.upper,
            minimize=self.minimize,
            require=[
                Requirement(a, at_least=low, at_most=high)
                for a, low, high in self.rows[len(dense) :]
            ],
        )


def row(amounts, at_least=None, at_most=None):
    amounts = {item: int(amount) for item, amount in enumerate(amounts) if amount}
    return amounts, *(None if limit is None else int(limit) for limit in (at_least, at_most))


def _lognormal(rng, median, n, spread=0.8):
    return np.maximum(np.rint(median * rng.lognormal(0, spread, n)), 1).astype(int)


def squad(rng, n=600):
    position, club = rng.choice(4, n, p=[0.1, 0.35, 0.4, 0.15]), rng.integers(0, 20, n)
    price = 40 + 5 * np.minimum(_lognormal(rng, 3, n) - 1, 20)
    points = np.rint((price - 25) * 2.5 * rng.uniform(0.2, 1.4, n)).astype(int)
    rows = [row(price, None, 1000), row(np.ones(n), 15, 15)]
    rows += [row(position == k, count, count) for k, count in enumerate([2, 5, 5, 3])]
    rows += [row(club == k, None, 3) for k in range(20)]
    return Model(points.tolist(), rows, capacities=1)


def diet(rng, n=100):
    nutrients = np.array(
        [
            _lognormal(rng, m, n) * (rng.random(n) < 0.85)
            for m in (180, 80, 60, 200, 25, 150, 90, 12)
        ]
    )
    need = 12 * nutrients.mean(axis=1) * rng.uniform(0.8, 1.2, 8)
    rows = [row(amounts, low, 1.25 * low) for amounts, low in zip(nutrients, need, strict=True)]
    return Model(_lognormal(rng, 90, n, 0.6).tolist(), rows, rng.integers(1, 6, n).tolist(), True)


def payment(rng, n=60):
    amounts = _lognormal(rng, 40_000, n) * np.where(rng.random(n) < 0.05, -1, 1)
    total = amounts[rng.choice(n, rng.integers(4, 13), replace=False)].sum()
    return Model([1] * n, [row(amounts, total, total)], minimize=True)


def _projects(rng, n):
    cost = _lognormal(rng, rng.choice([200, 20_000]), n)
    benefit = np.maximum(np.rint(cost**0.9 * rng.lognormal(0, rng.choice([0.2, 0.5]), n)), 1)
    share = rng.uniform(0.2, 0.5)
    return cost, benefit.astype(int).tolist(), share, row(cost, None, share * cost.sum())


def dependencies(rng, n=200):
    _, benefit, _, budget = _projects(rng, n)
    needs = [
        ({item: 1, int(rng.integers(item)): -1}, None, 0)
        for item in range(1, n)
        for _ in range(rng.choice(3, p=[0.5, 0.4, 0.1]))
    ]
    return Model(benefit, [budget, *needs], capacities=1)


def days(rng, n):
    cost, benefit, share, budget = _projects(rng, n)
    staff = np.ceil(20 * (cost / cost.mean()) ** 0.5 * rng.lognormal(0, 0.6, n))
    return Model(benefit, [budget, row(staff, None, 0.9 * share * staff.sum())], capacities=2)


def count(rng, n):
    _, benefit, share, budget = _projects(rng, n)
    most = max(2, int(0.6 * share * n))
    return Model(
        benefit, [budget, row(np.ones(n), most if rng.random() < 0.5 else None, most)], capacities=1
    )


def years(rng, n):
    cost, benefit, share, _ = _projects(rng, n)
    spend = np.rint(cost * rng.dirichlet(np.ones(4), n).T)
    return Model(benefit, [row(year, None, share * year.sum()) for year in spend], capacities=4)


def departments(rng, n):
    cost, benefit, share, budget = _projects(rng, n)
    department = rng.integers(0, count := rng.integers(3, 9), n)
    caps = [
        row(cost * (department == k), None, 1.15 * share * cost.sum() / count) for k in range(count)
    ]
    return Model(benefit, [budget, *caps], capacities=1)


def one_of_each(rng, n):
    cost, benefit, _, _ = _projects(rng, n)
    groups = [row(np.arange(n) // 5 == k, 1, 1) for k in range(n // 5)]
    return Model(benefit, [row(cost, None, cost.sum() / 5), *groups], capacities=1)


def clashes(rng, n):
    _, benefit, _, budget = _projects(rng, n)
    pairs = [
        (dict.fromkeys(rng.choice(n, 2, replace=False).tolist(), 1), None, 1) for _ in range(n // 2)
    ]
    return Model(benefit, [budget, *pairs], capacities=1)


def cover(rng, n):
    cost, benefit, share, _ = _projects(rng, n)
    jobs = _lognormal(rng, 12, n)
    rows = [row(benefit, share * sum(benefit)), row(jobs, share * jobs.sum())]
    return Model(cost.tolist(), rows, rng.integers(1, 4, n).tolist(), True)


KINDS = days, count, years, departments, one_of_each, dependencies, clashes, cover, squad, diet


def everyday(seed, sizes=(30, 45, 60, 80, 100, 150, 200, 300, 400, 500)):
    """The name and model of each kind at each size."""
    for number, kind in enumerate(KINDS):
        for n in sizes:
            size = {squad: 100 + n, diet: 20 + n // 4}.get(kind, n)
            yield f"{kind.__name__} {size}", kind(np.random.default_rng([seed, number, n]), size)


def _numbers(text):
    return iter(round(float(word)) for word in text.split())


def _take(numbers, *shape):
    return np.array([next(numbers) for _ in range(np.prod(shape))]).reshape(shape)


def _conflicts(text):
    if "param" in text:
        n, capacity = (int(re.search(rf"param {key} := *(\d+)", text)[1]) for key in "nc")
        _, profits, weights = _take(_numbers(re.search(r"p w :=([^;]*);", text)[1]), n, 3).T
        pairs = np.array([*_numbers(re.search(r"set E :=([^;]*);", text)[1])]).reshape(-1, 2)
    else:
        n, count, capacity = _take(numbers := _numbers(text), 3)
        (profits, weights), pairs = _take(numbers, 2, n), _take(numbers, count, 2) - 1
    rows = [({a: 1, b: 1}, None, 1) for a, b in pairs.tolist()]
    return Model(profits.tolist(), [row(weights, None, capacity), *rows], capacities=1)


def _mmkp(text):
    """Profits are in hundredths."""
    words = iter(text.split("Solutions")[0].split())
    groups, size, m = (int(next(words)) for _ in range(3))
    capacities = [float(next(words)) for _ in range(m)]
    table = np.concatenate(
        [
            np.array([next(words) for _ in range(1 + size * (m + 1))][1:], float).reshape(size, -1)
            for _ in range(groups)
        ]
    )
    rows = [row(weights, None, c) for weights, c in zip(table.T[1:], capacities, strict=True)]
    rows += [(dict.fromkeys(range(g * size, (g + 1) * size), 1), 1, 1) for g in range(groups)]
    return Model(np.rint(100 * table[:, 0]).astype(int).tolist(), rows, capacities=m)


def _discounted(text):
    groups, capacity, _ = _take(numbers := _numbers(text), 3)
    profits, weights = _take(numbers, 2, 3 * groups)
    rows = [(dict.fromkeys(range(3 * g, 3 * g + 3), 1), None, 1) for g in range(groups)]
    return Model(profits.tolist(), [row(weights, None, capacity), *rows], capacities=1)


def _multidemand(text):
    n, m, q, _ = _take(numbers := _numbers(text), 4)
    profits = _take(numbers, n).tolist()
    rows = [row(w, None, c) for w, c in zip(_take(numbers, m, n), _take(numbers, m), strict=True)]
    rows += [row(w, c) for w, c in zip(_take(numbers, q, n), _take(numbers, q), strict=True)]
    return Model(profits, rows, capacities=m)


def _unbounded(text):
    weights, profits = (
        np.array([*_numbers(re.search(r"begin data(.*?)end data", text, re.DOTALL)[1])])
        .reshape(-1, 2)
        .T
    )
    capacity = int(re.search(r"^c: *(\d+)", text, re.MULTILINE)[1])
    return Model(
        profits.tolist(), [row(weights, None, capacity)], [np.inf] * len(weights), capacities=1
    )


def listed(folder):
    """Each file of a folder of variants, and its best known value."""
    folder = public_data() / "variants" / folder
    with open(folder / "optima.csv") as file:
        return [(folder / entry["file"], float(entry["value"])) for entry in csv.DictReader(file)]


def variants(folder):
    for path, value in listed(folder):
        yield (
            path.name,
            globals()[f"_{folder}"](path.read_text()),
            round(value * (100 if folder == "mmkp" else 1)),
        )
