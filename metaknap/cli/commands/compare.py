"""`metaknap compare`."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.options import (
    Command,
    baseline_option,
    best_known_option,
    parse_range,
    polish_option,
    study_options,
    take_settings,
    to_options,
)
from metaknap.cli.render.outputs import output_options, take_outputs
from metaknap.cli.render.terminal import note

if TYPE_CHECKING:
    from metaknap.study.reporting.runs import Runs
    from metaknap.study.running.study import Study

_SECONDS_BETWEEN_LINES = 10


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--plugin",
    "plugins",
    multiple=True,
    required=True,
    metavar="RECIPE",
    help="A contender; repeat it.",
)
@click.option(
    "--vary", multiple=True, metavar="KEY=A,B,C", help="Make a contender of each value; repeatable."
)
@click.option("--ablate", is_flag=True, help="Add each colony's twin, which ignores the pheromone.")
@baseline_option
@best_known_option
@polish_option
@output_options
@study_options(seeds=5, out="runs.jsonl")
def compare(
    files: tuple[str, ...],
    plugins: tuple[str, ...],
    vary: tuple[str, ...],
    ablate: bool,
    baseline: str | None,
    best_known: tuple[Path, ...],
    polish: bool,
    seeds: int,
    out: Path,
    jobs: int,
    scheduler: str | None,
    retry_failed: bool,
    numbers: str | None,
    **arguments: Any,
) -> int:
    """Run plugins on the same instances, seeds and budget, and say which is better.

    FILES are files, folders, or generated series: knapPI_CLASS_ITEMS_RANGE is 100 instances,
    and knapPI_3_100_1000_1-20 the first 20 of one. Runs that the store holds are not repeated.
    With several objectives, the fronts are judged by their hypervolume.
    """
    from metaknap.instance.instance import packs_all
    from metaknap.study.comparison import against, plan
    from metaknap.study.running.field import line_up, parse_vary
    from metaknap.study.running.sources import gather
    from metaknap.study.running.study import seed_list

    outputs, settings = take_outputs(arguments), take_settings(arguments)
    contenders, base = line_up(plugins, settings, parse_vary(vary), baseline, ablate, note)

    def note_on_files(line: str) -> None:
        """A folder of instances may hold their values too."""
        if not any(line.startswith("Skipped") and f"{each.name}:" in line for each in best_known):
            note(line)

    instances = gather(files, to_options(**arguments), parse_range(numbers), note_on_files)
    if any(map(packs_all, instances)):
        note(
            "Where all is packed, every tour holds every item, so pheromone on items learns "
            "little. The cookbook lays it on item and bin."
        )
    outputs.check([*best_known, *{each.file for each in instances.values()}], out)
    study = plan(instances, contenders, seed_list(seeds), best_known, polish)
    runs = run_study(study, out, jobs, scheduler, retry_failed)
    outputs.present(runs, report := against(runs, study, base))
    return 1 if any(standing.failed for standing in report.standings) else 0


def run_study(study: "Study", out: Path, jobs: int, scheduler: str | None, retry: bool) -> "Runs":
    """Run it, with a bar on a terminal and a line now and then in a log."""
    from metaknap.cli.render.progress import waiting
    from metaknap.study.comparison import complete

    status, said = (0.0, "starting"), 0.0

    def on_progress(done: int, total: int) -> None:
        nonlocal status, said
        status = done / total, f"{done:,} of {total:,} runs"
        if not said:
            note(f"{total - done:,} runs to do; {done:,} are in {out} already.")
        elif sys.stderr.isatty() or time.monotonic() - said < _SECONDS_BETWEEN_LINES:
            return
        else:
            note(status[1])
        said = time.monotonic()

    try:
        with waiting(lambda: status):
            return complete(study, out, jobs, scheduler, retry, on_progress)
    except KeyboardInterrupt:
        note(f"The finished runs are in {out}. The same command will go on from there.")
        raise
