"""The command line. Commands import the library only when they run, so that `--help` is quick."""

import contextlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from metaknap.cli import (
    check_plugin,
    compare,
    generate,
    new_plugin,
    plugins,
    report,
    reproduce,
    solve,
)
from metaknap.cli.terminal import note
from metaknap.model.errors import InputError, PluginError


@click.group(
    "metaknap",
    commands=[
        solve.solve,
        plugins.plugins,
        new_plugin.new_plugin,
        check_plugin.check_plugin,
        generate.generate,
        compare.compare,
        report.report,
        reproduce.reproduce,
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


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit 0 for an answer, 2 for bad input, 1 for a failure, and 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
            sys.exit(commands.main(arguments, "metaknap", standalone_mode=False) or 0)
    except (click.Abort, KeyboardInterrupt):
        _fail("Interrupted.", 130)
    except click.ClickException as error:
        _fail(f"Error: {' '.join(error.format_message().split())}", 2)
    except Exception as error:
        if os.environ.get("METAKNAP_DEBUG"):
            raise
        if isinstance(error, InputError | PluginError | OSError):
            _fail(f"Error: {error}", 2 if isinstance(error, InputError) else 1)
        _fail(f"Error: metaknap itself failed with {error!r}; METAKNAP_DEBUG=1 shows where", 1)


def _fail(message: str, status: int) -> NoReturn:
    note(message)
    sys.exit(status)
