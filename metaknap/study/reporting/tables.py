"""A report as tables of text, for the terminal and the page."""

from metaknap.display.table import Table
from metaknap.study.reporting.metrics import METRICS
from metaknap.study.reporting.runs import Runs
from metaknap.study.reporting.standings import solved_heading, standings_table
from metaknap.study.reporting.summary import Report
from metaknap.study.reporting.verdict import Pair

_MOST_PAIRS = 6


def settings_table(report: Report) -> Table:
    rows = [
        [s.plugin, *(str(held.get(s.plugin, "–")) for held in report.differences.values())]
        for s in report.ranked()
    ]
    return Table.of_rows("Settings that differ", ["Contender", *report.differences], rows)


def main_pairs(report: Report) -> list[Pair]:
    """Of many pairs, those with the leader, by its lead."""
    if len(report.pairs) <= _MOST_PAIRS or report.baseline:
        return report.pairs
    leader = report.ranked()[0].plugin
    pairs = (pair for pair in report.pairs if leader in (pair.first, pair.second))
    return sorted(pairs, key=lambda pair: abs(pair.difference.mean))


def pairs_table(report: Report, pairs: list[Pair]) -> Table:
    metric = METRICS[report.metric]
    some = f": {len(pairs)} of {len(report.pairs)}" if len(pairs) < len(report.pairs) else ""
    return _tests(f"Paired tests of {metric.title}, in {metric.unit}{some}", pairs)


def _tests(title: str, pairs: list[Pair]) -> Table:
    """The p-value comes early, so that a narrow screen still shows it."""
    rows = []
    for pair in pairs:
        d = pair.difference
        interval = "{:+.3g} to {:+.3g}".format(*d.interval) if d.interval else "–"
        figures = f"{d.mean:+.3g}", f"{pair.p:.2g}", interval, f"{d.effect:+.2f}"
        rows.append([f"{pair.first} − {pair.second}", *figures])
    return Table.of_rows(title, ["Pair", "Difference", "p (Holm)", "95% interval", "Effect"], rows)


def tables_of(runs: Runs, report: Report) -> list[Table]:
    tables = [standings_table(runs, report.ranked(), report.metric)]
    if report.differences:
        tables.append(settings_table(report))
    if report.pairs:
        tables.append(pairs_table(report, main_pairs(report)))
    if report.ablation and len(report.pairs) > 1:
        title = "Each colony beside its twin without pheromone, with p corrected for these alone"
        tables.append(_tests(title, report.ablation))
    return tables


def remarks(report: Report) -> list[str]:
    overall = (
        [] if report.friedman is None else [f"Friedman's test of all: p = {report.friedman:.2g}."]
    )
    return [*overall, *report.notes]


def terms(runs: Runs, report: Report) -> list[str]:
    """What the words in the tables mean."""
    worth = "a run's profit"
    if runs.are_fronts:
        worth = "a front's hypervolume, counted from the worst total of each objective,"
    reference = " or ".join(sorted({case.basis for case in runs.cases.values()}))
    inverted = ", or for a cost the inverse" if any(c.minimize for c in runs.cases.values()) else ""
    lines = [
        f"Accuracy is {worth} as a share of {reference}{inverted}. A point is 1% of that. "
        f"'{solved_heading(runs)}' is the share of the runs that reach 100%.",
        "Each figure is a mean over instances of the mean over seeds. Mean rank is the place on "
        "each instance, from 1. The cycles and time to best are those of the last improvement.",
    ]
    if report.pairs:
        lines.append(
            "p is how often equal contenders would differ so clearly, by Wilcoxon's signed-rank "
            "test with Holm's correction; under 0.05 counts. Effect runs from −1, lower "
            "wherever the two differ, to +1. The interval is Student's, and is not corrected."
        )
    return lines
