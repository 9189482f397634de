"""Everyday mixtures of options: `auto` beside HiGHS on a hand model, and beside itself.

python tests/benchmarks/mixtures.py [highs | cliffs] [--seeds 0:300] [--seconds 2] [--keep FILE]

The seeds from 0 to 299 are reported, so tune on others. `instance(seed)` gives one problem.
"""

import argparse
import copy
import hashlib
import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import header, row, timed
from mixture_generator import job_of
from mixture_jobs import Checker, Job, instance_of, packing_of, percent_behind
from mixture_models import Answer, by_highs
from mixture_variants import VARIANTS

import metaknap

CLOSE, FAR = 0.1, 1  # In percent.
WARM_UP_SEEDS = range(10**6, 10**6 + 40)


class Comparison(NamedTuple):
    seed: int
    job: Job
    ours: Answer
    theirs: Answer
    change: str = ""

    @property
    def behind(self):
        return percent_behind(self.job, self.ours.value, self.theirs.value)


def instance(seed):
    return instance_of(job_of(seed))


def by_auto(job, seconds):
    """Return the answer, and its packing."""
    stated = instance_of(job)

    def run():
        try:
            return metaknap.solve(stated, seed=1, time_limit=seconds)
        except metaknap.NoAnswer as end:
            return end

    took, result = timed(run)
    if isinstance(result, metaknap.NoAnswer):
        return Answer(None, result.proven, took), None
    packing = packing_of(result)
    try:
        assert Checker(job).value(packing) == result.profit, "the value is not as stated"
    except AssertionError as fault:
        return Answer(None, False, took, f"INVALID: {fault}"), None
    return Answer(result.profit, result.optimal, took, result.found_by, result.bound), packing


def warm_up():
    for seed in WARM_UP_SEEDS:
        by_auto(job_of(seed), 0.25)


def _kept_highs(job, seconds, path):
    if path is None:
        return by_highs(job, seconds)
    kept = json.loads(path.read_text()) if path.exists() else {}
    key = hashlib.sha256(repr((job, seconds)).encode()).hexdigest()
    if key not in kept:
        kept[key] = by_highs(job, seconds)
        path.write_text(json.dumps(kept))
    return Answer(*kept[key])


def _beats_proof(job, answer, other):
    """Whether `answer` is better than `other` claims that any can be."""
    limit = other.value if other.is_proven else other.bound
    has_claim = other.is_proven or other.bound is not None
    return has_claim and percent_behind(job, answer.value, limit) < 0


def _faults(job, ours, theirs):
    faults = [each.source for each in (ours, theirs) if "INVALID" in each.source]
    if _beats_proof(job, theirs, ours):
        faults.append("FALSE BOUND of auto")
    if _beats_proof(job, ours, theirs):
        faults.append("FALSE PROOF of HiGHS")
    return "; ".join(faults)


def _described(job):
    return f"{job.family}: {', '.join(job.options)}"


def _print_worst(comparisons):
    worse = [each for each in comparisons if each.behind > CLOSE]
    if worse:
        header("Worst seeds", "Rows", "Job", "`auto`", "Beside", "Behind")
    for each in sorted(worse, key=lambda each: -each.behind)[:25]:
        words = f"{_described(each.job)}{each.change}"
        row(each.seed, each.job.n, words, each.ours.value, each.theirs.value, f"{each.behind:.2f}%")


def _print_summary(title, groups, names):
    shares = f"Within {CLOSE}%, or ahead", f"Over {CLOSE}% ahead", f"Over {FAR}% behind"
    header(title, "Problems", *shares, *(f"Proven {name}" for name in names))
    for name, group in groups.items():
        behind = np.array([each.behind for each in group])
        counts = (behind <= CLOSE).sum(), (behind < -CLOSE).sum(), (behind > FAR).sum()
        ours = sum(each.ours.is_proven for each in group)
        row(name, len(group), *counts, ours, sum(each.theirs.is_proven for each in group))


def beside_highs(seeds, seconds, keep):
    """Return the seeds with an invalid answer or a false claim."""
    columns = "`auto`", "HiGHS", "Behind", "Bound", "Found by", "Model", "Seconds", "Proven by"
    header("Seed", "Rows", "Job", *columns, "Faults")
    families, everything, faulty = defaultdict(list), [], []
    for seed in seeds:
        job = job_of(seed)
        ours, theirs = by_auto(job, seconds)[0], _kept_highs(job, seconds, keep)
        compared, faults = Comparison(seed, job, ours, theirs), _faults(job, ours, theirs)
        families[job.family].append(compared)
        everything.append(compared)
        if faults:
            faulty.append(seed)
        provers = [name for name, each in (("auto", ours), ("HiGHS", theirs)) if each.is_proven]
        values = ours.value, theirs.value, f"{compared.behind:.3f}%", ours.bound
        how = ours.source, theirs.source, f"{ours.seconds:.2f}, {theirs.seconds:.2f}"
        row(seed, job.n, _described(job), *values, *how, ", ".join(provers), faults)
    groups = dict(sorted(families.items())) | {"All": everything}
    _print_summary("Family", groups, ("by `auto`", "by HiGHS"))
    _print_worst(everything)
    unanswered = [e.seed for e in everything if e.ours.value is None and e.theirs.value is None]
    print(f"\nNeither has an answer to the seeds {unanswered}.")
    return faulty


def cliffs(seeds, seconds):
    """Return the seeds with an invalid answer or a false claim."""
    header("Seed", "Rows", "Job", "Before", "After", "Worse by", "Found by", "Seconds", "Faults")
    groups, faulty = defaultdict(list), []
    for seed in seeds:
        job = job_of(seed)
        before, packing = by_auto(job, seconds)
        if packing is None:
            continue
        for number, (name, change) in enumerate(VARIANTS.items()):
            variant = copy.deepcopy(job)
            words = change(np.random.default_rng([seed, number]), variant, packing)
            if words is None:
                continue
            assert Checker(variant).value(packing) == before.value
            after, _ = by_auto(variant, seconds)
            compared = Comparison(seed, job, after, before, f"; {name.lower()} ({words})")
            groups[name].append(compared)
            # The first answer is valid here too, but its proof was for another problem.
            faults = _faults(job, after, Answer(before.value, False, 0))
            if faults:
                faulty.append(seed)
            values = before.value, after.value, f"{compared.behind:.3f}%"
            how = after.source, f"{before.seconds:.2f}, {after.seconds:.2f}"
            row(seed, job.n, _described(job) + compared.change, *values, *how, faults)
    _print_summary("Change", groups, ("after", "before"))
    _print_worst([each for group in groups.values() for each in group])
    return faulty


def _seeds(text):
    seeds = []
    for part in text.split(","):
        first, _, end = part.partition(":")
        seeds += range(int(first), int(end or int(first) + 1))
    return seeds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mode", nargs="?", choices=["highs", "cliffs"], default="highs")
    parser.add_argument("--seeds", type=_seeds, default="0:300", help="such as 300:400 or 7,12")
    parser.add_argument("--seconds", type=float, default=2.0, help="for each run")
    parser.add_argument("--keep", type=Path, help="a file for HiGHS's answers, while tuning")
    parser.add_argument("--cold", action="store_true", help="skip the warm-up")
    given = parser.parse_args()
    if not given.cold:
        warm_up()
    if given.mode == "highs":
        faulty = beside_highs(given.seeds, given.seconds, given.keep)
    else:
        faulty = cliffs(given.seeds, given.seconds)
    if faulty:
        sys.exit(f"There is an invalid answer or a false claim at the seeds {faulty}.")


if __name__ == "__main__":
    main()
