"""Dates and numbers in a table. What could mean two things is settled by its column or file, or refused."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property

from app.formats import damage, grid
from app.formats.tables import Column
from app.i18n import _
from app.platform.clock import local_date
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
_INSTANT = re.compile(r"(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}[T ][0-9:.]+(Z|\+00:?00)")
_THREE_DIGITS = re.compile(r"-?[1-9][0-9]{0,2}([.,])[0-9]{3}")
# By decimal mark
_NUMBERS = {
    mark: re.compile(rf"-?([1-9][0-9]{{0,2}}([{grouping}][0-9]{{3}}){{1,2}}|[0-9]{{1,9}})([{mark}][0-9]+)?")
    for grouping, mark in (".,", ",.")
}
_EXPONENT = re.compile(r"(?i)-?[0-9][.,][0-9]{1,20}E[+-]?0?[0-9]")
_OTHER_MARK = {",": ".", ".": ","}
_EXCEL_EPOCH = date(1899, 12, 30)
# Two digits name the past: no contract in a file begins decades from now.
_LAST_SHORT_YEAR = 49


class Cells:
    def __init__(
        self, rows: Iterable[tuple[int, dict[str, str]]], columns: Mapping[str, Column], decimal_mark: str = ""
    ) -> None:
        """`rows` are gone through once more if a value is ambiguous. `decimal_mark` is what staff have said."""
        self._rows, self._columns, self._given_mark = rows, columns, decimal_mark

    def _all(self, kind: str) -> Iterable[tuple[str, str]]:
        for _row, cells in self._rows:
            for name, text in cells.items():
                if self._columns[name].kind == kind and 0 < len(text) <= grid.CELL_LENGTH:
                    yield name, text

    @cached_property
    def _day_first(self) -> bool | None:
        matches = filter(None, (_EITHER_ORDER.match(text) for _name, text in self._all("day")))
        orders = {int(match[1]) > 12 for match in matches if (int(match[1]) > 12) != (int(match[2]) > 12)}
        return orders.pop() if len(orders) == 1 else None

    @cached_property
    def _shown(self) -> dict[str, set[str]]:
        """For each column: the decimal marks that its numbers show, and whether it has "small" or "large" bare ones."""
        shown: dict[str, set[str]] = defaultdict(set)
        for name, cell in self._all("number"):
            text = _bare(cell)
            if text.isdecimal() and text.strip("0"):
                shown[name].add("small" if len(text) <= 3 else "large")
            elif not isinstance(cell, grid.Number):
                marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
                shown[name].update(marks if len(marks) == 1 else ())
        return shown

    def _is_decimal(self, mark: str, column: str, *, whole: bool) -> bool | None:
        """Whether the mark in 612.250 is the decimal mark. None if nothing settles it."""
        if own := self._shown[column] & _NUMBERS.keys():
            return mark in own if len(own) == 1 else None
        if self._given_mark:
            return mark == self._given_mark
        # Other columns can speak only against it: „3,000“ beside „75,00“ is as likely a slip as three kWh.
        if others := set().union(*self._shown.values()) & _NUMBERS.keys():
            return None if mark in others else False
        # A column of three decimals would not write 612 bare.
        return False if mark == "." and (whole or self._shown[column] == {"small"}) else None

    def day(self, cell: str) -> date:
        text = _TIME.sub("", cell).lower()
        if _INSTANT.fullmatch(cell):
            # Midnight in Germany is the evening before in UTC.
            with suppress(ValueError):
                return local_date(datetime.fromisoformat(cell))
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

    def number(self, cell: str, column: str = "", *, whole: bool = False) -> Decimal:
        """`whole` is for a column in which three decimals make no sense."""
        text = _bare(cell)
        marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
        if not marks:
            # With an exponent, a number is whole only if its digits reach to the hundredths.
            if _EXPONENT.fullmatch(text) and int((value := Decimal(text.replace(",", "."))).as_tuple().exponent) <= -2:
                return value
            damage.require_whole(cell)
            raise Unreadable(_("„{value}“ ist keine Zahl.", value=cell))
        mark = marks[0]
        if match := _THREE_DIGITS.fullmatch(text):
            is_decimal = self._is_decimal(match[1], column, whole=whole)
            if is_decimal is None:
                raise _ambiguous(cell)
            mark = match[1] if is_decimal else _OTHER_MARK[match[1]]
        return Decimal(text.replace(_OTHER_MARK[mark], "").replace(mark, "."))

    def kwh(self, cell: str, column: str = "", *, whole: bool = False) -> Decimal:
        if not 0 <= (value := self.number(cell, column, whole=whole)) <= typed.MAX_KWH:
            raise Unreadable(_("„{value}“ ist negativ oder zu groß.", value=cell))
        return value

    def signed_cents(self, cell: str, column: str = "") -> int:
        cents = self.number(cell, column, whole=True) * 100
        if cents != int(cents) and _THREE_DIGITS.fullmatch(_bare(cell)):
            raise Unreadable(_("„{value}“ ist mehrdeutig. Bitte ohne Tausenderzeichen schreiben.", value=cell))
        if cents != int(cents) or abs(cents) >= 10**9:
            raise Unreadable(_("„{value}“ ist kein Betrag in Euro und Cent.", value=cell))
        return int(cents)

    def cents(self, cell: str, column: str = "") -> int:
        if (value := self.signed_cents(cell, column)) < 0:
            raise Unreadable(_("„{value}“ ist negativ oder zu groß.", value=cell))
        return value


def _bare(cell: str) -> str:
    """Without units and spaces, and with its sign in front."""
    text = re.sub(r"^\((.*)\)$|^([^-]*[0-9])-$", lambda match: f"-{match[1] or match[2]}", _UNITS.sub("", cell))
    return text.replace("−", "-").removeprefix("+")


def _ambiguous(cell: str) -> Unreadable:
    return Unreadable(
        _("„{value}“ ist mehrdeutig. Bitte Dezimalzeichen angeben oder ohne Tausenderzeichen schreiben.", value=cell)
    )


def code(cell: str) -> str:
    """A number that is a name, such as a contract account."""
    damage.require_whole(cell)
    text = damage.without_decimals(cell)
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 ./_-]{0,29}", text) or not re.search("[1-9A-Za-z]", text):
        raise Unreadable(_("Eine Nummer hat bis zu 30 Buchstaben und Ziffern."))
    return text
