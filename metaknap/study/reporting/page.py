"""The report as one self-contained HTML page."""

from statistics import fmean

from metaknap.display.html import document, figure, gallery, paragraphs, table
from metaknap.display.text import Table
from metaknap.study.reporting import plots
from metaknap.study.reporting.runs import Entrant, Runs
from metaknap.study.reporting.summary import METRICS, Report
from metaknap.study.reporting.tables import pairs_table, standings_table, verdicts

_MOST_ROWS = 500
METHOD = (
    "The instance is the unit: seeds are averaged first. Pairs are tested with Wilcoxon's "
    "signed-rank test and Holm's correction, at the 5% level. The effect is the rank-biserial "
    "correlation, from −1 to 1. Intervals are Student's, and are not corrected."
)


def report_page(runs: Runs, report: Report, pair: list[Entrant]) -> bytes:
    metric, figures = METRICS[report.metric], []
    if any(entrant.runs for entrant in runs.entrants):
        band = "The band holds the middle half of the instances."
        figures.append(figure(plots.convergence(runs, False), f"Mean accuracy by cycle. {band}"))
        figures.append(figure(plots.convergence(runs, True), f"Mean accuracy by time. {band}"))
    if len(pair) == 2:
        caption = f"Each instance's mean {metric.title}. On the line the two are equal."
        figures.append(figure(plots.scatter(runs, pair[0], pair[1], metric), caption))
    parts = [
        paragraphs(verdicts(report), "verdicts"),
        paragraphs(report.notes),
        table(standings_table(report)),
        table(pairs_table(report)) if report.pairs else "",
        gallery(figures),
        table(_instances_table(runs)),
        paragraphs([METHOD], "method"),
    ]
    return document("metaknap comparison", parts)


def _instances_table(runs: Runs) -> Table:
    rows = []
    for fingerprint, case in list(runs.cases.items())[:_MOST_ROWS]:
        by_seed = (entrant.runs.get(fingerprint, {}).values() for entrant in runs.entrants)
        means = (
            f"{fmean(case.accuracy(r.profit) for r in each):.3%}" if each else "–"
            for each in by_seed
        )
        reference = f"{case.reference:,}" + ("" if case.is_optimum else " (best known)")
        rows.append([case.name, f"{case.n_items:,}", reference, *means])
    title = "Accuracy on each instance"
    title += (
        f" (the first {_MOST_ROWS} of {len(runs.cases):,})" if len(runs.cases) > _MOST_ROWS else ""
    )
    return Table(title, ["Instance", "Items", "Optimum", *(e.label for e in runs.entrants)], rows)
