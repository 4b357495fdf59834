"""A table from a CSV or XLSX file, however it was saved, read a row at a time."""

import codecs
import csv
import io
import os
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import islice
from typing import Any, BinaryIO

from app.i18n import _
from app.rules import typed
from app.rules.decoding import marked_encoding
from app.rules.identifiers import compact
from app.rules.typed import Unreadable

TABLE_BYTES = 100_000_000
UNPACKED_BYTES = 1_000_000_000
HEADER_WITHIN_ROWS = 30
CELL_LENGTH = 300
_SPELLED_OUT = str.maketrans({"Ä": "AE", "Ö": "OE", "Ü": "UE"})


@dataclass(frozen=True)
class Column:
    """`headings` are the German one, the English one, and others that old systems write."""

    headings: tuple[str, ...]
    required: bool = False
    kind: str = "text"


def size_of(file: BinaryIO) -> int:
    """Refuses a file that is too large before any of it is read."""
    size = file.seek(0, os.SEEK_END)
    if size > TABLE_BYTES:
        raise Unreadable(_("Die Datei ist größer als {size} MB.", size=TABLE_BYTES // 10**6))
    if not size:
        raise Unreadable(_("Die Datei ist leer."))
    return size


def _key(heading: str) -> str:
    return compact(heading.partition("(")[0]).translate(_SPELLED_OUT)


class Table:
    """Iterating gives each row's number and its cells by column name. It may be iterated again, also meanwhile."""

    def __init__(self, file: BinaryIO, columns: Mapping[str, Column]) -> None:
        self._file, self._size, self.share_read = file, size_of(file), 0.0
        self.columns = columns
        self._names = {_key(heading): name for name, column in columns.items() for heading in column.headings}
        file.seek(0)
        start = file.read(400)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise Unreadable(_("Das ist eine alte oder verschlüsselte Excel-Datei. Bitte speichern Sie sie als XLSX."))
        if start.startswith(b"PK"):
            sources = [partial(self._sheet, index) for index in range(self._count_sheets())]
        else:
            encoding = marked_encoding(start) or self._unmarked_encoding()
            sources = [partial(self._csv, encoding, delimiter) for delimiter in ";,\t|"]
        self._source, self._header_row, self._header = self._find_header(sources)
        self._fields = [self._names.get(_key(heading), "") for heading in self._header]
        self.headings = {name: text for name, text in zip(self._fields, self._header, strict=True) if name}
        self.ignored = [text for name, text in zip(self._fields, self._header, strict=True) if text and not name]
        self._check_header()

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        width = max(index for index, name in enumerate(self._fields) if name) + 1
        number = 0
        with self._failures(lambda: number + 1):
            for number, row in enumerate(self._source(), 1):
                cells = [cell.strip() if cell.isascii() and cell.isalnum() else typed.line(cell) for cell in row]
                if number <= self._header_row or not any(cells) or cells == self._header:
                    continue
                if any(cells[len(self._header) :]) or len(cells) < width // 2:
                    raise Unreadable(_("Zeile {line} hat nicht so viele Spalten wie die Kopfzeile.", line=number))
                cells += [""] * (width - len(cells))
                yield number, {name: cell for name, cell in zip(self._fields, cells, strict=False) if name}

    def _find_header(self, sources: list[Any]) -> tuple[Any, int, list[str]]:
        """The sheet or delimiter, and the row, that give the most known headings."""
        best: tuple[int, Any, int, list[str]] = (1, None, 0, [])
        for source in sources:
            with self._failures(lambda: 1), closing(source(strict=False)) as rows:
                for number, row in enumerate(islice(rows, HEADER_WITHIN_ROWS), 1):
                    known = sum(_key(cell[:CELL_LENGTH]) in self._names for cell in row)
                    if known > best[0]:
                        best = (known, source, number, [typed.line(cell) for cell in row])
        if best[1] is None:
            wanted = ", ".join(column.headings[0] for column in self.columns.values() if column.required)
            raise Unreadable(_("Wir finden keine Kopfzeile. Sie braucht die Spalten {columns}.", columns=wanted))
        return best[1:]

    def _check_header(self) -> None:
        for name, column in self.columns.items():
            label = " / ".join(column.headings[:2])
            if self._fields.count(name) > 1:
                raise Unreadable(_("Die Spalte {column} kommt zweimal vor.", column=label))
            if column.required and name not in self._fields:
                raise Unreadable(_("Die Spalte {column} fehlt.", column=label))

    @contextmanager
    def _failures(self, line: Any) -> Iterator[None]:
        try:
            yield
        except Unreadable:
            raise
        except UnicodeError:
            raise Unreadable(_("Bitte speichern Sie die Datei als UTF-8, UTF-16 oder Windows-1252.")) from None
        except Exception as error:  # openpyxl lets its parsers' own errors through
            raise Unreadable(_("Die Datei ist bei Zeile {line} beschädigt.", line=line())) from error

    def _unmarked_encoding(self) -> str:
        decoder = codecs.getincrementaldecoder("utf-8")()
        self._file.seek(0)
        try:
            while chunk := self._file.read(2**20):
                decoder.decode(chunk)
        except UnicodeDecodeError:
            return "cp1252"
        return "utf-8"

    def _csv(self, encoding: str, delimiter: str, *, strict: bool = True) -> Iterator[list[str]]:
        view = _View(self._file)
        with io.TextIOWrapper(io.BufferedReader(view), encoding, newline="") as text:
            # Not strict, a quote left open would swallow the rows after it.
            for row in csv.reader(text, delimiter=delimiter, skipinitialspace=True):
                if strict and any(len(cell) > CELL_LENGTH and "\n" in cell for cell in row):
                    raise csv.Error("a quote was left open")
                self.share_read = view.tell() / self._size
                # Spreadsheets write ="00200417" to keep the zeros.
                yield [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in row]

    def _count_sheets(self) -> int:
        with self._failures(lambda: 1), zipfile.ZipFile(_View(self._file)) as archive:
            sizes = {each.filename: each.file_size for each in archive.infolist()}
        if "xl/workbook.xml" not in sizes:
            raise Unreadable(_("Das ist keine XLSX-Datei. Bitte speichern Sie die Tabelle als XLSX oder CSV."))
        # Sheets are streamed; the other parts are held in memory.
        held = sum(size for name, size in sizes.items() if not name.startswith("xl/worksheets/"))
        if sum(sizes.values()) > UNPACKED_BYTES or held > TABLE_BYTES:
            raise Unreadable(_("Die Arbeitsmappe ist entpackt zu groß. Bitte speichern Sie sie als CSV."))
        return min(sum(name.startswith("xl/worksheets/sheet") for name in sizes), 10)

    def _sheet(self, index: int, *, strict: bool = True) -> Iterator[list[str]]:
        from openpyxl import load_workbook

        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BufferedReader(_View(self._file)), read_only=True, data_only=True)
        with closing(book):
            sheet = book.worksheets[index]
            length = sheet.max_row or 0
            # Some writers state a wrong size.
            sheet.reset_dimensions()
            for number, row in enumerate(sheet.iter_rows(), 1):
                self.share_read = number / max(length, number)
                yield [_shown(cell) for cell in row]


def _shown(cell: Any) -> str:
    """A cell as text that can be read in only one way."""
    match value := cell.value:
        case None:
            return ""
        case datetime():
            return value.date().isoformat()
        case int() | float() if not isinstance(value, bool):
            if value != int(value):
                return f"{value:.6f}"
            return str(int(value)).zfill(len(cell.number_format) if set(cell.number_format) == {"0"} else 0)
    return str(value)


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
