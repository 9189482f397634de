"""`metaknap explain`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.options import (
    FILE,
    Command,
    budget_options,
    instance_option,
    reading_options,
    requirement_options,
    take_settings,
)

if TYPE_CHECKING:
    from metaknap.analysis.sensitivity import SensitivityAnalysis
    from metaknap.instance.instance import Instance
    from metaknap.recipes.recipe import Recipe
    from metaknap.results.explanation import Explanation


@click.command(cls=Command)
@click.argument("file")
@click.option(
    "--item",
    "names",
    multiple=True,
    metavar="NAME",
    help="Ask only about this item. You can repeat it.",
)
@click.option("--plugin", multiple=True, metavar="RECIPE", help="For each search.  [default: auto]")
@click.option(
    "--seed",
    type=int,
    metavar="N",
    help="The seed of the random numbers, to repeat a run.  [default: a random one]",
)
@budget_options
@click.option(
    "--threads", metavar="N", help="How many threads build the ants' choices on a large problem."
)
@click.option("--start", metavar="ITEMS", help="A solution to improve on, as for solve.")
@instance_option
@requirement_options
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print the answers as one JSON object.")
@click.option(
    "--output",
    type=FILE,
    metavar="FILE",
    help="Write each item's row, with its reason, to a .csv, .xlsx or .json file.",
)
@click.option(
    "--plot", type=FILE, metavar="FILE", help="Draw profit against each limit: .png, .svg or .pdf."
)
@click.option(
    "--html", type=FILE, metavar="FILE", help="Write the answer as one web page, to send on."
)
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
    from metaknap.cli.prepare import check_destinations, read_input
    from metaknap.cli.render.answer import show_explanation
    from metaknap.cli.render.files import further_sheets, write_plot, write_rows
    from metaknap.cli.render.page import write_page
    from metaknap.cli.start import parse_start
    from metaknap.cli.tables.export import export_of_losses
    from metaknap.recipes.building import build_recipe
    from metaknap.solving.item_names import named_items

    recipe = build_recipe(list(plugin) or None, take_settings(arguments))
    check_destinations([file, start], arguments, output=output, plot=plot, html=html)
    source = read_input(file, number, arguments)
    instance = source.instance

    items = named_items(names, instance) if names else None
    start_items = None if start is None else parse_start(start, instance, source.origin)
    explanation = run_analysis(instance, recipe, seed, items=items, start=start_items)

    if as_json:
        click.echo(json.dumps(explanation.to_dict() | {"file": file, "instance": instance.name}))
    else:
        show_explanation(source, explanation)
    if output:
        sheets = None
        if output.suffix.lower() == ".xlsx":
            sheets = further_sheets(source, explanation.result, explanation=explanation)
        write_rows(output, source, export_of_losses(explanation), sheets, title="Items")
    if plot:
        write_plot(plot, explanation.plot())
    if html:
        write_page(html, source, explanation.result, explanation)
    return 130 if explanation.stop == "interrupted" else 0


def run_analysis(
    instance: "Instance", recipe: "Recipe", seed: int | None, **options: Any
) -> "Explanation":
    """After Ctrl-C, it gives the answers that there are."""
    from metaknap.analysis.sensitivity import inquire
    from metaknap.cli.render.progress import watching
    from metaknap.results.result import Interrupted

    try:
        with watching(_status) as on_start:
            return inquire(instance, recipe, seed, on_start=on_start, **options)
    except Interrupted as interrupt:
        so_far: Explanation = interrupt.result
        return so_far


def _status(analysis: "SensitivityAnalysis") -> tuple[float, str]:
    seconds = analysis.stop_signal.seconds()
    n_proven = len(analysis.proven())
    share = n_proven / max(analysis.n_questions, 1)
    if analysis.time_limit:
        share = max(share, seconds / analysis.time_limit)
    words = f"{seconds:.1f} s, {n_proven:,} of {analysis.n_questions:,} questions settled"
    return min(share, 1), words
