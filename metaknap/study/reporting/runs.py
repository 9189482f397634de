"""A store's runs, arranged by contender, instance and seed."""

import bisect
import json
import math
import re
import statistics
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import attrs

from metaknap.display.text import natural
from metaknap.errors import InputError
from metaknap.study.best_known import BestKnown, InstanceSource
from metaknap.study.reporting.cases import Case
from metaknap.study.reporting.labels import PARTS, Appearance, Naming, namings_for
from metaknap.study.store import Record, read_records

_UNNAMED = Naming("")
_CLOCK_NOISE = 1.25  # A run that took so little longer than another was as quick.
_LIMITS = "cycles", "evaluations", "time_limit"


class StoredRun(NamedTuple):
    profit: float  # NaN if it found no valid choice.
    cycles: int
    best_cycle: float
    seconds: float
    improvements: "array[float]"  # Flattened (cycle, seconds, profit), to keep a large store small.
    evaluations: "array[float]"  # At each improvement, and at the end.
    met_a_limit: bool  # Otherwise more time would have changed nothing.

    @property
    def seconds_to_best(self) -> float:
        if self.improvements:
            return self.improvements[-2]
        return math.nan if math.isnan(self.profit) else 0.0

    def profit_after(self, seconds: float) -> float:
        if not self.improvements or self.seconds <= _CLOCK_NOISE * seconds:
            return self.profit
        reached = bisect.bisect_right(self.improvements[1::3], seconds)
        return self.improvements[3 * reached - 1] if reached else math.nan


_NO_ANSWER = StoredRun(math.nan, 0, math.nan, math.nan, array("d"), array("d", [math.nan]), False)


@attrs.define(eq=False)
class Entrant:
    """One configuration, with its finished runs by instance and seed."""

    description: Record
    first_line: int
    last_line: int = 0
    naming: Naming = _UNNAMED
    runs: dict[str, dict[int, StoredRun]] = attrs.field(factory=lambda: defaultdict(dict))
    failures: dict[tuple[str, int], str] = attrs.field(factory=dict)
    uncounted: list[str] = attrs.field(factory=list)  # What tries moves that are no evaluations.
    has_true_evaluations: bool = True  # Older stores have only the cycles and the ants.

    @property
    def label(self) -> str:
        return self.naming.label

    @property
    def budget(self) -> Record:
        """A solver without ants keeps its own limit on cycles beside one on evaluations."""
        budget: Record = self.description["budget"]
        has_no_cycles = "evaluations" in budget and not any(run.cycles for run in self.every_run())
        return budget | {"cycles": None} if has_no_cycles else budget

    def every_run(self) -> Iterator[StoredRun]:
        return (run for by_seed in self.runs.values() for run in by_seed.values())


class Note(NamedTuple):
    text: str
    advice: str = ""  # On the command line, which a paper's reader has no use for.


@attrs.frozen
class Runs:
    cases: dict[str, Case]  # By fingerprint.
    entrants: list[Entrant]
    notes: list[Note] = attrs.field(factory=list)  # On what was left out.
    are_of_a_tuning: bool = False

    @property
    def are_fronts(self) -> bool:
        return any(case.is_front for case in self.cases.values())

    @property
    def are_uneven(self) -> bool:
        """Whether the contenders finished different ones of `cases`."""
        finished = {frozenset(self.cases.keys() & entrant.runs.keys()) for entrant in self.entrants}
        return len(finished - {frozenset()}) > 1

    def in_order(self, descriptions: Sequence[Record]) -> "Runs":
        """Runs finish in any order, but a table should follow the command."""

        def place(entrant: Entrant) -> int:
            is_given = entrant.description in descriptions
            return descriptions.index(entrant.description) if is_given else len(descriptions)

        return attrs.evolve(self, entrants=sorted(self.entrants, key=place))

    def described(self, description: Record) -> Entrant:
        return next(entrant for entrant in self.entrants if entrant.description == description)

    def entrant(self, label: str) -> Entrant:
        """By its label, in which `2` may stand for `2.0`."""
        for key in (str, natural):
            for entrant in self.entrants:
                if key(label) in map(key, [entrant.label, *entrant.naming.aliases]):
                    return entrant
        labels = ", ".join(repr(entrant.label) for entrant in self.entrants)
        raise InputError(f"there is no contender {label!r}; choose from {labels}")

    def measure_against(self, best_known: BestKnown) -> None:
        if self.are_fronts:
            raise InputError("a best-known value is for one objective, and these runs are fronts")
        known = best_known.values_for({key: c.source for key, c in self.cases.items()})
        for fingerprint, value in known.items():
            self.cases[fingerprint].state(value, is_published=True)


