"""Single cases that once were cliffs.

python tests/benchmarks/mixture_cases.py [cases miplib mmkp million assignment | FOLDER_OF_CASES]
"""

import contextlib
import gzip
import io
import json
import math
import sys
import tempfile
from pathlib import Path

import highspy
import models
import numpy as np
from common import ROOT, header, in_new_process, public_data, row, run_parts, timed

import metaknap
from metaknap import Bin, Instance
from metaknap.cli import main


def _solved(case):
    """The JSON of the command, or None if it failed."""
    printed, notes = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(notes),
        contextlib.suppress(SystemExit),
    ):
        main(["solve", case["file"], *case["options"], "--json"])
    if not printed.getvalue():
        print(notes.getvalue(), file=sys.stderr)
    return json.loads(printed.getvalue() or "null")


def _holds(case, answer):
    if "profit" not in answer:
        return False
    wanted = case.get("json", {}) | ({"profit": case["profit"]} if "profit" in case else {})
    is_as_wanted = all(answer[key] == value for key, value in wanted.items())
    return is_as_wanted and answer["profit"] <= case.get("at_most", math.inf)


def cases(folder=ROOT / "tests" / "formats" / "cases" / "mixtures"):
    """Each is run twice, so that loading the kernels is not counted."""
    header("Case", "Wanted", "Found", "Proven", "Seconds", "Holds")
    for case in json.loads((folder / "cases.json").read_text()):
        with contextlib.chdir(folder):
            _solved(case)
            took, answer = timed(_solved, case)
        answer = answer or {}
        wanted = case["profit"] if "profit" in case else f"at most {case['at_most']}"
        found = answer.get("profit", "–"), "yes" if answer.get("optimal") else "no"
        row(case["case"], wanted, *found, f"{took:.2f}", "yes" if _holds(case, answer) else "NO")


def _highs_on_file(packed, seconds):
    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": float(seconds)}
    for key, value in options.items():
        solver.setOptionValue(key, value)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / packed.stem
        path.write_bytes(gzip.decompress(packed.read_bytes()))
        solver.readModel(str(path))
    solver.run()
    return solver.getObjectiveValue(), solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


def miplib():
    header("File", "`auto`, 6 s", "Proven", "Seconds", "HiGHS, 3 s", "Proven", "Behind")
    for path in sorted((public_data() / "miplib").glob("*.mps.gz")):
        instance = metaknap.read(path)
        with contextlib.suppress(metaknap.NoAnswer):
            metaknap.solve(instance, time_limit=0.5)
        theirs, is_proven = _highs_on_file(path, 3)
        peer = f"{theirs:,.0f}", "yes" if is_proven else "no"
        try:
            took, result = timed(metaknap.solve, instance, seed=1, time_limit=6)
        except metaknap.NoAnswer:
            row(path.name, "–", "no", "–", *peer, "–")
            continue
        behind = 100 * (result.profit - theirs) / abs(theirs) * (1 if instance.minimize else -1)
        ours = f"{result.profit:,}", "yes" if result.optimal else "no", f"{took:.2f}"
        row(path.name, *ours, *peer, f"{behind:.3f}%")


def mmkp():
    header("`mmkp`, 1 s", "Seed", "Mean gap to the best known")
    files = [(model.instance(), value) for _, model, value in models.variants("mmkp")]
    metaknap.solve(files[-1][0], time_limit=1)
    for seed in (1, 2, 3):
        profits = [metaknap.solve(each, seed=seed, time_limit=1).profit for each, _ in files]
        gaps = 100 * (1 - np.divide(profits, [value for _, value in files]))
        row(f"{len(files)} files", seed, f"{gaps.mean():.3f}%")


def cut_list(pieces, seed):
    rng = np.random.default_rng([2026, seed])
    lengths = rng.choice(np.arange(300, 3000), 20, replace=False)
    quantities = rng.multinomial(pieces, rng.dirichlet(np.full(20, 2)))
    bars = [Bin(6000, number=math.inf, cost=1)]
    return Instance(None, lengths, quantities=quantities, bins=bars, minimize=True, pack_all=True)


def time_cut_list(pieces, seed):
    """The cells of its row, but for the memory."""
    metaknap.solve(cut_list(300, seed), seed=1, time_limit=1)
    instance = cut_list(pieces, seed)
    took, result = timed(metaknap.solve, instance, seed=1, time_limit=2)
    proven = "yes" if result.optimal else f"no, the bound is {result.bound:,}"
    cells = f"{pieces:,}", seed, f"{result.profit:,}", proven, f"{took:.2f}"
    return [str(cell) for cell in cells]


def million():
    header("Pieces of 20 lengths", "Seed", "Bars", "Proven", "Seconds", "Peak memory")
    for seed in range(3):
        for pieces in (1000, 1_000_000):
            with tempfile.TemporaryDirectory() as folder:
                report = Path(folder) / "cells.json"
                _, memory = in_new_process(
                    "import json, pathlib, sys\n"
                    f"sys.path.insert(0, {str(Path(__file__).parent)!r})\n"
                    "from mixture_cases import time_cut_list\n"
                    f"cells = json.dumps(time_cut_list({pieces}, {seed}))\n"
                    f"print(pathlib.Path({str(report)!r}).write_text(cells))"
                )
                row(*json.loads(report.read_text()), f"{memory:.0f} MB")


def generalised_assignment(kind, agents, seed, jobs=400):
    """Of the types C, D and E, as in Chu and Beasley's files and those that followed them."""
    rng, shape = np.random.default_rng([2026, seed]), (agents, jobs)
    if kind == "C":
        weights, costs = rng.integers(5, 26, shape), rng.integers(10, 51, shape)
    elif kind == "D":
        weights = rng.integers(1, 101, shape)
        costs = 111 - weights + rng.integers(-10, 11, shape)
    else:
        weights = (1 - 10 * np.log(1 - rng.random(shape))).astype(int)
        costs = np.maximum(1000 / weights - 10 * rng.random(shape), 1).astype(int)
    bins = [
        Bin(int(0.8 * weight.sum() / agents), profits=cost, weights=weight)
        for cost, weight in zip(costs, weights, strict=True)
    ]
    return Instance(None, bins=bins, minimize=True, pack_all=True)


def assignment():
    header("400 jobs, 3 of each, 2 s", "Agents", "Proven", "Mean gap to the bound")
    metaknap.solve(generalised_assignment("D", 10, 9), cycles=4)
    gaps = []
    for kind in "CDE":
        for agents in (10, 20, 40):
            problems = [generalised_assignment(kind, agents, seed) for seed in range(3)]
            results = [metaknap.solve(each, seed=1, time_limit=2) for each in problems]
            gaps.append(np.mean([100 * (each.profit / each.bound - 1) for each in results]))
            row(f"Type {kind}", agents, sum(each.optimal for each in results), f"{gaps[-1]:.3f}%")
    row("All", "", "", f"{np.mean(gaps):.3f}%")


if __name__ == "__main__":
    if sys.argv[1:] and (Path(sys.argv[-1]) / "cases.json").exists():
        cases(Path(sys.argv[-1]).resolve())
    else:
        run_parts(cases, miplib, mmkp, million, assignment)
