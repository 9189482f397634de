"""Large neighbourhood search (Shaw, 1998), on the exact program of a model."""

from collections import Counter

import attrs
import numpy as np

from metaknap import Colony, Problem, Program
from metaknap.builtin.kinds import has_bins, has_overlaps, has_own_objective, is_open
from metaknap.builtin.solvers.bins.structure import bin_model_of, is_pure_packing
from metaknap.builtin.solvers.exact.branch_and_bound.search import search_between
from metaknap.builtin.solvers.highs.process import start_early
from metaknap.builtin.solvers.highs.relaxation import MOST_PIVOTS, sparse_relaxation
from metaknap.builtin.solvers.search.lns.neighbourhoods import (
    AT_RELAXATION,
    NONE,
    Kind,
    Neighbourhoods,
    multiple_choices,
)
from metaknap.builtin.solvers.solver import Solver
from metaknap.kernels import Flags, Ints
from metaknap.kernels.state.rows import propagate
from metaknap.problem.bin_model import BinModel
from metaknap.problem.bin_program import count_placements
from metaknap.problem.model import Model
from metaknap.problem.problem import model_of
from metaknap.problem.program import effects_on_rows, subproblem

_MOST_PLACEMENTS = 30_000
_MOST_ENTRIES = 30_000
_FIRST_SIZE = 40.0  # Of a subproblem, in changes that it allows.
_FIRST_SIZE_AT_RELAXATION = 15.0
_LEAST_SIZE = 10.0
_SEARCHES_PER_DIVE = 3
# Work, in about nanoseconds.
_TURN = 40_000_000
_TURN_PER_COLUMN = 100_000
_SUBPROBLEM = 4_000_000
_SUBPROBLEM_AT_RELAXATION = 25_000_000  # It has no good answer to start from.
_OVERHEAD = 1_000_000  # Of setting one up.
_OVERHEAD_PER_ENTRY = 20
_PIVOT = 10_000
_PIVOT_PER_ROW = 15


