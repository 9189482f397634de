"""A result, a front or an explanation, as the terminal shows it."""

import math

import numpy as np

from metaknap.cli.input import Input
from metaknap.cli.render.terminal import note, say, show_table
from metaknap.cli.tables.answer import answer_tables
from metaknap.cli.tables.bins import describe_waste
from metaknap.cli.tables.cells import as_reported, exact_sum, item_names, shows_copies
from metaknap.cli.tables.limits import count_missed
from metaknap.cli.tables.selections import front_table
from metaknap.cli.tables.summary import describe_gap, describe_plugin, describe_quality
from metaknap.display.table import Table
from metaknap.display.text import amount, counted
from metaknap.instance.instance import Instance, data_of
from metaknap.results.explanation import Explanation, about_items, about_limits, verdict
from metaknap.results.front import Front
from metaknap.results.result import Result
from metaknap.results.selection import counts_of

_MOST_ROWS = 40
_ROWS_OF_A_LONG_TABLE = 20
_MOST_ITEMS_EXPLAINED = 30
_MOST_LIMITS_EXPLAINED = 15
_STOPS = {
    "cycles": "the cycle limit",
    "evaluations": "the limit on evaluations",
    "exhausted": "nothing better is left in what the search can see",
    "finished": "finished",
    "incomplete": "no more choices were found",
    "interrupted": "interrupted; this is the best so far",
    "memory_limit": "the memory limit",
    "optimal": "the optimum is proven",
    "repetition": "it found no choice that it had not tried",
    "stagnation": "no recent improvement",
    "target": "the target is reached",
    "time_limit": "the time limit",
}
_CUT_SHORT = {"time_limit": "the time ran out", "interrupted": "it was interrupted"}


def show_answer(source: Input, result: Result) -> None:
    tables = answer_tables(source.instance, source.origin, result)
    say(_headline(source, result), bold=True)
    _show(tables.items)
    _show(tables.bonuses)
    _show(tables.elements)
    _show_bins(tables.bins._replace(columns=[*tables.bins.columns, tables.bin_contents]), result)
    if count_missed(result):
        _show(tables.requirements, "--json gives them all")
    else:
        _show(tables.requirements, "all are met, and --json gives them all")
    _show(tables.alternatives)
    say()
    _show_totals(source.instance, result)
    _show_changes(source.instance, result)
    _show_quality(source.instance, result)
    _show_run(result, has_calls=source.instance.objective is not None)


def _headline(source: Input, result: Result) -> str:
    instance = source.instance
    name = instance.name
    n_instances = len(source.reading.instances)
    if n_instances > 1:
        name += f" (instance {source.number} of {n_instances})"
    headline = f"{name}: {len(result.items):,} of {instance.n_items:,} items chosen"
    if shows_copies(data_of(instance)):
        copies = as_reported(exact_sum(result.counts))
        headline += f", {amount(copies)} copies in all"
    return headline


def _show(table: Table, advice: str = "--output or --json gives them all") -> None:
    if not table.n_rows:
        return
    say()
    if table.n_rows <= _MOST_ROWS:
        show_table(table)
    else:
        show_table(table, _ROWS_OF_A_LONG_TABLE)
        say(f"… and {table.n_rows - _ROWS_OF_A_LONG_TABLE:,} more; {advice}")


def _show_bins(table: Table, result: Result) -> None:
    """Of a large stock, the empty bins would crowd out those that are used."""
    used = [row for row, items in enumerate(result.bins or ()) if items]
    n_empty = table.n_rows - len(used)
    if table.n_rows <= _MOST_ROWS or not n_empty:
        _show(table)
        return
    _show(table.only(used))
    say(f"Not shown: {counted(n_empty, 'empty bin')}")


def _show_fact(label: str, text: str, *, bold: bool = False) -> None:
    say(f"{label:9}{text}", bold=bold)


