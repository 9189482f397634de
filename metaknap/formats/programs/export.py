"""`--export`: the problem as an integer program, for another solver."""

import re
from decimal import Decimal
from pathlib import Path

import numpy as np

from metaknap.errors import InputError
from metaknap.formats.files import write_atomically
from metaknap.formats.programs.model import FileModel, FileRow, FileVariable
from metaknap.formats.programs.writing import lp_lines, mps_lines
from metaknap.formats.syntax.matching import without_accents
from metaknap.instance.amounts import EXACT
from metaknap.instance.instance import Instance, objectives_of
from metaknap.instance.size_limits import MAX_ENTRIES
from metaknap.kernels.numeric.arrays import Ints
from metaknap.kernels.state.rows import Rows
from metaknap.presolve.formulation import Restrictions, formulate
from metaknap.problem.bin_layout import BinLayout
from metaknap.problem.bin_program import Link, count_placements, with_placements
from metaknap.problem.linearisation import linearised
from metaknap.problem.program import Program

SUFFIXES = (".lp", ".mps")

# Solvers refuse huge amounts, so a row that has any is scaled down by a power of ten.
_HUGE = 10**15
_HUGE_ROW_EXPONENT = -12


def export(instance: Instance, path: Path) -> bool:
    """Return whether every number is written exactly."""
    try:
        model, is_exact = _model_of(instance)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    lines = mps_lines(model) if _is_mps(path) else lp_lines(model)
    write_atomically(path, "".join(f"{line}\n" for line in lines).encode())
    return is_exact


def negates_objective(instance: Instance, path: Path) -> bool:
    """Whether another solver will report the optimum with the opposite sign."""
    return _is_mps(path) and not instance.minimize


def _is_mps(path: Path) -> bool:
    return path.suffix.lower() == ".mps"


def _model_of(instance: Instance) -> tuple[FileModel, bool]:
    if instance.n_objectives > 1:
        raise InputError("it can hold only one objective")
    formulation = formulate(instance, Restrictions(), loosened=False)
    program, n = formulation.program, instance.n_items
    names = [_name("x", item, instance) for item in range(n)]
    if formulation.links:
        is_element = formulation.owners < 0
        program = linearised(program, formulation.links, is_element, np.zeros_like(is_element))
    for column, item in enumerate(formulation.owners[n:].tolist()):
        names.append(f"thing{column}" if item < 0 else _name("any", item, instance))
    if formulation.links:
        ends = zip(formulation.links.firsts, formulation.links.seconds, strict=True)
        names += (f"pair{first}_{second}" for first, second in ends)
    if formulation.layout:
        program = _with_placements(instance, program, formulation.layout, names)
    rows, upper = program.rows, program.upper
    rows = rows.over(0 * upper, np.arange(len(upper)), np.ones_like(upper), upper)
    profits, sign = objectives_of(instance)[0][0], -1 if instance.minimize else 1
    variables = []
    for name, gain, most in zip(names, program.gains.tolist(), upper.tolist(), strict=True):
        cost = Decimal(sign * gain).scaleb(-formulation.places, EXACT)
        variables.append(FileVariable(name, cost, upper=Decimal(most), is_integer=True))
    model = FileModel(variables, _file_rows(rows, upper), bool(instance.minimize))
    is_objective_exact = not profits.unrounded and formulation.places >= profits.places
    return model, bool(formulation.is_exact and is_objective_exact)


def _file_rows(rows: Rows, upper: Ints) -> list[FileRow]:
    """Each with only the limits that can be broken."""
    least, most = rows.reach(0 * upper, upper)
    file_rows = []
    for index in range(len(rows.at_most)):
        span = slice(rows.starts[index], rows.starts[index + 1])
        amounts = rows.amounts[span].tolist()
        is_huge = max(map(abs, amounts), default=0) >= _HUGE
        exponent = _HUGE_ROW_EXPONENT if is_huge else 0
        row = FileRow(f"row{index + 1}")
        for column, amount in zip(rows.items[span].tolist(), amounts, strict=True):
            row.coefficients[column] = Decimal(amount).scaleb(exponent, EXACT)
        if rows.at_least[index] > least[index]:
            row.at_least = Decimal(int(rows.at_least[index])).scaleb(exponent, EXACT)
        if rows.at_most[index] < most[index]:
            row.at_most = Decimal(int(rows.at_most[index])).scaleb(exponent, EXACT)
        file_rows.append(row)
    return file_rows


def _with_placements(
    instance: Instance, program: Program, layout: BinLayout, names: list[str]
) -> Program:
    """With a column for each item's copies in each bin, and one for each bin's being used."""
    n, placements = instance.n_items, count_placements(layout, "bin")
    if placements * len(layout.limits) > MAX_ENTRIES:
        raise InputError(f"{n:,} items in their bins have over {MAX_ENTRIES:,} amounts")
    columns = np.arange(len(program.upper))
    link = Link(columns, (columns < n).astype(np.int64), np.zeros(n, np.int64))
    if (built := with_placements(program, link, layout, "bin")) is None:
        raise InputError("its totals over all bins are too large")
    whole, (_, bins, items, groups, _, _) = built
    names += (_name(f"bin{k + 1}_x", item, instance) for k, item in zip(bins, items, strict=True))
    names += (f"bin{k + 1}_used" for k in range(len(groups)))
    return whole


def _name(prefix: str, item: int, instance: Instance) -> str:
    """The index keeps it unique, and apart from the formats' own words."""
    name = without_accents(instance.names[item]) if instance.names else ""
    return "_".join([f"{prefix}{item}", *re.findall("[A-Za-z0-9]+", name)])[:60]
