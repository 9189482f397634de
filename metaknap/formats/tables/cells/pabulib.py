"""Pabulib's participatory budgets: the sections META, PROJECTS and VOTES."""

import csv
import io
import re
from collections import Counter

import attrs

from metaknap.formats.options import Options, Row
from metaknap.formats.tables.grid import Grid, cell, check_extent, filled
from metaknap.model.errors import InputError

SIGNATURE = re.compile(r"\s*META[;\s]*[\r\n]\s*key\s*;\s*value", re.IGNORECASE)

# The other keys, such as max_length, are rules for a ballot and not for the outcome.
_LIMITS = re.compile(r"budget(_per_\w+)?|min_project_score_threshold")

Section = list[tuple[int, Row]]


def read_grid(text: str, options: Options, notes: list[str]) -> tuple[Grid, Options]:
    """The projects under the budget, and the options that this format implies."""
    sections = _sections(text)
    meta = {row[0]: (number, cell(row, 1)) for number, row in sections.get("META", [])}
    if len(projects := sections.get("PROJECTS", [])) < 2:
        raise InputError("it has no PROJECTS; is it truncated?")
    if (stated := meta.get("num_projects", (0, ""))[1]).isdigit() and int(stated) != len(
        projects
    ) - 1:
        raise InputError(
            f"it states {stated} projects and has {len(projects) - 1}; is it truncated?"
        )
    header = projects[0][1]
    profit = options.objective or ("score" if "score" in header else "votes")
    if profit == "votes" and profit not in header:
        votes = _count_votes(sections.get("VOTES", []))
        projects = [
            (n, (*row, *[""] * (len(header) - len(row)), votes[row[0]])) for n, row in projects
        ]
        projects[0] = projects[0][0], (*header, profit)
        notes.append("The votes are counted from the ballots.")
    elif ballots := sections.get("VOTES"):
        notes.append(f"Left out rows {ballots[0][0] - 1}-{ballots[-1][0]}: ballots, not items.")
    limits = [(n, (key, value)) for key, (n, value) in meta.items() if _LIMITS.fullmatch(key)]
    numbers, rows = zip(*limits, *projects, strict=True)
    grid = Grid("pabulib", list(rows), ";", header=len(limits), numbers=numbers)
    return grid, attrs.evolve(
        options,
        profit_column=options.profit_column if options.objectives else profit,
        name_column=options.name_column or ("name" if "name" in header else 1),
        rows=options.rows or range(projects[1][0], projects[-1][0] + 1),
    )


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


def _count_votes(ballots: Section) -> Counter[str]:
    if not ballots or "vote" not in ballots[0][1]:
        raise InputError("its projects have no votes, and it has no ballots; give --profit-column")
    column = ballots[0][1].index("vote")
    return Counter(p.strip() for _, row in ballots[1:] for p in set(cell(row, column).split(",")))
