"""`metaknap tune`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.commands.compare import run_study
from metaknap.cli.options import Command, parse_range, study_options, take_settings, to_options
from metaknap.cli.render.terminal import note, say

if TYPE_CHECKING:
    from metaknap.study.reporting.runs import Runs
    from metaknap.study.reporting.verdict import Pair
    from metaknap.study.running.study import Study
    from metaknap.study.tuning import Tuned


class _Tune(Command):
    def parse_args(self, context: click.Context, arguments: list[str]) -> list[str]:
        """`--test` takes every file up to the next option, as a shell expands `--test new/*`."""
        words: list[str] = []
        for word in arguments:
            if _ends_in_a_test_file(words) and not word.startswith("-"):
                words.append("--test")
            words.append(word)
        return super().parse_args(context, words)


def _ends_in_a_test_file(words: list[str]) -> bool:
    if len(words) >= 2 and words[-2] == "--test":
        return True
    return len(words) >= 1 and words[-1].startswith("--test=")


@click.command(cls=_Tune)
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--test",
    "tests",
    multiple=True,
    metavar="FILES",
    help="Test on these, and tune on all the others.  [default: every second instance]",
)
@click.option("--plugin", required=True, metavar="RECIPE", help="The recipe to tune.")
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=LOW:HIGH",
    help="Or KEY=A,B,C; repeatable.  [default: every setting, around its default]",
)
@click.option(
    "--trials", type=int, default=40, show_default=True, metavar="N", help="Settings to try."
)
@study_options(seeds=2, out="tune.jsonl")
@click.option("--json", "as_json", is_flag=True, help="Print the outcome as one JSON object.")
def tune(
    files: tuple[str, ...],
    tests: tuple[str, ...],
    plugin: str,
    vary: tuple[str, ...],
    trials: int,
    seeds: int,
    out: Path,
    jobs: int,
    scheduler: str | None,
    retry_failed: bool,
    timeout: float | None,
    numbers: str | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """Find good settings for a recipe, and say what they gain over its defaults.

    FILES are as for compare. It tunes on some instances, and tests on the others. The same
    command goes on where it stopped. It needs Optuna.
    """
    from metaknap.study import tuning
    from metaknap.study.running.entries import parse_vary
    from metaknap.study.running.sources import gather
    from metaknap.study.running.space import space_of
    from metaknap.study.running.study import Execution, seed_list

    settings = take_settings(arguments)
    space = space_of(plugin, settings, parse_vary(vary))
    options = to_options(**arguments)
    wanted = parse_range(numbers)
    instances = list(gather(files, options, wanted, note))
    held_out = list(gather(tests, options, wanted, note)) if tests else []
    training, testing = tuning.train_test_split(instances, held_out)
    ranges = " ".join(f"{key}={values}" for key, values in space.items())
    note(f"Tuning {ranges}")

    def run(study: "Study") -> "Runs":
        return run_study(study, Execution(out, jobs, scheduler, retry_failed, timeout))

    tuned = tuning.tune(training, testing, plugin, settings, space, trials, seed_list(seeds), run)
    if tuned.test is not None:
        for line in tuned.test.notes:
            note(line)
    if as_json:
        click.echo(json.dumps(_record(tuned, trials)))
    else:
        _show(tuned)


def _record(tuned: "Tuned", trials: int) -> dict[str, Any]:
    from metaknap.results.result import SCHEMA

    record = {
        "schema": SCHEMA,
        "recipe": tuned.recipe,
        "settings": tuned.settings,
        "trials": trials,
        "trained_on": tuned.trained_on,
    }
    if tuned.test is None or not tuned.test.pairs:
        return record | {"tested_on": 0, "gain": None, "interval": None, "p": None}
    gain = tuned.test.pairs[0].difference
    test = {"tested_on": gain.instances, "gain": gain.mean, "interval": gain.interval, "p": gain.p}
    return record | test


def _show(tuned: "Tuned") -> None:
    if tuned.test is None:
        say(f"No trial beat the defaults on the {tuned.trained_on:,} instances that it tuned on.")
    else:
        for pair in tuned.test.pairs:
            _show_test(pair, tuned.trained_on)
    say(f"Recipe   {tuned.recipe}", bold=True)


def _show_test(pair: "Pair", trained_on: int) -> None:
    """The first of the pair is the tuned recipe, and the second has the defaults."""
    gain = pair.difference
    say(f"Tuned on {trained_on:,} instances, and tested on {gain.instances:,} others.")
    line = f"Gain     {gain.mean:+.3g} points of accuracy over the defaults"
    if gain.interval:
        low, high = gain.interval
        line += f" (95% interval {low:+.3g} to {high:+.3g})"
    say(line)
    if pair.better is None:
        verdict = "no detectable difference"
    elif pair.better == pair.first:
        verdict = "it is better"
    else:
        verdict = "it is worse, so keep the defaults"
    say(f"Verdict  {verdict} (p = {pair.p:.2g})")
