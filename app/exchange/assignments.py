"""Which column of an old system's export is which of ours: remembered by the portal, or given as a file."""

import hashlib
from collections.abc import Mapping
from typing import BinaryIO

from sqlmodel import select

from app.exchange import contract_rows, reading_import
from app.exchange.models import ImportKind, KeptAssignment
from app.formats import csv_out
from app.formats.grid import MOST_COLUMNS
from app.formats.headings import Assignment, Column, Headings, key_of
from app.formats.tables import Table
from app.i18n import _
from app.platform.context import Context
from app.rules.typed import Unreadable

COLUMNS: Mapping[ImportKind, Mapping[str, Column]] = {
    "contracts": contract_rows.COLUMNS,
    "readings": reading_import.COLUMNS,
}
DECIMAL_MARKS = ("", ",", ".")
_FILE_COLUMNS = {
    "heading": Column(("Überschrift", "Heading"), required=True),
    "column": Column(("Spalte", "Column"), required=True),
    "decimal_mark": Column(("Dezimalzeichen", "Decimal mark")),
}


def remembered(ctx: Context, kind: ImportKind) -> list[Assignment]:
    kept = ctx.db.exec(select(KeptAssignment).where(KeptAssignment.kind == kind))
    return [Assignment(each.columns, each.decimal_mark, whole_header=True) for each in kept]


def remember(ctx: Context, kind: ImportKind, columns: dict[str, str], decimal_mark: str) -> None:
    """For every later file with the same headings, in whichever order."""
    key = hashlib.sha256("\n".join([kind, *sorted(map(key_of, columns))]).encode()).hexdigest()
    ctx.db.merge(KeptAssignment(key=key, kind=kind, columns=columns, decimal_mark=decimal_mark))


def as_file(kind: ImportKind, assignment: Assignment) -> bytes:
    return csv_out.content(
        [column.headings[0] for column in _FILE_COLUMNS.values()],
        (
            (heading, COLUMNS[kind][name].headings[0] if name else "", assignment.decimal_mark)
            for heading, name in assignment.columns.items()
        ),
    )


def from_file(kind: ImportKind, file: BinaryIO) -> Assignment:
    """A column is named by any of its headings, or as in the command's JSON."""
    headings, columns, mark = Headings(COLUMNS[kind]), dict[str, str](), ""
    for line, cells in Table(file, _FILE_COLUMNS):
        heading, column, mark = cells["heading"], cells["column"], cells.get("decimal_mark") or mark
        name = column if column in COLUMNS[kind] else headings.name_of(column)
        if column and not name:
            problem = _("Eine Spalte „{value}“ kennen wir nicht.", value=column[:40])
        elif columns.setdefault(key_of(heading), name) != name:
            problem = _("Die Spalte {column} kommt zweimal vor.", column=heading[:40])
        elif mark not in DECIMAL_MARKS:
            problem = _("Das Dezimalzeichen ist ein Komma oder ein Punkt.")
        elif len(columns) > MOST_COLUMNS:
            problem = _("Eine Tabelle hat höchstens {count} Spalten.", count=MOST_COLUMNS)
        else:
            continue
        raise Unreadable(_("Zeile {line}: {problem}", line=line, problem=problem))
    return Assignment(columns, mark)
