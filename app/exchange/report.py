"""What an import understood, and what it objects to."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, BinaryIO

from pydantic_core import to_jsonable_python

from app.exchange import problems
from app.exchange.problems import MOST_PROBLEMS as MOST_PROBLEMS
from app.exchange.problems import Problem as Problem
from app.formats import damage
from app.formats.headings import Assignment
from app.formats.tables import CELL_LENGTH, SHEET_STEP, Column, FileColumn, Table, Unassigned
from app.i18n import _, translate
from app.platform.errors import Refused
from app.rules.identifiers import masked_iban
from app.rules.typed import Unreadable

_IBAN = re.compile(r"[A-Za-z]{2}[0-9]{2}( ?[0-9A-Za-z]){11,}")
_USUAL_ENCODINGS = ("", "UTF-8", "UTF-16", "UTF-32", "Windows-1252")
Progress = Callable[[float], None]
Readers = Mapping[str, Callable[[str], Any]]


@dataclass
class Report:
    """`rows` holds the first `most_rows` as they were understood. `headings` are the file's own, by column name.

    `assignments` are offered to the file, and afterwards are those that fitted. `skipped` is what holds no records,
    such as a title; what might is a warning, or in `not_taken`.
    """

    most_rows: int | None = 20
    headings: dict[str, str] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)
    row_count: int = 0
    errors: list[Problem] = field(default_factory=list)
    error_count: int = 0
    warnings: list[Problem] = field(default_factory=list)
    not_taken: list[str] = field(default_factory=list)
    outcome: Counter[str] = field(default_factory=Counter)
    encoding: str = ""
    sheets: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    layout: list[FileColumn] = field(default_factory=list)
    assignments: Sequence[Assignment] = ()
    # What a file's load curves say of each market location
    curves: list[dict[str, Any]] = field(default_factory=list)
    # Gets every row as it was understood.
    each_row: Callable[[dict[str, Any]], object] | None = None
    all_errors: problems.Problems = field(default_factory=problems.Problems)
    all_warnings: problems.Problems = field(default_factory=problems.Problems)
    # False in a dry run without a database
    knows_contracts: bool = True

    @contextmanager
    def table(self, file: BinaryIO, columns: Mapping[str, Column]) -> Iterator[Table]:
        """The file's table. Once that has been read, whatever it left out is named here."""
        offered, self.assignments = self.assignments, ()
        try:
            table = Table(file, columns, offered)
        except Unassigned as error:
            self._lay_out(error.layout)
            raise
        self._lay_out(table.layout)
        self.headings, self.assignments, self.encoding = table.headings, table.assignments, table.encoding
        self.sheets = [title for title in table.sheets if title]
        if table.encoding not in _USUAL_ENCODINGS:
            message = _(
                "Die Datei wurde als {encoding} gelesen. Bitte prüfen Sie die Umlaute.", encoding=table.encoding
            )
            self.warn(table.header_row, "", message)
        yield table
        self.not_taken = table.ignored + [each.reason for each in table.unread if each.doubtful]
        self.skipped = [each.reason for each in table.unread if not each.doubtful]
        harmless = problems.Problems()
        for row, (reason, doubtful) in sorted(table.skipped.items()):
            if doubtful:
                self.warn(row, "", translate(reason))
            else:
                harmless.add(self._problem(row, "", translate(reason)), "")
        for group in harmless.groups():
            rows = ", ".join(group.places) + (" …" if group.count > len(group.places) else "")
            self.skipped.append(_("Zeile {line}: {problem}", line=rows, problem=group.message))
        for row in sorted(table.short_rows):
            self.warn(row, "", _("Die Zeile hat weniger Spalten als die Kopfzeile. Die letzten gelten als leer."))

    def _lay_out(self, layout: list[FileColumn]) -> None:
        self.layout = [each._replace(examples=list(map(_discreet, each.examples))) for each in layout]

    def understood(self, row: Callable[[], dict[str, Any]]) -> None:
        self.row_count += 1
        if self.each_row:
            self.each_row(row())
        if self.most_rows is None or len(self.rows) < self.most_rows:
            self.rows.append(row())

    def place(self, row: int) -> str:
        """A table's row as people find it."""
        return self._problem(row, "", "").place

    def _problem(self, row: int, column: str, message: str) -> Problem:
        sheet = self.sheets[row // SHEET_STEP] if len(self.sheets) > 1 else ""
        return Problem(row % SHEET_STEP, self.headings.get(column, column), message, sheet)

    def fail(self, row: int, column: str, message: str, value: str = "") -> None:
        self.error_count += 1
        self.all_errors.add(problem := self._problem(row, column, message), _discreet(value))
        if len(self.errors) < MOST_PROBLEMS:
            self.errors.append(problem)

    def warn(self, row: int, column: str, message: str, value: str = "") -> None:
        self.add_warning(self._problem(row, column, message), _discreet(value))

    def add_warning(self, problem: Problem, value: str) -> None:
        self.all_warnings.add(problem, value)
        if len(self.warnings) < MOST_PROBLEMS:
            self.warnings.append(problem)

    def leave_out(self, row: int, column: str, reason: str) -> None:
        """For a row that was right when the file was accepted."""
        self.warn(row, column, _("Ausgelassen, weil sich seit der Prüfung etwas geändert hat: {reason}", reason=reason))
        self.outcome["left_out"] += 1

    @contextmanager
    def on_trial(self) -> Iterator[None]:
        """A trial that goes well leaves no trace, since storing will say the same again."""
        before = list(self.warnings), self.all_warnings.copy(), self.outcome.copy()
        yield
        self.warnings, self.all_warnings, self.outcome = before

    def read_cells(
        self, row: int, cells: Mapping[str, str], columns: Mapping[str, Column], readers: Readers
    ) -> dict[str, Any] | None:
        """Each cell by its reader, an empty one as None. None if any cannot be read."""
        values, errors_before = dict[str, Any](), self.error_count
        for name, text in cells.items():
            try:
                if len(text) > CELL_LENGTH:
                    raise Unreadable(_("Bitte höchstens {count} Zeichen.", count=CELL_LENGTH))
                if columns[name].kind != "number":
                    damage.require_whole(text)
                is_empty = not text or (columns[name].kind == "day" and damage.means_no_date(text))
                if is_empty and columns[name].required:
                    raise Unreadable(_("Bitte ausfüllen."))
                values[name] = None if is_empty else readers.get(name, str)(text)
            except Unreadable as error:
                self.fail(row, name, str(error), text)
        return values if self.error_count == errors_before else None

    def require_no_errors(self) -> None:
        """Rolls the whole import back."""
        if self.error_count:
            self.errors.sort(key=lambda problem: (problem.sheet, problem.row))
            self.outcome.clear()
            raise Refused(_("Fehler in der Datei: {count}. Nichts wurde übernommen.", count=self.error_count))

    def problem_table(self) -> bytes:
        return problems.table(self.all_errors, self.all_warnings)

    def as_json(self) -> dict[str, Any]:
        values = {name: value for name, value in vars(self).items() if not name.startswith(("all_", "each_"))}
        groups = {"error_groups": self.all_errors.groups(), "warning_groups": self.all_warnings.groups()}
        plain: dict[str, Any] = to_jsonable_python(values | groups)
        for problem in plain["errors"] + plain["warnings"]:
            if not problem["sheet"]:
                del problem["sheet"]
        return plain


def _discreet(value: str) -> str:
    return masked_iban(value.replace(" ", "")) if _IBAN.fullmatch(value) else value[:50]
