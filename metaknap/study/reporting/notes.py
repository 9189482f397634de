"""How a study was set up, and what a reader must bear in mind."""

import math
import statistics
from collections.abc import Iterator
from typing import Any

from metaknap.display.text import counted
from metaknap.study.reporting.cases import FOUND, Case
from metaknap.study.reporting.labels import edited_since
from metaknap.study.reporting.runs import Entrant, Runs
from metaknap.study.reporting.verdict import differences, listed

_MOST_NAMED = 5
_LEAST_SECONDS = 0.05  # In less, the order of the runs decides as much as the code does.


def setup(runs: Runs) -> str:
    """The instances, seeds and budget, in a sentence or two."""
    seeds = sorted({s for each in runs.entrants for by_seed in each.runs.values() for s in by_seed})
    budgets = list(dict.fromkeys(_in_words(each.budget) for each in runs.entrants))
    if len(budgets) == 1:
        unit = "weighted sum of a front" if runs.are_fronts else "run"
        had = f"Each {unit} had {budgets[0]}"
    else:
        had = "The budgets were " + "; ".join(budgets[:_MOST_NAMED])
    return f"{counted(len(runs.cases), 'instance')}, with {_seeds_in_words(seeds)}. {had}."


def _seeds_in_words(seeds: list[int]) -> str:
    if len(seeds) < 2:
        return f"the seed {seeds[0]}" if seeds else "no finished run"
    if seeds[-1] - seeds[0] + 1 == len(seeds) > 2:
        return f"the seeds {seeds[0]} to {seeds[-1]}"
    return f"the seeds {listed([str(seed) for seed in seeds])}"


def _in_words(budget: dict[str, Any]) -> str:
    limits = [
        counted(budget[key], key.removesuffix("s"))
        for key in ("cycles", "evaluations")
        if isinstance(budget.get(key), int)
    ]
    if budget.get("time_limit") is not None:
        limits.append(f"{budget['time_limit']} s")
    if budget.get("target") is not None:
        limits.append(f"until it reached {budget['target']}")
    return f"{' or '.join(limits) or 'no limit'}, with {budget.get('ants')} ants in a cycle"


def cautions(runs: Runs, metric: str) -> Iterator[str]:
    for note in runs.notes:
        yield f"{note.text} {note.advice}" if note.advice else note.text
    yield from _on_references(runs)
    yield from on_unseen_finders(runs)
    yield from _on_uncounted_moves(runs, metric)
    yield from _on_fairness(runs)
    for entrant in runs.entrants:
        if lost := sum(1 for run in entrant.every_run() if math.isnan(run.profit)):
            yield f"{lost:,} runs of {entrant.label} found no valid choice, and count as 0%."
        if entrant.failures:
            cause = next(iter(entrant.failures.values()))
            yield f"{len(entrant.failures):,} runs of {entrant.label} failed, first: {cause}"


def broken_records(runs: Runs) -> Iterator[str]:
    beaten = [(k, case) for k, case in runs.cases.items() if case.is_better(case.best, case.stated)]
    for fingerprint, case in beaten[:_MOST_NAMED]:
        finders = _finders(runs, fingerprint)
        source = "the published" if case.is_published else "its file's"
        yield (
            f"On {case.name}, {next(finders, 'exact')} found {case.best:,}, which beats {source} "
            f"{case.stated:,}. If that is for the same problem, this is a new record."
        )
    if beaten[_MOST_NAMED:]:
        yield f"The stated values of {counted(len(beaten) - _MOST_NAMED, 'other')} are beaten too."


def _finders(runs: Runs, fingerprint: str) -> Iterator[str]:
    """The runs that reached the best that was found."""
    for entrant in runs.entrants:
        for seed, run in sorted(entrant.runs.get(fingerprint, {}).items()):
            if run.profit == runs.cases[fingerprint].best:
                yield f"{entrant.label} with seed {seed}"


def _on_references(runs: Runs) -> Iterator[str]:
    cases = runs.cases.values()
    if unknown := [case.name for case in cases if case.basis == FOUND and math.isnan(case.stated)]:
        if any(case.is_published for case in cases):
            yield f"There is no published value for {listed(unknown)}."
        elif not runs.are_fronts:
            yield (
                f"{len(unknown):,} of {len(cases):,} instances have no proven optimum and no best "
                "known value, so the figures may flatter every contender. --best-known gives those."
            )
    if any(case.is_stored_otherwise for case in cases):
        yield "Some runs were stored without these published values, so give them to report too."
    if refuted := [c for c in cases if c.is_proven and c.is_better(c.stated, c.best)]:
        first = refuted[0]
        yield (
            f"The stated value cannot be right for {listed([case.name for case in refuted])}: "
            f"it is {first.stated:,} where the optimum is proven to be {first.best:,}."
        )
    unscaled = sum(1 for key, case in runs.cases.items() if _differs_in_sign(runs, key, case))
    if unscaled:
        yield (
            f"On {unscaled:,} instances a run's total and the best are not of one sign, so it "
            "counts as 0%, however near it came."
        )


