"""What an import understood, and what it objects to."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic_core import to_jsonable_python

from app.formats.tables import CELL_LENGTH, Column
from app.i18n import _
from app.platform.errors import Refused
from app.rules.typed import Unreadable

MOST_PROBLEMS = 1000
Progress = Callable[[float], None]
Readers = Mapping[str, Callable[[str], Any]]


@dataclass(frozen=True)
class Problem:
    row: int
    column: str
    message: str


@dataclass
class Report:
    """`rows` holds the first `most_rows` as they were understood. `headings` are the file's own, by column name."""

    most_rows: int | None = 20
    headings: dict[str, str] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)
    row_count: int = 0
    errors: list[Problem] = field(default_factory=list)
    error_count: int = 0
    warnings: list[Problem] = field(default_factory=list)
    not_taken: list[str] = field(default_factory=list)
    outcome: Counter[str] = field(default_factory=Counter)

    def understood(self, row: Callable[[], dict[str, Any]]) -> None:
        self.row_count += 1
        if self.most_rows is None or len(self.rows) < self.most_rows:
            self.rows.append(row())

    def fail(self, row: int, column: str, message: str) -> None:
        self.error_count += 1
        if len(self.errors) < MOST_PROBLEMS:
            self.errors.append(Problem(row, self.headings.get(column, column), message))

    def warn(self, row: int, column: str, message: str) -> None:
        if len(self.warnings) < MOST_PROBLEMS:
            self.warnings.append(Problem(row, self.headings.get(column, column), message))

    def read_cells(
        self, row: int, cells: Mapping[str, str], columns: Mapping[str, Column], readers: Readers
    ) -> dict[str, Any] | None:
        """Each cell by its reader, an empty one as None. None if any cannot be read."""
        values, errors_before = dict[str, Any](), self.error_count
        for name, text in cells.items():
            try:
                if len(text) > CELL_LENGTH:
                    raise Unreadable(_("Bitte höchstens {count} Zeichen.", count=CELL_LENGTH))
                if not text and columns[name].required:
                    raise Unreadable(_("Bitte ausfüllen."))
                values[name] = readers.get(name, str)(text) if text else None
            except Unreadable as error:
                self.fail(row, name, str(error))
        return values if self.error_count == errors_before else None

    def require_no_errors(self) -> None:
        """Rolls the whole import back."""
        if self.error_count:
            self.errors.sort(key=lambda problem: problem.row)
            self.outcome.clear()
            raise Refused(_("Fehler in der Datei: {count}. Nichts wurde übernommen.", count=self.error_count))

    def as_json(self) -> dict[str, Any]:
        plain: dict[str, Any] = to_jsonable_python(vars(self))
        return plain
