"""What the pheromone is worth: each colony beside its twin, which ignores it."""

import re
from collections.abc import Iterator

from metaknap.study.reporting.metrics import Metric
from metaknap.study.reporting.runs import Entrant
from metaknap.study.reporting.statistics import instances_needed
from metaknap.study.reporting.verdict import Pair


def twins(entrants: list[Entrant]) -> list[tuple[Entrant, Entrant]]:
    """Each colony that has a twin, and that twin. It need not have come from `--ablate`."""
    blind = [each for each in entrants if each.runs and _may_be_a_twin(each)]
    return [
        (colony, twin)
        for colony in entrants
        for twin in blind
        if colony.runs and _is_twin(colony, twin)
    ]


def for_twins(metric: str) -> str:
    """They are the same code, so a budget buys them the same work, whoever else is quicker."""
    return "accuracy" if metric == "accuracy_in_time" else metric


def _may_be_a_twin(entrant: Entrant) -> bool:
    settings = entrant.description["settings"].items()
    has_no_alpha = any(key.endswith(".alpha") and value == 0 for key, value in settings)
    return has_no_alpha or entrant.description["plugin"].endswith("+flat")


def _is_twin(colony: Entrant, twin: Entrant) -> bool:
    ours = colony.description
    theirs = twin.description
    if (ours["budget"], ours["versions"]) != (theirs["budget"], theirs["versions"]):
        return False
    if theirs["plugin"] == ours["plugin"] + "+flat":
        return bool(ours["settings"] == theirs["settings"])
    differing = [
        key
        for key in ours["settings"] | theirs["settings"]
        if ours["settings"].get(key) != theirs["settings"].get(key)
    ]
    names = {re.sub(r":[^:+]*=[^+]*", "", each["plugin"]) for each in (ours, theirs)}
    is_alpha = len(differing) == 1 and differing[0].endswith(".alpha")
    return len(names) == 1 and is_alpha and theirs["settings"].get(differing[0]) == 0


def worth(
    matches: list[tuple[Entrant, Entrant]], pairs: list[Pair], metric: Metric
) -> Iterator[str]:
    """A sentence for each colony."""
    needed = instances_needed(len(pairs))
    for (colony, twin), pair in zip(matches, pairs, strict=True):
        gain = pair.difference
        subject = f"The pheromone of {pair.first}"
        size = f"{abs(gain.mean):.3g} {metric.unit}"
        if _ran_alike(colony, twin):
            yield (
                f"{pair.first} ran exactly as its twin did: the pheromone played no part, or the "
                "plugin keeps a trail of its own, which the twin still follows."
            )
        elif pair.better is None and gain.instances < needed:
            yield (
                f"{subject} made a difference of {gain.mean:+.3g} {metric.unit}, on too few "
                f"instances to tell: a test takes at least {needed}."
            )
        elif pair.better is None:
            measured = f"{gain.mean:+.3g} {metric.unit}"
            yield f"{subject} makes no detectable difference: {measured} (p = {pair.p:.2g})."
        elif gain.mean * gain.effect <= 0:
            yield f"{subject} helps on some instances and harms on others: {pair.verdict}"
        elif pair.better == pair.first:
            yield f"{subject} is worth {size} of {metric.title} (p = {pair.p:.2g})."
        else:
            yield f"{subject} does harm, by {size} of {metric.title} (p = {pair.p:.2g})."


def _ran_alike(colony: Entrant, twin: Entrant) -> bool:
    def progress(entrant: Entrant) -> dict[tuple[str, int], list[float]]:
        return {
            (fingerprint, seed): [*run.improvements[::3], *run.improvements[2::3]]
            for fingerprint, by_seed in entrant.runs.items()
            for seed, run in by_seed.items()
        }

    return progress(colony) == progress(twin)
