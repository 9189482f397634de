"""Reading and studies at scale: python tests/benchmarks/scale.py [reading jobs store]"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import header, in_new_process, row, run_parts, timed

import metaknap
from metaknap.study.running.contender import Task, enter


def _measure(setup, statement):
    """The seconds and the extra memory that a statement takes in a new process."""
    setup = f"import time, csv, metaknap; metaknap.read; {setup}\nbegan = time.perf_counter()\n"
    finish = "\nprint(time.perf_counter() - began)"
    seconds, peak = min(in_new_process(setup + statement + finish) for _ in range(2))
    return seconds, peak - in_new_process(setup + finish)[1]


def _in_euros(cents):
    return f"{cents / 100:,.2f} €".translate(str.maketrans(",.", ".,"))


def reading():
    header("Rows", "Time", "× a bare `csv.reader` pass", "Memory", "With `1.234,56 €`")
    with tempfile.TemporaryDirectory() as folder:
        for count in (100_000, 300_000, 1_000_000):
            plain, euros = Path(folder, "plain.csv"), Path(folder, "euros.csv")
            pairs = list(
                enumerate(np.random.default_rng(1).integers(1, 10**6, (count, 2)).tolist())
            )
            lines = (f"item {item},{weight / 100},{value}\n" for item, (weight, value) in pairs)
            plain.write_text("name,weight,value\n" + "".join(lines))
            lines = (f"item {item};{_in_euros(w)};{_in_euros(v)}\n" for item, (w, v) in pairs)
            euros.write_text("name;weight;value\n" + "".join(lines))
            bare, _ = _measure("", f"for _ in csv.reader(open({str(plain)!r}, newline='')): pass")
            (seconds, memory), (dressed, _) = (
                _measure("", f"metaknap.read({str(path)!r}, 1000)") for path in (plain, euros)
            )
            figures = f"{seconds:.2f} s", f"{seconds / bare:.1f}", f"{memory:.0f} MB"
            row(f"{count:,}", *figures, f"{dressed / seconds:.2f}×")


def jobs():
    header("Jobs", "`reproduce`", "The solver's time ÷ jobs", "Ratio")
    walls = []
    for count in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "metaknap", "reproduce", "--jobs", str(count)]
            walls.append(
                timed(subprocess.run, command, cwd=folder, capture_output=True, check=True)[0]
            )
            lines = Path(folder, "paper.jsonl").read_text().splitlines()
            own = sum(json.loads(line)["seconds"] for line in lines) / count
            row(count, f"{walls[-1]:.1f} s", f"{own:.1f} s", f"{walls[-1] / own:.2f}")
    print(f"\nTwo jobs are {walls[0] / walls[1]:.2f} times as fast as one.")


def store():
    """One real run of each contender stands in for all the seeds."""
    header("Records", "Resume", "Memory", "Report", "Memory")
    instances = [metaknap.generate(3, 50, instance=number) for number in range(1, 101)]
    plugins = ["acs", "acs-dynamic"]
    contenders = enter(plugins, {})
    outcomes = {
        (instance, contender): metaknap.solve(instance, contender.plugin).to_dict()
        | {"status": "ok"}
        for instance in instances
        for contender in contenders
    }
    for seeds in (50, 150, 500):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "runs.jsonl")
            with path.open("w") as file:
                for (instance, contender), outcome in outcomes.items():
                    for seed in range(1, seeds + 1):
                        record = Task(instance, contender, seed).record(outcome | {"seed": seed})
                        print(json.dumps(record), file=file)
            setup, size = "import scipy.stats; metaknap.compare", path.stat().st_size
            resume = (
                f"metaknap.compare('knapPI_3_50_1000', {plugins}, seeds={seeds}, out={str(path)!r})"
            )
            figures = [
                _measure(setup, code) for code in (resume, f"metaknap.report({str(path)!r})")
            ]
            assert path.stat().st_size == size, "resuming repeated some runs"
            row(
                f"{200 * seeds:,}",
                *(text for s, mb in figures for text in (f"{s:.1f} s", f"{mb:.0f} MB")),
            )


if __name__ == "__main__":
    run_parts(reading, jobs, store)
