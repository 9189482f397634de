"""The standings as a booktabs table, in which users' text stays text."""

import itertools
import math
import re
import unicodedata
from collections import defaultdict

import attrs
import numpy as np

from metaknap.display.text import natural, printable
from metaknap.study.reporting.ablation import for_twins, twins
from metaknap.study.reporting.cases import basis_of
from metaknap.study.reporting.metrics import METRICS, shared_means
from metaknap.study.reporting.notes import equal_time, needs_equal_time, on_unseen_finders
from metaknap.study.reporting.runs import Entrant, Runs
from metaknap.study.reporting.statistics import LEVEL, instances_needed
from metaknap.study.reporting.summary import Report, judged
from metaknap.study.reporting.verdict import UNEVEN, listed

_MOST_FAMILIES = 3
_MOST_PLACES = 6
_WIDEST_NAME = 78  # In letters, on the page of a plain article.
_LETTERS_PER_COLUMN = 15
_WORSE = r"\dagger"
_BETTER = r"\ddagger"
_LEARNS = "*"
_OF_FRONTS = {"accuracy": "hypervolume", "accuracy_in_time": "hypervolume in equal time"}
_ESCAPES = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # After a row's end, these two would be read as its options.
    "*": "{*}",
    "ß": r"\ss{}",
    "æ": r"\ae{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def escaped(text: str) -> str:
    """In plain ASCII, which any TeX can set. A letter that it lacks is given by its code."""
    spelt = "".join(map(_escaped_letter, unicodedata.normalize("NFC", printable(text))))
    return re.sub("-(?=-)", "-{}", spelt)


def _escaped_letter(letter: str) -> str:
    if letter in _ESCAPES or letter.isascii():
        return _ESCAPES.get(letter, letter)
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    return f"(U+{ord(letter):04X})"


def latex_table(runs: Runs, report: Report) -> bytes:
    """A row for each contender, and a column for each family of instances and for all."""
    entrants = [runs.entrant(standing.plugin) for standing in report.ranked()]
    parts = _families(runs)
    columns = [_column(part, entrants, report) for part in parts.values()]
    heads = [f"{escaped(name)} ({len(part.cases):,})" for name, part in parts.items()]
    widest = _WIDEST_NAME - _LETTERS_PER_COLUMN * len(parts)
    names = [_wrapped(entrant.label, widest) for entrant in entrants]
    rows = list(zip(names, *columns, strict=True))
    lines = [
        r"% It needs \usepackage{booktabs}.",
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{_caption(runs, report)}}}",
        r"\smallskip",
        rf"\begin{{tabular}}{{{'l' * (1 + len(parts))}}}",
        r"\toprule",
        " & ".join(["Contender", *heads]) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join([*lines, ""]).encode()


def _wrapped(label: str, widest: int) -> str:
    """TeX would let a long name push the figures off the page."""
    lines = [""]
    for piece in re.findall(rf"[+:/]?[^+:/]{{0,{widest - 1}}}", label):
        if len(lines[-1] + piece) > widest:
            lines.append("")
        lines[-1] += piece
    if len(lines) == 1:
        return escaped(label)
    return r"\begin{tabular}[t]{@{}l@{}}" + r"\\".join(map(escaped, lines)) + r"\end{tabular}"


def _families(runs: Runs) -> dict[str, Runs]:
    keys = defaultdict(list)
    for fingerprint, case in runs.cases.items():
        keys[case.source.family].append(fingerprint)
    if "" in keys or not 1 < len(keys) <= _MOST_FAMILIES:
        return {"All": runs}
    families = {
        name: attrs.evolve(runs, cases={key: runs.cases[key] for key in keys[name]})
        for name in sorted(keys, key=natural)
    }
    return families | {"All": runs}


