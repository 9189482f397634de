"""Watch a run, and keep enough of it to play it back."""

from collections.abc import Generator

import attrs
import numpy as np

from metaknap.core.colony import Colony
from metaknap.core.hookspecs import hookimpl
from metaknap.display.figures import short
from metaknap.display.replay import Frame, Recording, ShownItem
from metaknap.instance.instance import Instance, data_of
from metaknap.kernels.numeric.arrays import Floats, Ints, Items
from metaknap.problem.problem import Problem, model_of
from metaknap.results.result import Result

MOST_FRAMES = 300
MOST_ITEMS = 100
MOST_ANTS = 20
_FIRST_CYCLES = 30  # Most is learnt in them, so none is dropped.
_MOST_NAMED = 8


@attrs.define
class Recorder:
    """Whenever it has too many frames, it drops every other, and records half as often."""

    _problem: Problem | None = None
    _shown: Ints = attrs.field(factory=lambda: np.empty(0, np.int64))
    _frames: list[Frame] = attrs.field(factory=list)
    _every: int = 1
    _colony: Colony | None = None

    @hookimpl(wrapper=True)
    def metaknap_initial_pheromone(self, colony: Colony) -> Generator[None, Floats, Floats]:
        pheromone = yield
        self._colony = colony
        self._problem = colony.instance
        self._every = 1
        self._shown = _most_in_doubt(colony)
        self._frames = [self._frame(colony, pheromone)]
        return pheromone

    @hookimpl
    def metaknap_observe(self, colony: Colony) -> None:
        if self._is_due(colony.cycle):
            self._frames.append(self._frame(colony, colony.pheromone))
        if len(self._frames) >= MOST_FRAMES:
            self._every *= 2
            self._frames = [frame for frame in self._frames if self._is_due(frame.cycle)]

    def _is_due(self, cycle: int) -> bool:
        return cycle <= _FIRST_CYCLES or cycle % self._every == 0

    def _frame(self, colony: Colony, pheromone: Floats) -> Frame:
        problem = colony.instance
        tours = colony.tours
        ants = range(min(len(tours), MOST_ANTS)) if colony.cycle else range(0)
        values = tours.values.tolist()
        has_best = colony.to_beat >= 0
        return Frame(
            cycle=colony.cycle,
            pheromone=[float(f"{value:.3g}") for value in _of_items(pheromone, self._shown)],
            tours=[self._marks(tours[ant]) for ant in ants],
            profits=[problem.user_value(values[ant]) if tours.valid[ant] else None for ant in ants],
            best=self._marks(colony.best.items),
            best_profit=problem.user_value(colony.best.value) if has_best else None,
        )

    def _marks(self, items: Items | Ints) -> str:
        return "".join("1" if is_in else "0" for is_in in np.isin(self._shown, items).tolist())

    def recording(self, instance: Instance, result: Result) -> Recording:
        title = f"{result.plugin}, seed {result.seed}"
        worth = "Cost" if result.minimize else "Profit"
        ending = f"The run ended with a {worth.lower()} of {result.profit:,}"
        ending += ", which is optimal." if result.optimal else "."
        colony = self._colony
        problem = self._problem
        if colony is None or problem is None:
            why = f"No ant set out: {result.found_by} found the answer first. Try the plugin acs."
            return Recording(title, worth, [], [], [ending, why])
        if self._frames[-1].cycle != colony.cycle:
            self._frames.append(self._frame(colony, colony.pheromone))
        items = [_described(instance, problem, item) for item in self._shown.tolist()]
        notes = [ending, *self._omissions(instance, problem, colony)]
        return Recording(title, worth, items, self._frames, notes)

    def _omissions(self, instance: Instance, problem: Problem, colony: Colony) -> list[str]:
        notes = []
        if len(self._shown) < (total := np.count_nonzero(problem.copies)):
            notes.append(f"Of {total:,} items, these {len(self._shown)} are the most in doubt.")
        settled = np.setdiff1d(np.arange(instance.n_items), problem.user_items[problem.copies != 0])
        is_taken = model_of(problem).columns.base_counts[settled] > 0
        for items, how in ((settled[is_taken], "taken"), (settled[~is_taken], "left out")):
            names = [_name_of(instance, item) for item in items[:_MOST_NAMED].tolist()]
            if len(items) > _MOST_NAMED:
                names.append(f"{len(items) - _MOST_NAMED:,} more")
            if names:
                notes.append(f"Settled before the ants, and {how}: {', '.join(names)}.")
        if len(colony.tours) > MOST_ANTS:
            notes.append(f"These are the first {MOST_ANTS} of {len(colony.tours):,} ants.")
        if self._every > 1:
            notes.append(f"After the first {_FIRST_CYCLES}, one cycle in {self._every:,} is shown.")
        if colony.pheromone.ndim > 1:
            notes.append(
                "The pheromone is on pairs or bins, and each item shows the sum of its own."
            )
        return notes


def _most_in_doubt(colony: Colony) -> Ints:
    """Those of least reduced cost, in the relaxation's order: the likeliest first."""
    order = colony.relaxation.order
    order = order[colony.instance.copies[order] != 0]
    doubts = np.abs(colony.relaxation.reduced_costs[order])
    shown: Ints = order[np.sort(np.argsort(doubts, kind="stable")[:MOST_ITEMS])]
    return shown


def _of_items(pheromone: Floats, items: Ints) -> Floats:
    if pheromone.ndim == 1:
        return pheromone[items]
    is_on_pairs = len(pheromone) == pheromone.shape[1]
    sums: Floats = pheromone[:, items].sum(axis=0) if is_on_pairs else pheromone[items].sum(axis=1)
    return sums


def _described(instance: Instance, problem: Problem, item: int) -> ShownItem:
    user_item = int(problem.user_items[item])
    copies = int(problem.copies[item])
    amount = abs(copies) * instance.step
    name = _name_of(instance, user_item)
    if amount != 1:
        name = f"{amount:,g} × {name}"
    about = f"{'cost' if instance.minimize else 'profit'} {amount * instance.profits[user_item]:,g}"
    if instance.n_constraints:
        label, weights = data_of(instance).main_weights()
        about += f", {short(label, 20)} {amount * weights[user_item]:,g}"
    return ShownItem(name if copies > 0 else f"without {name}", about)


def _name_of(instance: Instance, item: int) -> str:
    return short(instance.names[item]) if instance.names else f"item {item}"
