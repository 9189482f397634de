"""What `compare` and `report` print and write."""

import contextlib
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from metaknap.cli.render.terminal import note, say, say_bytes, show_titled
from metaknap.errors import InputError

if TYPE_CHECKING:
    from metaknap.study.reporting.runs import Runs
    from metaknap.study.reporting.summary import Report

_PIPED = Path("-")


class Outputs(NamedTuple):
    csv_file: Path | None
    iohanalyzer: Path | None
    html: Path | None
    latex: Path | None
    plot: Path | None
    by: str | None
    scatter: tuple[str, str] | None

    @property
    def paths(self) -> list[Path]:
        every = self.csv_file, self.iohanalyzer, self.html, self.latex, self.plot
        return [path for path in every if path]

    def check(self, inputs: Iterable[Path], store: Path) -> None:
        from metaknap.display.figures import SUFFIXES
        from metaknap.formats.files import check_destination, check_distinct

        if self.by and not self.plot:
            raise InputError("--by is the axis of --plot, so give that too")
        protected = [store, *inputs]
        for path in self.paths:
            if path is self.plot:
                check_destination(path, SUFFIXES, protected)
            elif path != _PIPED:
                check_destination(path, (), protected)
        check_distinct([*self.paths, store])

    def present(self, runs: "Runs", report: "Report") -> None:
        from metaknap.display.figures import encode
        from metaknap.formats.files import csv_bytes
        from metaknap.study.reporting import export, latex, page, plots

        for path in self.paths:
            if path != _PIPED and path.is_file() and _was_an_input(path, runs):
                why = "the study ran on it, so it will not be overwritten"
                raise InputError(f"{path}: {why}; choose another name")
        pair = list(map(runs.entrant, self.scatter)) if self.scatter else None
        if _PIPED not in self.paths:
            _show(runs, report)
        if self.csv_file:
            _write(self.csv_file, csv_bytes(export.standings_csv(report)))
        if self.iohanalyzer:
            for line in export.doubts_on_evaluations(runs):
                note(line)
            _write(self.iohanalyzer, csv_bytes(export.iohanalyzer_csv(runs)))
        if self.html:
            _write(self.html, page.report_page(runs, report, pair))
        if self.latex:
            _write(self.latex, latex.latex_table(runs, report))
        if self.plot:
            figure = report.plot(self.by or plots.usual_axis(runs))
            _write(self.plot, encode(figure, self.plot.suffix.lower()))


def take_outputs(arguments: dict[str, Any]) -> Outputs:
    """Remove them from `arguments`. A command may lack some."""
    return Outputs._make(arguments.pop(field, None) for field in Outputs._fields)


def _write(path: Path, content: bytes) -> None:
    from metaknap.formats.files import write_atomically

    if path == _PIPED:
        say_bytes(content)
    else:
        write_atomically(path, content)
        note(f"Wrote {path}.")


def _was_an_input(path: Path, runs: "Runs") -> bool:
    """A store has no whole paths. But it names tables and plugins by file, and hashes numbers."""
    from metaknap.formats.reader import read_all
    from metaknap.study.best_known import InstanceSource

    names = {str(InstanceSource.of_name(case.name).file) for case in runs.cases.values()}
    for entrant in runs.entrants:
        for plugin in entrant.description["sources"]:
            file, _, _ = plugin.partition(".py:")
            names.add(Path(file).name)
    if names & {path.name, path.resolve().name, path.name.removesuffix(".py")}:
        return True
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        return any(instance.fingerprint in runs.cases for instance in read_all(path))
    return False


def _show(runs: "Runs", report: "Report") -> None:
    from metaknap.study.reporting import tables

    for line in (*report.verdict, report.setup, ""):
        say(line)
    for table in tables.tables_of(runs, report):
        show_titled(table)
    for line in (*tables.terms(runs, report), "", *tables.remarks(report)):
        say(line)
