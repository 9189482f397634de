"""Gilmore and Gomory's model, for a job that packs all at the least cost of bins."""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np
from mixture_program import Program

# With more columns than this, HiGHS does better in 2 s on generated ones.
MOST_PATTERNS = 4000
MOST_CONTENTS = 30_000  # Of one type of bin, while they are listed.


class PatternModel:
    """`patterns` and `start` are packings. A pattern may hold more copies than are wanted."""

    def __init__(self, job, patterns, start, is_complete=True):
        self.job, self.program, self.is_complete = job, Program(minimize=True), is_complete
        self.name = "patterns" if is_complete else "generated patterns"
        times = Counter((period, frozenset(held.items())) for period, held in start)
        self.contents = [(period, Counter(dict(held))) for period, held in times] + patterns
        supplies, of_type = defaultdict(list), defaultdict(list)
        for period, held in self.contents:
            column = self.program.column(math.inf, job.bins[period].cost)
            of_type[period].append(column)
            for item, copies in held.items():
                supplies[item].append((copies, [column]))
        for item, demand in enumerate(job.quantities):
            self.program.row(*supplies[item], at_least=demand)
        for period, kind in enumerate(job.bins):
            self.program.row((1, of_type[period]), at_most=kind.number)
        unused = [0] * len(patterns)
        self.program.start = dict(enumerate([*times.values(), *unused]))

    def packing(self, solution):
        """Without the copies beyond demand."""
        packing, left = [], Counter(dict(enumerate(self.job.quantities)))
        for (period, pattern), times in zip(self.contents, solution, strict=True):
            for _ in range(times):
                packing.append((period, pattern & left))
                left -= pattern
        return packing


def _patterns_of(checker, kind):
    """The contents to which no copy can be added, or None if there are too many to list."""
    job = checker.job
    sizes = job.weights[0]
    items = sorted(range(job.n), key=sizes.__getitem__)
    items = [item for item in items if checker.fits(kind, {item: 1})]
    found, stack = [], [((), 0, kind.capacity[0])]
    while stack:
        pattern, first, room = stack.pop()
        found.append(pattern)
        if len(found) + len(stack) > MOST_CONTENTS:
            return None
        for place, item in enumerate(items[first:], first):
            if sizes[item] > room:
                break
            held = Counter((*pattern, item))
            if held[item] <= job.quantities[item] and checker.fits(kind, held):
                stack.append(((*pattern, item), place, room - sizes[item]))
    smaller = {each[:k] + each[k + 1 :] for each in found for k in range(len(each))}
    return [Counter(pattern) for pattern in found if pattern and pattern not in smaller]


def every_pattern(checker):
    """Or None, if there are too many."""
    patterns = []
    for period, kind in enumerate(checker.job.bins):
        listed = _patterns_of(checker, kind)
        if listed is None or len(patterns) + len(listed) > MOST_PATTERNS:
            return None
        patterns += [(period, held) for held in listed]
    return patterns


def _best_bar(job, kind, items, prices):
    """By dynamic programming, with a layer for each piece."""
    room = kind.capacity[0] + kind.kerf
    lengths = {item: job.weights[0][item] + kind.kerf for item in items}
    lengths = {item: size for item, size in lengths.items() if size <= room and prices[item] > 0}
    layers = [np.zeros(room + 1)]
    for _ in range(min(kind.count or room, room // min(lengths.values(), default=room))):
        best = layers[-1].copy()
        for item, size in lengths.items():
            np.maximum(best[size:], layers[-1][:-size] + prices[item], out=best[size:])
        layers.append(best)
    held = Counter()
    for later, earlier in itertools.pairwise(reversed(layers)):
        for item, size in lengths.items():
            if size <= room and earlier[room - size] + prices[item] == later[room]:
                held[item] += 1
                room -= size
                break
    return held


def _compatible_sets(job):
    """The largest sets of items that may share a bar. A cut list's only rule is on materials."""
    if not job.rules:
        return [range(job.n)]
    (rule,) = job.rules
    materials = [job.elements[number].items for number in rule.amounts]
    return [[*itertools.chain(*some)] for some in itertools.combinations(materials, rule.at_most)]


def generated_patterns(job, start):
    """For a cut list: those that column generation finds on its way to the relaxation's optimum."""
    patterns = []
    while True:
        duals, before = PatternModel(job, patterns, start).program.duals(), len(patterns)
        for (period, kind), items in itertools.product(enumerate(job.bins), _compatible_sets(job)):
            allowed = [item for item in items if not kind.takes or kind.takes[item]]
            held = _best_bar(job, kind, allowed, duals)
            worth = duals[list(held.elements())].sum() + duals[job.n + period]
            if worth > kind.cost * (1 + 1e-6):
                patterns.append((period, held))
        if len(patterns) == before:
            return patterns
