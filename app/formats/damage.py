"""What spreadsheets and old systems do to a cell."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator

from app.i18n import _
from app.rules.typed import Unreadable

NOT_CALCULATED = "#FORMULA!"
_ERROR_VALUE = re.compile(
    r"#(N/?A|NV|NAME\?|(VALUE|WERT|REF|BEZUG|DIV/0|NUM|ZAHL|NULL|SPILL|ÜBERLAUF|FORMULA)!|#{2,})|(Err|Fehler):5[0-9]{2}"
)
_ROUNDED = re.compile(r"(?i)[0-9]([.,][0-9]+E\+?|E\+)[0-9]+")
_TWICE_ENCODED = re.compile("Ã[¤¶¼„–œŸ©]")
_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
# The last is a day's number in a spreadsheet, from the year 2000 on.
_DATE = re.compile(
    rf"(?i)[0-9]{{1,2}}[-. /]+{_MONTH}([-. /]+[0-9]*)?|{_MONTH}[-. /]+[0-9]+|[0-9]{{1,2}}\.[0-9]{{1,2}}\.([0-9]{{2}})?"
    r"|([0-9]{1,2}([-./])[0-9]{1,2}[-./](19|20)[0-9]{2}|(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2})([ T].*)?"
    r"|[0-9]{1,2}/[0-9]{1,2}/[2-4][0-9]|(3[6-9]|[45][0-9])[0-9]{3}"
)
# The first and last days that databases and spreadsheets can hold
_NO_DATE = re.compile(
    r"(?i)((31[-./]12|12[-./]31|31[-. ]+de[cz][a-z]*)[-./ ]+(9999|2999|4712)|(9999|2999|4712)[-./]?12[-./]?31"
    r"|0?[01][-./ ]+(0?1|jan[a-z]*)[-./ ]+(1753|1900|0001)|(1753|1900|0001)[-./]?01[-./]?01"
    r"|(30[-./]12|12[-./]30)[-./]1899|1899-12-3[01]"
    r"|[0-9]{1,2}[-./][0-9]{1,2}[-./]9999|9999[-./][0-9]{2}[-./][0-9]{2}|2958465|[0.:/-]+)"
    r"([ T,]+[0-9]{1,2}:[0-9]{2}.*)?"
)


def require_whole(cell: str) -> None:
    """Refuses a cell whose value is lost, whatever its column."""
    if _ERROR_VALUE.fullmatch(cell):
        raise Unreadable(_("Hier steht „{value}“ statt eines Werts. Bitte die Formel durch ihn ersetzen.", value=cell))
    if _ROUNDED.fullmatch(cell):
        raise Unreadable(_("Die Tabellenkalkulation hat „{value}“ gerundet. Bitte als Text formatieren.", value=cell))
    if not cell.isascii() and ("\ufffd" in cell or _TWICE_ENCODED.search(cell)):
        raise Unreadable(_("In „{value}“ ist ein Zeichen beim Speichern zerstört worden.", value=cell))


def means_no_date(cell: str) -> bool:
    return bool(_NO_DATE.fullmatch(cell))


def house_number(cell: str) -> str:
    """A spreadsheet takes 1-3 or 4/1 for a date, and which of them it was cannot be told."""
    if _DATE.fullmatch(cell):
        raise Unreadable(
            _("Die Tabellenkalkulation hat daraus das Datum „{value}“ gemacht. Bitte als Text formatieren.", value=cell)
        )
    return without_decimals(cell)


def without_decimals(cell: str) -> str:
    return re.sub(r"^([0-9]+)[.,]0$", r"\1", cell.removeprefix("'"))


class LeadingZeros:
    """Finds the numbers in a column that are shorter than those that zeros fill up."""

    def __init__(self) -> None:
        self._filled_to: set[int] = set()
        self._rows_by_length: dict[int, array[int]] = defaultdict(lambda: array("q"))

    def see(self, row: int, text: str | None) -> None:
        if text and text.isdecimal():
            if text.startswith("0"):
                self._filled_to.add(len(text))
            else:
                self._rows_by_length[len(text)].append(row)

    def lost(self) -> Iterator[int]:
        for length, rows in self._rows_by_length.items():
            if length < min(self._filled_to, default=0):
                yield from rows
