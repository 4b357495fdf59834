"""The cells of an XLSX file as text. Only the parts that hold values are opened, each as a bounded stream.

openpyxl's own reader builds every part in memory and sets no limits, so only its knowledge of formats is used.
"""

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime
from typing import IO, NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from app.formats import grid, xml_records
from app.formats.archives import Archive, too_dense
from app.formats.damage import NOT_CALCULATED
from app.formats.xml_records import Record
from app.i18n import _
from app.rules import typed
from app.rules.typed import Unreadable

SHEETS_SEARCHED = 10
PIECES_PER_BYTE = 3
# These are held in memory.
MOST_TEXTS = 2_000_000
TEXTS_BYTES = 100_000_000
# Excel's own limits
MOST_STYLES = 65_490
MOST_FORMATS = 1000
_FORMAT_LENGTH = 255
# A row that says anything new takes room in the packed file too.
_FREE_ROWS = 10_000
_BYTES_PER_ROW = 8
# A spreadsheet keeps 15 digits of a number.
_EXACT_BELOW = 10**15
_BOOK = "xl/workbook.xml"


class _Style(NamedTuple):
    is_date: bool = False
    # "00000" shows 1067 as 01067.
    digits: int = 0


class Workbook:
    """`sheets` names the parts of the first few sheets, and `titles` has what people call them.

    `further` counts the sheets behind those.
    """

    def __init__(self, file: IO[bytes], *, most_bytes: int) -> None:
        self._archive = Archive(file, most_bytes=most_bytes, pieces_per_byte=PIECES_PER_BYTE, is_xml=lambda start: True)
        self._members = {each.filename: each for each in self._archive.members}
        if _BOOK not in self._members:
            raise Unreadable(_("Das ist keine XLSX-Datei. Bitte speichern Sie die Tabelle als XLSX oder CSV."))
        self.share_read = 0.0
        parts = self._parts()
        self._epoch, self.sheets = WINDOWS_EPOCH, list[str]()
        self.titles, self.hidden, self.further = dict[str, str](), set[str](), 0
        for each in self._records(_BOOK, "workbookPr", "sheet"):
            if each.attribute("date1904") in ("1", "true"):
                self._epoch = MAC_EPOCH
            link = next((value for name, value in each.attributes[""].items() if name.endswith(":id")), "")
            kind, part = parts.get(link, ("", ""))
            if each.name != "sheet" or kind not in ("worksheet", "") or part in self.sheets:
                continue
            if not part:
                raise ValueError("a sheet is missing")
            if len(self.sheets) == SHEETS_SEARCHED:
                self.further += 1
                continue
            self.sheets.append(part)
            self.titles[part] = typed.line(each.attribute("name")[:40]) or str(len(self.sheets))
            if each.attribute("state") in ("hidden", "veryHidden"):
                self.hidden.add(part)
        by_kind = dict(parts.values())
        self._styles = self._read_styles(by_kind.get("styles", "xl/styles.xml"))
        self._texts = self._read_texts(by_kind.get("sharedStrings", "xl/sharedStrings.xml"))

    def rows(self, sheet: str, *, trying: bool = False) -> grid.Rows:
        """`trying` is for a sheet that may be the wrong one: columns past the limit are then dropped."""
        number, column, cells, too_wide = 0, 0, list[str](), False
        rows_left = _FREE_ROWS + self._archive.size // _BYTES_PER_ROW
        for each in self._records(sheet, "row", "c"):
            place = each.attribute("r")
            if each.name == "c":
                column = column_index_from_string(place.rstrip("0123456789")) if place else column + 1
                if not each.texts or not (text := self._shown(each)):
                    continue
                if column > grid.MOST_COLUMNS:
                    too_wide = True
                else:
                    cells += [""] * (column - len(cells))
                    cells[column - 1] = text
                continue
            number = max(int(float(place or 0)), number + 1)
            if number > grid.MOST_ROWS:
                raise grid.too_many_rows()
            if too_wide and not trying:
                raise grid.too_many_columns(number)
            if cells:
                if (rows_left := rows_left - 1) < 0:
                    raise too_dense()
                yield number, cells
            column, cells, too_wide = 0, [], False

    def _records(self, part: str, *names: str) -> Iterator[Record]:
        def chunks() -> Iterator[bytes]:
            with self._archive.open(member) as file:
                while chunk := file.read(xml_records.CHUNK):
                    self.share_read = file.tell() / member.file_size
                    yield chunk

        if part in self._members:
            member = self._members[part]
            yield from xml_records.records(chunks(), names)

    def _parts(self) -> dict[str, tuple[str, str]]:
        """The kind and name of each part that the workbook links to."""
        parts = {}
        for each in self._records("xl/_rels/workbook.xml.rels", "Relationship"):
            name = posixpath.normpath(posixpath.join("/xl", each.attribute("Target")[:300])).lstrip("/")
            if name in self._members:
                parts[each.attribute("Id")] = (each.attribute("Type").rpartition("/")[2], name)
        return parts

    def _read_styles(self, part: str) -> list[_Style]:
        formats = {str(number): _style(code) for number, code in BUILTIN_FORMATS.items()}
        used, own_formats, count = list[str](), 0, 0
        for each in self._records(part, "numFmt", "xf"):
            count += each.name == "xf"
            own_formats += each.parent == "numFmts"
            # A style may have a named twin.
            if len(used) > MOST_STYLES or count > 2 * MOST_STYLES or own_formats > MOST_FORMATS:
                raise Unreadable(_("Die Arbeitsmappe hat zu viele Formate. Bitte speichern Sie sie als CSV."))
            if each.parent == "numFmts":
                formats[each.attribute("numFmtId")] = _style(each.attribute("formatCode")[:_FORMAT_LENGTH])
            elif each.parent == "cellXfs":
                used.append(each.attribute("numFmtId"))
        return [formats.get(number, _Style()) for number in used]

    def _read_texts(self, part: str) -> list[str]:
        too_many = Unreadable(_("Die Arbeitsmappe hat zu viele Texte. Bitte speichern Sie sie als CSV."))
        if part in self._members and self._members[part].file_size > TEXTS_BYTES:
            raise too_many
        texts: list[str] = []
        for each in self._records(part, "si"):
            if len(texts) == MOST_TEXTS:
                raise too_many
            texts.append(_cut(_joined(each, "")))
        return texts

    def _shown(self, cell: Record) -> str:
        """A cell as text that can be read in only one way."""
        kind, value = cell.attribute("t") or "n", cell.text("v")
        if kind == "inlineStr":
            return _cut(_joined(cell, "is/"))
        if not value:
            # A program that writes formulas leaves it to a spreadsheet to work them out.
            return NOT_CALCULATED if "f" in cell.texts and kind != "str" else ""
        if kind == "s":
            return self._texts[_index(value)]
        if kind == "b":
            return str(value != "0")
        if kind == "d":
            return _day(from_ISO8601(value))
        if kind != "n":
            return _cut(value)
        index = _index(cell.attribute("s") or "0")
        style = self._styles[index] if index < len(self._styles) else _Style()
        number = int(value) if re.fullmatch(r"-?[0-9]{1,40}", value) else float(value)
        if not abs(number) < 1e40:
            return _cut(value)
        if style.is_date:
            try:
                return _day(from_excel(number, self._epoch))
            except (OverflowError, ValueError):
                return "#VALUE!"
        if abs(number) >= _EXACT_BELOW:
            return f"{number:.14E}"
        return grid.Number(f"{number:.6f}") if number != int(number) else str(int(number)).zfill(style.digits)


def _style(code: str) -> _Style:
    return _Style(is_date_format(code), len(code) if set(code) == {"0"} else 0)


def _index(text: str) -> int:
    if (index := typed.whole_number(text)) is None:
        raise ValueError("not an index")
    return index


def _day(moment: object) -> str:
    return moment.date().isoformat() if isinstance(moment, datetime) else str(moment)


def _joined(record: Record, prefix: str) -> str:
    """Plain text, or runs that each have a look of their own."""
    return "".join(record.texts.get(f"{prefix}t", []) + record.texts.get(f"{prefix}r/t", [])).replace("_x005F_", "_")


def _cut(text: str) -> str:
    """One long text may fill any number of cells, so it is cut once. It stays too long to be taken as a value."""
    if len(text) <= grid.CELL_LENGTH:
        return text
    words = " ".join(text.split())
    return words if len(words) <= grid.CELL_LENGTH else words[: grid.CELL_LENGTH] + "…"
