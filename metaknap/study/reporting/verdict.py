"""Standings and tests, and the few sentences that say what they show."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import attrs

from metaknap.display.text import counted
from metaknap.study.reporting.cases import OPTIMUM
from metaknap.study.reporting.metrics import METRICS, Metric
from metaknap.study.reporting.runs import Entrant
from metaknap.study.reporting.statistics import LEVEL, Difference, instances_needed

UNEVEN = "The contenders finished different instances, so their means cannot be compared."
_MOST_NAMED = 3
_STRENGTHS = ("very strong", 1000), ("strong", 100), ("moderate", round(1 / LEVEL))


@attrs.frozen
class Standing:
    """One contender's figures. Each is a mean over instances of the mean over seeds.

    Attributes:
        plugin: The recipe.
        instances: The instances with a finished run.
        runs: The finished runs.
        failed: The failed runs, which no figure includes.
        accuracy: Profit as a percentage of the optimum, or of what `reference` says. When
            minimising, that as a percentage of the cost. For a front, it is of the hypervolume.
        solved: The percentage of runs that reached it.
        best_cycle: The cycle of the last improvement.
        seconds_to_best: The time of the last improvement.
        seconds: The time of a whole run.
        rank: Its mean place in the tested metric, from 1, on the instances that all finished.
        evaluations: The solutions that a run scored, or `None` if the store does not say.
        accuracy_in_time: The accuracy by the time that the quickest contender had spent its budget.
        reference: What `accuracy` and `solved` are measured against, in words.
        profit: The profit itself, or when minimising, the cost. `None` if some run has no answer.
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
    evaluations: float | None = None
    accuracy_in_time: float | None = None
    reference: str = OPTIMUM
    profit: float | None = None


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


def judge(
    first: str, second: str, difference: Difference, p: float, metric: Metric, needed: int
) -> Pair:
    """With fewer instances than are `needed`, no difference could have been shown."""
    count = counted(difference.instances, "instance")
    if p >= LEVEL:
        verdict = (
            f"No detectable difference in {metric.title} between {first} and {second} on {count}"
        )
        if difference.instances < needed:
            verdict += f"; the test needs at least {needed}"
        return Pair(first, second, difference, p, None, verdict + ".")
    first_leads = (difference.effect > 0) == metric.higher_is_better
    better, worse = (first, second) if first_leads else (second, first)
    size = f"{abs(difference.mean):.3g} {metric.unit}" + (
        f" of {metric.title}" if metric.higher_is_better else ""
    )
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
        for key, value in (entrant.description["settings"] | entrant.budget).items():
            values.setdefault(key.rpartition(".")[2], {})[entrant.label] = value
    return {key: held for key, held in values.items() if len({*map(repr, held.values())}) > 1}


def sentences(
    standings: list[Standing], pairs: list[Pair], metric: str, baseline: str | None, is_even: bool
) -> Iterator[str]:
    """It `is_even` if all have finished the same instances."""
    ranked = [s for s in in_rank_order(standings, metric) if getattr(s, metric) is not None]
    if not pairs or not ranked:
        return
    yield _who_leads(ranked, metric) if is_even else UNEVEN
    # Without a baseline, the others are set beside the leader.
    centre = baseline or ranked[0].plugin
    needed = instances_needed(len(pairs))
    own = [pair for pair in pairs if centre in (pair.first, pair.second)]
    if all(pair.difference.instances < needed and not pair.better for pair in own):
        fewer = instances_needed(len(ranked) - 1)
        otherwise = f", or {fewer} with a baseline" if fewer < needed else ""
        yield (
            f"No test can show a difference on so few: that takes at least {needed} instances"
            f"{otherwise}. More seeds do not help."
        )
        return
    name = f"the baseline {centre}" if baseline else centre
    about = METRICS[metric]
    sides: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for pair in own:
        other = pair.second if pair.first == centre else pair.first
        sides[_side(pair, centre, needed)].append((abs(pair.difference.mean), other))
    if ahead := sides["ahead"]:
        yield f"Ahead of {name}: {_by_how_much(ahead, about)}."
    if level := sorted(sides["level"]):
        apart = f", though they are up to {level[-1][0]:.3g} {about.unit} apart"
        names = listed([other for _, other in level])
        yield f"The tests cannot tell {names} from {name}{apart if level[-1][0] else ''}."
    if untested := sides["untested"]:
        names = listed([other for _, other in untested])
        yield f"There are too few instances to test {names}: that takes at least {needed}."
    if behind := sides["behind"]:
        yield f"Behind {name}: {_by_how_much(behind, about)}."
    if found := [pair.p for pair in own if pair.better]:
        yield _how_sure(found)


def _who_leads(ranked: list[Standing], metric: str) -> str:
    leader = ranked[0]
    about = METRICS[metric]
    value = getattr(leader, metric)
    count = counted(leader.instances, "instance")
    if not about.higher_is_better:
        score = f"{value:.3g} {about.unit} to its best on {count}"
    elif leader.reference == OPTIMUM:
        score = f"{value:.4f}% {about.title} on {count}"
    else:
        score = f"{value:.4f}% {about.title} on {count}, against {leader.reference}"
    equals = [each.plugin for each in ranked if getattr(each, metric) == value]
    return f"{listed(equals)} {'lead' if equals[1:] else 'leads'}, with {score}."


def _side(pair: Pair, centre: str, needed: int) -> str:
    if pair.better:
        return "behind" if pair.better == centre else "ahead"
    return "level" if pair.difference.instances >= needed else "untested"


def _how_sure(p_values: list[float]) -> str:
    word, studies = next(pair for pair in _STRENGTHS if max(p_values) < 1 / pair[1])
    which = "a difference this clear"
    if len(p_values) > 1:
        which = "even the least clear of these differences"
    return (
        f"The evidence is {word}: between equal contenders, {which} would arise in fewer than 1 "
        f"of {studies:,} such studies."
    )


def listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED + 2:
        return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED} others"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _by_how_much(gaps: list[tuple[float, str]], metric: Metric) -> str:
    if len(gaps) <= _MOST_NAMED:
        return listed([f"{name} by {gap:.3g} {metric.unit}" for gap, name in sorted(gaps)])
    (least, nearest) = min(gaps)
    (most, furthest) = max(gaps)
    ends = f"from {nearest} by {least:.3g} to {furthest} by {most:.3g}"
    return f"{len(gaps)} contenders, {ends} {metric.unit}"
