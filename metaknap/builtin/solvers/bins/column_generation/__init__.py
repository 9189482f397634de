"""Column generation for any bins (Gilmore and Gomory, 1961)."""

from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, hookimpl
from metaknap.builtin.kinds import IN_A_PROGRAM, has_bins, has_own_objective, is_open
from metaknap.builtin.solvers.bins.column_generation.decomposition import (
    MOST_ROWS,
    Assignment,
    Decomposition,
)
from metaknap.builtin.solvers.bins.column_generation.patterns import Packing
from metaknap.builtin.solvers.bins.column_generation.search import PatternSearch
from metaknap.builtin.solvers.bins.structure import bin_model_of, is_pure_packing
from metaknap.builtin.solvers.solver import Solver
from metaknap.problem.bin_layout import BinLayout

_MANY_COPIES = 2000
_SHORT_PATTERN = 6
_LONGEST_PATTERN = 40
_MOST_ROWS_TIMES_LENGTH = 3000
# Work, in about nanoseconds.
_TURN = 60_000_000
_TURN_PER_COPY = 5_000  # The ants' part of a cycle grows with the copies, so its own does too.
_IN_CUTTING_STOCK = 4  # Times as much: there its bound is nearly always the optimum.
_SLICE = 3_000_000  # Of one part, before the next has its turn.


@attrs.define
class Patterns(Solver):
    """Column generation, for bins of any types, limits and costs.

    A *pattern* is one way to fill a bin. The best fractional mix of patterns is a bound, which is
    nearly the optimum where a bin holds few items. A search within one bin finds each pattern
    worth adding to the mix. It then dives: it fixes the bins that the mix is surest of, and solves
    again for what is left. Where few patterns can be in a better answer, it lists them all for a
    proof. Parts that share no item or bin are solved apart.
    """

    knows: ClassVar[tuple[str, ...]] = IN_A_PROGRAM
    needs = f"bins, profits that add up, and at most {MOST_ROWS:,} sizes and rows in each part"

    _decomposed: tuple[Problem, Decomposition] | None = attrs.field(default=None, init=False)
    _decomposition: Decomposition = attrs.field(default=None, init=False)
    _searches: list[PatternSearch] = attrs.field(factory=list, init=False)
    _solutions: dict[int, Packing | Assignment] = attrs.field(factory=dict, init=False)  # By part.
    _seen_profit: int = attrs.field(default=-1, init=False)  # The colony's, when it last looked.

    def accepts(self, problem: Problem) -> bool:
        if not has_bins(problem) or has_own_objective(problem):
            return False
        if self._decomposed is None or self._decomposed[0] is not problem:
            model = bin_model_of(problem)
            self._decomposed = problem, Decomposition(model, model.layout)
        return bool(self._decomposed[1].programs)

    def suits(self, problem: Problem) -> bool:
        """Where bins hold many different items, patterns converge slowly, and add little."""
        if not self.accepts(problem):
            return False
        assert self._decomposed is not None
        programs = self._decomposed[1].programs
        lengths = [pricer.usual_length for whole in programs for pricer in whole.pricers]
        if not lengths:
            return False
        n_rows = max(whole.n_rows for whole in programs)
        longest = np.clip(_MOST_ROWS_TIMES_LENGTH / n_rows, _SHORT_PATTERN, _LONGEST_PATTERN)
        return bool(np.median(lengths) <= longest)

    def prepare(self, colony: Colony) -> None:
        assert self._decomposed is not None
        model = bin_model_of(colony.instance)
        self._decomposition = self._decomposed[1]
        if model.layout.is_min_max:
            self._decomposition = Decomposition(model, _with_lower_peak(model.layout, colony))
        programs = self._decomposition.programs
        self._searches = [PatternSearch(each, colony.rng, colony.stop_flag) for each in programs]
        self._seen_profit = colony.to_beat if model.layout.is_min_max else -1
        self._solutions = {}

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        """With many copies, one cycle of the ants may take longer than its whole search."""
        problem = colony.instance
        n_copies = len(bin_model_of(problem).user_items) if has_bins(problem) else 0
        if n_copies > _MANY_COPIES and self.effort and self.is_ready(colony):
            self.work(colony)

    def work(self, colony: Colony) -> None:
        model = bin_model_of(colony.instance)
        work = self.share(colony) * (_TURN + _TURN_PER_COPY * len(model.user_items))
        if is_pure_packing(model.bins) and model.bins.n_per_bin == 1:
            work *= _IN_CUTTING_STOCK
        while work > 0 and is_open(colony):
            if not model.layout.is_min_max:
                self._learn_from(colony)
            elif colony.to_beat > self._seen_profit:
                self.prepare(colony)
            unfinished = [k for k, search in enumerate(self._searches) if not search.is_finished]
            for number in unfinished:
                work -= self._advance(number, colony)
            self._report(colony)
            if not unfinished:
                return

    def _learn_from(self, colony: Colony) -> None:
        best = colony.best
        if best.homes is None or best.profit <= self._seen_profit:
            return
        self._seen_profit = best.profit
        assignment = self._decomposition.assignment_of(best.items, best.homes)
        for number, search in enumerate(self._searches):
            packing = self._decomposition.packing_of(assignment, number)
            if packing.gain > search.cutoff:
                search.keep(packing)
                self._solutions[number] = assignment

    def _advance(self, number: int, colony: Colony) -> int:
        """Return the work done."""
        search = self._searches[number]
        before = search.best
        work = 1
        while work < _SLICE and not (search.is_finished or colony.stop_flag[0]):
            work += next(search.steps, _SLICE)
        if search.best is not None and search.best is not before:
            self._solutions[number] = search.best
        return work

    def _report(self, colony: Colony) -> None:
        decomposition, searches = self._decomposition, self._searches
        is_min_max = bin_model_of(colony.instance).layout.is_min_max
        if searches and all(search.best for search in searches):
            profit = decomposition.offset + sum(search.cutoff for search in searches)
            if profit > colony.to_beat:
                solutions = [self._solutions[number] for number in range(len(searches))]
                items, bin_of = decomposition.combined(solutions)
                colony.offer(items, homes=bin_of, by="patterns")
                if not is_min_max:
                    self._seen_profit = colony.to_beat

        if any(search.is_finished and search.best is None for search in searches):
            colony.tighten(colony.to_beat)
        elif searches and not is_min_max:
            bound = decomposition.offset + sum(search.bound for search in searches)
            colony.tighten(max(bound, colony.to_beat))


def _with_lower_peak(layout: BinLayout, colony: Colony) -> BinLayout:
    """Any packing within it is better than the best."""
    limits = list(layout.limits)
    peak = layout.offset - colony.to_beat - 1
    at_most = [peak] * len(layout.numbers)
    limits[layout.peak_limit] = limits[layout.peak_limit]._replace(at_most=at_most)
    return layout._replace(limits=limits)
