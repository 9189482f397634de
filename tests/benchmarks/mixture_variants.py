"""Changes to a job that leave its answer valid, so that they cannot make its optimum worse.

Each takes a job that it may change, and that answer. It returns words for what it did, or None if
it does not apply.
"""

import math

import attrs
import numpy as np
from mixture_jobs import Element, Rule, counts_of, total


def _teams(rng, job):
    labels = rng.integers(0, rng.integers(4, 31), job.n)
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]


def _loose(amount):
    return math.ceil(1.25 * amount) + 1


def _total(rng, job, contents, per_bin):
    amounts = dict(enumerate(rng.integers(1, 100, job.n).tolist()))
    most = max(total(amounts, held) for held in contents)
    if per_bin or rng.random() < 0.5:
        return [Rule(amounts, None, _loose(most), per_bin=per_bin)]
    return [Rule(amounts, most // 2)]


def _count_per_team(rng, job, contents, per_bin):
    teams = _teams(rng, job)
    most = max(sum(held.get(item, 0) for item in team) for team in teams for held in contents)
    return [Rule(dict.fromkeys(team, 1), None, _loose(most), per_bin=per_bin) for team in teams]


def _distinct(rng, job, contents, per_bin):
    teams = _teams(rng, job)
    labels = dict.fromkeys(job.add_elements([Element(team) for team in teams]), 1)
    most = max(sum(any(map(held.get, team)) for team in teams) for held in contents)
    if per_bin or rng.random() < 0.3:
        return [Rule(labels, None, most + 1, "elements", per_bin)]
    return [Rule(labels, min(most, 2), None, "elements")]


def _conflicts(rng, job, contents, per_bin):
    pairs = (rng.choice(job.n, 2, replace=False).tolist() for _ in range(5))
    apart = [pair for pair in pairs if not any(all(map(held.get, pair)) for held in contents)]
    return [Rule(dict.fromkeys(pair, 1), None, 1, "items", per_bin) for pair in apart]


def slack_requirement(rng, job, packing):
    per_bin = bool(job.bins) and bool(rng.random() < 0.5)
    contents = [held for _, held in packing] if per_bin and packing else [counts_of(packing)]
    rules = []
    while not rules:
        sort = rng.choice([_total, _count_per_team, _distinct, _conflicts])
        rules = sort(rng, job, contents, per_bin)
    job.rules += rules
    words = sort.__name__.strip("_").replace("_", " ")
    return f"{words} per bin" if per_bin else words


def another_type_of_bin(rng, job, packing):
    if not job.bins or job.family == "lineup":
        return None
    like = job.bins[rng.integers(len(job.bins))]
    size = rng.uniform(0.5, 1.5)
    capacity = like.capacity and [math.ceil(size * most) for most in like.capacity]
    cost = round(like.cost * size * rng.uniform(0.95, 1.3))
    number = math.inf if like.number == math.inf else 1
    job.bins.append(attrs.evolve(like, capacity=capacity, cost=cost, number=number))
    return f"{size:.2f} times the size"


def more_rows(rng, job, packing):
    """Each is like a row that is there, but for its value."""
    if job.pack_all:
        return None
    count = int(rng.integers(2, 11))
    for like in rng.integers(0, job.n, count).tolist():
        new, factor = job.n, rng.uniform(0.7, 1.1)
        for holder in (job, *job.bins):
            if holder.values:
                holder.values = [*holder.values, round(factor * holder.values[like])]
            if holder.weights:
                holder.weights = [[*row, row[like]] for row in holder.weights]
        for kind in job.bins:
            kind.takes = kind.takes and [*kind.takes, kind.takes[like]]
        job.quantities.append(job.quantities[like])
        for rule in job.rules:
            if rule.of == "copies" and like in rule.amounts:
                rule.amounts[new] = rule.amounts[like]
        for element in job.elements:
            if like in element.items:
                element.items.append(new)
    return f"{count} rows"


VARIANTS = {
    "A requirement that does not bind": slack_requirement,
    "One more type of bin": another_type_of_bin,
    "A few more rows": more_rows,
}
