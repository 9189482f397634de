"""`metaknap solve`."""

import contextlib
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.commands.explain import run_analysis
from metaknap.cli.options import (
    FILE,
    Command,
    budget_options,
    instance_option,
    reading_options,
    requirement_options,
    take_settings,
)
from metaknap.cli.render.terminal import note
from metaknap.display.text import amount, counted, percent
from metaknap.errors import InputError

if TYPE_CHECKING:
    from metaknap.cli.input import Input
    from metaknap.cli.tables.summary import Fact
    from metaknap.core.run import Run
    from metaknap.instance.instance import Instance
    from metaknap.recipes.recipe import Recipe
    from metaknap.results.result import Result
    from metaknap.solving.recording import Recorder
    from metaknap.solving.solve import Question
    from metaknap.solving.ties import Uniqueness

_EXAMPLE = Path(__file__).parents[1] / "example.csv"
_EXAMPLES = """\b
Examples:
  The best projects within a budget, as a page to send on:
    metaknap solve projects.csv --capacity Cost=50000 --html plan.html
  The three best squads:
    metaknap solve squad.csv --maximize Points --capacity Salary=40 \\
      --require "count = 6" --require "count <= 2 per Club" --top 3
  The invoices that a payment settles:
    metaknap solve invoices.csv --minimize count --require "Amount = 2259.95"
  The fewest boards for a cut list:
    metaknap solve cuts.csv --minimize bins --quantity Pieces \\
      --bin "unlimited Length=2400; kerf 3" --output cuts.xlsx
  An ant colony on the built-in example, played back:
    metaknap solve --plugin acs --replay run.html
"""


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("file", required=False)
@click.option(
    "--plugin",
    multiple=True,
    metavar="RECIPE",
    help="The algorithm, such as acs-dynamic:gamma=0.3+swap or rule.py.  [default: auto]",
)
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
@click.option(
    "--start",
    metavar="ITEMS",
    help="An earlier choice to improve on: names or indices between commas, or a file that "
    "--json or --output wrote.",
)
@instance_option
@requirement_options
@click.option(
    "--top", type=int, metavar="K", help="Find the K best choices, and not only the best."
)
@click.option(
    "--differ",
    type=int,
    metavar="N",
    help="With --top: each choice differs from every other in at least N items.",
)
@click.option(
    "--exposure",
    metavar="SHARE",
    help="With --top: no item is in more than this share of the choices, as in 60%. With "
    "'60% per Name', rows of one name count as one item.",
)
@click.option(
    "--wide",
    is_flag=True,
    help="Make --output write one row for each choice, as a lineup is uploaded.",
)
@click.option("--changes", type=int, metavar="N", help="With --start: add or drop at most N items.")
@click.option(
    "--closest",
    is_flag=True,
    help="If no choice meets the requirements, give the one that comes nearest.",
)
@click.option(
    "--objective",
    metavar="FILE:FUNCTION",
    help="Maximise your own function of the chosen indices, as in score.py:accuracy.",
)
@click.option(
    "--jobs",
    type=click.IntRange(1, 256),
    metavar="N",
    help="How many processes call --objective at once.",
)
@click.option(
    "--journal",
    type=FILE,
    metavar="FILE",
    help="Save each call of --objective in this file. A later run goes on from it.",
)
@reading_options
@click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
@click.option(
    "--output",
    type=FILE,
    metavar="FILE",
    help="Write the chosen rows to a .csv, .xlsx or .json file.",
)
@click.option(
    "--plot",
    type=FILE,
    metavar="FILE",
    help="Draw the items, or an ant colony's run: .png, .svg or .pdf.",
)
@click.option(
    "--html", type=FILE, metavar="FILE", help="Write the answer as one web page, to send on."
)
@click.option(
    "--replay", type=FILE, metavar="FILE", help="Write a web page that plays the ants' search back."
)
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
    wide: bool,
    changes: int | None,
    closest: bool,
    objective: str | None,
    jobs: int | None,
    journal: Path | None,
    html: Path | None,
    replay: Path | None,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
    export: Path | None,
    **arguments: Any,
) -> int:
    """Choose the best items within a budget and any other rules.

    FILE is a table with a row for each item, such as a CSV file or an Excel workbook. It can also
    be a benchmark file, or - for standard input. Without a FILE, a built-in example is solved.
    """
    from metaknap.cli.objective import load_objective, processes, read_for
    from metaknap.cli.prepare import check_destinations, read_input
    from metaknap.cli.remarks import advice_on_gap, on_repeated_names, on_too_few
    from metaknap.cli.render.answer import show_answer
    from metaknap.cli.render.files import write_plot
    from metaknap.cli.render.page import write_page
    from metaknap.cli.render.record import answer_record
    from metaknap.cli.start import parse_start
    from metaknap.cli.tables.summary import about_ties
    from metaknap.formats.files import check_distinct
    from metaknap.recipes.building import build_recipe
    from metaknap.results.wording import minimizes_bins
    from metaknap.solving.recording import Recorder
    from metaknap.solving.solve import Question

    recipe = build_recipe(list(plugin) or None, take_settings(arguments))
    path = _EXAMPLE if file is None else file
    check_destinations(
        [path, start], arguments, output=output, plot=plot, export=export, html=html, replay=replay
    )
    check_distinct([journal, output, plot, export, html, replay])
    if (jobs or journal) and not objective:
        raise InputError("--jobs and --journal are for the calls of an --objective")
    if wide and not output:
        raise InputError("--wide is a layout of --output, so give that too")
    if replay and top:
        raise InputError("--replay plays one run back, and --top makes many")
    if export and changes is not None:
        raise InputError("--export writes the problem without a start, so it cannot hold --changes")
    if file is None:
        note("No file was given, so this is the built-in example: packing for a hike.")
    with contextlib.redirect_stdout(sys.stderr):
        own = None if objective is None else load_objective(objective)
    source = read_for(own, path, number, arguments) if own else read_input(path, number, arguments)
    instance = source.instance
    if export:
        _export(export, instance)

    start_items = None if start is None else parse_start(start, instance, source.origin)
    recorder = Recorder()
    observers = (recorder,) if replay else ()
    with processes(own, jobs) as pool:
        question = Question(
            top, differ, exposure, changes, closest, None, pool, journal, source.column
        )
        result, was_interrupted = _search(instance, recipe, seed, start_items, question, observers)

    has_periods = bool(arguments["bins"]) and not arguments["slots"]
    _note_surprises(instance, question, result, has_periods)
    for remark in on_repeated_names(source, result, exposure):
        note(remark)
    is_valid = all(each.met for each in result.requirements)
    # Further questions are about the best choice, which an answer under further conditions is not.
    is_the_best = is_valid and changes is None and not was_interrupted and not own
    uniqueness = _uniqueness(source, result) if is_the_best else None
    findings = about_ties(source.data, result, uniqueness)
    too_few = on_too_few(result, top, exposure) if top and not was_interrupted else None
    if too_few:
        note(too_few)
    if as_json:
        extras: dict[str, Any] = {"file": file, "start": start_items, "options": _given(arguments)}
        extras["unique"] = uniqueness.is_unique if uniqueness else None
        if objective:
            extras["options"] = _given(arguments | {"objective": objective})
        click.echo(json.dumps(answer_record(source, result) | extras))
    else:
        show_answer(source, result, findings)
        if not was_interrupted and (advice := advice_on_gap(result)):
            note(advice)
    if too_few:
        findings.append(("Choices", too_few))
    if output:
        _write_output(output, source, result, findings, numbered=bool(top), wide=wide)
    if plot:
        write_plot(plot, result.plot())
    if replay:
        _write_replay(replay, recorder, instance, result)
    if html:
        curves = None
        # It means nothing to ask for 10% more of a payment, or of every board.
        if is_the_best and uniqueness is None and not minimizes_bins(source.data):
            without_target = recipe.limited(target=None)
            curves = run_analysis(instance, without_target, result.seed, items=[], best=result)
        write_page(html, source, result, curves, findings)
    return 130 if was_interrupted else 0


