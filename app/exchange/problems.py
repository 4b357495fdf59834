"""An import's errors and warnings: equal ones as a group, and all of them as a table."""

import re
import sys
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import islice

from app.formats import csv_out
from app.i18n import _

MOST_PROBLEMS = 1000
MOST_IN_TABLE = 200_000
_EXAMPLES = 10
_PARTICULARS = re.compile(r"„.*“|“.*”|‘.*’|\".*\"|[0-9]+")


@dataclass(frozen=True, slots=True)
class Problem:
    """`sheet` is empty unless several sheets were read."""

    row: int
    column: str
    message: str
    sheet: str = ""

    def __post_init__(self) -> None:
        # A town's file may have the same one in every row.
        for name in ("column", "message", "sheet"):
            object.__setattr__(self, name, sys.intern(str(getattr(self, name))))

    @property
    def place(self) -> str:
        return f"{self.row} ({self.sheet})" if self.sheet else str(self.row)


@dataclass
class Group:
    """Problems of one column whose messages differ only in a value. `message` is the first one's."""

    column: str
    message: str
    count: int = 0
    places: list[str] = field(default_factory=list)
    values: list[str] = field(default_factory=list)


class Problems:
    def __init__(self, groups: Iterable[Group] = (), listed: Iterable[tuple[Problem, str]] = ()) -> None:
        self._groups = {_key(group.column, group.message): group for group in groups}
        self.listed = list(listed)

    def copy(self) -> "Problems":
        return Problems(deepcopy(list(self._groups.values())), self.listed)

    def add(self, problem: Problem, value: str) -> None:
        if len(self.listed) < MOST_IN_TABLE:
            self.listed.append((problem, value))
        key = _key(problem.column, problem.message)
        if key not in self._groups and len(self._groups) == MOST_PROBLEMS:
            return
        group = self._groups.setdefault(key, Group(problem.column, problem.message))
        group.count += 1
        if len(group.places) < _EXAMPLES:
            group.places.append(problem.place)
        if value and value not in group.values and len(group.values) < _EXAMPLES:
            group.values.append(value)

    def groups(self, most: int = MOST_PROBLEMS) -> list[Group]:
        """The largest first."""
        return list(islice(sorted(self._groups.values(), key=lambda group: -group.count), most))


def _key(column: str, message: str) -> tuple[str, str]:
    return column, _PARTICULARS.sub("", message)


def table(errors: Problems, warnings: Problems) -> bytes:
    return b"".join(lines(errors, warnings))


def lines(errors: Problems, warnings: Problems) -> Iterator[bytes]:
    return csv_out.lines(
        (_("Art"), _("Blatt"), _("Zeile"), _("Spalte"), _("Inhalt"), _("Meldung")),
        (
            (kind, each.sheet, each.row, each.column, value, each.message)
            for kind, problems in ((_("Fehler"), errors), (_("Hinweis"), warnings))
            for each, value in problems.listed
        ),
    )