def on_unseen_finders(runs: Runs) -> Iterator[str]:
    """A study asks `exact` for each optimum. Its answer counts even where it proves nothing."""
    found = [key for key, c in runs.cases.items() if c.basis == FOUND and not math.isnan(c.best)]
    if unseen := sum(1 for key in found if not any(_finders(runs, key))):
        yield (
            f"On {counted(unseen, 'instance')} the best found is no contender's, but an unproven "
            "answer of exact, which the study ran for a reference."
        )


def _differs_in_sign(runs: Runs, fingerprint: str, case: Case) -> bool:
    return any(
        run.profit * case.reference <= 0 and run.profit != case.reference
        for entrant in runs.entrants
        for run in entrant.runs.get(fingerprint, {}).values()
    )


def is_timed(runs: Runs) -> bool:
    """Whether the time alone limited every contender."""
    budgets = [entrant.description["budget"] for entrant in runs.entrants]
    return all(
        each.get("time_limit") is not None and not (each.get("cycles") or each.get("evaluations"))
        for each in budgets
    )


def needs_equal_time(runs: Runs) -> bool:
    """Whether equal budgets have bought unequal work."""
    has_uncounted = any(entrant.uncounted for entrant in runs.entrants) and not runs.are_of_a_tuning
    return has_uncounted and len(runs.entrants) > 1 and not is_timed(runs)


def usual_metric(runs: Runs) -> str:
    """Accuracy, unless a budget of evaluations has let some contenders work for free."""
    is_by_evaluations = any("evaluations" in each.description["budget"] for each in runs.entrants)
    is_unfair = is_by_evaluations and needs_equal_time(runs)
    return "accuracy_in_time" if is_unfair and not _is_too_short(runs) else "accuracy"


def equal_time(runs: Runs) -> float:
    """The seconds after which the quickest contender usually ended."""
    return statistics.median(case.shared_seconds for case in runs.cases.values())


def _is_too_short(runs: Runs) -> bool:
    return equal_time(runs) < _LEAST_SECONDS


def _on_uncounted_moves(runs: Runs, metric: str) -> Iterator[str]:
    if any("the polish" in entrant.uncounted for entrant in runs.entrants):
        yield "Exchanges have polished the fronts, which hides the recipes. --no-polish shows them."
    with_uncounted = [entrant.label for entrant in runs.entrants if entrant.uncounted]
    if not with_uncounted or len(runs.entrants) < 2:
        return
    opening = f"The moves of a solver or local search in {listed(with_uncounted)} are not counted"
    if not needs_equal_time(runs):
        advice = ", as this one is" if is_timed(runs) else ""
        yield f"{opening} as evaluations, so only a comparison by time is fair{advice}."
        return
    advice = "The tests compare that" if metric == "accuracy_in_time" else "--time-limit tests that"
    if _is_too_short(runs):
        advice = f"That is under {_LEAST_SECONDS} s, too short for a fair test; give --time-limit"
    yield (
        f"{opening}, so equal cycles or evaluations are not equal work. 'In equal time' is the "
        f"accuracy by the time that the quickest contender ended. {advice}."
    )


def _overspent(entrant: Entrant) -> bool:
    limit = entrant.description["budget"].get("evaluations")
    return bool(limit) and any(run.evaluations[-1] > 1.1 * limit for run in entrant.every_run())


def _on_fairness(runs: Runs) -> Iterator[str]:
    if unstated := _unstated(runs.entrants):
        yield (
            f"The contenders' own defaults differ in {listed(unstated)}, which may explain a "
            f"difference. --set {unstated[0]}=VALUE gives all the same."
        )
    if not runs.are_fronts and (over_budget := [e.label for e in runs.entrants if _overspent(e)]):
        yield f"To finish a cycle, {listed(over_budget)} went well past the evaluations allowed."
    for entrant in runs.entrants:
        if not entrant.naming.tells_age and (files := edited_since(entrant.description)):
            yield f"{listed(files)} has been edited since the runs of {entrant.label}."
    budgets = {repr(entrant.budget | {"threads": 1}) for entrant in runs.entrants}
    if len(budgets) > 1:
        yield "The contenders had different budgets."
    if runs.are_uneven:
        yield "Where contenders finished different instances, each test uses the shared ones."


def _unstated(entrants: list[Entrant]) -> list[str]:
    """The settings that differ, although no contender's name says so."""
    budget = {key for entrant in entrants for key in entrant.description["budget"]}
    named_by = {entrant.label: entrant.naming.settings for entrant in entrants}
    unstated = []
    for key, held in differences(entrants).items():
        values = {repr(value) for label, value in held.items() if key not in named_by[label]}
        if key not in budget and len(values) > 1:
            unstated.append(key)
    return unstated
