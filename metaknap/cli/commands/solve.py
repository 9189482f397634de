"""`metaknap solve`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.commands.explain import answers
from metaknap.cli.options import (
    FILE,
    Command,
    budget_options,
    reading_options,
    requirement_options,
    take_settings,
)
from metaknap.cli.render.terminal import amount, note, percent
from metaknap.errors import InputError

if TYPE_CHECKING:
    from metaknap.core.run import Run
    from metaknap.instance.instance import Instance
    from metaknap.recipes.recipe import Recipe
    from metaknap.results.result import Result
    from metaknap.solving.solve import Asked

_EXAMPLE = Path(__file__).parents[1] / "example.csv"


@click.command(cls=Command)
@click.argument("file", required=False)
@click.option(
    "--plugin",
    multiple=True,
    metavar="RECIPE",
    help="The algorithm, such as acs-dynamic:gamma=0.3+swap or rule.py.  [default: auto]",
)
@click.option("--seed", type=int, metavar="N", help="Repeat a run.  [default: drawn]")
@budget_options
@click.option("--threads", metavar="N", help="Threads that build tours on large instances.")
@click.option(
    "--start",
    metavar="ITEMS",
    help="A solution to improve on: indices or names between commas, or a file from --json "
    "or --output.",
)
@click.option(
    "--instance", "number", type=int, default=1, metavar="K", help="Of a file of many, from 1."
)
@requirement_options
@click.option("--top", type=int, metavar="K", help="Find the K best choices.")
@click.option("--differ", type=int, metavar="N", help="Each differs from the others in N items.")
@click.option(
    "--exposure", metavar="SHARE", help="No item is in more than this share of them, as in 60%."
)
@click.option("--changes", type=int, metavar="N", help="Differ from --start in N items at most.")
@click.option("--closest", is_flag=True, help="If no choice is valid, give the nearest one.")
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option(
    "--output", type=FILE, metavar="FILE", help="Write the chosen rows: .csv, .xlsx or .json."
)
@click.option(
    "--plot",
    type=FILE,
    metavar="FILE",
    help="Draw the items, or an ant colony's run: .png, .svg or .pdf.",
)
@click.option("--html", type=FILE, metavar="FILE", help="Write one page that stands alone.")
@click.option("--replay", type=FILE, metavar="FILE", help="Write a page that plays the ants back.")
@click.option(
    "--export", type=FILE, metavar="FILE", help="Write the problem for another solver: .lp or .mps."
)
def solve(
    file: str | None,
    plugin: tuple[str, ...],
    seed: int | None,
    start: str | None,
    number: int,
    top: int | None,
    differ: int | None,
    exposure: str | None,
    changes: int | None,
    closest: bool,
    html: Path | None,
    replay: Path | None,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
    export: Path | None,
    **arguments: Any,
) -> int:
    """Choose the most profitable items that fit.

    FILE is a table or a benchmark file, or - for standard input. Without one, a built-in
    example is solved.
    """
    from metaknap.cli.render.answer import describe_answer, rows_to_write, show_answer
    from metaknap.cli.render.handout import further_sheets, write_page
    from metaknap.cli.source import check_destinations, read_aloud
    from metaknap.cli.start import parse_start
    from metaknap.display import figures
    from metaknap.display.replay import replay_page
    from metaknap.formats import writer
    from metaknap.formats.files import write_atomically
    from metaknap.formats.programs import export as programs
    from metaknap.recipes.recipe import build_recipe
    from metaknap.solving.recording import Recorder
    from metaknap.solving.solve import Asked

    recipe = build_recipe(list(plugin) or None, take_settings(arguments))
    source = _EXAMPLE if file is None else file
    check_destinations(output, plot, [source, start], arguments, export, html, replay)
    if replay and top:
        raise InputError("--replay plays one run back, and --top makes many")
    if export and changes is not None:
        raise InputError("--export writes the problem without a start, so it cannot hold --changes")
    if file is None:
        note("No file was given, so this is the built-in example: packing for a hike.")
    reading, roundings = read_aloud(source, number, arguments)
    instance, origin = reading.instances[number - 1], reading.origin(number)
    if export:
        is_exact = programs.export(instance, export)
        note(f"Wrote the problem to {export}{'' if is_exact else ', rounded to fit 64 bits'}.")
        if programs.negates_objective(instance, export):
            note("Its objective is negated and minimised, so other solvers give the opposite sign.")

    start_items = None if start is None else parse_start(start, instance, origin)
    asked = Asked(top, differ, exposure, changes, closest)
    recorder = Recorder()
    helpers = (recorder,) if replay else ()
    result, was_interrupted = _search(instance, recipe, seed, start_items, asked, helpers)
    for line in () if result.optimal else roundings:
        note(line)
    if not result.items and any(
        r.text.startswith(("average", "share")) for r in result.requirements
    ):
        note("An empty choice meets every average and share; --require 'count >= 1' rules it out.")
    if changes is not None and instance.bins:
        note("--changes counts what is chosen, and not where it goes: items may have changed bins.")
    if top and len(result.alternatives) < top and not was_interrupted:
        why = (
            "were found in the time"
            if result.stop == "incomplete"
            else "keep to the exposure"
            if exposure
            else "exist"
        )
        note(f"Only {len(result.alternatives):,} of the {top:,} choices {why}.")
    if as_json:
        extras = {"file": file, "start": start_items, "options": _given(arguments)}
        click.echo(json.dumps(describe_answer(reading, number, result) | extras))
    else:
        show_answer(reading, number, result)
    if output:
        items, added = rows_to_write(
            instance, origin, result.alternatives or [result], "choice" if top else None
        )
        is_workbook = output.suffix.lower() == ".xlsx"
        sheets = further_sheets(instance, origin, result) if is_workbook else None
        writer.write_selection(output, instance, origin, items, added, sheets)
        note(f"Wrote {len(items):,} row{'s' * (len(items) != 1)} to {output}.")
    if plot:
        write_atomically(plot, figures.encode(result.plot(), plot.suffix.lower()))
    if replay:
        recording = recorder.recording(instance, result)
        write_atomically(replay, replay_page(f"The ants on {instance.name}", [recording]))
        note(f"Wrote {replay}." if recording.frames else f"Wrote {replay}. {recording.notes[-1]}")
    if html:
        found = None
        # The curves are of the best choice, which an answer under further conditions is not.
        if (
            changes is None
            and all(each.met for each in result.requirements)
            and not was_interrupted
        ):
            found = answers(
                instance, recipe.limited(target=None), result.seed, items=[], best=result
            )
        write_page(html, reading, number, result, found)
    return 130 if was_interrupted else 0


def _given(arguments: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in arguments.items()
        if value or (value is False and key != "skip_invalid")
    }


def _search(
    instance: "Instance",
    recipe: "Recipe",
    seed: int | None,
    start: Any,
    asked: "Asked",
    helpers: tuple[object, ...],
) -> tuple["Result", bool]:
    from metaknap.cli.render.progress import waiting
    from metaknap.results.result import Interrupted
    from metaknap.solving.solve import run_recipe

    started: list[Run] = []
    try:
        with waiting(lambda: _status(started[-1]) if started else (0, "starting")):
            return run_recipe(instance, recipe, seed, start, asked, started.append, helpers), False
    except Interrupted as interrupt:
        return interrupt.result, True


def _status(run: "Run") -> tuple[float, str]:
    from metaknap.results.result import shortfall

    share, seconds, improvements = run.progress, run.watch.seconds(), run.ledger.improvements
    words = f"{seconds:.1f} s, cycle {run.cycle:,}, "
    if not improvements:
        return share, words + "no answer yet"
    best, bound = improvements[-1].profit, run.ledger.user_bound
    return share, f"{words}best {amount(best)}, gap {percent(shortfall(best, bound))}"
