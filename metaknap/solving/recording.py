"""Watch a run, and keep enough of it to play it back."""

from collections.abc import Generator, Iterator

import attrs
import numpy as np

from metaknap.core.colony import Colony
from metaknap.core.hookspecs import hookimpl
from metaknap.display.figures import short
from metaknap.display.replay import Frame, Recording, ShownItem
from metaknap.display.text import amount
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of
from metaknap.kernels.numeric.arrays import Floats, Ints, Items
from metaknap.problem.problem import Problem, model_of
from metaknap.results.result import Result
from metaknap.results.wording import ItemTitles, objective_name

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
        data = data_of(instance)
        objective = objective_name(data)
        ending = f"At the end, {objective.phrase} is {amount(result.profit)}"
        ending += ", which is optimal." if result.optimal else "."
        colony = self._colony
        problem = self._problem
        if colony is None or problem is None:
            why = f"No ant set out: {result.found_by} found the answer first. Try the plugin acs."
            return Recording(title, objective.heading, [], [], [ending, why], [])
        if self._frames[-1].cycle != colony.cycle:
            self._frames.append(self._frame(colony, colony.pheromone))
        titles = ItemTitles(data)
        items = [_described(instance, titles, problem, item) for item in self._shown.tolist()]
        notes = [ending, *self._omissions(instance, titles, problem, colony)]
        caption = list(self._caption(data, problem))
        return Recording(title, objective.heading, items, self._frames, notes, caption)

    def _caption(self, data: InstanceData, problem: Problem) -> Iterator[str]:
        """Only what is true of this problem and this run."""
        copies = problem.copies[self._shown]
        if data.is_plain and len(data.capacities) == 1:
            yield "Each row is an item, by falling profit per weight."
        else:
            yield "Each row is a decision that the ants make about an item."
        if (copies < 0).any():
            yield "In a row that begins with “without”, the decision is to leave that item out."
        if (np.abs(copies) > 1).any():
            yield "An item with many copies has several rows, whose copies add up."
        yield "The bar is the row's pheromone after this cycle. The longest bar has the most."
        yield "Each column of dots is one ant, with a filled dot for each row that it took."
        if any(None in frame.profits for frame in self._frames):
            yield "An ant with red dots broke a requirement, and is left out of the mean."
        yield "★ marks the rows of the best valid choice so far."
        yield "In the chart, the line is that best, and the dots are the mean of the ants shown."
        yield f"{'Lower' if data.minimize else 'Higher'} is better."

    def _omissions(
        self, instance: Instance, titles: ItemTitles, problem: Problem, colony: Colony
    ) -> list[str]:
        notes = []
        if len(self._shown) < (total := np.count_nonzero(problem.copies)):
            notes.append(f"Of {total:,} items, these {len(self._shown)} are the most in doubt.")
        settled = np.setdiff1d(np.arange(instance.n_items), problem.user_items[problem.copies != 0])
        is_taken = model_of(problem).columns.base_counts[settled] > 0
        for items, how in ((settled[is_taken], "taken"), (settled[~is_taken], "left out")):
            if len(items):
                names = titles.listed(items.tolist(), _MOST_NAMED)
                notes.append(f"Settled before the ants, and {how}: {names}.")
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


def _described(instance: Instance, titles: ItemTitles, problem: Problem, item: int) -> ShownItem:
    data = data_of(instance)
    user_item = int(problem.user_items[item])
    copies = int(problem.copies[item])
    quantity = abs(copies) * instance.step
    name = short(titles[user_item])
    if quantity != 1:
        name = f"{amount(quantity)} × {name}"
    profit = amount(quantity * instance.profits[user_item])
    about = f"{short(data.objective_labels[0], 20)} {profit}"
    if instance.n_constraints:
        label, weights = data.main_weights()
        about += f", {short(label, 20)} {amount(quantity * weights[user_item])}"
    return ShownItem(name if copies > 0 else f"without {name}", about)
