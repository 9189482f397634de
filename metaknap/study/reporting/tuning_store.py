"""A store of `tune` holds two studies: the trials, and the test of their winner."""

import itertools
import json
import re
from collections import defaultdict
from pathlib import Path

import attrs

from metaknap.errors import InputError
from metaknap.study.reporting.runs import Note, Runs, description_of, load_runs
from metaknap.study.store import Record, read_records

_OF_THE_TEST = Note(
    "This is the test of a tuning, on instances that it never saw.", "--training shows the trials."
)
_OF_THE_TRIALS = Note(
    "These are the trials of a tuning. The leader was chosen on these very instances, so its lead "
    "is overstated."
)
_OF_SEVERAL = Note("The store holds several tunings, whose trials may be mixed. Give each its own.")


def load_study(path: Path, training: bool) -> Runs:
    """The test, if the store has one, or on request the trials. Any other store is whole."""
    tested, finalists, is_tuning = _the_test(path)
    if training and not is_tuning:
        raise InputError(f"{path}: it is no store of tune, so it has no training runs")
    if not is_tuning:
        return load_runs(path)

    def is_of_the_test(record: Record) -> bool:
        return record["fingerprint"] in tested and _identity(record) in finalists

    wants_test = bool(tested) and not training
    runs = load_runs(path, (r for r in read_records(path) if is_of_the_test(r) == wants_test))
    notes = [_OF_THE_TEST if wants_test else _OF_THE_TRIALS]
    if _goes_back_to_training(path):
        notes.append(_OF_SEVERAL)
    return attrs.evolve(runs, notes=notes, are_of_a_tuning=True)


def _goes_back_to_training(path: Path) -> bool:
    roles = (record.get("role") for record in read_records(path))
    return ("test", "training") in itertools.pairwise(roles)


def _the_test(path: Path) -> tuple[set[str], set[str], bool]:
    """Its instances, its contenders, and whether the store is of a tuning at all."""
    contenders_on: dict[str, set[str]] = defaultdict(set)
    tested = set[str]()
    finalists = set[str]()
    roles = set[str]()
    plugins = set[str]()
    defaults = ""
    is_old = True
    for record in read_records(path):
        identity = _identity(record)
        contenders_on[record["fingerprint"]].add(identity)
        plugins.add(re.sub(r":[^:+]*=[^+]*", "", record["plugin"]))
        roles.add(str(record.get("role")))
        if "n_objectives" in record:
            is_old = False
        if record.get("role") == "test":
            tested.add(record["fingerprint"])
            finalists.add(identity)
        elif tested:  # Another tuning begins, and the earlier test is not of it.
            tested = set()
            finalists = set()
        defaults = defaults or identity  # They run first.
    if roles == {"None"} and is_old and len(plugins) == 1:
        return _by_its_shape(contenders_on)
    return tested, finalists | {defaults}, bool(roles) and roles <= {"training", "test"}


def _by_its_shape(contenders_on: dict[str, set[str]]) -> tuple[set[str], set[str], bool]:
    """Older records have no role. A tuning has many settings on one half, and two on the other."""
    tested = {key for key, contenders in contenders_on.items() if len(contenders) == 2}
    finalists = {each for key in tested for each in contenders_on[key]}
    trained = [each for each in contenders_on.values() if len(each) > 2 and finalists <= each]
    are_halves = len(trained) + len(tested) == len(contenders_on)
    is_tuning = len(finalists) == 2 and are_halves and len(trained) - len(tested) in (0, 1)
    return tested, finalists, is_tuning


def _identity(record: Record) -> str:
    return json.dumps(description_of(record) | {"plugin": None}, sort_keys=True)
