"""CSV that German Excel opens right, and in which text stays text."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal

from app.platform.clock import BERLIN

MEDIA_TYPE = "text/csv; charset=utf-8"


def cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "ja" if value else "nein"
        case datetime():
            return f"{value.astimezone(BERLIN):%d.%m.%Y %H:%M:%S}"
        case date():
            return f"{value:%d.%m.%Y}"
        case int() | Decimal():
            return str(value).replace(".", ",")
    text = str(value)
    # A spreadsheet would run it as a formula.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """With a byte-order mark, semicolons and decimal commas."""
    yield "\ufeff".encode() + _line(header)
    yield from map(_line, rows)


def content(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    return b"".join(lines(header, rows))


def _line(values: Sequence[object]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=";").writerow(map(cell, values))
    return buffer.getvalue().encode()
