"""Options that several commands share."""

import os
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metaknap.cli.help import sections_of
from metaknap.cli.render.terminal import note
from metaknap.errors import InputError, quoted

if TYPE_CHECKING:
    from metaknap.formats.options import Options

Decorator = Callable[[Any], Any]

_NAMED_CAPACITY = re.compile(r"(.*?) *(?:<=|==?|≤)([^=]*)")
_OTHER_LIMIT = re.compile(r"(>=|=>|[≥<>])[^=<>]*$")


class Command(click.Command):
    """Lists its options in sections, and says so where one is given several values in vain."""

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(context) if isinstance(each, click.Option)]
        for title, members in sections_of(list(options)).items():
            records = [option.get_help_record(context) for option in members]
            with formatter.section(title):
                formatter.write_dl([record for record in records if record], col_max=24)

    def parse_args(self, context: click.Context, arguments: list[str]) -> list[str]:
        _, _, options_given = self.make_parser(context).parse_args(list(arguments))
        for option, count in Counter(options_given).items():
            if count > 1 and not option.multiple and option.nargs > 0:
                note(f"{option.opts[0]} is given {count} times, and only the last counts.")
        return super().parse_args(context, arguments)


class _File(click.Path):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        name = os.fsdecode(super().convert(value, param, ctx))
        return Path(os.path.expanduser(name))


FILE = _File(readable=False)


