"""The limits that all tables share, and the rows of a CSV file within them."""

import csv
from collections.abc import Iterable, Iterator
from typing import IO

from app.i18n import _
from app.rules.typed import Unreadable

# As many as a spreadsheet has
MOST_ROWS = 1_048_576
MOST_COLUMNS = 500
CELL_LENGTH = 300
ROW_LENGTH = 100_000

# A row's number and its cells. Empty rows are left out.
Rows = Iterator[tuple[int, list[str]]]


def too_many_rows() -> Unreadable:
    return Unreadable(_("Die Tabelle hat mehr als {count} Zeilen. Bitte teilen Sie sie auf.", count=MOST_ROWS))


def too_many_columns(line: int) -> Unreadable:
    return Unreadable(_("Zeile {line} hat mehr als {count} Spalten.", line=line, count=MOST_COLUMNS))


def csv_rows(text: IO[str], delimiter: str, *, first: int = 1, trying: bool = False) -> Rows:
    """`trying` is for a delimiter that may be the wrong one: columns past the limit are then dropped."""
    number, room = first - 1, ROW_LENGTH

    def lines() -> Iterable[str]:
        nonlocal room
        while line := text.readline(room + 1):
            if (room := room - len(line)) < 0:
                raise Unreadable(
                    _(
                        "Zeile {line} hat mehr als {count} Zeichen, oder ein Anführungszeichen bleibt offen.",
                        line=number + 1,
                        count=ROW_LENGTH,
                    )
                )
            yield line

    for number, row in enumerate(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), first):
        room = ROW_LENGTH
        if number > MOST_ROWS:
            raise too_many_rows()
        if len(row) > MOST_COLUMNS:
            if not trying and any(row[MOST_COLUMNS:]):
                raise too_many_columns(number)
            del row[MOST_COLUMNS:]
        if any(row):
            yield number, row
