"""A result, a front or an explanation, as the terminal shows it."""

from collections.abc import Iterator

from metaknap.cli.input import Input
from metaknap.cli.render.terminal import note, say, show_table
from metaknap.cli.tables.answer import answer_tables
from metaknap.cli.tables.cells import as_reported, exact_sum, shows_copies
from metaknap.cli.tables.items import reasons_table
from metaknap.cli.tables.limits import count_missed
from metaknap.cli.tables.room import ON_A_TERMINAL
from metaknap.cli.tables.selections import front_table
from metaknap.cli.tables.summary import (
    Fact,
    describe_gap,
    describe_plugin,
    describe_quality,
    totals_of,
)
from metaknap.display.table import Table, as_text
from metaknap.display.text import amount, counted
from metaknap.instance.instance import Instance, data_of
from metaknap.results.explanation import Explanation, about_limits, verdict
from metaknap.results.front import Front
from metaknap.results.result import Result

_MOST_ROWS = 40
_ROWS_OF_A_LONG_TABLE = 20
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


def show_answer(source: Input, result: Result, findings: list[Fact]) -> None:
    tables = answer_tables(source, result, ON_A_TERMINAL)
    say(_headline(source, result), bold=True)
    for table in (tables.items, tables.bonuses, tables.elements, tables.bins, tables.to_buy):
        _show(table)
    _show(tables.missed)
    _show(tables.alternatives)
    say()
    facts = [
        *totals_of(source, result),
        *_about_quality(source.instance, result),
        *findings,
        *_about_the_run(result, has_calls=source.instance.objective is not None),
    ]
    _show_facts(facts)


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


def _show(table: Table, *, titled: bool = False) -> None:
    if not table.n_rows:
        return
    say()
    if titled:
        say(table.title, bold=True)
    if table.n_rows <= _MOST_ROWS:
        show_table(table)
    else:
        show_table(table, _ROWS_OF_A_LONG_TABLE)
        n_more = table.n_rows - _ROWS_OF_A_LONG_TABLE
        say(f"… and {n_more:,} more; --output or --json gives them all")


def _show_facts(facts: list[Fact]) -> None:
    """A label that repeats is shown once."""
    width = max(len(label) for label, _ in facts)
    previous = None
    for label, value in facts:
        shown = "" if label == previous else label
        say(f"{shown:{width}}  {as_text(value)}", bold=previous is None)
        previous = label


def _about_quality(instance: Instance, result: Result) -> Iterator[Fact]:
    if count_missed(result):
        yield "Closest", describe_quality(result)
    elif result.bound is not None:
        yield "Gap", describe_gap(result)
    if instance.optimum is not None:
        distance = _distance(result, instance.optimum)
        yield "Optimum", f"{amount(instance.optimum)} by the file: {distance}"


def _distance(result: Result, optimum: float) -> str:
    if result.profit == optimum:
        return "reached"
    is_beaten = result.profit < optimum if result.minimize else result.profit > optimum
    if is_beaten:
        return "beaten, so the file is wrong"
    shortfall = round(abs(optimum - result.profit), 9)
    return f"{amount(shortfall)} short ({100 * shortfall / optimum:.3g}%)"


def _about_the_run(result: Result, has_calls: bool) -> Iterator[Fact]:
    plugin = describe_plugin(result)
    if result.best_cycle:
        plugin += f" in cycle {result.best_cycle:,}"
    yield "Plugin", plugin

    spent = f"{result.seconds:.2f} s"
    if has_calls:
        spent = f"{counted(result.evaluations or 0, 'call')} and {spent}"
    elif result.cycles:
        spent = f"{counted(result.cycles, 'cycle')} and {spent}"
    reason = _STOPS.get(result.stop, result.stop)
    if result.stop == "optimal" and not result.optimal:
        reason = "a plugin's stopping rule"
    yield "Stopped", f"after {spent}: {reason}"


def show_front(instance: Instance, front: Front) -> None:
    say(f"{instance.name}: {counted(len(front.points), 'point')} on the front", bold=True)
    say()
    table = front_table(data_of(instance), front)
    show_table(table)
    if table.n_rows < len(front.points):
        say(f"These {table.n_rows} are spread over the front; --output or --json gives them all")
    say()
    facts: list[Fact] = [
        ("Complete", _completeness(front)),
        ("Plugin", f"{front.plugin}, seed {front.seed}"),
        ("Stopped", f"after {front.seconds:.2f} s"),
    ]
    _show_facts(facts)


def _completeness(front: Front) -> str:
    if front.complete:
        return "yes: every choice is matched or beaten by a point"
    if not front.polished:
        return "not proven: this is only what the recipe itself found"
    return f"not proven: {_CUT_SHORT.get(front.stop, 'nothing more was found')}"


def show_explanation(source: Input, explanation: Explanation) -> None:
    say(_headline(source, explanation.result), bold=True)
    say(verdict(explanation))
    for chosen in (False, True):
        _show(reasons_table(source, explanation, chosen, ON_A_TERMINAL), titled=True)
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