def _export(path: Path, instance: "Instance") -> None:
    from metaknap.formats.programs.export import export, negates_objective

    is_exact = export(instance, path)
    if is_exact:
        note(f"Wrote the problem to {path}.")
    else:
        note(f"Wrote the problem to {path}, rounded to fit 64 bits.")
    if negates_objective(instance, path):
        note("Its objective is negated and minimised, so other solvers give the opposite sign.")


def _search(
    instance: "Instance",
    recipe: "Recipe",
    seed: int | None,
    start: Any,
    question: "Question",
    observers: tuple[object, ...],
) -> tuple["Result", bool]:
    """The answer, and whether Ctrl-C ended the search."""
    from metaknap.cli.render.progress import watching
    from metaknap.results.result import Interrupted
    from metaknap.solving.solve import run_recipe

    try:
        with watching(_status) as on_start:
            result = run_recipe(instance, recipe, seed, start, question, on_start, observers)
    except Interrupted as interrupt:
        return interrupt.result, True
    return result, False


def _status(run: "Run") -> tuple[float, str]:
    from metaknap.results.result import shortfall

    has_calls = run.data.function is not None
    done = counted(run.evaluations.count, "call") if has_calls else f"cycle {run.cycle:,}"
    spent = f"{run.stop_signal.seconds():.1f} s, {done}"
    improvements = run.incumbent.improvements
    if not improvements:
        return run.progress, f"{spent}, no answer yet"
    best = improvements[-1].profit
    if has_calls:
        return run.progress, f"{spent}, best {amount(best)}"
    gap = shortfall(best, run.incumbent.user_bound)
    return run.progress, f"{spent}, best {amount(best)}, gap {percent(gap)}"


