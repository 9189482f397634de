"""The models that one would write by hand for a job, and HiGHS's answer to them.

Where all is packed at the least cost of bins, there is a column for each pattern, if patterns are
few. A cut list with more gets those of column generation, which proves nothing. Otherwise there is
a column for each item in each bin. First fit gives the number of bins, and a start. Only the time
that HiGHS spends on the finished model is counted.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from mixture_jobs import Checker
from mixture_patterns import PatternModel, every_pattern, generated_patterns
from mixture_program import Program


class Answer(NamedTuple):
    value: int | None
    is_proven: bool
    seconds: float
    source: str = ""
    bound: int | None = None


def _first_fit(checker, period):
    """By falling size, in bins of one type, however many. What it cannot take is left out."""
    job, bins = checker.job, []
    kind = job.bins[period]
    sizes = (np.array(job.weights).T / kind.capacity).sum(axis=1)
    for item in np.argsort(-sizes).tolist():
        left = job.quantities[item] if checker.fits(kind, {item: 1}) else 0
        place = 0
        while left:
            if place == len(bins):
                bins.append({})
            fuller = bins[place] | {item: bins[place].get(item, 0) + 1}
            if checker.fits(kind, fuller):
                bins[place], left = fuller, left - 1
            else:
                place += 1
    return [(period, held) for held in bins]


def _numbers_and_start(checker):
    """No optimum has more bins of a type than first fit needs, or than its whole cost buys."""
    job = checker.job
    packings = [_first_fit(checker, period) for period in range(len(job.bins))]
    complete = [
        (len(packing) * kind.cost, packing)
        for kind, packing in zip(job.bins, packings, strict=True)
        if len(packing) <= kind.number
        and sum(sum(held.values()) for _, held in packing) == sum(job.quantities)
    ]
    cost, start = min(complete, key=lambda each: each[0])
    numbers = [
        int(min(kind.number, len(packing), cost / kind.cost))
        for kind, packing in zip(job.bins, packings, strict=True)
    ]
    return numbers, start


class Place(NamedTuple):
    """A bin, or all the slots of one type, since nothing tells those apart."""

    period: int
    columns: dict  # Of each item that it takes.
    opening: int | None  # The column that pays for it.


class PlacementModel:
    name, is_complete = "placements", True

    def __init__(self, checker, numbers, start=None):
        self.job = job = checker.job
        self.program, self.places = Program(bool(job.minimize)), []
        self._indicators, self._linked = {}, set()
        for period, kind in enumerate(job.kinds):
            items = [item for item in range(job.n) if checker.fits(kind, {item: 1})]
            for position in range(1 if kind.exactly else numbers[period]):
                self._add_place(period, items)
                if position and kind.cost:
                    last_two = [place.opening for place in self.places[-2:]]
                    self.program.row((1, last_two[:1]), (-1, last_two[1:]), at_least=0)
        self._add_totals()
        self._add_needs()
        if job.is_min_max:
            self._add_largest_total()
        else:
            self._add_overlap_values()
        if start:
            self._start_from(start)

    def _columns(self, places, items):
        return tuple(p.columns[item] for p in places for item in items if item in p.columns)

    def _any(self, places, items, is_wanted):
        """Columns that add up to 1 if any of these items is there. Only the side that binds is set.

        If the model would rather have it 1, it needs an item. If not, each item forces it.
        """
        program, columns = self.program, self._columns(places, items)
        if len(items) == 1 and self.job.quantities[items[0]] == 1:
            return columns
        if columns not in self._indicators:
            self._indicators[columns] = (program.column(),)
        indicator = self._indicators[columns]
        if (columns, is_wanted) not in self._linked:
            self._linked.add((columns, is_wanted))
            if is_wanted:
                program.row((1, indicator), (-1, columns), at_most=0)
            for item in () if is_wanted else items:
                most = self.job.quantities[item]
                program.row((1, self._columns(places, [item])), (-most, indicator), at_most=0)
        return indicator

    def _of_elements(self, places, field):
        amounts = [(getattr(each, field), each.items) for each in self.job.elements]
        return [(amount, self._any(places, items, False)) for amount, items in amounts if amount]

    def _sum(self, place, amounts):
        return [(amounts[item], [column]) for item, column in place.columns.items()]

    def _add_place(self, period, items):
        job, program = self.job, self.program
        kind = job.kinds[period]
        values = [0] * job.n if job.is_min_max else job.values_in(kind)
        columns = {item: program.column(job.quantities[item], values[item]) for item in items}
        cost = kind.cost if job.minimize else -kind.cost
        place = Place(period, columns, program.column(1, cost) if cost else None)
        self.places.append(place)

        def limit(parts, most):
            if place.opening is None:
                program.row(*parts, at_most=most)
            else:
                program.row(*parts, (-most, [place.opening]), at_most=0)

        for row, most in enumerate(kind.capacity or ()):
            kerf = 0 if row else kind.kerf
            parts = self._sum(place, [weight + kerf for weight in job.weights_in(kind)[row]])
            limit(parts + ([] if row else self._of_elements([place], "weight")), most + kerf)
        if kind.count:
            limit([(1, columns.values())], kind.count)
        if kind.exactly:
            size = kind.exactly * kind.number
            program.row((1, columns.values()), at_least=size, at_most=size)
        for rule in job.rules:
            if rule.per_bin:
                limit(self._parts(rule, [place]), rule.at_most)

    def _parts(self, rule, places):
        """What counts once has positive amounts, and a limit on one side."""
        parts = []
        for key, amount in rule.amounts.items():
            items = self.job.elements[key].items if rule.of == "elements" else [key]
            if rule.of == "copies":
                parts.append((amount, self._columns(places, items)))
            else:
                parts.append((amount, self._any(places, items, rule.at_most is None)))
        return parts

    def _add_totals(self):
        job, program, places = self.job, self.program, self.places
        for item, most in enumerate(job.quantities if job.bins else ()):
            fewest = most if job.pack_all else None
            program.row((1, self._columns(places, [item])), at_least=fewest, at_most=most)
        for row, most in enumerate(job.capacity or ()):
            parts = [] if row else self._of_elements(places, "weight")
            for place in places:
                parts += self._sum(place, job.weights_in(job.kinds[place.period])[row])
            program.row(*parts, at_most=most)
        for rule in job.rules:
            if not rule.per_bin:
                parts = self._parts(rule, places)
                program.row(*parts, at_least=rule.at_least, at_most=rule.at_most)

    def _add_needs(self):
        job, program, places = self.job, self.program, self.places
        for item, needed in job.needs:
            is_there = self._any(places, [needed], True)
            program.row((1, self._any(places, [item], False)), (-1, is_there), at_most=0)
            for period in range(len(job.bins)) if job.precedence else ():
                too_late = period if job.precedence == "strict" else period + 1
                started = self._any([p for p in places if p.period <= period], [item], False)
                late = self._any([p for p in places if p.period >= too_late], [needed], False)
                program.row((1, started), (1, late), (-1, is_there), at_most=0)

    def _add_overlap_values(self):
        job, program, places = self.job, self.program, self.places
        for value, columns in self._of_elements(places, "value"):
            for column in columns:
                program.costs[column] += value
        for pair, bonus in job.pairs.items():
            is_wanted = (bonus > 0) != job.minimize
            both = [program.column(1, bonus)]
            first, second = (self._any(places, [item], is_wanted) for item in pair)
            if is_wanted:
                program.row((1, both), (-1, first), at_most=0)
                program.row((1, both), (-1, second), at_most=0)
            else:
                program.row((1, first), (1, second), (-1, both), at_most=1)

    def _add_largest_total(self):
        largest = self.program.column(math.inf, 1)
        for place in self.places:
            parts = self._sum(place, self.job.values_in(self.job.bins[place.period]))
            parts += self._of_elements([place], "value")
            self.program.row(*parts, (-1, [largest]), at_most=0)

    def _start_from(self, packing):
        """It has bins of one type."""
        start = dict.fromkeys(range(len(self.program.costs)), 0)
        places = (place for place in self.places if place.period == packing[0][0])
        for place, (_, held) in zip(places, packing, strict=True):
            start[place.opening] = 1
            start |= {place.columns[item]: copies for item, copies in held.items()}
        for columns, (indicator,) in self._indicators.items():
            start[indicator] = int(any(start[column] for column in columns))
        self.program.start = start

    def packing(self, solution):
        packing = []
        for period, columns, _ in self.places:
            held = Counter({item: solution[c] for item, c in columns.items() if solution[c]})
            if self.job.kinds[period].exactly:
                packing += [(period, {item: 1}) for item in held.elements()]
            else:
                packing.append((period, held))
        return packing


def model_of(checker):
    job = checker.job
    if all(kind.number < math.inf for kind in job.kinds):
        return PlacementModel(checker, [kind.number for kind in job.kinds])
    numbers, start = _numbers_and_start(checker)
    patterns = every_pattern(checker)
    if patterns is not None:
        return PatternModel(job, patterns, start)
    if job.family == "cut list":
        return PatternModel(job, generated_patterns(job, start), start, is_complete=False)
    return PlacementModel(checker, numbers, start)


def by_highs(job, seconds):
    checker = Checker(job)
    model = model_of(checker)
    solution, is_proven, took = model.program.solve(seconds)
    if solution is None:
        return Answer(None, is_proven, took, model.name)
    try:
        value = checker.value(model.packing(solution))
    except AssertionError as fault:
        return Answer(None, False, took, f"{model.name}, INVALID once rounded: {fault}")
    return Answer(value, is_proven and model.is_complete, took, model.name)
