"""The commands. They import the library only when they run, so that `--help` is quick."""

import functools
import os
import sys
import warnings
from collections.abc import Sequence

import click

from metaknap.cli.commands import (
    check_plugin,
    compare,
    explain,
    front,
    generate,
    new_plugin,
    plugins,
    precompile,
    report,
    reproduce,
    solve,
    tune,
)
from metaknap.cli.render.terminal import note, whole_output
from metaknap.errors import InputError, InternalError, NoAnswer, OnlyFailures, PluginError


@click.group(
    "metaknap",
    commands=[
        solve.solve,
        explain.explain,
        front.front,
        plugins.plugins,
        new_plugin.new_plugin,
        check_plugin.check_plugin,
        generate.generate,
        compare.compare,
        report.report,
        tune.tune,
        reproduce.reproduce,
        precompile.precompile,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    invoke_without_command=True,
)
@click.version_option(package_name="metaknap")
@click.pass_context
def commands(context: click.Context) -> None:
    """Solve knapsack problems with ant colonies, and compare the rules that steer them."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def run(arguments: Sequence[str] | None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with warnings.catch_warnings(), whole_output():
            note_once = functools.cache(note)
            warnings.showwarning = lambda message, *_, **__: note_once(f"Warning: {message}")
            # Windows leaves wildcards to the program. click expands those that it reads itself.
            status = commands.main(arguments, "metaknap", standalone_mode=False, obj=words)
            return 0 if status is None else int(status)
    except click.Abort:
        raise KeyboardInterrupt from None
    except click.ClickException as error:
        return _fail(" ".join(error.format_message().split()), 2)
    except Exception as error:
        if os.environ.get("METAKNAP_DEBUG"):
            raise
        return _report(error, asked_for_closest="--closest" in words)


def _report(error: Exception, asked_for_closest: bool) -> int:
    """Print it on one line, and return the exit status."""
    if isinstance(error, OnlyFailures):
        note(f"No answer: {error}")
        return 3
    if isinstance(error, NoAnswer):
        if asked_for_closest:
            advice = "--closest never passes a capacity, a bin, a slot or --changes"
        else:
            advice = "solve --closest looks for the nearest choice"
        note(f"No answer: {error}. {advice}.")
        return 3
    if isinstance(error, InputError):
        return _fail(str(error), 2)
    if isinstance(error, PluginError | OSError):
        return _fail(str(error), 1)
    cause = f": {error}" if isinstance(error, InternalError) else f" with {error!r}"
    return _fail(f"metaknap itself failed{cause}; METAKNAP_DEBUG=1 shows where", 1)


def _fail(message: str, status: int) -> int:
    note(f"Error: {message}")
    return status
