"""What the engine and the solvers may ask of any kind of problem.

Presolve chooses one of three models, once: `KnapsackModel`, `LinearModel` or `BinModel`. Each looks
like a knapsack of 0/1 items to an ant, and knows what its items truly mean.
"""

import abc
import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metaknap.instance.choice import BinContents, Choice
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.state.rows import Rows
from metaknap.kernels.state.solution_state import SolutionState
from metaknap.problem.column_map import ColumnMap
from metaknap.problem.initial_state import without_capacities
from metaknap.problem.program import Program
from metaknap.problem.relaxation import Relaxation
from metaknap.problem.samplers import Sampler, SamplingContext
from metaknap.problem.tours import InvalidOutput, RepairContext, Tours


class Knapsack(NamedTuple):
    """Every item weighs something and fits on its own, and not all fit together."""

    profits: Ints
    weights: Ints
    capacities: Ints


class Model(abc.ABC):
    """A tour's profit is never negative. `columns.base_profit` makes it that of the solution."""

    columns: ColumnMap

    @property
    def n_items(self) -> int:
        return len(self.columns.copies)

    @property
    @abc.abstractmethod
    def features(self) -> frozenset[str]:
        """What it has besides capacities, by the names that plugins know."""

    @property
    @abc.abstractmethod
    def knapsack(self) -> Knapsack:
        """What plugins see. Every feasible solution fits it."""

    @property
    @abc.abstractmethod
    def weight_units(self) -> Floats:
        """What a weight of 1 in each row of `knapsack` is to the user."""

    @property
    @abc.abstractmethod
    def item_rows(self) -> Rows:
        """The constraints that speak of the items alone."""

    @property
    @abc.abstractmethod
    def most_profit(self) -> int:
        """A bound that needs no relaxation."""

    @abc.abstractmethod
    def restrict(self, taken: Flags, dropped: Flags) -> tuple["Model", Ints]:
        """What is left once these items are in and out, and what follows is settled too.

        Also the old numbers of the items that are left.
        """

    @abc.abstractmethod
    def relax(self, stop_flag: Flags) -> Relaxation: ...

    @abc.abstractmethod
    def decode(self, orders: Items, lengths: Ints, profits: Ints, context: RepairContext) -> Tours:
        """Each ant's order of items becomes a feasible tour, if it can."""

    @abc.abstractmethod
    def sampler(self, context: SamplingContext) -> Sampler:
        """The quickest way for the ants of one run to build their tours."""

    @abc.abstractmethod
    def new_state(self) -> SolutionState:
        """An empty solution that keeps track of what each item would add. It ignores bins."""

    @functools.cached_property
    def shared_state(self) -> SolutionState:
        """Whoever uses it empties it first."""
        return without_capacities(self.knapsack.profits, self.item_rows).new_state()

    def program(self) -> Program:
        """The whole problem as an integer program, exactly."""
        return self.item_program

    @property
    def program_size(self) -> int:
        """About how many entries `item_program` has. Asking does not build it."""
        return len(self.item_rows.items)

    @functools.cached_property
    def item_program(self) -> Program:
        """The choice of items as an integer program. With bins, it is a relaxation."""
        firsts, lots = self.columns.integer_variables()
        upper = np.add.reduceat(lots.sizes, firsts)
        rows = self.item_rows
        if len(firsts) < self.n_items:
            rows = rows.over(np.zeros(self.n_items, np.int64), firsts, np.ones_like(firsts), upper)
        gains = self.knapsack.profits[firsts]
        gains.setflags(write=False)
        upper.setflags(write=False)
        return Program(gains, upper, rows, lots=lots)

    @abc.abstractmethod
    def trivial_tours(self, context: RepairContext) -> list[Tours]:
        """Solutions that need no search, such as the empty one. They may be infeasible."""

    def can_guide_the_ants(self, best_profit: int) -> bool:
        """Whether pheromone is to be laid. Until a tour has gained something, all may be empty."""
        return best_profit > 0

    def postsolve(self, items: Ints, bin_of: Items | None) -> Choice:
        """A feasible tour, in the user's own items."""
        return Choice(self.columns.counts_of(items))

    # Only a model with bins has more to say to these.

    @functools.cached_property
    def pheromone_shapes(self) -> list[tuple[int, ...]]:
        """On items, and on pairs."""
        return [(self.n_items,), (self.n_items, self.n_items)]

    def is_complete(self, choice: Choice) -> bool:
        """Whether it says all that a solution must."""
        return True

    def assignment_for(self, items: Ints, contents: BinContents | None) -> Ints | None:
        """Each copy's bin, as `contents` has them. None if that takes what is not here."""
        return None

    def as_assigned(self, tour: Tours, bin_of: ArrayLike) -> Tours:
        """One tour, which must be feasible with its copies in just these bins."""
        raise InvalidOutput("bins for items, where there are none")

    def decode_into_bins(
        self, orders: Items, lengths: Ints, attraction: Floats, beta: float, context: RepairContext
    ) -> Tours:
        """As `decode`, with each item drawing its bin by its log `attraction` to each."""
        raise InvalidOutput("pheromone on bins, where there are none")
