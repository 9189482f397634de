"""Awkward files, each with the outcomes that are right for it."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).with_name("cases")
CASES = [
    case | {"file": listing.with_name(case["file"])}
    for listing in sorted(FOLDER.glob("*/cases.json"))
    for case in json.loads(listing.read_text())
]


def has(found, wanted):
    """A mapping may have more keys than are wanted."""
    if isinstance(wanted, dict):
        return all(has(found[key], value) for key, value in wanted.items())
    if isinstance(wanted, list):
        return len(found) == len(wanted) and all(map(has, found, wanted))
    return found == wanted


def options_of(case):
    """A case's time limit is for benchmarks. A test gives it `cycles`, which no clock decides."""
    options = list(case["options"])
    if "cycles" not in case:
        return options
    if "--time-limit" in options:
        place = options.index("--time-limit")
        del options[place : place + 2]
    seed = [] if "--seed" in options else ["--seed", 1]
    return [*options, *seed, "--cycles", case["cycles"]]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_the_outcome_is_one_of_the_right_ones(cli, case, monkeypatch):
    monkeypatch.chdir(case["file"].parent)
    run = cli(case.get("command", "solve"), case["file"], *options_of(case), "--json")
    if run.status:
        assert case[{2: "refusal", 3: "no_answer"}[run.status]] in run.err.splitlines()[-1]
    elif "profit" in case and case.get("note", "\0") not in run.err:
        assert (run.json["profit"], run.json["optimal"]) == (case["profit"], True)
        assert "Warning" not in run.err
    elif "at_most" in case:
        assert run.json["profit"] <= case["at_most"]
    elif "note" in case or "json" not in case:
        assert case["note"] in run.err
    if not run.status:
        assert has(run.json, case.get("json", {})), run.out
    if "alternatives" in case:
        assert [each["profit"] for each in run.json["alternatives"]] == case["alternatives"]
