"""Pabulib's participatory budgets: the sections META, PROJECTS and VOTES."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import attrs

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Options, Row
from metaknap.formats.syntax.language import parse_requirements
from metaknap.formats.syntax.matching import key_of
from metaknap.formats.tables.cells.grid import Grid, cell, check_extent, filled
from metaknap.instance.amounts import to_decimal

SIGNATURE = re.compile(r"\s*META[;\s]*[\r\n]\s*key\s*;\s*value", re.IGNORECASE)

# Each key of budgets for parts, the key that names the parts, and the projects' column.
_PARTS = {
    "budget_per_category": ("categories", "category"),
    "budget_per_neighborhood": ("neighborhoods", "neighborhood"),
}

Section = list[tuple[int, Row]]
Meta = dict[str, tuple[int, str]]  # Each key's row, and its value.


def read_grid(text: str, options: Options, notes: list[str]) -> tuple[Grid, Options]:
    """The projects under the budget, and the options that this format implies.

    Keys such as max_length are rules for a ballot and not for the outcome.
    """
    sections = _sections(text)
    meta = {row[0]: (number, cell(row, 1)) for number, row in sections.get("META", [])}
    projects = sections.get("PROJECTS", [])
    ballots = sections.get("VOTES", [])
    if len(projects) < 2:
        raise InputError("it has no PROJECTS; is it truncated?")
    stated = _value(meta, "num_projects")
    count = len(projects) - 1
    if stated.isdigit() and int(stated) != count:
        raise InputError(f"it states {stated} projects and has {count}; is it truncated?")
    header = projects[0][1]
    has_points = len(ballots) > 1 and "points" in ballots[0][1]
    support = "score" if "score" in header or has_points else "votes"
    is_needed = options.objective in (None, support) or "min_project_score_threshold" in meta
    if support not in header and is_needed:
        projects = _with_column(projects, support, _tally(ballots, meta, projects))
        notes.append(f"The column {support!r} is counted from the ballots.")
    elif ballots:
        notes.append(f"Left out rows {ballots[0][0] - 1}-{ballots[-1][0]}: ballots, not items.")
    if options.objective == "votes" and "votes" not in projects[0][1]:
        projects = _with_column(projects, "votes", _count_votes(ballots))
    budget = [(meta["budget"][0], ("budget", meta["budget"][1]))] if "budget" in meta else []
    numbers, rows = zip(*budget, *projects, strict=True)
    grid = Grid("pabulib", list(rows), ";", header=len(budget), numbers=numbers)
    rules = (*_least_score(meta, projects, support), *_budgets_of_parts(meta, projects))
    has_weights = options.weight_columns or options.has_bin_capacities or "cost" not in header
    return grid, attrs.evolve(
        options,
        profit_column=options.profit_column if options.objectives else support,
        weight_column=options.weight_column if has_weights else "cost",
        name_column=options.name_column or ("name" if "name" in header else 1),
        rows=options.rows or range(projects[1][0], projects[-1][0] + 1),
        require=options.require + rules,
        requirements=[*options.requirements, *parse_requirements(rules)],
    )


def _value(meta: Meta, key: str) -> str:
    return meta[key][1] if key in meta else ""


def _number(text: str, what: str, row: int) -> Decimal:
    try:
        return to_decimal(text.strip())
    except InputError as error:
        raise InputError(f"row {row}: {what} {error}") from None


def _cells(projects: Section, heading: str) -> list[tuple[int, Any]]:
    column = projects[0][1].index(heading)
    return [(number, cell(row, column)) for number, row in projects[1:]]


def _least_score(meta: Meta, projects: Section, support: str) -> list[str]:
    """A project with less support is not eligible."""
    key = "min_project_score_threshold"
    if not _value(meta, key):
        return []
    least = _number(meta[key][1], key, meta[key][0])
    scores = ((number, str(score)) for number, score in _cells(projects, support))
    if all(_number(score, f"the {support}", row) >= least for row, score in scores if score):
        return []
    return [f"none where {support} < {least:f}"]


def _budgets_of_parts(meta: Meta, projects: Section) -> list[str]:
    rules = []
    for key in (key for key in meta if key.startswith("budget_per_")):
        row = meta[key][0]
        budgets = meta[key][1].split(",")
        names_key, heading = _PARTS.get(key, ("", ""))
        names = [name.strip() for name in _value(meta, names_key).split(",")]
        if heading not in projects[0][1] or len(names) != len(budgets) or not all(names):
            raise InputError(f"row {row}: it is not clear which projects {quoted(key)} limits")
        listed = {key_of(name) for _, text in _cells(projects, heading) for name in text.split(",")}
        for name, budget in zip(names, budgets, strict=True):
            most = _number(budget, key, row)
            quote = "'" if '"' in name else '"'
            if key_of(name) in listed:
                rules.append(f"cost <= {most:f} where {heading} has {quote}{name}{quote}")
    return rules


def _with_column(projects: Section, heading: str, totals: Mapping[str, Any]) -> Section:
    (header_row, header), *rows = projects
    padded = ((number, (*row, *[""] * (len(header) - len(row)))) for number, row in rows)
    filled_in = [(number, (*row, totals.get(row[0], 0))) for number, row in padded]
    return [(header_row, (*header, heading)), *filled_in]


def _sections(text: str) -> dict[str, Section]:
    check_extent(0, text.count(";"))
    sections: dict[str, Section] = {}
    section: Section = []
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=";")
    try:
        for cells in filter(filled, reader):
            row = tuple(map(str.strip, cells))
            if len(filled(row)) == 1 and row[0].upper() in ("META", "PROJECTS", "VOTES"):
                section = sections.setdefault(row[0].upper(), [])
            else:
                section.append((reader.line_num, row))
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}") from None
    return sections


def _tally(ballots: Section, meta: Meta, projects: Section) -> Mapping[str, Any]:
    """Each project's points, if the ballots have them, and else its votes."""
    votes = _count_votes(ballots)
    _check_ballots(ballots, meta)
    if "weight" in ballots[0][1]:
        raise InputError("its ballots have weights, which are not read; give --profit-column")
    if "points" not in ballots[0][1]:
        return votes
    scores = {row[0]: Decimal(0) for _, row in projects[1:]}
    for (row, vote), (_, given) in zip(
        _cells(ballots, "vote"), _cells(ballots, "points"), strict=True
    ):
        names, points = (str(text).split(",") if text else [] for text in (vote, given))
        if len(names) != len(points):
            raise InputError(f"row {row}: it has {len(points)} points for {len(names)} projects")
        for name, text in zip(map(str.strip, names), points, strict=True):
            scores[name] = scores.get(name, 0) + _number(text, "a project's points", row)
    key = "default_score"  # It stands for each project that a ballot omits.
    if _value(meta, key):
        default = _number(meta[key][1], key, meta[key][0])
        return {name: s + default * (len(ballots) - 1 - votes[name]) for name, s in scores.items()}
    return scores


def _check_ballots(ballots: Section, meta: Meta) -> None:
    stated = _value(meta, "num_votes")
    count = len(ballots) - 1
    if stated.isdigit() and int(stated) > count:
        raise InputError(f"it states {stated} ballots and has {count:,}; is it truncated?")


def _count_votes(ballots: Section) -> Counter[str]:
    if not ballots or "vote" not in ballots[0][1]:
        raise InputError("its projects have no votes, and it has no ballots; give --profit-column")
    chosen = (
        {name.strip() for name in str(vote).split(",")} for _, vote in _cells(ballots, "vote")
    )
    return Counter(name for names in chosen for name in names)
