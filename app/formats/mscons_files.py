"""The text of an MSCONS file, a stretch at a time. The file may be packed with gzip, or be a ZIP of several."""

import codecs
import gzip
import os
import re
import zlib
from collections.abc import Callable, Iterator
from tempfile import TemporaryFile
from typing import IO

from app.formats import archives
from app.i18n import _
from app.rules.decoding import composed, encoding_of
from app.rules.typed import Unreadable

# Unpacked. A month of 1,000 smart meters has about 210 MB.
FILE_BYTES = 500_000_000
_CHUNK = 2**18
_PIECES_PER_BYTE = 8
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"

# The name of each file in a ZIP, and its text
Texts = Iterator[tuple[str, Iterator[str]]]


def texts(file: IO[bytes], progress: Callable[[float], None]) -> Texts | None:
    """None for a file of another kind."""
    start, size = _start(file), file.seek(0, os.SEEK_END)
    if _is_edifact(start):
        if size > FILE_BYTES:
            raise Unreadable(_("Die Datei ist größer als {size} MB.", size=FILE_BYTES // 10**6))
        return iter([("", _text(file, lambda done: progress(done / size)))])
    if start.startswith(_GZIP):
        return _from_gzip(file, size, progress)
    return _from_zip(file, progress) if start.startswith(_ZIP) and not _is_workbook(file) else None


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    return file.read(64)


def _is_edifact(start: bytes) -> bool:
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t").startswith((b"UNA", b"UNB+", b"UNH+"))


def _is_workbook(file: IO[bytes]) -> bool:
    """By the names at the file's end, so that a workbook's own reader says what is wrong with it."""
    file.seek(0)
    first = file.read(_CHUNK)
    file.seek(max(file.seek(0, os.SEEK_END) - _CHUNK, 0))
    return bool(re.search(rb"\[Content_Types\]\.xml|xl/workbook|mimetype", first + file.read()))


def _require_edifact(file: IO[bytes], name: str) -> None:
    if not _is_edifact(_start(file)):
        problem = _("Gepackt lesen wir nur MSCONS. Bitte entpacken Sie die Datei.")
        raise Unreadable(f"{name}: {problem}" if name else problem)


def _from_gzip(file: IO[bytes], size: int, progress: Callable[[float], None]) -> Texts:
    file.seek(0)
    with TemporaryFile() as plain:
        try:
            with gzip.GzipFile(fileobj=file, mode="rb") as packed:
                while chunk := packed.read(_CHUNK):
                    plain.write(chunk)
                    if plain.tell() > FILE_BYTES:
                        raise Unreadable(
                            _("Die Datei darf entpackt höchstens {size} MB haben.", size=FILE_BYTES // 10**6)
                        )
                    if plain.tell() > archives.FREE_BYTES + archives.MOST_GROWTH * size:
                        raise archives.too_dense()
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise Unreadable(_("Die gzip-Datei ist beschädigt oder unvollständig.")) from None
        unpacked = plain.tell()
        _require_edifact(plain, "")
        yield "", _text(plain, lambda done: progress(done / unpacked))


def _from_zip(file: IO[bytes], progress: Callable[[float], None]) -> Texts:
    archive = archives.Archive(file, most_bytes=FILE_BYTES, pieces_per_byte=_PIECES_PER_BYTE, is_xml=lambda _: False)
    members = [
        each for each in archive.members if not each.is_dir() and not re.search(r"(^|/)(\.|__MACOSX)", each.filename)
    ]
    for done, member in enumerate(members):
        progress(done / len(members))
        with archive.open(member) as opened:
            _require_edifact(opened, name := member.filename[:80])
            yield name, _text(opened, lambda done: None)


def _text(file: IO[bytes], reached: Callable[[int], None]) -> Iterator[str]:
    try:
        decoder = codecs.getincrementaldecoder(encoding_of(file))()
        file.seek(0)
        while chunk := file.read(_CHUNK):
            yield composed(decoder.decode(chunk))
            reached(file.tell())
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        raise Unreadable(_("Bitte speichern Sie die Datei als UTF-8, UTF-16 oder Windows-1252.")) from None
