"""From the items' numbers, the limits and what the user typed, to an instance."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import attrs
import numpy as np

from metaknap.errors import InputError, nearest, quoted
from metaknap.formats.options import Options
from metaknap.formats.tables.assemble import requirements
from metaknap.formats.tables.assemble.bins import TableBins
from metaknap.formats.tables.assemble.bonuses import read_bonuses
from metaknap.formats.tables.assemble.limits import LimitedColumns
from metaknap.formats.tables.assemble.quantities import read_quantities
from metaknap.formats.tables.assemble.ratios import Terms
from metaknap.formats.tables.assemble.relations import Relations
from metaknap.formats.tables.assemble.shared_elements import ElementFile, SharedElements
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.query import unit_columns
from metaknap.formats.tables.query.computing import fill_computed_columns
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.query.typed import limit_of
from metaknap.formats.tables.values.numbers import Numbers
from metaknap.instance.amounts import EXACT, scale
from metaknap.instance.constraint import Constraint, ConstraintOrigin, forbidden_items
from metaknap.instance.instance import Instance, data_of, revised
from metaknap.instance.overlaps import Pairs
from metaknap.instance.requirement import Requirement, constraint_of

_PERCENT_HINT = (
    "pass --profit-percent if that is a share of the weight, or else --no-profit-percent"
)


def summed_columns(layout: Layout, limited: LimitedColumns, options: Options) -> dict[int, str]:
    """Those in which every item needs a number, each with what errors call that number."""
    skipped = layout.in_formulas if options.skip_invalid else []
    objectives = [column for column in (layout.profit, *layout.other_profits) if column is not None]
    roles = dict.fromkeys([*layout.summed, *limited.minimums, *skipped], "amount")
    roles |= dict.fromkeys(objectives, "profit")
    roles |= dict.fromkeys([*limited.capacities, *limited.weights], "weight")
    return roles


class Assembly:
    """The rows of `table` are the items by now. `given` names those that are done already."""

    def __init__(
        self,
        table: ItemTable,
        limited: LimitedColumns,
        files: Sequence[ElementFile],
        given: Sequence[str],
        options: Options,
    ) -> None:
        if not len(table.items):
            raise InputError("it has no items")
        self._table = table
        self._layout = table.layout
        self._limited = limited
        self._options = options
        summed = list(summed_columns(table.layout, limited, options))

        fill_computed_columns(table)
        self.elements = SharedElements(table, files)
        self.elements.adopt_units(summed)
        self._unit_columns = list(unit_columns.find_unit_columns(table, summed))
        for unit_column in self._unit_columns:
            unit_columns.adopt_shared_unit(table, unit_column)
        self.numbers = {
            column: table.layout.column(column).read(table.items, table.style, table.notes)
            for column in summed
        }
        self.amount_columns: list[int] = []  # The objectives and the weights, once they are known.
        self._relations = Relations(table, options, given)
        self.bins = TableBins(table, options)
        self._with_elements = {
            column: self.elements.with_elements(column, numbers)
            for column, numbers in self.numbers.items()
        }

    def instance(self, name: str) -> Instance:
        table = self._table
        layout = self._layout
        options = self._options
        objectives = [layout.profit, *layout.other_profits]
        weights, capacities, constraints = self._capacities_and_constraints()
        self.amount_columns = [c for c in (*objectives, *weights) if c is not None]
        in_whole_total = self.elements.in_whole_total
        element_profits = [in_whole_total(column, options.is_min_max) for column in objectives]
        element_weights = [in_whole_total(column, options.has_bin_capacities) for column in weights]
        constraints += requirements.build(table, self.elements, self.bins, self._relations, options)
        pairs = self._bonuses(element_profits[0])
        self._mention_surprises(pairs, weights, constraints)

        profits = self._profits()
        if options.profit_percent and (pairs or self.elements.names):
            raise InputError("--profit-percent cannot be combined with bonuses or shared elements")
        others = [self._amounts_of(column) for column in layout.other_profits]
        in_bins = weights if options.has_bin_capacities else []
        instance = Instance(
            [profits, *others] if others else profits,
            [self.numbers[column].amounts for column in weights] or None,
            capacities or None,
            names=table.names,
            name=name,
            quantities=read_quantities(table, options),
            require=constraints,
            minimize=self._senses(),
            bins=self.bins.bins(in_bins, self.numbers, profits),
            pack_all=layout.bins_column is not None,
            step=options.step,
            pairs=pairs,
            shared=self.elements.shared(element_profits, element_weights),
            precedence=self._precedence(),
        )
        table.limited = [
            c for c in dict.fromkeys(table.limited) if c not in (*weights, *objectives)
        ]
        for unit_column in self._unit_columns:
            forbidden = forbidden_items(data_of(instance).requirements)
            unit_columns.check_one_unit(
                table, unit_column, np.setdiff1d(table.everything, forbidden)
            )
        return revised(
            instance,
            labels=tuple(map(layout.label, weights)),
            objective_labels=tuple(map(layout.label, objectives)),
        )

    def _senses(self) -> bool | list[bool] | str:
        """The `minimize` of the instance."""
        if self._options.is_min_max:
            return "max per bin"
        if self._layout.other_profits:
            return [is_minimised for _, is_minimised in self._options.objectives]
        return self._layout.is_minimised

    def _precedence(self) -> str | None:
        """Call it once the requirements are built."""
        options = self._options
        if options.precedence and options.needs_column is None and not self._relations.has_needs:
            raise InputError(
                "--precedence orders what items need, so give --needs-column, or --require "
                "'A needs B'"
            )
        return options.precedence

    def _amounts_of(self, column: int | None) -> Any:
        """With no column, the items are counted."""
        return np.ones_like(self._table.items) if column is None else self.numbers[column].amounts

    def _capacities_and_constraints(self) -> tuple[list[int], list[Decimal], list[Constraint]]:
        """The columns of weights, their capacities, and the limits that can be no capacity."""
        limited = self._limited
        most = {column: self._limit(column, each) for column, each in limited.capacities.items()}
        constraints = [
            self._constraint_on(column, self._limit(column, limit), None)
            for column, limit in limited.minimums.items()
        ]
        # A capacity has no negative weights, and none that depend on the bin.
        signed = [column for column in limited.weights if self._with_elements[column].has_negatives]
        if self._options.has_bin_capacities:
            if signed:
                title = self._layout.title(signed[0])
                raise InputError(f"{title} has a negative amount, which no bin can hold")
            weights = limited.weights
            capacities = []
        else:
            weights = [c for c in limited.weights if c not in signed and not self.bins.changes(c)]
            capacities = [most.pop(column) for column in weights]
        for column, limit in most.items():
            constraint = self._constraint_on(column, None, limit)
            constraints.append(attrs.evolve(constraint, origin=ConstraintOrigin.CAPACITY))
        return weights, capacities, constraints

    def _limit(self, column: int, limit: Any) -> Decimal:
        numbers = self._with_elements[column]
        title = self._layout.title(column)
        return limit_of(limit, numbers, title, self._table.style, self._table.notes)

    def _constraint_on(
        self, column: int, at_least: Decimal | None, at_most: Decimal | None
    ) -> Constraint:
        self._table.limited.append(column)
        every = self._table.everything
        amounts = scale(self.numbers[column].amounts, "amounts", str)
        name = self._layout.label(column)
        plain = constraint_of(Requirement(amounts, at_least=at_least, at_most=at_most, name=name))
        by_bin_type = self.bins.by_bin_type(column, every, amounts)
        of_items = Terms(every, amounts, tuple(by_bin_type or ()))
        terms = self.elements.added_to(of_items, column, "", per_bin=False)
        if not by_bin_type and len(terms.items) == len(every):
            return plain
        return terms.requirement(plain.describe(), at_least, at_most, per_bin=False)

    def _bonuses(self, element_profits: list[Any]) -> Pairs | None:
        """A bonus with an item that is done is an element that the other item alone has."""
        table = self._table
        layout = self._layout
        if not self._options.bonus:
            return None
        if layout.profit is None:
            objective = Numbers.of_count(len(table.items))
            title = "the count"
        else:
            objective = self._with_elements[layout.profit]
            title = layout.title(layout.profit)
        if layout.other_profits or layout.is_minimised:
            table.notes.append(f"Each bonus is added to the total of {title}.")
        pairs, with_given_items = read_bonuses(
            table, self._relations, objective, title, self._options
        )
        for text, item, amount in with_given_items:
            element_profits.append((self.elements.of_one_item(text, item), amount))
        return pairs

    def _mention_surprises(
        self, pairs: Pairs | None, weights: list[int], constraints: list[Constraint]
    ) -> None:
        layout = self._layout
        notes = self._table.notes
        for idle in self._relations.idle_names():
            near = nearest(idle, self._table.names or ())
            ending = "." if near is None else f"; did you mean {near!r}?"
            notes.append(f"{quoted(idle)} is given, but is no row, and nothing needs it{ending}")
        if pairs and layout.profit in (*self._table.limited, *weights):
            title = layout.title(layout.profit)
            notes.append(f"Bonuses count in the objective, and not in a limit on {title}.")
        if layout.bins_column is None and not self._options.is_min_max:
            return
        goal = "Making the fullest bin light" if self._options.is_min_max else "--minimize bins"
        if len(forbidden_items(constraints)):
            notes.append(f"{goal} packs every row; to leave some out, use --where.")
        if any(each.origin is ConstraintOrigin.CONFLICT for each in constraints):
            notes.append(
                f"{goal} packs every row; to keep two apart, require "
                f"'count <= 1 per bin where {layout.label(layout.names[0])} = A, B'."
            )

    def _profits(self) -> Any:
        profit = self._layout.profit
        weights = self._limited.weights
        for column in self.numbers:
            self._check_percent(column)
        if profit is None or not self._options.profit_percent:
            return self._amounts_of(profit)
        if not weights:
            raise InputError("--profit-percent needs a weight to take a share of")
        pairs = zip(
            self.numbers[profit].decimals(), self.numbers[weights[0]].decimals(), strict=True
        )
        return [EXACT.multiply(rate, weight).scaleb(-2, EXACT) for rate, weight in pairs]

    def _check_percent(self, column: int) -> None:
        layout = self._layout
        numbers = self.numbers[column]
        is_weight = column in self._limited.weights
        is_profit = column == layout.profit and not is_weight
        if is_profit and numbers.unit.name == "%" and self._options.profit_percent is None:
            hint = _PERCENT_HINT
        elif is_weight and numbers.shows_percent:
            hint = "write weights without the percent sign"
        else:
            return
        if not numbers.shows_percent:
            raise InputError(f"{layout.title(column)} is in percent; {hint}")
        cells = layout.column(column).cells
        position = next(p for p in self._table.items.tolist() if "%" in str(cells[p]))
        where = layout.column(column).where(position)
        raise InputError(f"{where} is {quoted(cells[position])}; {hint}")
