"""A parser of the MPS format, for linear programs."""

from decimal import Decimal

from metaknap.errors import quoted
from metaknap.formats.programs import mps_records
from metaknap.formats.programs.model import (
    INFINITY,
    ONE,
    ZERO,
    FileModel,
    FileRow,
    FileVariable,
    LineError,
)
from metaknap.formats.programs.mps_records import MpsRecord
from metaknap.formats.programs.numerals import read_limit, read_number
from metaknap.instance.amounts import EXACT

NEGATED_COMMENT = "* metaknap: this is a maximisation, written with its objective negated."

_MINIMIZES = {
    **dict.fromkeys(["MIN", "MINIMIZE", "MINIMISE", "MINIMUM"], True),
    **dict.fromkeys(["MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM"], False),
}
_BOUNDS_WITH_VALUE = "LO", "UP", "FX", "LI", "UI"
_BOUNDS_WITHOUT_VALUE = "MI", "PL", "FR", "BV"


def parse_mps(text: str, notes: list[str]) -> FileModel:
    lines = text.split("\n")
    mps_records.check_ending(lines)
    errors = []
    for split in (mps_records.split_free, mps_records.split_fixed):
        parser = _MpsParser()
        try:
            for record in mps_records.records(lines, split):
                parser.read(record)
        except LineError as error:
            errors.append(error)
        else:
            model = parser.finish(notes)
            _set_sense(model, parser.minimize, lines, notes)
            return model
    # The layout that read further is the file's own.
    raise max(errors, key=lambda error: error.line)


def _set_sense(model: FileModel, minimize: bool | None, lines: list[str], notes: list[str]) -> None:
    """A comment decides only where there is no OBJSENSE. PuLP states the sense in no other way."""
    comments = [line.strip() for line in lines if mps_records.is_comment(line)]
    is_negated = NEGATED_COMMENT in comments
    says_maximize = any(comment.lower().startswith("*sense:max") for comment in comments)
    says_minimize = any(comment.lower().startswith("*sense:min") for comment in comments)
    if minimize is not None:
        model.minimize = minimize
        is_contradicted = says_maximize if minimize else says_minimize
        if is_contradicted or is_negated:
            notes.append("A comment and OBJSENSE disagree on the sense; OBJSENSE was followed.")
    elif is_negated:
        model.minimize = False
        model.offset = model.offset.copy_negate()
        for variable in model.variables:
            variable.cost = variable.cost.copy_negate()
    else:
        model.minimize = not says_maximize


