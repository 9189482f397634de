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
from metaknap.instance.instance import Instance, data_of
from metaknap.instance.size_limits import MAX_ENTRIES
from metaknap.kernels.numeric.arrays import Ints
from metaknap.kernels.state.rows import Rows
from metaknap.presolve.formulation import ELEMENT, formulate
from metaknap.presolve.restrictions import Restrictions
from metaknap.problem.bin_layout import BinLayout
from metaknap.problem.bin_program import ItemColumns, columns_of, count_placements, with_placements
from metaknap.problem.linked_program import linearise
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
    if instance.objective is not None:
        raise InputError("it cannot hold an objective of your own")
    data = data_of(instance)
    formulation = formulate(data, Restrictions())
    program = formulation.program
    links = formulation.links
    n = instance.n_items
    names = [_name("x", item, instance) for item in range(n)]
    for column, item in enumerate(formulation.user_items[n:].tolist()):
        names.append(f"thing{column}" if item == ELEMENT else _name("any", item, instance))
    if data.has_overlaps:
        is_element = formulation.user_items == ELEMENT
        program = linearise(program, links, is_element, np.zeros_like(is_element))
        ends = zip(links.firsts, links.seconds, strict=True)
        names += (f"pair{first}_{second}" for first, second in ends)
    if formulation.layout:
        program = _with_placements(instance, program, formulation.layout, names)
    rows = program.rows
    upper = program.upper
    rows = rows.over(0 * upper, np.arange(len(upper)), np.ones_like(upper), upper)
    profits = data.profit_terms[0]
    variables = []
    for name, gain, most in zip(names, program.gains.tolist(), upper.tolist(), strict=True):
        cost = Decimal(data.sign * gain).scaleb(-formulation.places, EXACT)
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
    n = instance.n_items
    placements = count_placements(layout, "bin")
    if placements * len(layout.limits) > MAX_ENTRIES:
        raise InputError(f"{n:,} items in their bins have over {MAX_ENTRIES:,} amounts")
    columns = np.arange(len(program.upper))
    items = ItemColumns(columns, (columns < n).astype(np.int64), np.zeros(n, np.int64))
    whole = with_placements(program, items, layout, "bin")
    if whole is None:
        raise InputError("its totals over all bins are too large")
    added = columns_of(whole)
    for pool, item in zip(added.pools, added.items, strict=True):
        names.append(_name(f"bin{pool + 1}_x", item, instance))
    names += (f"bin{k + 1}_used" for k in range(len(added.group_types)))
    names += [f"has{column}" for column in range(len(names), len(whole.upper))]
    if layout.is_min_max:
        names[-1] = "fullest_bin"
    return whole


def _name(prefix: str, item: int, instance: Instance) -> str:
    """The index keeps it unique, and apart from the formats' own words."""
    name = without_accents(instance.names[item]) if instance.names else ""
    return "_".join([f"{prefix}{item}", *re.findall("[A-Za-z0-9]+", name)])[:60]
