"""The problem that plugins see: a knapsack, whatever the user asked. It is a view of one model."""

import functools
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from metaknap.instance.amounts import Number, read_only
from metaknap.kernels.compatibility import Basket, Bins, Placing
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.repair.bin_annealing import Schedule
from metaknap.kernels.repair.decode_tours import gains_along
from metaknap.kernels.state.rows import Rows
from metaknap.problem import compatibility
from metaknap.problem.bin_program import BinProgram
from metaknap.problem.model import Model
from metaknap.problem.program import Program
from metaknap.problem.scorers import Scorer
from metaknap.problem.tours import RepairContext, Tours


class UserAmounts(NamedTuple):
    """The amounts of a `Problem`, as read-only float64 in the user's units: `colony.floats`.

    Attributes:
        profits: `(n,)`.
        weights: `(d, n)`.
        capacities: `(d,)`: what is left of each, beside the items that presolve has packed.
    """

    profits: Floats
    weights: Floats
    capacities: Floats


@attrs.frozen(eq=False, slots=False, repr=False)
class Problem:
    """What is left to decide, in scaled integers. This is `colony.instance`.

    Every item has a positive profit, weighs something, and fits on its own, and not all fit
    together. With several constraints, single weights and capacities may be 0.

    Where the user asked for more than capacities, an item may stand for several copies, or for
    leaving them out, and its profit may be 0. Every valid choice then fits the capacities, but
    only the `rows` say which are valid. With an objective of the user's own, `profits` are only
    hints, and a tour's profit is that objective, on a scale of whole numbers. Where items
    overlap, `profits` and `weights` are hints too, and a `basket` has the true ones. Where bins
    differ, `profits` are those in each item's best bin, and `placing` says the rest.
    """

    _model: Model
    _scorer: Scorer

    @functools.cached_property
    def profits(self) -> Ints:
        """`(n,)` int64."""
        return self._model.knapsack.profits

    @functools.cached_property
    def weights(self) -> Ints:
        """`(d, n)` int64."""
        return self._model.knapsack.weights

    @functools.cached_property
    def capacities(self) -> Ints:
        """`(d,)` int64."""
        return self._model.knapsack.capacities

    @property
    def user_items(self) -> Ints:
        """`(n,)`: the number that each item has in the user's instance."""
        return self._model.columns.user_items

    @property
    def copies(self) -> Ints:
        """`(n,)`: how many copies of that item it adds, or if negative, leaves out.

        It is 0 for an item that only helps to state a requirement.
        """
        return self._model.columns.copies

    @property
    def n_items(self) -> int:
        """The number of items, n."""
        return len(self.profits)

    @property
    def n_constraints(self) -> int:
        """The number of constraints, d."""
        return len(self.capacities)

    @functools.cached_property
    def extras(self) -> frozenset[str]:
        """What it has besides capacities: `"rows"`, `"bins"`, `"objective"`, `"overlaps"`.

        Beside `"bins"` it has `"placing"`, if they are more than knapsacks. It then also has
        `"indicators"`, if something counts once in each bin, and `"min-max"`, if the fullest bin is
        the objective. `placing` tells of neither, but `bin_program` and `rearrange` heed both.
        """
        return self._model.features | self._scorer.features

    @property
    def rows(self) -> Rows:
        """Every constraint, the capacities included, but for those that count shared elements."""
        return self._model.item_rows

    @property
    def program(self) -> Program:
        """The profits and `rows` as an integer program, for a solver.

        With bins it is a relaxation, in which they are one. With an objective of the user's own,
        its gains are the hints. With overlaps, each shared element and pair has a column too.
        """
        return self._model.item_program

    @property
    def program_size(self) -> int:
        """About how many entries `program` has. Asking does not build it."""
        return self._model.program_size

    def gains_along(self, tours: Any) -> Ints:
        """Shaped as `tours.items`: what each pick added to the picks before it."""
        return gains_along(self._model.shared_state, tours.items, tours.lengths)

    def user_profit(self, profit: int) -> Number:
        """A solution's profit in the user's units, with the items that presolve packed."""
        return self._scorer.user_profit(profit, self._model)

    def user_value(self, value: float) -> Number:
        """The same for one of `Tours.values`, which keep an own objective's every digit."""
        return self._scorer.user_value(value, self._model)

    def __repr__(self) -> str:
        return f"Problem({self.n_items} items, extras={sorted(self.extras)})"

    @functools.cached_property
    def _floats(self) -> UserAmounts:
        units = self._model.weight_units
        return UserAmounts(
            _in_units(self.profits, np.array(self._scorer.profit_unit(self._model))),
            _in_units(self.weights, units[:, None]),
            _in_units(self.capacities, units),
        )

    # The rest are released names for parts of the model.

    def basket(self) -> Basket:
        """A new, empty choice that keeps track of what each item would add. It ignores bins."""
        return compatibility.basket(self._model)

    @functools.cached_property
    def bins(self) -> Bins | None:
        """Where there are several knapsacks; the capacities are then their totals.

        Slots, which only count their items, are among the `rows` instead.
        """
        return compatibility.bins(self._model)

    @functools.cached_property
    def placing(self) -> Placing:
        """With bins: where each copy may go, and what it adds there."""
        return compatibility.placing(self._model)

    def bin_program(
        self, pooling: Literal["bin", "kind", "all"], most_columns: int
    ) -> BinProgram | None:
        """With bins: `program`, and further columns that say where the copies go.

        With a `pooling` of `"bin"` it is exact. With `"kind"` or `"all"`, the capacities of those
        bins are merged, so it is a relaxation. None if it would be larger than asked, or than 64
        bits.
        """
        return compatibility.bin_program(self._model, pooling, most_columns)

    def rearrange(
        self,
        homes: Ints,
        to_beat: int,
        *,
        steps: int,
        heat: float,
        worth: float,
        seed: int,
        stop_flag: Flags,
        is_open: Flags | None = None,
    ) -> tuple[Ints, Ints] | None:
        """With bins: anneal from each copy's bin in `homes`, where −1 is none and −2 is any.

        Only the bins that are open are used. Breaking a limit by one item's worth counts 1 at
        first, beside the temperature `heat`, and beside a unit of profit at `worth`. If that is 0,
        the first valid choice ends the search. Return the items and the homes of the best, if it
        beats `to_beat`.
        """
        schedule = Schedule(int(steps), float(heat), float(worth))
        model = self._model
        return compatibility.rearrange(model, homes, is_open, to_beat, schedule, seed, stop_flag)