def _show_totals(instance: Instance, result: Result) -> None:
    data = data_of(instance)
    if data.is_min_max:
        objective = data.objective_labels[0]
        _show_fact("Fullest", f"{amount(result.profit)} {objective} in one bin", bold=True)
    else:
        _show_fact("Cost" if result.minimize else "Profit", amount(result.profit), bold=True)
    for text in describe_waste(data, result):
        _show_fact("Waste", text)
    labels = data.weight_labels
    for place, (used, capacity) in enumerate(zip(result.used, instance.capacities, strict=True)):
        text = f"{amount(used)} of {amount(capacity)}"
        if capacity:
            text += f" ({math.floor(1000 * used / capacity) / 10}%)"
        if len(labels) > 1:
            text = f"{labels[place]}: {text}"
        _show_fact("Used" if place == 0 else "", text)


def _show_changes(instance: Instance, result: Result) -> None:
    data = data_of(instance)

    def show_items(label: str, items: list[int]) -> None:
        _show_fact(label, item_names(data, items, _MOST_ROWS) or "none")

    if result.enter is not None:
        show_items("Enter", result.enter)
    if result.leave is not None:
        show_items("Leave", result.leave)
    if data.packs_all:
        unpacked = np.flatnonzero(counts_of(data, result) < data.quantities).tolist()
        if unpacked:
            show_items("Unpacked", unpacked)


def _show_quality(instance: Instance, result: Result) -> None:
    if count_missed(result):
        _show_fact("Closest", describe_quality(result))
    elif result.bound is not None:
        _show_fact("Gap", describe_gap(result))
    if instance.optimum is not None:
        distance = _distance(result, instance.optimum)
        _show_fact("Optimum", f"{amount(instance.optimum)} by the file: {distance}")


def _distance(result: Result, optimum: float) -> str:
    if result.profit == optimum:
        return "reached"
    is_beaten = result.profit < optimum if result.minimize else result.profit > optimum
    if is_beaten:
        return "beaten, so the file is wrong"
    shortfall = round(abs(optimum - result.profit), 9)
    return f"{amount(shortfall)} short ({100 * shortfall / optimum:.3g}%)"


def _show_run(result: Result, has_calls: bool) -> None:
    plugin = describe_plugin(result)
    if result.best_cycle:
        plugin += f" in cycle {result.best_cycle:,}"
    _show_fact("Plugin", plugin)

    spent = f"{result.seconds:.2f} s"
    if has_calls:
        spent = f"{counted(result.evaluations or 0, 'call')} and {spent}"
    elif result.cycles:
        spent = f"{counted(result.cycles, 'cycle')} and {spent}"
    reason = _STOPS.get(result.stop, result.stop)
    if result.stop == "optimal" and not result.optimal:
        reason = "a plugin's stopping rule"
    _show_fact("Stopped", f"after {spent}: {reason}")


def show_front(instance: Instance, front: Front) -> None:
    say(f"{instance.name}: {counted(len(front.points), 'point')} on the front", bold=True)
    say()
    table = front_table(data_of(instance), front)
    show_table(table)
    if table.n_rows < len(front.points):
        say(f"These {table.n_rows} are spread over the front; --output or --json gives them all")
    say()
    _show_fact("Complete", _completeness(front))
    _show_fact("Plugin", f"{front.plugin}, seed {front.seed}")
    _show_fact("Stopped", f"after {front.seconds:.2f} s")


def _completeness(front: Front) -> str:
    if front.complete:
        return "yes: every choice is matched or beaten by a point"
    if not front.polished:
        return "not proven: this is only what the recipe itself found"
    return f"not proven: {_CUT_SHORT.get(front.stop, 'nothing more was found')}"


def show_explanation(instance: Instance, explanation: Explanation) -> None:
    n_chosen = len(explanation.result.items)
    say(f"{instance.name}: {n_chosen:,} of {instance.n_items:,} items chosen", bold=True)
    say(verdict(explanation))
    _show_sentences(list(about_items(explanation)), _MOST_ITEMS_EXPLAINED)
    _show_sentences(list(about_limits(explanation)), _MOST_LIMITS_EXPLAINED)
    if explanation.stop in _CUT_SHORT:
        cause = _CUT_SHORT[explanation.stop].capitalize()
        advice = "--item asks about fewer, and --time-limit allows more."
        note(f"{cause} before all was proven. {advice}")


def _show_sentences(sentences: list[str], most: int) -> None:
    if sentences:
        say()
    for sentence in sentences[:most]:
        say(sentence)
    if len(sentences) > most:
        say(f"… and {len(sentences) - most:,} more; --json gives them all")
