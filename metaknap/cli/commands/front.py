"""`metaknap front`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.options import (
    FILE,
    Command,
    instance_option,
    polish_option,
    reading_options,
    requirement_options,
    take_settings,
)
from metaknap.cli.render.terminal import note
from metaknap.errors import InputError

if TYPE_CHECKING:
    from metaknap.analysis.fronts.search import Search
    from metaknap.instance.instance import Instance
    from metaknap.recipes.recipe import Recipe
    from metaknap.results.front import Front

_MOST_PLOTTED = 3


@click.command(cls=Command)
@click.argument("file")
@requirement_options
@click.option("--plugin", multiple=True, metavar="RECIPE", help="The search.  [default: auto]")
@click.option(
    "--seed",
    type=int,
    metavar="N",
    help="The seed of the random numbers, to repeat a run.  [default: a random one]",
)
@click.option("--time-limit", metavar="SECONDS", help="Stop after this much search.  [default: 10]")
@click.option("--cycles", metavar="N", help="Cycles for each weighted sum, in place of the time.")
@click.option("--evaluations", metavar="N", help="Likewise, solutions to score for each.")
@polish_option
@click.option("--ants", metavar="N", help="How many ants build a choice in each cycle.")
@click.option(
    "--threads", metavar="N", help="How many threads build the ants' choices on a large problem."
)
@click.option(
    "--set",
    "pairs",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change one of the plugin's settings, as in beta=3. You can repeat it.",
)
@instance_option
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
    from metaknap.cli.prepare import check_destinations, read_input
    from metaknap.cli.render.answer import show_front
    from metaknap.cli.render.files import write_plot
    from metaknap.formats.writer import write_front
    from metaknap.recipes.building import build_recipe

    recipe = build_recipe(list(plugin) or None, take_settings(arguments))
    check_destinations([file], arguments, output=output, plot=plot)
    if len(arguments["maximize"] + arguments["minimize"]) == 1:
        raise InputError("a front needs two or more of --maximize and --minimize; or use solve")
    source = read_input(file, number, arguments)
    instance = source.instance
    if plot and instance.n_objectives > _MOST_PLOTTED:
        raise InputError(f"--plot draws two or three objectives, not {instance.n_objectives}")

    found, was_interrupted = _search(instance, recipe, seed, polish)

    if found.thinned:
        note(f"The front is too large to keep, so these {len(found.points):,} are an even sample.")
    if as_json:
        about = {
            "instance": instance.name,
            "fingerprint": instance.fingerprint,
            "item_names": instance.names,
        }
        click.echo(json.dumps(found.to_dict() | about))
    else:
        show_front(instance, found)
    if output:
        write_front(output, instance, source.origin, found)
        note(f"Wrote {len(found.points):,} points to {output}.")
    if plot:
        write_plot(plot, found.plot())
    return 130 if was_interrupted else 0


def _search(
    instance: "Instance", recipe: "Recipe", seed: int | None, polish: bool
) -> tuple["Front", bool]:
    """The front, and whether Ctrl-C ended the search."""
    from metaknap.analysis.fronts.search import find_front
    from metaknap.cli.render.progress import watching
    from metaknap.results.result import Interrupted

    try:
        with watching(_status) as on_start:
            found = find_front(instance, recipe, seed, polish, on_start)
    except Interrupted as interrupt:
        return interrupt.result, True
    return found, False


def _status(search: "Search") -> tuple[float, str]:
    seconds = search.stop_signal.seconds()
    share = seconds / search.time_limit if search.time_limit else 0
    return share, f"{seconds:.1f} s, {len(search.archive):,} points"