class _MpsParser:
    def __init__(self) -> None:
        self.minimize: bool | None = None
        self._objective_name: MpsRecord | None = None
        self._rows: dict[str, FileRow] = {}
        self._row_kinds: dict[str, str] = {}
        self._variables: list[FileVariable] = []
        self._indices: dict[str, int] = {}
        self._column_name = ""
        self._is_between_markers = False
        self._set_names: dict[str, str] = {}
        self._right_hand_sides: dict[str, Decimal] = {}
        self._ranges: dict[str, Decimal] = {}
        self._lower_bounds: dict[str, Decimal] = {}
        self._upper_bounds: dict[str, Decimal] = {}
        self._binaries: set[str] = set()

    def read(self, record: MpsRecord) -> None:
        match record.section:
            case "NAME":
                pass
            case "OBJSENSE" | "OBJSEN":
                self._read_sense(record)
            case "OBJNAME":
                self._objective_name = record
            case "ROWS":
                self._read_row(record)
            case "COLUMNS":
                self._read_column(record)
            case "RHS":
                self._read_limits(record, self._right_hand_sides)
            case "RANGES":
                self._read_limits(record, self._ranges)
            case "BOUNDS":
                self._read_bound(record)
            case section if section.startswith("Q"):
                raise LineError(record.line, "a term is quadratic; only linear programs are read")
            case section:
                raise LineError(record.line, f"the section {section} is not supported")

    def _read_sense(self, record: MpsRecord) -> None:
        sense = " ".join(record.fields)
        minimize = _MINIMIZES.get(sense.upper())
        if minimize is None:
            raise LineError(record.line, f"{record.section} is {quoted(sense)}, not MAX or MIN")
        if self.minimize not in (None, minimize):
            raise LineError(record.line, f"{record.section} says both MAX and MIN")
        self.minimize = minimize

    def _read_row(self, record: MpsRecord) -> None:
        kind = record.fields[0].upper()
        if len(record.fields) != 2 or kind not in ("N", "L", "G", "E"):
            raise LineError(record.line, "expected N, L, G or E, and then a row's name")
        name = record.fields[1]
        if name in self._rows:
            raise LineError(record.line, f"there is a second row {quoted(name)}")
        self._rows[name] = FileRow(name, line=record.line)
        self._row_kinds[name] = kind

    def _read_column(self, record: MpsRecord) -> None:
        name, *fields = record.fields
        if fields[:1] == ["'MARKER'"]:
            if fields[1:] not in (["'INTORG'"], ["'INTEND'"]):
                raise LineError(record.line, "a marker must be 'INTORG' or 'INTEND'")
            self._is_between_markers = fields[1] == "'INTORG'"
            return
        name = name or self._column_name
        if not name:
            raise LineError(record.line, "the column has no name")
        self._column_name = name
        if name not in self._indices:
            self._indices[name] = len(self._variables)
            is_integer = self._is_between_markers
            self._variables.append(FileVariable(name, is_integer=is_integer, line=record.line))
        index = self._indices[name]
        for row, word in self._pairs(fields, record.line):
            if index in row.coefficients:
                cause = f"{quoted(name)} has a second value in the row {quoted(row.name)}"
                raise LineError(record.line, cause)
            row.coefficients[index] = read_number(word, record.line)

    def _read_limits(self, record: MpsRecord, limits: dict[str, Decimal]) -> None:
        fields = record.fields
        has_set_name = len(fields) % 2 == 1
        if has_set_name:
            self._check_set(record, fields[0])
            fields = fields[1:]
        for row, word in self._pairs(fields, record.line):
            if row.name in limits:
                cause = f"the row {quoted(row.name)} has a second value in {record.section}"
                raise LineError(record.line, cause)
            is_constant = self._row_kinds[row.name] == "N"
            read = read_number if is_constant else read_limit
            limits[row.name] = read(word, record.line)

    def _pairs(self, fields: list[str], line: int) -> list[tuple[FileRow, str]]:
        if not fields or len(fields) % 2 == 1:
            raise LineError(line, "expected a name, and then pairs of a row and a number")
        pairs = []
        for name, word in zip(fields[::2], fields[1::2], strict=True):
            if name not in self._rows:
                raise LineError(line, f"there is no row {quoted(name)} in ROWS")
            pairs.append((self._rows[name], word))
        return pairs

    def _check_set(self, record: MpsRecord, name: str) -> None:
        """Each set is another problem, so two must never be merged."""
        if not name:
            return
        first = self._set_names.setdefault(record.section, name)
        if name != first:
            cause = f"there are two {record.section} sets, {quoted(first)} and {quoted(name)}"
            raise LineError(record.line, f"{cause}; keep one")

    def _read_bound(self, record: MpsRecord) -> None:
        kind, name, word = self._bound_fields(record)
        if name not in self._indices:
            raise LineError(record.line, f"there is no column {quoted(name)} in COLUMNS")
        variable = self._variables[self._indices[name]]
        variable.line = record.line
        if kind in ("LO", "LI", "FX"):
            _set_once(self._lower_bounds, name, read_limit(word, record.line), record.line)
        if kind in ("UP", "UI", "FX"):
            _set_once(self._upper_bounds, name, read_limit(word, record.line), record.line)
        if kind in ("MI", "FR"):
            _set_once(self._lower_bounds, name, -INFINITY, record.line)
        if kind in ("PL", "FR"):
            _set_once(self._upper_bounds, name, INFINITY, record.line)
        if kind in ("LI", "UI"):
            variable.is_integer = True
        if kind == "BV":
            self._binaries.add(name)

    def _bound_fields(self, record: MpsRecord) -> tuple[str, str, str]:
        """Its kind, its column and its value. The set's name may be left out."""
        kind, *fields = record.fields
        kind = kind.upper()
        if kind in _BOUNDS_WITHOUT_VALUE:
            # Some writers add a value, which means nothing.
            has_value = len(fields) == 3 or (len(fields) == 2 and self._is_column_and_value(fields))
            if not has_value:
                fields.append("")
        elif kind not in _BOUNDS_WITH_VALUE:
            raise LineError(record.line, f"bounds of the kind {quoted(kind)} are not supported")
        if len(fields) not in (2, 3):
            raise LineError(record.line, f"expected a set, a column and a value after {kind}")
        if len(fields) == 3:
            self._check_set(record, fields[0])
        return kind, fields[-2], fields[-1]

    def _is_column_and_value(self, fields: list[str]) -> bool:
        first, second = fields
        return first in self._indices and second not in self._indices and second[0].isdigit()

    def finish(self, notes: list[str]) -> FileModel:
        model = FileModel(self._variables)
        for variable in model.variables:
            self._apply_bounds(variable)
        objective = self._objective()
        for name, row in self._rows.items():
            if row is objective:
                model.offset = self._right_hand_sides.get(name, ZERO).copy_negate()
                for index, cost in row.coefficients.items():
                    model.variables[index].cost = cost
            elif self._row_kinds[name] != "N":
                self._apply_limits(row)
                model.rows.append(row)
        if objective and len(self._rows) > len(model.rows) + 1:
            notes.append(f"The objective is {quoted(objective.name)}; other N rows are not used.")
        return model

    def _objective(self) -> FileRow | None:
        free_rows = [name for name, kind in self._row_kinds.items() if kind == "N"]
        if self._objective_name is None:
            return self._rows[free_rows[0]] if free_rows else None
        name = " ".join(self._objective_name.fields)
        if name not in free_rows:
            raise LineError(self._objective_name.line, f"there is no N row {quoted(name)}")
        return self._rows[name]

    def _apply_bounds(self, variable: FileVariable) -> None:
        name = variable.name
        variable.lower = self._lower_bounds.get(name, ZERO)
        variable.upper = self._upper_bounds.get(name, INFINITY)
        has_bounds = name in self._lower_bounds or name in self._upper_bounds
        if name in self._binaries:
            variable.make_binary()
        elif variable.is_integer and not has_bounds:
            variable.upper = ONE  # The format's default between markers.

    def _apply_limits(self, row: FileRow) -> None:
        kind = self._row_kinds[row.name]
        limit = self._right_hand_sides.get(row.name, ZERO)
        if kind != "L":
            row.at_least = limit
        if kind != "G":
            row.at_most = limit
        width = self._ranges.get(row.name)
        if width is None:
            return
        if limit.is_infinite():
            raise LineError(row.line, f"the row {quoted(row.name)} has a range, but no finite RHS")
        if kind == "L" or (kind == "E" and width < 0):
            row.at_least = EXACT.subtract(limit, width.copy_abs()).normalize(EXACT)
        else:
            row.at_most = EXACT.add(limit, width.copy_abs()).normalize(EXACT)


def _set_once(bounds: dict[str, Decimal], name: str, value: Decimal, line: int) -> None:
    """Solvers disagree on whether the first or the last of two bounds holds."""
    if bounds.setdefault(name, value) != value:
        raise LineError(line, f"{quoted(name)} has a second, different bound on the same side")
