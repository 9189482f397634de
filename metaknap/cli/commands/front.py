"""`metaknap front`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.options import (
    FILE,
    Command,
    polish_option,
    reading_options,
    requirement_options,
    take_settings,
)
from metaknap.cli.render.terminal import amount, note, say, show_table
from metaknap.errors import InputError

if TYPE_CHECKING:
    from metaknap.analysis.fronts.search import Search
    from metaknap.instance.instance import Instance
    from metaknap.recipes.recipe import Recipe
    from metaknap.results.front import Front

_SHOWN, _CHANGES = 12, 5
_ENDS = {"time_limit": "the time ran out", "interrupted": "it was interrupted"}


@click.command(cls=Command)
@click.argument("file")
@requirement_options
@click.option("--plugin", multiple=True, metavar="RECIPE", help="The search.  [default: auto]")
@click.option("--seed", type=int, metavar="N", help="Repeat a run.  [default: drawn]")
@click.option("--time-limit", metavar="SECONDS", help="Stop after this much search.  [default: 10]")
@click.option("--cycles", metavar="N", help="Cycles for each weighted sum, in place of the time.")
@click.option("--evaluations", metavar="N", help="Likewise, solutions to score for each.")
@polish_option
@click.option("--ants", metavar="N", help="Tours in each cycle.")
@click.option("--threads", metavar="N", help="As for solve.")
@click.option("--set", "pairs", multiple=True, metavar="KEY=VALUE", help="Change a setting.")
@click.option(
    "--instance", "number", type=int, default=1, metavar="K", help="Of a file of many, from 1."
)
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print every point, in one JSON object.")
@click.option(
    "--output", type=FILE, metavar="FILE", help="Write every point: .csv, .xlsx or .json."
)
@click.option("--plot", type=FILE, metavar="FILE", help="Draw the front: .png, .svg or .pdf.")
def front(
    file: str,
    plugin: tuple[str, ...],
    seed: int | None,
    polish: bool,
    number: int,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
    **arguments: Any,
) -> int:
    """Show the trade-offs between several objectives.

    Give two or more of --maximize and --minimize. FILE is a table or a benchmark file, or - for
    standard input.
    """
    from metaknap.cli.source import check_destinations, read_aloud
    from metaknap.display import figures
    from metaknap.formats.files import write_atomically
    from metaknap.formats.writer import write_front
    from metaknap.recipes.recipe import build_recipe

    recipe = build_recipe(list(plugin) or None, take_settings(arguments))
    check_destinations(output, plot, [file], arguments)
    if len(arguments["maximize"] + arguments["minimize"]) == 1:
        raise InputError("a front needs two or more of --maximize and --minimize; or use solve")
    reading, roundings = read_aloud(file, number, arguments)
    instance = reading.instances[number - 1]
    if plot and instance.n_objectives > 3:
        raise InputError(f"--plot draws two or three objectives, not {instance.n_objectives}")
    found, was_interrupted = _search(instance, recipe, seed, polish)
    for line in () if found.complete else roundings:
        note(line)
    if found.thinned:
        note(f"The front is too large to keep, so these {len(found.points):,} are an even sample.")
    if as_json:
        about = {"instance": instance.name, "fingerprint": instance.fingerprint}
        click.echo(json.dumps(found.to_dict() | about | {"item_names": instance.names}))
    else:
        _show(instance, found)
    if output:
        write_front(output, instance, reading.origin(number), found)
        note(f"Wrote {len(found.points):,} points to {output}.")
    if plot:
        write_atomically(plot, figures.encode(found.plot(), plot.suffix.lower()))
    return 130 if was_interrupted else 0


def _search(
    instance: "Instance", recipe: "Recipe", seed: int | None, polish: bool
) -> tuple["Front", bool]:
    from metaknap.analysis.fronts.search import find_front
    from metaknap.cli.render.progress import waiting
    from metaknap.results.result import Interrupted

    started: list[Search] = []
    try:
        with waiting(lambda: _status(started[0]) if started else (0, "starting")):
            return find_front(instance, recipe, seed, polish, started.append), False
    except Interrupted as interrupt:
        return interrupt.result, True


def _status(search: "Search") -> tuple[float, str]:
    seconds, limit = search.watch.seconds(), search.time_limit
    return seconds / limit if limit else 0, f"{seconds:.1f} s, {len(search.archive):,} points"


def _show(instance: "Instance", found: "Front") -> None:
    import numpy as np

    from metaknap.analysis.fronts.archive import well_spread
    from metaknap.cli.render.answer import changes_between
    from metaknap.results.front import Point

    points, k = found.points, len(found.objectives)
    shown = well_spread(np.array([point.profits for point in points], float), _SHOWN)
    before = [Point((), [], []), *(points[row] for row in shown)]
    rows = [
        (
            row + 1,
            *map(amount, points[row].profits),
            f"{sum(points[row].counts):,}",
            changes_between(instance, last, points[row], _CHANGES),
        )
        for row, last in zip(shown, before, strict=False)
    ]
    say(f"{instance.name}: {len(points):,} point{'s' * (len(points) > 1)} on the front", bold=True)
    say()
    aims = (f"{each.name} {'↓' if each.minimize else '↑'}" for each in found.objectives)
    show_table(["point", *aims, "items", "beside the row above"], rows, left=[k + 2])
    if len(shown) < len(points):
        say(f"These {len(shown)} are spread over the front; --output or --json gives them all")
    say()
    why = _ENDS.get(found.stop, "nothing more was found")
    if not found.polished:
        why = "this is only what the recipe itself found"
    say(
        "Complete yes: every choice is matched or beaten by a point"
        if found.complete
        else f"Complete not proven: {why}"
    )
    say(f"Plugin   {found.plugin}, seed {found.seed}")
    say(f"Stopped  after {found.seconds:.2f} s")
