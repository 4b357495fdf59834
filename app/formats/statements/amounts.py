"""Amounts as a bank's CSV export writes them, or a spreadsheet that saved it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from app.formats.statements.model import cents_of
from app.i18n import _
from app.rules.typed import Unreadable

_UNITS = re.compile(r"(?i)[\s'’€]|eur")
_SIGNED = re.compile(r"([+-]?)([0-9.,]+)|([0-9.,]+)([+SH-])|\(([0-9.,]+)\)")


class Amount(NamedTuple):
    """`sign` is 0 where none is written."""

    size: int
    sign: int

    @property
    def cents(self) -> int:
        return self.size * (self.sign or 1)


class Amounts:
    def __init__(self, cells: Iterable[str]) -> None:
        """All `cells` of the columns, which show the decimal mark."""
        found = (re.search(r"([.,])[0-9]{1,2}(?![0-9.,])", cell) for cell in cells)
        self._marks = {match[1] for match in found if match}

    def read(self, cell: str) -> Amount:
        match = _SIGNED.fullmatch(_UNITS.sub("", cell).replace("−", "-").replace("–", "-").upper())
        if not match:
            raise _no_amount(cell)
        written = "-" if match[5] else match[1] or match[4]
        sign = 0 if not written else -1 if written in "-S" else 1
        return Amount(self._size(match[2] or match[3] or match[5], cell), sign)

    def _size(self, figure: str, cell: str) -> int:
        marks = ",."
        if match := re.fullmatch(r"[1-9][0-9]{0,2}([.,])[0-9]{3}", figure):
            # Cents have two digits, and German banks group with a point.
            if len(self._marks) > 1 or (not self._marks and match[1] == ","):
                raise Unreadable(_("„{value}“ ist mehrdeutig. Bitte ohne Tausenderzeichen schreiben.", value=cell[:40]))
            marks = next(iter(self._marks), ",")
        for mark in marks:
            grouping = "." if mark == "," else ","
            if re.fullmatch(rf"([1-9][0-9]{{0,2}}([{grouping}][0-9]{{3}})+|[0-9]+)([{mark}][0-9]{{1,2}}0*)?", figure):
                return cents_of(figure.replace(grouping, "").replace(mark, "."))
        raise _no_amount(cell)


def _no_amount(cell: str) -> Unreadable:
    return Unreadable(_("„{value}“ ist kein Betrag in Euro und Cent.", value=cell[:40]))