def _in_units(amounts: Ints, units: Floats) -> Floats:
    """3 · 0.1 is not 0.3 in floating point, but 3 / 10 is."""
    divisors = np.maximum(np.rint(1 / units), 1)
    is_a_fraction = np.abs(divisors * units - 1) < 1e-15
    return read_only(np.where(is_a_fraction, amounts / divisors, amounts * units))


def scorer_of(problem: Problem) -> Scorer:
    return problem._scorer


def floats_of(problem: Problem) -> UserAmounts:
    return problem._floats


def model_of(problem: Problem) -> Model:
    return problem._model


def restricted(problem: Problem, taken: Flags, dropped: Flags) -> tuple[Problem, Ints]:
    """As `Model.restrict`."""
    model, kept = problem._model.restrict(taken, dropped)
    return Problem(model, problem._scorer), kept


def score(problem: Problem, tours: Tours, stop_flag: Flags) -> Tours:
    """`tours` come from the model."""
    return problem._scorer.score(tours, problem._model, stop_flag)


def decode(
    problem: Problem, orders: Items, lengths: Ints, profits: Ints, context: RepairContext
) -> Tours:
    """The way back from the ants: each order becomes a feasible tour, and gets its score."""
    model = problem._model
    tours = model.decode(orders, lengths, profits, context)
    return problem._scorer.score(tours, model, context.stop_flag)
