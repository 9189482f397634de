"""How tangled the source is: python tests/benchmarks/structure.py [CHECKOUT ...]

The words below cover the names of every release, so that checkouts can be compared.
"""

import ast
import re
import sys
from pathlib import Path

from common import ROOT, header, row

# A name that says what kind of problem is at hand, when it stands in a condition.
KIND = re.compile(
    r"_?(extras|features|overlaps|overlapping|links|blueprint|fleet|bins|layout|placing|objective"
    r"|function|scorer|step|is_plain|is_additive|is_separable|needs_repair|is_about_bins"
    r"|changes_profit|exact_bins|overlaps_of|fleet_of|own_objective|is_pure_packing|is_stated"
    r"|has_(overlaps|links|bins|bins_that_differ|slots|copies|many_copies|own_objective"
    r"|one_capacity|only_capacities)|(Knapsack|Linear|Bin)Model)|_(rows|quantities|parcels)"
)
OF_FILES = "layout", "_rows"  # In `formats`, these speak of a file's columns and rows.
# A class that holds a problem, or its bins or overlaps, and that several modules pass around.
FORMS = {
    *("Instance", "InstanceData", "Formulation", "Program", "BinProgram", "Problem"),
    *("Overlapping", "Overlaps", "Links", "OverlapProblem", "Blueprint", "InitialState"),
    *("OverlapData", "LinkedProgram"),
    *("Fleet", "BinTypes", "BinLayout", "Bins", "Placing", "BinData", "Model"),
}
BRANCHES = (ast.If, ast.IfExp, ast.For, ast.While, ast.ExceptHandler, ast.comprehension, ast.BoolOp)


def conditions(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.If | ast.IfExp | ast.While | ast.Assert):
            yield node.test
        elif isinstance(node, ast.comprehension):
            yield from node.ifs
        elif isinstance(node, ast.BoolOp):
            yield node


def lines_that_test_the_kind(tree, other_meanings):
    lines = set()
    for condition in conditions(tree):
        for node in ast.walk(condition):
            is_called = isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
            name = node.func.id if is_called else getattr(node, "attr", "")
            if isinstance(node, ast.Name) and node.id in ("fleet", "layout", "overlapping"):
                name = node.id
            if isinstance(node, ast.Name) and node.id.endswith("Model"):
                name = node.id
            if KIND.fullmatch(name) and name not in other_meanings:
                lines.add(node.lineno)
    return lines


def lines_of_code(text, tree):
    lines = {k for k, line in enumerate(text.splitlines(), 1) if line.strip()[:1] not in ("", "#")}
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            lines -= set(range(node.lineno, node.end_lineno + 1))
    return len(lines)


def measure(checkout):
    tests, files, in_core, lines, branches, forms = 0, 0, 0, 0, 0, set()
    for path in Path(checkout, "metaknap").rglob("*.py"):
        text = path.read_text()
        tree = ast.parse(text)
        other_meanings = OF_FILES if "formats" in path.parts else ()
        count = len(lines_that_test_the_kind(tree, other_meanings))
        tests += count
        files += 1 if count else 0
        in_core += count if path.parent.name == "core" else 0
        lines += lines_of_code(text, tree)
        branches += sum(isinstance(node, BRANCHES) for node in ast.walk(tree))
        forms |= {node.name for node in tree.body if isinstance(node, ast.ClassDef)} & FORMS
    density = f"{100 * branches / lines:.1f}"
    return f"{tests}, in {files} files", in_core, len(forms), f"{lines:,}", density


if __name__ == "__main__":
    header("Checkout", "Tests of the kind", "In core", "Forms", "Lines", "Branches in 100 lines")
    for checkout in sys.argv[1:] or [ROOT]:
        row(Path(checkout).name, *measure(checkout))
