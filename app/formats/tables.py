"""A table from a CSV or XLSX file, however it was saved, read a row at a time."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from app.formats import grid
from app.formats.grid import CELL_LENGTH as CELL_LENGTH
from app.formats.headings import Assignment, Header, Headings
from app.formats.headings import Column as Column
from app.i18n import N_, _
from app.rules import typed
from app.rules.decoding import encoding_name, encoding_of
from app.rules.typed import Unreadable

if TYPE_CHECKING:
    from app.formats.workbooks import Workbook

TABLE_BYTES = 100_000_000
UNPACKED_BYTES = 1_000_000_000
HEADER_WITHIN_ROWS = 30
# Rows are numbered from a multiple of this on each sheet, so that one number names sheet and row.
SHEET_STEP = 10_000_000
_EXAMPLES = 3
_MOST_CLOSING_ROWS = 10
_SUM = re.compile(
    r"(?i)\W{0,9}((gesamt|zwischen|end)?(summen?|ergebnis)|(ins)?gesamt|(grand |sub)?totals?|sum|anzahl)\b"
)
_SENTENCE = re.compile(r"[a-zäöü]{3}.* |[ :].*[a-zäöü]{3}|(?i:^\W*ende?\W*$)")
_RULE = re.compile(r"[-=_+* ]*")


class Skipped(NamedTuple):
    """A row that is no record. It is `doubtful` if it could be a damaged one."""

    reason: str
    doubtful: bool = False


class FileColumn(NamedTuple):
    heading: str
    name: str
    examples: list[str]


class Unassigned(Unreadable):
    """The file has a header, but its columns must be assigned first."""

    def __init__(self, message: str, layout: list[FileColumn]) -> None:
        super().__init__(message)
        self.layout = layout


@dataclass(frozen=True)
class _Sheet:
    """`start` holds its first rows. `header_row` is 0 if none of them looks like a header."""

    rows: Callable[..., grid.Rows]
    title: str
    hidden: bool
    start: list[tuple[int, list[str]]]
    likelihood: tuple[int, int]
    header_row: int
    header: Header


def size_of(file: BinaryIO) -> int:
    """Refuses a file that is too large before any of it is read."""
    size = file.seek(0, os.SEEK_END)
    if size > TABLE_BYTES:
        raise Unreadable(_("Die Datei ist größer als {size} MB.", size=TABLE_BYTES // 10**6))
    if not size:
        raise Unreadable(_("Die Datei ist leer."))
    return size


class Table:
    """Iterating gives each row's number and its cells by column name. It may be iterated again, also meanwhile.

    Every sheet that has the required columns is read. Once it has been iterated, each row that was not given is in
    `skipped`, each column in `ignored`, and each sheet in `unread`.
    """

    def __init__(self, file: BinaryIO, columns: Mapping[str, Column], assignments: Sequence[Assignment] = ()) -> None:
        self._file, self._size, self.share_read = file, size_of(file), 0.0
        self.columns, self.encoding = columns, ""
        self.skipped: dict[int, Skipped] = {}
        self.unread: list[Skipped] = []
        self.short_rows: set[int] = set()
        self._headings = Headings(columns, assignments)
        with self._failures(lambda: 1):
            self._sheets = self._choose(self._survey())
        headers = [sheet.header for sheet in self._sheets]
        self.sheets = [sheet.title for sheet in self._sheets]
        self.header_row, self.layout = self._sheets[0].header_row, _layout(self._sheets[0])
        self.assignments = [header.assignment for header in headers if header.assignment]
        self.decimal_mark = next((each.decimal_mark for each in self.assignments), "")
        pairs = [pair for header in headers for pair in zip(header.names, header.texts, strict=True)]
        self.headings = {name: text or columns[name].headings[0] for name, text in reversed(pairs) if name}
        self.ignored = list(dict.fromkeys(text for name, text in pairs if text and not name))

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        count = 0
        for index, sheet in enumerate(self._sheets):
            for row in self._records(sheet, index * SHEET_STEP):
                if (count := count + 1) > grid.MOST_ROWS:
                    raise grid.too_many_rows()
                yield row

    def _survey(self) -> list[_Sheet]:
        self._file.seek(0)
        start = self._file.read(400)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise Unreadable(_("Das ist eine alte oder verschlüsselte Excel-Datei. Bitte speichern Sie sie als XLSX."))
        if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            encoding = encoding_of(self._file)
            self.encoding = encoding_name(encoding)
            ways = (self._look_at(partial(self._csv, encoding, delimiter)) for delimiter in ";,\t|")
            return [max(ways, key=lambda sheet: sheet.likelihood)]
        from app.formats.workbooks import Workbook

        book = Workbook(io.BufferedReader(_View(self._file)), most_bytes=UNPACKED_BYTES)
        if book.further:
            self.unread.append(Skipped(_("Weitere Blätter hinter dem zehnten: {count}", count=book.further), True))
        return [
            self._look_at(partial(self._sheet, book, part), book.titles[part], hidden=part in book.hidden)
            for part in book.sheets
        ]

    def _look_at(self, rows: Callable[..., grid.Rows], title: str = "", *, hidden: bool = False) -> _Sheet:
        start = list(islice(rows(trying=True), HEADER_WITHIN_ROWS + _EXAMPLES))
        best, header_row, texts = (0, 0), 0, list[str]()
        for number, row in start[:HEADER_WITHIN_ROWS]:
            if (likelihood := self._headings.likelihood(row)) > best:
                best, header_row, texts = likelihood, number, row
        header = self._headings.header([typed.line(text) for text in texts])
        return _Sheet(rows, title, hidden, start, best, header_row, header)

    def _choose(self, sheets: list[_Sheet]) -> list[_Sheet]:
        """A hidden sheet is mostly an old copy, so it is read only if no other can be."""
        fitting = [sheet for sheet in sheets if not self._headings.fault(sheet.header)]
        if not fitting:
            best = max(sheets, key=lambda sheet: sheet.likelihood, default=None)
            if best is None or not best.header_row:
                raise Unreadable(self._headings.none_found())
            raise Unassigned(self._headings.fault(best.header), _layout(best))
        chosen = [sheet for sheet in fitting if not sheet.hidden] or fitting
        for sheet in sheets:
            if sheet.start and sheet not in chosen:
                reason = _("Es ist ausgeblendet.") if sheet in fitting else self._headings.fault(sheet.header)
                is_table = any(sum(map(bool, row)) > 1 for _number, row in sheet.start)
                self.unread.append(Skipped(_("Blatt „{name}“: {problem}", name=sheet.title, problem=reason), is_table))
        return chosen

    def _records(self, sheet: _Sheet, offset: int) -> Iterator[tuple[int, dict[str, str]]]:
        header = sheet.header
        width = max(index for index, name in enumerate(header.names) if name) + 1
        unheaded = {index for index, text in enumerate(header.texts) if not text and not header.names[index]}
        headed = len(header.texts) - len(unheaded)
        # Rows that are no records if the sheet ends with them
        closing: list[tuple[int, list[str]]] = []
        lengths: set[int] = set()

        def record(number: int, cells: list[str]) -> tuple[int, dict[str, str]]:
            # A workbook leaves out empty cells; in a CSV file a lost separator shifts all that follow.
            if any(cells[len(header.texts) :]) or (self.encoding and len(cells) < width // 2):
                line = f"{number} ({sheet.title})" if len(self._sheets) > 1 else number
                raise Unreadable(_("Zeile {line} hat nicht so viele Spalten wie die Kopfzeile.", line=line))
            if self.encoding and len(cells) < headed:
                self.short_rows.add(number)
            unheaded_seen.update(index for index in unheaded if index < len(cells) and cells[index])
            cells += [""] * (width - len(cells))
            return offset + number, {name: cell for name, cell in zip(header.names, cells, strict=False) if name}

        # One text of a workbook may fill any number of cells.
        number, cleaned, unheaded_seen = 0, lru_cache(typed=True)(_cleaned), set[int]()
        with self._failures(lambda: number + 1):
            for number, row in sheet.rows():
                cells = [cell and cleaned(cell) for cell in row]
                if number == sheet.header_row or not any(cells):
                    continue
                if skipped := self._no_record(sheet, number, cells):
                    self.skipped[offset + number] = skipped
                elif len(closing) < _MOST_CLOSING_ROWS and self._may_close(header, cells):
                    closing.append((number, cells))
                else:
                    # Some programs leave out a row's last empty cells, but then other rows show it.
                    if isinstance(row, grid.Unended) and len(row) < min(lengths, default=headed):
                        raise Unreadable(_("Zeile {line}: {problem}", line=number, problem=grid.cut_off()))
                    lengths.add(min(len(row), headed))
                    yield from (record(*each) for each in closing)
                    closing.clear()
                    yield record(number, cells)
        for number, _cells in closing:
            self.skipped[offset + number] = Skipped(N_("Ausgelassen: eine Schlusszeile mit Summen oder Text."), True)
        self.ignored += [
            header.labels[index] for index in sorted(unheaded_seen) if header.labels[index] not in self.ignored
        ]

    def _no_record(self, sheet: _Sheet, number: int, cells: list[str]) -> Skipped | None:
        if number < sheet.header_row:
            is_full = sum(map(bool, cells)) > max(2, len(sheet.header.texts) // 2)
            return Skipped(N_("Ausgelassen: Die Zeile steht über der Kopfzeile."), is_full)
        if cells == sheet.header.texts:
            return Skipped(N_("Ausgelassen: Die Zeile wiederholt die Kopfzeile."))
        if next(filter(None, cells)).startswith(("--", "==", "__")) and all(map(_RULE.fullmatch, cells)):
            return Skipped(N_("Ausgelassen: eine Trennlinie."))
        # Every record has a date, also that of a Mrs Summe.
        days = (cell for name, cell in zip(sheet.header.names, cells, strict=False) if self._kind(name) == "day")
        if not any(re.search("[0-9]", cell) for cell in days) and any(map(_SUM.match, cells)):
            return Skipped(N_("Ausgelassen: eine Summenzeile."), True)
        return None

    def _may_close(self, header: Header, cells: list[str]) -> bool:
        """Nothing but figures in the columns that can be added up, and one remark such as „3 Verträge“."""
        pairs = zip(header.names, cells, strict=False)
        texts = list(islice((cell for name, cell in pairs if cell and name and self._kind(name) != "number"), 2))
        if len(texts) > 1 or any(cells[len(header.names) :]):
            return False
        return all(len(text) <= CELL_LENGTH and _SENTENCE.search(text) for text in texts)

    def _kind(self, name: str) -> str:
        return self.columns[name].kind if name else ""

    @contextmanager
    def _failures(self, line: Callable[[], int]) -> Iterator[None]:
        try:
            yield
        except Unreadable:
            raise
        except UnicodeError:
            raise Unreadable(_("Bitte speichern Sie die Datei als UTF-8, UTF-16 oder Windows-1252.")) from None
        except (csv.Error, ValueError, LookupError, OverflowError) as error:
            raise Unreadable(_("Die Datei ist bei Zeile {line} beschädigt.", line=line())) from error

    def _csv(self, encoding: str, delimiter: str, *, trying: bool = False) -> grid.Rows:
        view = _View(self._file)
        with io.TextIOWrapper(io.BufferedReader(view), encoding, newline="") as text:
            for number, row in grid.csv_rows(text, delimiter, trying=trying):
                self.share_read = view.tell() / self._size
                # Spreadsheets write ="00200417" to keep the zeros.
                row[:] = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in row]
                yield number, row

    def _sheet(self, book: "Workbook", sheet: str, *, trying: bool = False) -> grid.Rows:
        for row in book.rows(sheet, trying=trying):
            self.share_read = book.share_read
            yield row


def _cleaned(cell: str) -> str:
    if isinstance(cell, grid.Number):
        return cell
    text = cell if cell.isascii() and cell.isalnum() else typed.line(cell)
    # How a database writes an empty cell
    return "" if text == "NULL" else text


def _layout(sheet: _Sheet) -> list[FileColumn]:
    rows = [row for number, row in sheet.start if number > sheet.header_row][:_EXAMPLES]
    return [
        FileColumn(label, name, [text for row in rows if index < len(row) and (text := typed.line(row[index][:50]))])
        for index, (label, name) in enumerate(zip(sheet.header.labels, sheet.header.names, strict=True))
    ]


class _View(io.RawIOBase):
    """The file with a position of its own. Closing it leaves the file open."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._file.seek(self._position)
        self._position = self._file.seek(offset, whence)
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._position)
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
