"""The report as one self-contained HTML page."""

from statistics import fmean

from metaknap.display.figures import encode
from metaknap.display.html import document, figure, gallery, paragraphs, table
from metaknap.display.table import Table
from metaknap.display.text import natural
from metaknap.study.reporting import plots, tables
from metaknap.study.reporting.cases import FOUND, OPTIMUM, PUBLISHED
from metaknap.study.reporting.metrics import METRICS
from metaknap.study.reporting.runs import Entrant, Runs
from metaknap.study.reporting.statistics import instances_needed
from metaknap.study.reporting.summary import Report

_FEWEST_RANKED = 4
_MOST_RANKED = 20
_MOST_ROWS = 500
_BASES = {OPTIMUM: " (optimum)", PUBLISHED: " (published)", FOUND: " (best found)"}
BAND = "A band is one standard error of the mean over instances, on either side."


def report_page(runs: Runs, report: Report, pair: list[Entrant] | None) -> bytes:
    metric = METRICS[report.metric]
    figures = []
    ranked = sum(1 for standing in report.standings if standing.rank is not None)
    if _FEWEST_RANKED <= ranked <= _MOST_RANKED and not report.baseline:
        caption = "Critical differences: a bar joins contenders that the tests cannot tell apart."
        if len(runs.cases) < instances_needed(len(report.pairs)):
            caption = "Mean ranks. The bar joins all, as there are too few instances for any test."
        figures.append(figure(plots.critical_difference(report.standings, report.pairs), caption))
    for by in _axes(runs) if any(entrant.runs for entrant in runs.entrants) else ():
        figures.append(
            figure(encode(plots.convergence(runs, by)), f"Mean accuracy by {by}. {BAND}")
        )
    if not pair:
        pair = rivals(runs, report)
    if len(pair) == 2:
        caption = f"Each instance's mean {metric.title}. On the line the two are equal."
        figures.append(figure(plots.scatter(runs, pair[0], pair[1], metric), caption))
    every_pair = ""
    if len(tables.main_pairs(report)) < len(report.pairs):
        whole = tables.pairs_table(report, report.pairs)._replace(title="Every pair")
        every_pair = table(whole, folded=True)
    parts = [
        paragraphs(report.verdict, "verdicts"),
        paragraphs([report.setup, *tables.remarks(report)]),
        *map(table, tables.tables_of(runs, report)),
        gallery(figures),
        every_pair,
        table(_instances_table(runs), folded=True),
        "<h2>Terms</h2>",
        paragraphs(tables.terms(runs, report), "method"),
    ]
    return document("metaknap comparison", parts)


def rivals(runs: Runs, report: Report) -> list[Entrant]:
    """The leader, and the baseline or else the runner-up."""
    labels = [standing.plugin for standing in report.ranked() if standing.runs]
    if report.baseline in labels[1:]:
        labels[1] = report.baseline
    return [runs.entrant(label) for label in labels[:2]]


def _axes(runs: Runs) -> list[str]:
    if any(entrant.uncounted for entrant in runs.entrants):
        return ["time", "cycles"]
    return ["evaluations" if plots.usual_axis(runs) == "evaluations" else "cycles", "time"]


def _instances_table(runs: Runs) -> Table:
    rows = []
    for fingerprint, case in sorted(runs.cases.items(), key=lambda c: natural(c[1].name))[
        :_MOST_ROWS
    ]:
        by_seed = (entrant.runs.get(fingerprint, {}).values() for entrant in runs.entrants)
        means = (
            f"{fmean(case.accuracy(r.profit) for r in each):.3%}" if each else "–"
            for each in by_seed
        )
        reference = f"{case.reference:,}" + _BASES[case.basis]
        rows.append([case.name, f"{case.n_items:,}", reference, *means])
    title = "Accuracy on each instance"
    if len(runs.cases) > _MOST_ROWS:
        title += f" (the first {_MOST_ROWS} of {len(runs.cases):,})"
    header = ["Instance", "Items", "Reference", *(entrant.label for entrant in runs.entrants)]
    return Table.of_rows(title, header, rows)