def load_runs(path: Path, records: Iterable[Record] | None = None) -> Runs:
    runs = arrange(read_records(path) if records is None else records, are_current=False)
    if not runs.entrants:
        raise InputError(f"{path}: it holds no runs")
    return runs


def arrange(records: Iterable[Record], are_current: bool = True) -> Runs:
    """Unless they `are_current`, some may have been run with code that was edited since."""
    cases: dict[str, Case] = {}
    entrants: dict[str, Entrant] = {}
    for line, record in enumerate(records):
        description = description_of(record)
        if (identity := json.dumps(description)) not in entrants:
            entrants[identity] = Entrant(description, line)
        entrants[identity].last_line = line
        if record["fingerprint"] not in cases:
            cases[record["fingerprint"]] = _case_of(record)
        _learn(cases[record["fingerprint"]], record)
        _enter(entrants[identity], record)
    listed = list(entrants.values())
    appearances = [Appearance(each.description, each.first_line, each.last_line) for each in listed]
    for entrant, naming in zip(listed, namings_for(appearances, are_current), strict=True):
        entrant.naming = naming
    for fingerprint, case in cases.items():
        case.shared_seconds = min(_usual_seconds(each.runs.get(fingerprint, {})) for each in listed)
    return Runs(cases, sorted(listed, key=lambda entrant: natural(entrant.label)))


def description_of(record: Record) -> Record:
    return {key: record.get(key, {}) for key in ("plugin", *PARTS)}


def _case_of(record: Record) -> Case:
    source = InstanceSource.of_name(record["instance"] or record["fingerprint"][:8])
    if isinstance(file := record.get("file"), str):
        given = Path(file), record.get("instance_number", 1), str(record.get("family", ""))
        source = InstanceSource(source.name, *given)
    elif series := re.fullmatch(r"(knapPI_\d+_\d+_\d+)_\d+", source.name):
        source = source._replace(family=series[1])
    is_front = record.get("n_objectives", 1) != 1
    return Case(source, record["n_items"], bool(record.get("minimize")), is_front)


def _learn(case: Case, record: Record) -> None:
    value = record["optimum"]
    source = record.get("optimum_source")
    if value is not None and source in ("exact", "best known"):
        case.find(value, is_proven=source == "exact")
    elif value is not None:
        case.state(value, is_published=source == "published")
    if isinstance(exact := record.get("exact_profit"), int | float):
        case.find(exact, record.get("exact_optimal") is True)
    if "stored_optimum" in record:
        case.is_stored_otherwise = True
    if record["status"] == "ok":
        case.find(record["profit"], record["optimal"])


def _enter(entrant: Entrant, record: Record) -> None:
    fingerprint = record["fingerprint"]
    seed = record["seed"]
    if record["status"] == "ok":
        entrant.runs[fingerprint][seed] = _run_of(record)
        if "evaluations" not in record:
            entrant.has_true_evaluations = False
        entrant.uncounted = list(dict.fromkeys([*entrant.uncounted, *record.get("uncounted", ())]))
    elif record["status"] == "no_answer":
        entrant.runs[fingerprint][seed] = _NO_ANSWER
    if seed in entrant.runs.get(fingerprint, ()):
        entrant.failures.pop((fingerprint, seed), None)
    else:
        entrant.failures[fingerprint, seed] = str(record.get("error"))


def _run_of(record: Record) -> StoredRun:
    steps = array("d", [value for step in record["improvements"] for value in step])
    if "evaluations" in record:
        evaluations = [*record["evaluations_at"], record["evaluations"]]
    else:
        cycles = [*steps[::3], max(record["cycles"], record["best_cycle"])]
        evaluations = [cycle * record["budget"].get("ants", 1) for cycle in cycles]
    is_front = "points" in record  # Each of its sums met a limit.
    met_a_limit = not record["optimal"] and (is_front or record.get("stop") in _LIMITS)
    figures = (record[key] for key in ("profit", "cycles", "best_cycle", "seconds"))
    return StoredRun._make([*figures, steps, array("d", evaluations), met_a_limit])


def _usual_seconds(by_seed: dict[int, StoredRun]) -> float:
    seconds = [run.seconds for run in by_seed.values() if run.met_a_limit]
    return statistics.median(seconds) if seconds else math.inf