@attrs.define
class Lns(Solver):
    """Large neighbourhood search: free a part of the best answer, and solve that part exactly.

    It frees all the items of a few bins, or those that the linear relaxation would change most
    cheaply. Or it starts from the relaxation's own answer, perhaps with its indicators rounded. The
    way that has wasted the least work goes next. A part grows while branch and bound solves it with
    work to spare.
    """

    needs = f"profits that add up, and at most {_MOST_PLACEMENTS:,} placements or pairs"

    _neighbourhoods: Neighbourhoods | None = attrs.field(default=None, init=False)
    _n_turns: int = attrs.field(default=0, init=False)
    _sizes: dict[Kind, float] = attrs.field(factory=dict, init=False)
    _wasted: Counter[Kind] = attrs.field(factory=Counter, init=False)

    def accepts(self, problem: Problem) -> bool:
        if has_own_objective(problem):
            return False
        if has_overlaps(problem) and problem.program_size > _MOST_ENTRIES:
            return False
        if has_bins(problem):
            return count_placements(bin_model_of(problem).layout, "bin") <= _MOST_PLACEMENTS
        return True

    def suits(self, problem: Problem) -> bool:
        """Its relaxation says nothing where only the bins cost, as their symmetry spreads it.

        Where items have no alternatives and no links, `merge` does as well for less.
        """
        if not self.accepts(problem):
            return False
        if has_bins(problem):
            return "min-max" in problem.extras or not is_pure_packing(bin_model_of(problem).bins)
        if has_overlaps(problem):
            return True
        is_alternative = multiple_choices(problem.program) != NONE
        return 2 * int(is_alternative.sum()) > len(is_alternative)

    def prepare(self, colony: Colony) -> None:
        self._neighbourhoods = None
        self._n_turns = 0

    def _update_neighbourhoods(self, colony: Colony) -> None:
        """A large relaxation is solved only roughly at first, while HiGHS's process starts."""
        model = model_of(colony.instance)
        self._n_turns += 1
        if self._n_turns == 1 and (program := _program_of(model, colony.to_beat)) is not None:
            _, reduced_costs, copies = program.relax(colony.stop_flag)
            self._neighbourhoods = Neighbourhoods(program, model, reduced_costs, copies)
            if _is_rough(program, colony) or len(self._neighbourhoods.indicators):
                start_early()
        elif self._n_turns == 2 and self._neighbourhoods is not None:
            program = self._neighbourhoods.program
            if _is_rough(program, colony) and (exact := sparse_relaxation(program, colony)):
                self._neighbourhoods = Neighbourhoods(program, model, *exact[:2])
                self._wasted.clear()
            if len(self._neighbourhoods.indicators):
                self._neighbourhoods.kinds.insert(0, "dive")

    def work(self, colony: Colony) -> None:
        if colony.to_beat < 0 or colony.best.profit < colony.to_beat:
            return
        self._update_neighbourhoods(colony)
        neighbourhoods = self._neighbourhoods
        if neighbourhoods is None:
            return

        n_columns = len(neighbourhoods.program.gains)
        work = self.share(colony) * min(_TURN, _TURN_PER_COLUMN * n_columns)
        while work > 0 and is_open(colony):
            kind = min(neighbourhoods.kinds, key=self._wasted.__getitem__)
            before = colony.to_beat
            if kind == "dive":
                spent = self._dive(colony, neighbourhoods)
            else:
                spent = self._search(colony, neighbourhoods, kind)
            work -= spent
            if colony.to_beat > before:
                self._wasted[kind] //= 2
            else:
                self._wasted[kind] += spent

    def _dive(self, colony: Colony, neighbourhoods: Neighbourhoods) -> int:
        """Let the relaxation settle the indicators, and search around what it then has."""
        program, indicators = neighbourhoods.program, neighbourhoods.indicators
        per_pivot = _PIVOT_PER_ROW * len(program.rows.at_most) + _PIVOT
        relaxation = sparse_relaxation(program, colony, indicators)
        if relaxation is None:
            return MOST_PIVOTS * per_pivot
        spent = relaxation.pivots * per_pivot
        if program.offset + program.gains @ relaxation.copies <= colony.to_beat:
            return spent

        upper = program.upper.copy()
        upper[indicators] = np.rint(relaxation.copies[indicators])
        propagate(program.rows, np.zeros_like(upper), upper)
        settled = attrs.evolve(program, upper=upper)
        around = Neighbourhoods(settled, model_of(colony.instance), *relaxation[:2])
        for _ in range(_SEARCHES_PER_DIVE):
            spent += self._search(colony, around, "dive")
        return spent

    def _search(self, colony: Colony, neighbourhoods: Neighbourhoods, kind: Kind) -> int:
        """Return the work done."""
        program = neighbourhoods.program
        first_size, allowed = _FIRST_SIZE, _SUBPROBLEM
        if kind in AT_RELAXATION:
            first_size, allowed = _FIRST_SIZE_AT_RELAXATION, _SUBPROBLEM_AT_RELAXATION
        size = self._sizes.get(kind, first_size)
        lower, upper = neighbourhoods.around(colony.best, kind, int(size), colony.rng)
        copies, spent = _solve(program, lower, upper, colony.to_beat, allowed, colony.stop_flag)
        grown = size * _growth(spent / allowed)
        self._sizes[kind] = min(max(grown, _LEAST_SIZE), len(program.gains))

        if copies is not None and program.gain(copies) > colony.to_beat:
            colony.offer(program.items_of(copies), homes=program.homes_of(copies), by="lns")
        return spent + _OVERHEAD + _OVERHEAD_PER_ENTRY * len(program.rows.items)


def _program_of(model: Model, least_profit: int) -> Program | None:
    """None if it would pass 64 bits."""
    if isinstance(model, BinModel):
        return model.aggregated_program("bin", np.inf, least_profit, orders_bins=False)
    return model.item_program


def _is_rough(program: Program, colony: Colony) -> bool:
    """Whether the relaxation's bound and its copies are still apart."""
    bound, _, copies = program.relax(colony.stop_flag)
    gain = program.offset + float(program.gains @ copies)
    return abs(bound - gain) > 1e-8 * float(np.abs(program.gains) @ program.upper)


def _solve(
    program: Program, lower: Ints, upper: Ints, cutoff: int, work_limit: int, stop_flag: Flags
) -> tuple[Ints | None, int]:
    """The best that it met between these copies, and the work done."""
    rest = subproblem(program, lower, upper)
    if rest is None:
        return None, 0
    # Many of the columns that were left free have an obvious best value.
    gains, most = rest.program.gains, rest.program.upper
    helps, harms = effects_on_rows(rest.program.rows, most)
    lower = np.where(harms, 0, most)
    upper = np.where(harms & ~helps & (gains == 0), 0, most)
    copies, _, work = search_between(
        rest.program, lower, upper, rest.own_gain(cutoff), work_limit, stop_flag
    )
    return None if copies is None else rest.whole_copies(copies), work


def _growth(share_spent: float) -> float:
    if share_spent > 1:
        return 0.9
    if share_spent > 0.2:
        return 1.04
    return 1.2 if share_spent > 0.02 else 1.4
