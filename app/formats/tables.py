"""A table from a CSV or XLSX file, however it was saved, read a row at a time."""

import csv
import io
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import takewhile
from typing import TYPE_CHECKING, Any, BinaryIO

from app.formats import grid
from app.formats.grid import CELL_LENGTH as CELL_LENGTH
from app.i18n import _
from app.rules import typed
from app.rules.decoding import encoding_of
from app.rules.identifiers import compact
from app.rules.typed import Unreadable

if TYPE_CHECKING:
    from app.formats.workbooks import Workbook

TABLE_BYTES = 100_000_000
UNPACKED_BYTES = 1_000_000_000
HEADER_WITHIN_ROWS = 30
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
            from app.formats.workbooks import Workbook

            with self._failures(lambda: 1):
                book = Workbook(io.BufferedReader(_View(file)), most_bytes=UNPACKED_BYTES)
            sources = [partial(self._sheet, book, sheet) for sheet in book.sheets]
        else:
            encoding = encoding_of(file)
            sources = [partial(self._csv, encoding, delimiter) for delimiter in ";,\t|"]
        self._source, self._header_row, self._header = self._find_header(sources)
        self._fields = [self._names.get(_key(heading), "") for heading in self._header]
        self.headings = {name: text for name, text in zip(self._fields, self._header, strict=True) if name}
        self.ignored = [text for name, text in zip(self._fields, self._header, strict=True) if text and not name]
        self._check_header()

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        width = max(index for index, name in enumerate(self._fields) if name) + 1
        # One text of a workbook may fill any number of cells.
        number, line = 0, lru_cache(typed.line)
        with self._failures(lambda: number + 1):
            for number, row in self._source():
                cells = [cell and (cell if cell.isascii() and cell.isalnum() else line(cell)) for cell in row]
                if number <= self._header_row or not any(cells) or cells == self._header:
                    continue
                if any(cells[len(self._header) :]) or len(cells) < width // 2:
                    raise Unreadable(_("Zeile {line} hat nicht so viele Spalten wie die Kopfzeile.", line=number))
                cells += [""] * (width - len(cells))
                yield number, {name: cell for name, cell in zip(self._fields, cells, strict=False) if name}

    def _find_header(self, sources: list[Any]) -> tuple[Any, int, list[str]]:
        """The sheet or delimiter, and the row, that give the most known headings."""
        best: tuple[int, Any, int, list[str]] = (1, None, 0, [])
        key = cache(_key)
        for source in sources:
            with self._failures(lambda: 1):
                for number, row in takewhile(lambda each: each[0] <= HEADER_WITHIN_ROWS, source(trying=True)):
                    known = sum(key(cell[:CELL_LENGTH]) in self._names for cell in row)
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
                # A quote left open would swallow the rows after it.
                if not trying and any(len(cell) > CELL_LENGTH and "\n" in cell for cell in row):
                    raise Unreadable(_("Die Datei ist bei Zeile {line} beschädigt.", line=number))
                self.share_read = view.tell() / self._size
                # Spreadsheets write ="00200417" to keep the zeros.
                yield number, [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in row]

    def _sheet(self, book: "Workbook", sheet: str, *, trying: bool = False) -> grid.Rows:
        for row in book.rows(sheet, trying=trying):
            self.share_read = book.share_read
            yield row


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
