"""Standings and tests, and the few sentences that say what they show."""

from collections.abc import Iterator
from typing import Any

import attrs

from metaknap.study.reporting.metrics import METRICS, Metric
from metaknap.study.reporting.runs import Entrant
from metaknap.study.reporting.statistics import LEVEL, Difference, instances_needed

_MOST_NAMED = 3


@attrs.frozen
class Standing:
    """One contender's figures. Each is a mean over instances of the mean over seeds.

    Attributes:
        plugin: The recipe.
        instances: The instances with a finished run.
        runs: The finished runs.
        failed: The failed runs, which no figure includes.
        accuracy: Profit as a percentage of the optimum, or of the best known. When minimising,
            the optimum as a percentage of the cost.
        solved: The percentage of runs that reached it.
        best_cycle: The cycle of the last improvement.
        seconds_to_best: The time of the last improvement.
        seconds: The time of a whole run.
        rank: Its mean place in the tested metric, from 1, on the instances that all finished.
    """

    plugin: str
    instances: int
    runs: int
    failed: int
    accuracy: float | None = None
    solved: float | None = None
    best_cycle: float | None = None
    seconds_to_best: float | None = None
    seconds: float | None = None
    rank: float | None = None


@attrs.frozen
class Pair:
    """Two contenders, on the instances and seeds that both finished.

    Attributes:
        first: One recipe.
        second: The other.
        difference: The first's metric less the second's.
        p: Wilcoxon's p-value, with Holm's correction for all the pairs.
        better: The recipe that leads in the metric, or `None` if there is no detectable difference.
        verdict: The same in plain words.
    """

    first: str
    second: str
    difference: Difference
    p: float
    better: str | None
    verdict: str


def judge(first: str, second: str, difference: Difference, p: float, metric: Metric) -> Pair:
    count = f"{difference.instances:,} instance{'s' * (difference.instances != 1)}"
    if p >= LEVEL:
        verdict = (
            f"No detectable difference in {metric.title} between {first} and {second} on {count}"
        )
        if difference.instances < instances_needed(1):
            verdict += f"; the test needs at least {instances_needed(1)}"
        return Pair(first, second, difference, p, None, verdict + ".")
    first_leads = (difference.effect > 0) == metric.higher_is_better
    better, worse = (first, second) if first_leads else (second, first)
    size = f"{abs(difference.mean):.3g} {metric.unit}" + " of accuracy" * metric.higher_is_better
    # Each run's own best may be a poor one, so reaching it sooner is not called better.
    claim = "is better" if metric.higher_is_better else "stops improving sooner"
    if difference.mean * difference.effect > 0:
        verdict = f"{better} {claim} than {worse}, by {size} on {count}."
    else:
        verdict = f"{better} usually {claim} than {worse}, yet trails by {size} on average."
    return Pair(first, second, difference, p, better, verdict)


def in_rank_order(standings: list[Standing], metric: str) -> list[Standing]:
    sign = -1 if METRICS[metric].higher_is_better else 1
    return sorted(
        standings, key=lambda s: (getattr(s, metric) is None, sign * (getattr(s, metric) or 0))
    )


def differences(entrants: list[Entrant]) -> dict[str, dict[str, Any]]:
    """By their bare names, since one plugin's `persistence` means what another's does."""
    values: dict[str, dict[str, Any]] = {}
    for entrant in entrants:
        for key, value in (entrant.description["settings"] | entrant.description["budget"]).items():
            values.setdefault(key.rpartition(".")[2], {})[entrant.label] = value
    return {key: held for key, held in values.items() if len({*map(repr, held.values())}) > 1}


def sentences(
    standings: list[Standing], pairs: list[Pair], metric: str, baseline: str | None
) -> Iterator[str]:
    ranked = [s for s in in_rank_order(standings, metric) if getattr(s, metric) is not None]
    if not pairs or not ranked:
        return
    leader, about = ranked[0], METRICS[metric]
    score = (
        f"{leader.accuracy:.4f}% accuracy"
        if about.higher_is_better
        else f"{getattr(leader, metric):.3g} {about.unit} to its best"
    )
    equals = [s.plugin for s in ranked if getattr(s, metric) == getattr(leader, metric)]
    count = f"{leader.instances:,} instance{'s' * (leader.instances != 1)}"
    yield f"{_listed(equals)} {'lead' if equals[1:] else 'leads'}, with {score} on {count}."
    if max(pair.difference.instances for pair in pairs) < (needed := instances_needed(len(pairs))):
        fewer = instances_needed(len(ranked) - 1)
        yield (
            f"No test can show a difference on so few: that takes at least {needed} instances"
            + f", or {fewer} with a baseline" * (fewer < needed)
            + ". More seeds do not help."
        )
        return
    # Without a baseline, the others are set beside the leader.
    centre, groups = baseline or leader.plugin, dict[str, list[tuple[float, str]]]()
    for pair in pairs:
        if centre in (pair.first, pair.second):
            other = pair.second if pair.first == centre else pair.first
            side = (
                "level" if pair.better is None else "behind" if pair.better == centre else "ahead"
            )
            groups.setdefault(side, []).append((abs(pair.difference.mean), other))
    name = f"the baseline {centre}" if baseline else centre
    if "ahead" in groups:
        yield f"Ahead of {name}: {_by_how_much(groups['ahead'], about)}."
    if "level" in groups:
        level = _listed([other for _, other in sorted(groups["level"])])
        yield f"The tests cannot tell {level} from {name}."
    if "behind" in groups:
        yield f"Behind {name}: {_by_how_much(groups['behind'], about)}."


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED + 2:
        return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED} others"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _by_how_much(gaps: list[tuple[float, str]], metric: Metric) -> str:
    if len(gaps) <= _MOST_NAMED:
        return _listed([f"{name} by {gap:.3g} {metric.unit}" for gap, name in sorted(gaps)])
    (least, nearest), (most, furthest) = min(gaps), max(gaps)
    ends = f"from {nearest} by {least:.3g} to {furthest} by {most:.3g}"
    return f"{len(gaps)} contenders, {ends} {metric.unit}"
