"""The standings as a table of text."""

import math
from collections.abc import Callable

from metaknap.display.table import Table
from metaknap.study.reporting.cases import FOUND, OPTIMUM, basis_of
from metaknap.study.reporting.notes import needs_equal_time
from metaknap.study.reporting.runs import Entrant, Runs
from metaknap.study.reporting.verdict import Standing

_MEAN_COST = {"Mean profit": "Mean cost"}


def standings_table(runs: Runs, ranked: list[Standing], metric: str) -> Table:
    bases = {case.basis for case in runs.cases.values()}
    accuracy = "Hypervolume" if runs.are_fronts else "Accuracy"
    if bases - {OPTIMUM}:
        accuracy = "Of best found" if FOUND in bases else "Of published"
    columns: dict[str, Callable[[Standing], str]] = {
        "Contender": lambda s: s.plugin,
        accuracy: lambda s: _shown(s.accuracy, "{:.4f}%"),
        "Mean profit": lambda s: _shown(s.profit, _form_of_profit(ranked)),
        "In equal time": lambda s: _shown(s.accuracy_in_time, "{:.4f}%"),
        "Mean rank": lambda s: _shown(s.rank, "{:.2f}"),
        solved_heading(runs): lambda s: _shown(s.solved, "{:.1f}%"),
        "Cycles to best": lambda s: _shown(s.best_cycle, "{:.1f}"),
        "Time to best": lambda s: _shown(s.seconds_to_best, "{:.4f} s"),
        "Evaluations": lambda s: _evaluations(s, runs.entrant(s.plugin)),
        "Runs": lambda s: f"{s.runs:,}" + (f" ({s.failed:,} failed)" if s.failed else ""),
    }
    if not needs_equal_time(runs) and metric != "accuracy_in_time":
        del columns["In equal time"]
    if all(map(_scores_only_its_ants, runs.entrants)):
        del columns["Evaluations"]
    senses = {case.minimize for case in runs.cases.values()}
    if runs.are_fronts or len(senses) > 1:
        del columns["Mean profit"]
    headings = [_MEAN_COST.get(each, each) if senses == {True} else each for each in columns]
    title = "Standings by hypervolume" if runs.are_fronts else "Standings"
    if bases - {OPTIMUM}:
        title += f", against {basis_of(runs.cases.values())}"
    return Table.of_rows(title, headings, [[cell(s) for cell in columns.values()] for s in ranked])


def solved_heading(runs: Runs) -> str:
    return "Solved" if all(case.basis == OPTIMUM for case in runs.cases.values()) else "Reached it"


def _shown(value: float | None, form: str) -> str:
    return "–" if value is None else form.format(value)


def _form_of_profit(standings: list[Standing]) -> str:
    """About six digits, and the same places for all."""
    largest = max((abs(each.profit or 0) for each in standings), default=0)
    places = 5 - math.floor(math.log10(largest or 1))
    return f"{{:,.{max(places, 1)}f}}"


def _evaluations(standing: Standing, entrant: Entrant) -> str:
    return _shown(standing.evaluations, "{:,.0f} + moves" if entrant.uncounted else "{:,.0f}")


def _scores_only_its_ants(entrant: Entrant) -> bool:
    """Then a column of evaluations would only repeat the budget."""
    budget = entrant.description["budget"]
    tours = (budget.get("cycles") or 0) * budget.get("ants", 1)
    most = max((run.evaluations[-1] for run in entrant.every_run()), default=0)
    return not entrant.has_true_evaluations or (most <= 1.05 * tours and not entrant.uncounted)