def _column(runs: Runs, entrants: list[Entrant], report: Report) -> list[str]:
    metric = METRICS[report.metric]
    tables = {each: shared_means(runs, [each], metric.measure) for each in entrants}
    means = {each: float(table.mean()) for each, table in tables.items() if table.size}
    if not means:
        return ["--"] * len(entrants)
    best = (max if metric.higher_is_better else min)(means, key=means.__getitem__)
    marks = _marks(runs, list(means), runs.entrant(report.baseline or best.label), report)
    places = _places(list(means.values()), means[best])
    cells = dict[Entrant, str]()
    for entrant, mean in means.items():
        values = [
            metric.measure(case, run)
            for fingerprint, case in runs.cases.items()
            for run in entrant.runs.get(fingerprint, {}).values()
        ]
        figure = f"{mean:.{places}f}"
        if figure == f"{means[best]:.{places}f}" and not runs.are_uneven:
            figure = rf"\textbf{{{figure}}}"
        if np.isfinite(values).sum() > 1:
            figure += rf" $\pm$ {np.nanstd(values, ddof=1):.{places}f}"
        mark = "".join(marks[entrant.label])
        cells[entrant] = figure + (f"$^{{{mark}}}$" if mark else "")
    return [cells.get(entrant, "--") for entrant in entrants]


def _places(means: list[float], best: float) -> int:
    """Enough that no mean that is worse looks like the best."""
    for places in range(2, _MOST_PLACES):
        if all(
            round(m, 9) == round(best, 9) or round(m, places) != round(best, places) for m in means
        ):
            return places
    return _MOST_PLACES


def _marks(
    runs: Runs, entrants: list[Entrant], centre: Entrant, report: Report
) -> dict[str, list[str]]:
    """As in the report, a best that is chosen after the fact pays for every pair."""
    marks: dict[str, list[str]] = defaultdict(list)
    matches = list(itertools.combinations(entrants, 2))
    if report.baseline:
        matches = [(each, centre) for each in entrants if each is not centre]
    for pair in judged(runs, matches, report.metric):
        if pair.better and centre.label in (pair.first, pair.second):
            other = pair.second if pair.first == centre.label else pair.first
            marks[other].append(_BETTER if pair.better == other else _WORSE)
    for pair in judged(runs, twins(entrants), for_twins(report.metric)):
        if pair.better == pair.first and _LEARNS not in marks[pair.first]:
            marks[pair.first].append(_LEARNS)
    return marks


def _caption(runs: Runs, report: Report) -> str:
    metric = METRICS[report.metric]
    centre = report.baseline or "the best"
    subject = metric.title.capitalize()
    if metric.unit != "cycles":
        subject += f", in {metric.unit}"
    if metric.higher_is_better:
        title = _OF_FRONTS[report.metric] if runs.are_fronts else metric.title
        subject = f"{title.capitalize()}, as a percentage of {basis_of(runs.cases.values())}"
    marks = rf"${_WORSE}$: worse than {escaped(centre)}"
    if report.baseline:
        marks += rf"; ${_BETTER}$: better"
    if report.ablation:
        marks += f"; ${_LEARNS}$: better than its twin without pheromone"
    return " ".join(
        [
            escaped(f"{subject}: the mean and the standard deviation over all runs."),
            escaped(report.setup),
            f"The best mean of each column is in bold. {marks}",
            "(Wilcoxon's signed-rank test over instances,",
            f"with Holm's correction, $p < {LEVEL}$).",
            *(escaped(line) for line in _warnings(runs, report)),
        ]
    )


def _warnings(runs: Runs, report: Report) -> list[str]:
    lines = [note.text for note in runs.notes]
    lines += on_unseen_finders(runs)
    if runs.are_uneven:
        lines.append(UNEVEN)
    needed = instances_needed(len(report.pairs))
    if few := [name for name, part in _families(runs).items() if len(part.cases) < needed]:
        lines.append(f"Under {listed(few)} there are too few instances to show who is worse.")
    if needs_equal_time(runs):
        lines.append("Some contenders also try moves that the budget does not count.")
    if report.metric == "accuracy_in_time" and math.isfinite(seconds := equal_time(runs)):
        lines.append(f"Equal time is the quickest contender's: a median of {seconds:.2g} s.")
    if failed := sum(len(entrant.failures) for entrant in runs.entrants):
        lines.append(f"{failed:,} runs failed, and are left out.")
    return lines