def _note_surprises(
    instance: "Instance", question: "Question", result: "Result", has_periods: bool
) -> None:
    """Where a correct answer may not be what its user meant."""
    from metaknap.cli.remarks import on_order_of_needs
    from metaknap.instance.instance import data_of

    data = data_of(instance)
    if not result.items and any(each.ratio is not None for each in data.requirements):
        note("An empty choice meets every average and share; --require 'count >= 1' rules it out.")
    if question.changes is not None and data.bins is not None:
        note("--changes counts what is chosen, and not where it goes: items may have changed bins.")
    if has_periods and (remark := on_order_of_needs(data, result)):
        note(remark)


def _given(arguments: dict[str, Any]) -> dict[str, Any]:
    """The options that the user gave. False is a choice, unless it is only a flag's absence."""
    given = {}
    for key, value in arguments.items():
        is_turned_off = value is False and key != "skip_invalid"
        if value or is_turned_off:
            given[key] = value
    return given


def _uniqueness(source: "Input", result: "Result") -> "Uniqueness | None":
    """Only of an exact sum. Ctrl-C gives up the question, and keeps the answer."""
    from metaknap.cli.render.progress import waiting
    from metaknap.solving.ties import Uniqueness, matches_a_sum, uniqueness_of

    if not matches_a_sum(source.data):
        return None
    try:
        with waiting():
            return uniqueness_of(source.instance, result)
    except KeyboardInterrupt:
        return Uniqueness(None)


def _write_output(
    path: Path,
    source: "Input",
    result: "Result",
    findings: list["Fact"],
    *,
    numbered: bool,
    wide: bool,
) -> None:
    from metaknap.cli.render.files import further_sheets, write_rows, write_table
    from metaknap.cli.tables.export import export_of_selections
    from metaknap.cli.tables.selections import wide_table

    selections = result.alternatives if result.alternatives else [result]
    if wide:
        write_table(path, source, wide_table(source.data, selections))
        return
    export = export_of_selections(source.instance, source.origin, selections, numbered=numbered)
    is_workbook = path.suffix.lower() == ".xlsx"
    sheets = further_sheets(source, result, findings) if is_workbook else None
    write_rows(path, source, export, sheets)


def _write_replay(path: Path, recorder: "Recorder", instance: "Instance", result: "Result") -> None:
    from metaknap.display.replay import replay_page
    from metaknap.formats.files import write_atomically

    recording = recorder.recording(instance, result)
    write_atomically(path, replay_page(f"The ants on {instance.name}", [recording]))
    if recording.frames:
        note(f"Wrote {path}.")
    else:
        note(f"Wrote {path}. {recording.notes[-1]}")
