"""What a comparison's runs show."""

import itertools
import math
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from metaknap.display import frames, html
from metaknap.display.lines import lines_of
from metaknap.display.text import printable
from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats.python_words import in_python_words
from metaknap.study.best_known import BestKnown, Paths
from metaknap.study.reporting import notes, plots
from metaknap.study.reporting.ablation import for_twins, twins, worth
from metaknap.study.reporting.cases import basis_of
from metaknap.study.reporting.metrics import METRICS, Measure, shared_means
from metaknap.study.reporting.runs import Entrant, Runs
from metaknap.study.reporting.standings import standings_table
from metaknap.study.reporting.statistics import friedman, holm, instances_needed, mean_ranks, paired
from metaknap.study.reporting.tuning_store import load_study
from metaknap.study.reporting.verdict import (
    Pair,
    Standing,
    differences,
    in_rank_order,
    judge,
    listed,
    sentences,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FOR_ALL_PAIRS = 15
_AGAINST_THE_LEADER = (
    "With so many contenders, each is tested against the leader alone. These same runs chose the "
    "leader, which flatters it, so confirm its lead on other instances."
)


class _OfRuns:
    """The runs are no field of a report, so it stays small to compare or print."""

    __slots__ = ("_runs",)
    _runs: Runs


@attrs.frozen(repr=False)
class Report(_OfRuns):
    """What `compare` and `report` return. It prints as its table.

    Attributes:
        metric: What the tests compare.
        standings: A row for each contender, in the order in which they were given.
        pairs: A test for each two of them, or for each beside the baseline. Of over 15 with no
            baseline, each is set beside the leader.
        friedman: The p-value of Friedman's test, where there are three or more.
        notes: What to bear in mind, such as failed runs or unequal budgets.
        verdict: Who leads and by how much, in a few sentences.
        differences: For each setting in which contenders differ, each one's value.
        baseline: The one that the others are tested against, or `None`.
        setup: The instances, seeds and budget, in words.
        ablation: A test of each colony against its twin without pheromone, where it has one.
    """

    metric: str
    standings: list[Standing]
    pairs: list[Pair]
    friedman: float | None
    notes: list[str]
    verdict: list[str] = attrs.field(factory=list)
    differences: dict[str, dict[str, Any]] = attrs.field(factory=dict)
    baseline: str | None = None
    setup: str = ""
    ablation: list[Pair] = attrs.field(factory=list)

    def ranked(self) -> list[Standing]:
        """The standings, best first."""
        return in_rank_order(self.standings, self.metric)

    def to_frame(self) -> Any:
        """The standings, best first, for pandas."""
        return frames.to_frame(self._columns())

    def plot(self, by: str = "cycles") -> "Figure":
        """A matplotlib figure of mean accuracy by `"cycles"`, `"evaluations"` or `"time"`.

        A band is one standard error on either side, over the instances, or for a single one over
        the seeds. Where some moves are no evaluations, it warns and draws by time in their place.
        """
        if by not in plots.AXES:
            raise InputError(f"a plot cannot be by {quoted(by)}; {suggestion(str(by), plots.AXES)}")
        if by == "evaluations" and (
            with_uncounted := [e.label for e in self._runs.entrants if e.uncounted]
        ):
            message = (
                f"the moves of {listed(with_uncounted)} are not all counted, so the plot is by time"
            )
            warnings.warn(message, stacklevel=2)
            by = "time"
        return plots.convergence(self._runs, by)

    def __reduce__(self) -> tuple[Any, ...]:
        fields = attrs.astuple(self, recurse=False)
        return _with_runs, (fields, self._runs)

    def __repr__(self) -> str:
        """The standings as a table, and the verdict."""
        table = standings_table(self._runs, self.ranked(), self.metric)
        return "\n".join([*lines_of(table), *map(printable, self.verdict)])

    def _repr_html_(self) -> str:
        return html.paragraphs([*self.verdict, self.setup]) + frames.to_html(
            "Standings", self._columns()
        )

    def _columns(self) -> frames.Columns:
        ranked = self.ranked()
        return [(key, [getattr(s, key) for s in ranked]) for key in attrs.fields_dict(Standing)]


def _with_runs(fields: tuple[Any, ...], runs: Runs) -> Report:
    found = Report(*fields)
    object.__setattr__(found, "_runs", runs)
    return found


def report(
    store: str | os.PathLike[str],
    metric: str | None = None,
    *,
    baseline: str | None = None,
    best_known: Paths = (),
    training: bool = False,
) -> Report:
    """Sum up the runs in a store.

    Args:
        store: As `compare` or `tune` wrote it.
        metric: What the tests compare: `accuracy`, `accuracy_in_time`, `best_cycle` or
            `seconds_to_best`. The default is the first, or the second where the budget was
            evaluations, some moves are not counted, and the runs are long enough to time.
        baseline: The others are tested against this recipe alone, which needs fewer instances.
        best_known: As for `compare`, where the runs were made without it.
        training: Of a store of `tune`, the trials in place of the test.
    """
    runs = open_store(Path(store), best_known, training)
    return for_python(summarise(runs, metric, None if baseline is None else runs.entrant(baseline)))


def for_python(found: Report) -> Report:
    """Its advice names arguments, and not the command's options."""
    for lines in (found.notes, found.verdict):
        lines[:] = map(in_python_words, lines)
    return found


def open_store(store: Path, best_known: Paths, training: bool) -> Runs:
    runs = load_study(store, training)
    if best_known:
        runs.measure_against(BestKnown(best_known))
    return runs


def summarise(runs: Runs, metric: str | None = None, baseline: Entrant | None = None) -> Report:
    metric = notes.usual_metric(runs) if metric is None else metric
    if metric not in METRICS:
        raise InputError(f"there is no metric {quoted(metric)}; {suggestion(metric, METRICS)}")
    about = METRICS[metric]
    entrants = [entrant for entrant in runs.entrants if entrant.runs]
    overall = None
    ranks = {}
    if entrants and (table := shared_means(runs, entrants, about.measure)).size:
        places = mean_ranks(table if about.higher_is_better else -table)
        ranks = dict(zip(entrants, places.tolist(), strict=True))
        overall = friedman(table) if len(entrants) > 2 and table.shape[1] > 1 else None
    standings = [attrs.evolve(_standing(runs, e), rank=ranks.get(e)) for e in runs.entrants]
    cautions = list(notes.cautions(runs, metric))
    centre = baseline
    if baseline is None and len(entrants) > _MOST_FOR_ALL_PAIRS:
        centre = runs.entrant(in_rank_order(standings, metric)[0].plugin)
        cautions.append(_AGAINST_THE_LEADER)
    matches = list(itertools.combinations(entrants, 2)) if centre is None else []
    if centre is not None and centre.runs:
        matches = [(each, centre) for each in entrants if each is not centre]
    pairs = judged(runs, matches, metric)
    twinned = twins(entrants)
    ablation = judged(runs, twinned, for_twins(metric))
    label = baseline.label if baseline else None
    verdict = [
        *sentences(standings, pairs, metric, label, not runs.are_uneven),
        *worth(twinned, ablation, METRICS[for_twins(metric)]),
        *notes.broken_records(runs),
    ]
    findings = metric, standings, pairs, overall, cautions, verdict
    return _with_runs(
        (*findings, differences(runs.entrants), label, notes.setup(runs), ablation), runs
    )


def judged(runs: Runs, matches: list[tuple[Entrant, Entrant]], metric: str) -> list[Pair]:
    """A test of each match, corrected for all of them."""
    about = METRICS[metric]
    needed = instances_needed(len(matches))
    tests = [paired(*shared_means(runs, match, about.measure)) for match in matches]
    return [
        judge(first.label, second.label, test, p, about, needed)
        for (first, second), test, p in zip(matches, tests, holm([t.p for t in tests]), strict=True)
    ]


def _standing(runs: Runs, entrant: Entrant) -> Standing:
    def mean(measure: Measure) -> float | None:
        table = shared_means(runs, [entrant], measure)
        return float(table.mean()) if table.size else None

    evaluations = mean(lambda case, run: run.evaluations[-1])
    has_answers = not any(math.isnan(run.profit) for run in entrant.every_run())
    return Standing(
        entrant.label,
        instances=len(entrant.runs),
        runs=sum(map(len, entrant.runs.values())),
        failed=len(entrant.failures),
        accuracy=mean(METRICS["accuracy"].measure),
        solved=mean(lambda case, run: 100 if run.profit == case.reference else 0),
        best_cycle=mean(METRICS["best_cycle"].measure),
        seconds_to_best=mean(METRICS["seconds_to_best"].measure),
        seconds=mean(lambda case, run: run.seconds),
        evaluations=evaluations if entrant.has_true_evaluations else None,
        accuracy_in_time=mean(METRICS["accuracy_in_time"].measure),
        reference=basis_of(runs.cases[fingerprint] for fingerprint in entrant.runs),
        profit=mean(lambda case, run: run.profit) if has_answers else None,
    )
