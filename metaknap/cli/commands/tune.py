"""`metaknap tune`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.commands.compare import run_study
from metaknap.cli.options import Command, parse_range, study_options, take_settings, to_options
from metaknap.cli.render.terminal import note, say

if TYPE_CHECKING:
    from metaknap.study.tuning import Tuned


class _Tune(Command):
    def parse_args(self, context: click.Context, arguments: list[str]) -> list[str]:
        """`--test` takes every file up to the next option, as a shell expands `--test new/*`."""
        words: list[str] = []
        for word in arguments:
            follows_a_test = words[-2:-1] == ["--test"] or "".join(words[-1:]).startswith("--test=")
            if follows_a_test and not word.startswith("-"):
                words.append("--test")
            words.append(word)
        return super().parse_args(context, words)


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
    numbers: str | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """Find good settings for a recipe, and say what they gain over its defaults.

    FILES are as for compare. It tunes on some instances, and tests on the others. The same
    command goes on where it stopped. It needs Optuna.
    """
    from metaknap.results.result import SCHEMA
    from metaknap.study import tuning
    from metaknap.study.running.field import parse_vary
    from metaknap.study.running.sources import gather
    from metaknap.study.running.space import space_of
    from metaknap.study.running.study import seed_list

    settings = take_settings(arguments)
    space = space_of(plugin, settings, parse_vary(vary))
    reading = to_options(**arguments), parse_range(numbers), note
    training, testing = tuning.halves(
        [*gather(files, *reading)], [*gather(tests, *reading)] if tests else []
    )
    note(f"Tuning {' '.join(f'{key}={values}' for key, values in space.items())}")
    given = training, testing, plugin, settings, space, trials, seed_list(seeds)
    tuned = tuning.tune(*given, lambda study: run_study(study, out, jobs, scheduler, retry_failed))
    for line in tuned.test.notes if tuned.test else ():
        note(line)
    if not as_json:
        return _show(tuned)
    test = tuned.test.pairs[0].difference if tuned.test and tuned.test.pairs else None
    outcome = {
        "schema": SCHEMA,
        "recipe": tuned.recipe,
        "settings": tuned.settings,
        "trials": trials,
        "trained_on": tuned.trained_on,
        "tested_on": test.instances if test else 0,
        "gain": test and test.mean,
        "interval": test and test.interval,
        "p": test and test.p,
    }
    click.echo(json.dumps(outcome))


def _show(tuned: "Tuned") -> None:
    if tuned.test is None:
        say(f"No trial beat the defaults on the {tuned.trained_on:,} instances that it tuned on.")
    for pair in tuned.test.pairs if tuned.test else ():
        gain, interval = pair.difference, pair.difference.interval
        within = " (95% interval {:+.3g} to {:+.3g})".format(*interval) if interval else ""
        say(f"Tuned on {tuned.trained_on:,} instances, and tested on {gain.instances:,} others.")
        say(f"Gain     {gain.mean:+.3g} points of accuracy over the defaults{within}")
        verdict = {pair.first: "it is better", pair.second: "it is worse, so keep the defaults"}
        words = verdict.get(pair.better or "", "no detectable difference")
        say(f"Verdict  {words} (p = {pair.p:.2g})")
    say(f"Recipe   {tuned.recipe}", bold=True)
