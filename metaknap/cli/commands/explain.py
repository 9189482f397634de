"""`metaknap explain`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.options import (
    FILE,
    Command,
    budget_options,
    reading_options,
    requirement_options,
    take_settings,
)
from metaknap.cli.render.terminal import note, say

if TYPE_CHECKING:
    from metaknap.analysis.sensitivity import SensitivityAnalysis
    from metaknap.instance.instance import Instance
    from metaknap.recipes.recipe import Recipe
    from metaknap.results.explanation import Explanation

_MOST_ITEMS, _MOST_LIMITS = 30, 15


@click.command(cls=Command)
@click.argument("file")
@click.option(
    "--item", "names", multiple=True, metavar="NAME", help="Ask only about this one; repeatable."
)
@click.option("--plugin", multiple=True, metavar="RECIPE", help="For each search.  [default: auto]")
@click.option("--seed", type=int, metavar="N", help="Repeat a run.  [default: drawn]")
@budget_options
@click.option("--threads", metavar="N", help="Threads that build tours on large instances.")
@click.option("--start", metavar="ITEMS", help="A solution to improve on, as for solve.")
@click.option(
    "--instance", "number", type=int, default=1, metavar="K", help="Of a file of many, from 1."
)
@requirement_options
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print the answers as one JSON object.")
@click.option(
    "--output",
    type=FILE,
    metavar="FILE",
    help="Write each item's row and loss: .csv, .xlsx or .json.",
)
@click.option(
    "--plot", type=FILE, metavar="FILE", help="Draw profit against each limit: .png, .svg or .pdf."
)
@click.option("--html", type=FILE, metavar="FILE", help="Write one page that stands alone.")
def explain(
    file: str,
    names: tuple[str, ...],
    plugin: tuple[str, ...],
    seed: int | None,
    start: str | None,
    number: int,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
    html: Path | None,
    **arguments: Any,
) -> int:
    """Say why each item is in or out, and what other limits would buy.

    The time limit is for all the questions together, and is 10 s by default.
    """
    from metaknap.cli.render.handout import write_losses, write_page
    from metaknap.cli.source import check_destinations, read_aloud
    from metaknap.cli.start import named_items, parse_start
    from metaknap.display import figures
    from metaknap.formats.files import write_atomically
    from metaknap.recipes.recipe import build_recipe

    recipe = build_recipe(list(plugin) or None, take_settings(arguments))
    check_destinations(output, plot, [file, start], arguments, html=html)
    reading, roundings = read_aloud(file, number, arguments)
    instance, origin = reading.instances[number - 1], reading.origin(number)
    items = named_items(names, instance) if names else None
    given = None if start is None else parse_start(start, instance, origin)
    found = answers(instance, recipe, seed, items=items, start=given)
    for line in () if found.stop == "complete" else roundings:
        note(line)
    if as_json:
        click.echo(json.dumps(found.to_dict() | {"file": file, "instance": instance.name}))
    else:
        _show(instance, found)
    if output:
        write_losses(output, instance, origin, found)
        note(f"Wrote {len(found.items):,} row{'s' * (len(found.items) != 1)} to {output}.")
    if plot:
        write_atomically(plot, figures.encode(found.plot(), plot.suffix.lower()))
    if html:
        write_page(html, reading, number, found.result, found)
    return 130 if found.stop == "interrupted" else 0


def answers(
    instance: "Instance", recipe: "Recipe", seed: int | None, **options: Any
) -> "Explanation":
    """After Ctrl-C, those that there are."""
    from metaknap.analysis.sensitivity import inquire
    from metaknap.cli.render.progress import waiting
    from metaknap.results.result import Interrupted

    started: list[SensitivityAnalysis] = []
    try:
        with waiting(lambda: _status(started[0]) if started else (0, "starting")):
            return inquire(instance, recipe, seed, on_start=started.append, **options)
    except Interrupted as interrupt:
        found: Explanation = interrupt.result
        return found


def _status(inquiry: "SensitivityAnalysis") -> tuple[float, str]:
    seconds = inquiry.watch.seconds()
    proven, in_all = len(inquiry.proven()), inquiry.n_questions
    share = max(proven / max(in_all, 1), seconds / (inquiry.time_limit or float("inf")))
    return min(share, 1), f"{seconds:.1f} s, {proven:,} of {in_all:,} questions settled"


def _show(instance: "Instance", found: "Explanation") -> None:
    from metaknap.results.explanation import about_items, about_limits, verdict

    say(
        f"{instance.name}: {len(found.result.items):,} of {instance.n_items:,} items chosen",
        bold=True,
    )
    say(verdict(found))
    for lines, most in (
        ([*about_items(found)], _MOST_ITEMS),
        ([*about_limits(found)], _MOST_LIMITS),
    ):
        for line in ["", *lines[:most]] if lines else ():
            say(line)
        if len(lines) > most:
            say(f"… and {len(lines) - most:,} more; --json gives them all")
    if found.stop in ("time_limit", "interrupted"):
        cause = "The time ran out" if found.stop == "time_limit" else "It was interrupted"
        note(
            f"{cause} before all was proven. --item asks about fewer, and --time-limit allows more."
        )
