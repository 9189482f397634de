"""Tune a recipe's settings with Optuna on some instances, and test the gain on the others."""

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import attrs

from metaknap.errors import InputError, PluginError
from metaknap.instance.instance import Instance
from metaknap.results.result import shortfall
from metaknap.study.reporting.runs import Entrant, Runs
from metaknap.study.reporting.summary import Report, summarise
from metaknap.study.running.contender import Contender, enter
from metaknap.study.running.space import Space
from metaknap.study.running.study import Study

# Trials that are chosen together. It is the same for any number of workers, so that a tuning which
# is begun again asks for the same runs, and finds them in the store.
_ROUND = 8


class Tuned(NamedTuple):
    recipe: str
    settings: dict[str, Any]  # Empty if no trial beat the defaults.
    trained_on: int
    test: Report | None  # Of the recipe against the defaults, on the other instances.


def train_test_split(
    instances: list[Instance], tests: list[Instance]
) -> tuple[list[Instance], list[Instance]]:
    """Those to learn on and those to test on. Without `tests`, they take turns."""
    if not tests and len(instances) < 2:
        raise InputError(
            "tuning needs at least 2 instances, so as to test on others than it learns on"
        )
    if not tests:
        return instances[::2], instances[1::2]
    held_out = {test.fingerprint for test in tests}
    if not (training := [each for each in instances if each.fingerprint not in held_out]):
        raise InputError("every instance is one to test on, so none is left to tune on")
    return training, tests


def tune(
    training: list[Instance],
    testing: list[Instance],
    plugin: str,
    settings: Mapping[str, Any],
    space: Space,
    trials: int,
    seeds: Sequence[int],
    run: Callable[[Study], Runs],
) -> Tuned:
    if fronts := [each.name for each in (*training, *testing) if each.n_objectives > 1]:
        raise InputError(f"{fronts[0]} has several objectives, and tune takes one")
    if not 1 <= trials <= 100_000:
        raise InputError(f"trials must be from 1 to 100,000, not {trials:,}")
    search = _new_search()
    (default,) = enter([plugin], settings)
    best: tuple[float, dict[str, Any], Contender] = 0.0, {}, default
    for done in range(0, trials, _ROUND):
        batch = []
        contenders = {default.identity: default}
        for trial in (search.ask() for _ in range(min(_ROUND, trials - done))):
            values = {key: each.suggest(trial, key) for key, each in space.items()}
            (contender,) = enter([plugin], {**settings, **values})
            batch.append((trial, values, contenders.setdefault(contender.identity, contender)))
        runs = run(Study(training, list(contenders.values()), seeds, role="training"))
        base = runs.described(default.description)
        if base.failures:
            cause = next(iter(base.failures.values()))
            raise PluginError(f"{plugin} fails with its defaults: {cause}")
        for trial, values, contender in batch:
            gain = _gain(runs, runs.described(contender.description), base)
            search.tell(trial, gain)
            if gain > best[0]:
                best = gain, values, contender
    _, values, winner = best
    recipe = _in_full(winner, default)
    if winner is default:
        return Tuned(recipe, values, len(training), None)
    runs = run(Study(testing, [winner, default], seeds, role="test"))
    runs = attrs.evolve(runs, are_of_a_tuning=True)
    return Tuned(
        recipe,
        values,
        len(training),
        summarise(runs, baseline=runs.described(default.description)),
    )


def _in_full(winner: Contender, default: Contender) -> str:
    """A recipe's text has every setting that was given, but not its budget."""
    budget = winner.description["budget"]
    usual = default.description["budget"]
    tuned = ",".join(f"{key}={value}" for key, value in budget.items() if value != usual[key])
    text: str = winner.description["plugin"]
    if not tuned:
        return text
    last_plugin = text.rpartition("+")[2]
    separator = "," if "=" in last_plugin else ":"
    return f"{text}{separator}{tuned}"


def _new_search() -> Any:
    try:
        import optuna
    except ImportError:
        raise InputError("tuning needs Optuna: pip install optuna") from None
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=1, n_startup_trials=_ROUND, constant_liar=True)
    return optuna.create_study(direction="maximize", sampler=sampler)


def _gain(runs: Runs, entrant: Entrant, base: Entrant) -> float:
    """Its mean lead, as a share. Unlike accuracy, it stays as it is when a best known rises."""
    leads = []
    for fingerprint, by_seed in base.runs.items():
        for seed, theirs in by_seed.items():
            ours = entrant.runs.get(fingerprint, {}).get(seed)
            our_profit = math.nan if ours is None else ours.profit
            leads.append(_lead(our_profit, theirs.profit, runs.cases[fingerprint].minimize))
    return fmean(leads)


def _lead(ours: float, theirs: float, minimize: bool) -> float:
    """A profit is NaN if its run has no answer, or has failed."""
    if math.isnan(ours):
        return 0.0 if math.isnan(theirs) else -1.0
    if math.isnan(theirs):
        return 1.0
    is_ahead = ours < theirs if minimize else ours > theirs
    distance = shortfall(ours, theirs)
    return distance if is_ahead else -distance