def stack(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


budget_options = stack(
    click.option(
        "--set",
        "pairs",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change one of the plugin's settings, as in beta=3. You can repeat it.",
    ),
    click.option("--ants", metavar="N", help="How many ants build a choice in each cycle."),
    click.option("--cycles", metavar="N", help="Stop after N cycles."),
    click.option("--evaluations", metavar="N", help="Stop after scoring N solutions."),
    click.option("--time-limit", metavar="SECONDS", help="Stop after searching for this long."),
    click.option("--target", metavar="PROFIT", help="Stop as soon as a choice is this good."),
)

reading_options = stack(
    click.option(
        "--capacity",
        multiple=True,
        metavar="C",
        help="The budget, such as 50000. To limit several columns, give it once for each, as in "
        "Cost=50000.",
    ),
    click.option(
        "--profit-column",
        metavar="NAME",
        help="The column to maximise. Give any column by its name, or by its position from 1.",
    ),
    click.option(
        "--weight-column",
        multiple=True,
        metavar="NAME",
        help="The column that the capacity limits. You can repeat it.",
    ),
    click.option("--name-column", metavar="NAME", help="The column that names the items."),
    click.option(
        "--label-column",
        metavar="NAME",
        help="A column to show beside each name, to tell rows apart.",
    ),
    click.option(
        "--profit-percent/--no-profit-percent",
        default=None,
        help="Whether profits are percentages of the weight.",
    ),
    click.option("--skip-invalid", is_flag=True, help="Leave out rows that cannot be used."),
    click.option("--decimal", metavar="MARK", help="The decimal mark: '.' or ','."),
    click.option(
        "--totals-row/--no-totals-row", default=None, help="Whether the last row holds totals."
    ),
    click.option("--rows", metavar="A-B,C", help="Which rows are the items, as in 2-7,10."),
    click.option(
        "--where",
        multiple=True,
        metavar="TEXT",
        help="Use only the rows that match, as in 'Customer = K1'. You can repeat it.",
    ),
    click.option(
        "--day-first/--month-first", default=None, help="How to read a date such as 01/11/2026."
    ),
    click.option(
        "--sheet", metavar="NAME", help="Which sheet of a workbook to read, by name or position."
    ),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1251."),
    click.option(
        "--format",
        metavar="NAME",
        help="csv, tsv, markdown, json, xlsx, xls, ods, pabulib, lp, mps, pisinger, plain, kplib, "
        "jooken, mknap1, mknap2, multiple, zitzler, voptlib, mobkp, quadratic, setunion, "
        "coverage, assignment or packing.",
    ),
)

requirement_options = stack(
    click.option(
        "--maximize",
        multiple=True,
        metavar="COLUMN",
        help="The column whose total should be greatest, or count for the most items.",
    ),
    click.option(
        "--minimize",
        multiple=True,
        metavar="COLUMN",
        help="The column whose total should be least. It can also be count, bins, or 'max COLUMN"
        " per bin'.",
    ),
    click.option(
        "--require",
        multiple=True,
        metavar="TEXT",
        help="A rule that the choice must meet, such as 'count <= 3 per Club'. You can repeat "
        "it, or give a file of rules as @FILE.",
    ),
    click.option(
        "--include",
        multiple=True,
        metavar="ITEMS",
        help="Items that must be chosen: names between commas.",
    ),
    click.option(
        "--exclude",
        multiple=True,
        metavar="ITEMS",
        help="Items that must not be chosen: names between commas.",
    ),
    click.option(
        "--quantity",
        metavar="COLUMN|N|unlimited",
        help="The most copies that may be taken of each item.  [default: 1]",
    ),
    click.option(
        "--quantity-column",
        metavar="NAME",
        help="The column of quantities, if you must give it by position.",
    ),
    click.option(
        "--needs-column",
        metavar="NAME",
        help="The column that lists the items that each one depends on.",
    ),
    click.option(
        "--conflicts-column",
        metavar="NAME",
        help="The column that lists the items that cannot be chosen with each one.",
    ),
    click.option(
        "--given",
        multiple=True,
        metavar="ITEMS",
        help="Items that are done already. They meet a need, and count in no total.",
    ),
    click.option(
        "--bonus",
        multiple=True,
        metavar="TEXT",
        help="An extra profit if two items are both chosen, as in 'A with B = 15'. You can "
        "repeat it, or give @FILE.",
    ),
    click.option(
        "--shared",
        multiple=True,
        metavar="COLUMN=FILE",
        help="Costs or values that items share. COLUMN lists what each item uses, and FILE has a"
        " row for each of those. Each counts once. You can repeat it.",
    ),
    click.option(
        "--bin",
        "bins",
        multiple=True,
        metavar="C",
        help="A kind of bin, such as a van or a board: 50, 4x50, or 'Van: 2x Weight=50 Volume=3;"
        " costs 120'. You can repeat it, or give @FILE.",
    ),
    click.option(
        "--bins-from",
        metavar="FILE",
        help="A table of bins, such as a stock list. A --bin with {Column} in it is repeated for"
        " each of its rows.",
    ),
    click.option(
        "--precedence",
        type=click.Choice(["strict", "weak"]),
        help="Treat each --bin as a period. What an item needs must be in an earlier one "
        "(strict), or in the same or an earlier one (weak).",
    ),
    click.option(
        "--slots",
        metavar="TEXT",
        help="Places that take one item each, as in 'GK, 4x DEF, Flex=DEF/MID'.",
    ),
    click.option(
        "--slot-column",
        metavar="NAME",
        help="The column that lists the slots that each item can fill.",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="NAME=FORMULA",
        help="Add a computed column, as in 'NPV = npv(8%, Y1:Y3) - Cost'. You can repeat it.",
    ),
    click.option(
        "--step", metavar="STEP", help="Allow fractions of an item, in steps such as 0.01."
    ),
)

worker_options = stack(
    click.option("--jobs", type=int, default=1, show_default=True, help="Local worker processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler's workers."),
    click.option("--retry-failed", is_flag=True, help="Do the runs again that failed before."),
    click.option(
        "--timeout", type=float, metavar="SECONDS", help="A run that takes longer has failed."
    ),
)

output_options = stack(
    click.option(
        "--html", type=FILE, metavar="FILE", help="Write one self-contained page, with figures."
    ),
    click.option("--latex", type=FILE, metavar="FILE", help="Write a booktabs table for a paper."),
    click.option(
        "--plot", type=FILE, metavar="FILE", help="Draw the progress: .pdf, .svg or .png."
    ),
    click.option(
        "--by",
        type=click.Choice(["cycles", "evaluations", "time"]),
        help="The axis of --plot.  [default: that of the budget]",
    ),
)

instance_option = click.option(
    "--instance",
    "number",
    type=int,
    default=1,
    metavar="K",
    help="Which instance to solve, if the file has several. The first is 1.",
)

polish_option = click.option(
    "--polish/--no-polish",
    default=True,
    help="Whether exchanges and proofs add to a front that the recipe has found.  [default: yes]",
)

best_known_option = click.option(
    "--best-known",
    type=FILE,
    multiple=True,
    metavar="FILE",
    help="Published values, in the columns file, value and perhaps instance; repeatable.",
)

baseline_option = click.option(
    "--baseline", metavar="RECIPE", help="Test the others against this one alone."
)


def study_options(seeds: int, out: str) -> Decorator:
    """For a command that runs contenders on many instances, with these defaults."""
    return stack(
        click.option(
            "--seeds",
            type=int,
            default=seeds,
            show_default=True,
            metavar="N",
            help="Use the seeds 1 to N.",
        ),
        click.option(
            "--out", type=FILE, default=out, show_default=True, metavar="FILE", help="The store."
        ),
        worker_options,
        budget_options,
        click.option(
            "--instance",
            "numbers",
            metavar="K[-L]",
            help="Which instances to use, of each file that has several, as in 1-10.",
        ),
        requirement_options,
        reading_options,
    )


def parse_range(text: str | None) -> range | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", text)
    if not match:
        raise InputError(f"--instance takes a number or a range such as 1-10, not {quoted(text)}")
    first = int(match[1])
    last = int(match[2]) if match[2] else first
    return range(first, last + 1)


def take_settings(arguments: dict[str, Any]) -> dict[str, Any]:
    """Remove the budget options from `arguments`, and return them as settings."""
    from metaknap.recipes.building import parse_setting
    from metaknap.recipes.limits import with_budget

    keys = "ants", "cycles", "time_limit", "target", "threads", "evaluations"
    limits = {key: arguments.pop(key, None) for key in keys}
    settings = dict(map(parse_setting, arguments.pop("pairs")))
    return with_budget(settings, **limits)


def to_options(capacity: tuple[str, ...], **rest: Any) -> "Options":
    from metaknap.formats.options import Options

    return Options(capacity=_parse_capacities(capacity), **rest)


def _parse_capacities(texts: tuple[str, ...]) -> dict[str, str] | tuple[str, ...] | None:
    """By column if they are written `COLUMN=C`, and else as they are."""
    if not texts:
        return None
    by_column = {}
    for text in texts:
        if _OTHER_LIMIT.search(text):
            raise InputError(
                f"a capacity is written COLUMN=C and means at most, unlike {quoted(text)}; "
                "--require takes any other limit"
            )
        match = _NAMED_CAPACITY.fullmatch(text)
        if match:
            by_column[match[1]] = match[2]
    if not by_column:
        return texts
    if len(by_column) < len(texts):
        raise InputError("give every --capacity as COLUMN=C, each column once, or none so")
    return by_column
