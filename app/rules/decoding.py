"""Text from the bytes that editors and spreadsheets save."""

import codecs
import re
import unicodedata
from itertools import pairwise
from typing import IO, Literal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONG_RUN = re.compile(r"[^\x00-\u02ff]{64}")


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes give away, by a byte-order mark or by UTF-16's zeros."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    start = start[:400]
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start and start[offset::2].count(0) > len(start) // 4:
            return name
    return None


def encoding_of(file: IO[bytes]) -> str:
    """As `decode` would choose it, without holding the file."""
    file.seek(0)
    if marked := marked_encoding(file.read(400)):
        return marked
    decoder = codecs.getincrementaldecoder("utf-8")()
    file.seek(0)
    try:
        while chunk := file.read(2**20):
            decoder.decode(chunk)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def composed(text: str, form: Literal["NFC", "NFKC"] = "NFC") -> str:
    """Normalised a stretch at a time, because sorting one long run of accents takes quadratic time."""
    if text.isascii():
        return text
    cuts = [0, *(match.end() for match in _LONG_RUN.finditer(text)), len(text)]
    return "".join(unicodedata.normalize(form, text[start:end]) for start, end in pairwise(cuts))


def decode(content: bytes) -> str:
    """Whatever is neither marked nor UTF-8 is read as Windows-1252. Raises `UnicodeError` for anything else."""
    encoding = marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise
        text = content.decode("cp1252")
    return composed(text).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
