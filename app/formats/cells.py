"""Dates and numbers in a table. What could mean two things is settled by the rest of the file, or refused."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from app.formats.tables import Column
from app.i18n import _
from app.rules import typed
from app.rules.typed import Unreadable

_MONTHS = {
    name: number
    for number, names in enumerate(
        ("jan", "feb", "mar mär mrz", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec dez"), 1
    )
    for name in names.split()
}
_TIME = re.compile(r"[ T,]+[0-9]{1,2}:[0-9]{2}.*$")
_EITHER_ORDER = re.compile(r"([0-9]{1,2})[/-]([0-9]{1,2})[/-]([0-9]{4}|[0-9]{2})")
_UNITS = re.compile(r"(?i)[\s'’€]|eur|kwh")
_EXCEL_EPOCH = date(1899, 12, 30)
# Two digits name the past: no contract in a file begins decades from now.
_LAST_SHORT_YEAR = 49


class Cells:
    def __init__(self, rows: Iterable[tuple[int, dict[str, str]]], columns: Mapping[str, Column]) -> None:
        """`rows` are gone through once more if a value is ambiguous."""
        self._rows, self._columns = rows, columns

    def _all(self, kind: str) -> Iterable[str]:
        return (text for _row, cells in self._rows for name, text in cells.items() if self._columns[name].kind == kind)

    @cached_property
    def _day_first(self) -> bool | None:
        for match in filter(None, map(_EITHER_ORDER.match, self._all("day"))):
            if max(int(match[1]), int(match[2])) > 12:
                return int(match[1]) > 12
        return None

    @cached_property
    def _decimal_mark(self) -> str:
        marks = (re.search(r"([.,])[0-9]{1,2}$", _UNITS.sub("", text)) for text in self._all("number"))
        return next((match[1] for match in marks if match), ",")

    def day(self, cell: str) -> date:
        text = _TIME.sub("", cell).lower()
        if re.fullmatch(r"[2-7][0-9]{4}", text):
            return _EXCEL_EPOCH + timedelta(days=int(text))
        if match := re.fullmatch(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})", text) or re.fullmatch(
            r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-9]{2})", text
        ):
            year, month, day = match.groups()
        elif match := _EITHER_ORDER.fullmatch(text):
            day, month, year = match.groups()
            day_first = int(day) > 12 if max(int(day), int(month)) > 12 else int(day) == int(month) or self._day_first
            if day_first is None:
                raise Unreadable(_("„{value}“ ist mehrdeutig. Bitte schreiben Sie Tag.Monat.Jahr.", value=cell))
            day, month = (day, month) if day_first else (month, day)
        elif match := re.fullmatch(r"([0-9]{1,2})\. ?([0-9]{1,2})\. ?([0-9]{2})", text):
            day, month, year = match.groups()
        elif (name := re.search("[a-zä]{3}", text)) and name[0] in _MONTHS and len(re.findall("[0-9]+", text)) == 2:
            (day, year), month = re.findall("[0-9]+", text), str(_MONTHS[name[0]])
        else:
            return typed.day(text)
        if len(year) == 2:
            year = f"{19 if int(year) > _LAST_SHORT_YEAR else 20}{year}"
        return typed.day(f"{year}-{month}-{day}")

    def number(self, cell: str) -> Decimal:
        text = re.sub(r"^\((.*)\)$|^([^-]*[0-9])-$", lambda match: f"-{match[1] or match[2]}", _UNITS.sub("", cell))
        text = text.replace("−", "-").removeprefix("+")
        if match := re.fullmatch(r"-?[1-9][0-9]{0,2}([.,])[0-9]{3}", text):
            if match[1] == self._decimal_mark:
                raise Unreadable(_("„{value}“ ist mehrdeutig. Bitte ohne Tausenderzeichen schreiben.", value=cell))
            return Decimal(text.replace(match[1], ""))
        for grouping, mark in ((".", ","), (",", ".")):
            if re.fullmatch(
                rf"-?([1-9][0-9]{{0,2}}([{grouping}][0-9]{{3}}){{1,2}}|[0-9]{{1,9}})([{mark}][0-9]+)?", text
            ):
                return Decimal(text.replace(grouping, "").replace(mark, "."))
        raise Unreadable(_("„{value}“ ist keine Zahl.", value=cell))

    def kwh(self, cell: str) -> Decimal:
        if not 0 <= (value := self.number(cell)) <= typed.MAX_KWH:
            raise Unreadable(_("„{value}“ ist negativ oder zu groß.", value=cell))
        return value

    def signed_cents(self, cell: str) -> int:
        cents = self.number(cell) * 100
        if cents != int(cents) or abs(cents) >= 10**9:
            raise Unreadable(_("„{value}“ ist kein Betrag in Euro und Cent.", value=cell))
        return int(cents)

    def cents(self, cell: str) -> int:
        if (value := self.signed_cents(cell)) < 0:
            raise Unreadable(_("„{value}“ ist negativ oder zu groß.", value=cell))
        return value


def code(cell: str) -> str:
    """A number that is a name, such as a contract account."""
    if re.fullmatch(r"[0-9][.,][0-9]+E\+?[0-9]+", cell, re.IGNORECASE):
        raise Unreadable(_("Die Tabellenkalkulation hat „{value}“ gerundet. Bitte als Text formatieren.", value=cell))
    text = re.sub(r"^([0-9]+)[.,]0$", r"\1", cell.removeprefix("'"))
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 ./_-]{0,29}", text) or not re.search("[1-9A-Za-z]", text):
        raise Unreadable(_("Eine Nummer hat bis zu 30 Buchstaben und Ziffern."))
    return text
