"""ZIP files from outside. The work that one may cause is bound to its packed size, and known before it is parsed."""

import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from app.i18n import _
from app.rules.typed import Unreadable

# Folders and hidden files count too.
MOST_MEMBERS = 5000
# Real tables and statements unpack to between 5 and 50 times their size; deflate allows 1,000.
MOST_GROWTH = 100
FREE_BYTES = 5_000_000
# A piece is an XML element, or as much plain text as takes equally long to read. Each stretch of a member earns its
# pieces by its own packed size, so that noise elsewhere in the file buys none.
FREE_PIECES = 200_000
_ASCII = bytes(range(128))
_BYTES_PER_PIECE = 16
_PIECES_PER_LINE = 4
_CHUNK = 2**18
# The others unpack without a bound on memory.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class Archive:
    def __init__(
        self, file: IO[bytes], *, most_bytes: int, pieces_per_byte: int, is_xml: Callable[[bytes], bool]
    ) -> None:
        """`is_xml` tells from a member's first bytes how it will be read."""
        self._is_xml = is_xml
        self.size = file.seek(0, os.SEEK_END)
        self._pieces_left = FREE_PIECES
        self._per_byte = pieces_per_byte
        self._weighed: set[zipfile.ZipInfo] = set()
        file.seek(0)
        # Counted in the raw bytes, because opening builds an object for each.
        if sum(chunk.count(b"PK\x01\x02") for chunk in _chunks(file)) > MOST_MEMBERS:
            raise Unreadable(_("Die Datei enthält mehr als {count} Dateien und Ordner.", count=MOST_MEMBERS))
        with _damage():
            self._zip = zipfile.ZipFile(file)
        self.members = self._zip.infolist()
        # A member is never read past the size that it states.
        unpacked = sum(each.file_size for each in self.members)
        if unpacked > most_bytes:
            raise Unreadable(_("Die Datei darf entpackt höchstens {size} MB haben.", size=most_bytes // 10**6))
        if unpacked > FREE_BYTES + MOST_GROWTH * self.size:
            raise too_dense()
        if any(each.compress_type not in _METHODS for each in self.members):
            raise Unreadable(_("Bitte packen Sie die Datei mit dem üblichen ZIP-Verfahren (Deflate)."))

    def weigh(self, member: zipfile.ZipInfo) -> None:
        """Unpacks the member once without keeping it, which also finds damage."""
        if member in self._weighed:
            return
        is_xml = None
        with _damage(), self._zip.open(member) as file:
            for chunk in _chunks(file):
                if is_xml is None:
                    is_xml = self._is_xml(chunk)
                earned = self._per_byte * len(zlib.compress(chunk, 1))
                self._pieces_left = min(self._pieces_left + earned - _pieces(chunk, is_xml=is_xml), FREE_PIECES)
                if self._pieces_left < 0:
                    raise too_dense()
        self._weighed.add(member)

    def open(self, member: zipfile.ZipInfo) -> IO[bytes]:
        """Always pass a size to `read`: without one, zipfile unpacks up to 1 GB before it cuts."""
        self.weigh(member)
        return self._zip.open(member)


def too_dense() -> Unreadable:
    return Unreadable(
        _(
            "Die Datei ist entpackt um ein Vielfaches größer als üblich. "
            "Bitte entpacken Sie sie, oder speichern Sie eine Tabelle als CSV."
        )
    )


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(_CHUNK), b"")


def _pieces(chunk: bytes, *, is_xml: bool) -> int:
    accents = len(chunk.translate(None, _ASCII)) // 2
    if is_xml:
        narrow = chunk.replace(b"\0", b"")
        # An attribute is half the work of an element.
        return accents + narrow.count(b"<") - narrow.count(b"</") + narrow.count(b"=") // 2
    return accents + len(chunk) // _BYTES_PER_PIECE + _PIECES_PER_LINE * max(chunk.count(b"\n"), chunk.count(b"\r"))


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except Unreadable:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError, OverflowError):
        raise Unreadable(_("Die ZIP-Datei ist beschädigt oder verschlüsselt.")) from None
