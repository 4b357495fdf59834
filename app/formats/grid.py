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


class Number(str):
    """A workbook's number, written with a decimal point. It says nothing about how texts beside it write theirs."""

    __slots__ = ()


class Unended(list[str]):
    """A CSV file's last row, if no line end follows it. The file may have been cut off there."""


def cut_off() -> Unreadable:
    return Unreadable(_("Die Datei endet mitten in der Zeile. Sie ist wohl abgeschnitten."))


def too_many_rows() -> Unreadable:
    return Unreadable(_("Die Tabelle hat mehr als {count} Zeilen. Bitte teilen Sie sie auf.", count=MOST_ROWS))


def too_many_columns(line: int) -> Unreadable:
    return Unreadable(_("Zeile {line} hat mehr als {count} Spalten.", line=line, count=MOST_COLUMNS))


def csv_rows(text: IO[str], delimiter: str, *, first: int = 1, trying: bool = False) -> Rows:
    """`trying` is for a delimiter that may be the wrong one: columns past the limit are then dropped."""
    number, room, ended = first - 1, ROW_LENGTH, False
    row_lines: list[str] = []

    def lines() -> Iterable[str]:
        nonlocal room, ended
        while line := text.readline(room + 1):
            if (room := room - len(line)) < 0:
                raise Unreadable(
                    _(
                        "Zeile {line} hat mehr als {count} Zeichen, oder ein Anführungszeichen bleibt offen.",
                        line=number + 1,
                        count=ROW_LENGTH,
                    )
                )
            row_lines.append(line)
            yield line
        ended = True

    for number, row in enumerate(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), first):
        # Only a quote that is still open makes the reader look past the last line.
        if not trying and (ended or (len(row_lines) > 1 and _swallows_rows(row_lines, delimiter, len(row)))):
            raise Unreadable(_("In Zeile {line} bleibt ein Anführungszeichen offen.", line=number))
        room, has_end = ROW_LENGTH, row_lines[-1].endswith(("\n", "\r"))
        row_lines.clear()
        if number > MOST_ROWS:
            raise too_many_rows()
        if len(row) > MOST_COLUMNS:
            if not trying and any(row[MOST_COLUMNS:]):
                raise too_many_columns(number)
            del row[MOST_COLUMNS:]
        if any(row):
            yield number, row if has_end else Unended(row)


def _swallows_rows(lines: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell of several lines is in truth a stray quote, which some later quote happened to close."""
    if width > 1 and sum(line.count(delimiter) >= width - 1 for line in lines) > 1:
        return True
    try:
        next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False
