"""Text from the bytes that editors and spreadsheets save."""

import codecs
import io
import re
import unicodedata
from functools import cache, partial
from itertools import islice, pairwise
from typing import IO, Any, Literal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONG_RUN = re.compile(r"[^\x00-\u02ff]{64}")
# What German exports have besides Unicode. The first is by far the most common.
_LEGACY = {"cp1252": "Windows-1252", "iso8859_15": "ISO 8859-15", "mac_roman": "Mac Roman", "cp850": "CP850"}
# A codec of our own: UTF-8, with each byte that is not UTF-8 read in one of the above
_MIXED = "utf_8_with_"
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_BYTES_JUDGED = 2000
# What bytes of another encoding hardly ever spell by chance
_SURELY_UTF_8 = re.compile(r"[\xa0-\u021b\u0300-\u030c\u1e00-\u20ac]|[\u0370-\u06ff\u3000-\ud7ff]{2}")
_LETTER, _SMALL, _CONSONANT = r"[^\W\d_]", "[a-zß-ÿ]", "[b-df-hj-np-tv-xzB-DF-HJ-NP-TV-XZ]"
# What a letter turns into when it is read in the wrong encoding. Each alternative matches that one character.
_MISREAD = re.compile(
    rf"""[\x80-\x9f\ufffd\u2500-\u25ff¤Ÿƒˆ˜¸¨¯˘˙˚˝˛ˇ‰‡ﬁﬂ¬√∫∂∑∏◊÷\uf8ff]
    | (?<={_LETTER}) [^\w\x00-\x7f\xa0\xad’‘´–—·…] (?={_LETTER})
    | (?<={_LETTER}) [§„‚¹³] | [€†™‹›¹³] (?={_LETTER}) | (?<!{_LETTER}) […”] (?={_SMALL})
    | (?<={_SMALL}) [À-ÞŠŽŒ] | (?<={_LETTER}) [À-ÞŠŽŒ] (?=[a-z])
    | (?<={_CONSONANT}) [šŠŽ] (?={_CONSONANT})
    | (?<!{_LETTER}) [šŽ] (?={_CONSONANT})
    | (?<=[aeouAEOU]) á | (?<=ei|EI) á | (?<![aeiouäöüyrAEIOUÄÖÜ]) ß | (?<=[aeiou]) [äö]
    | (?<=[^\x00-\x7f]{{2}}) [^\x00-\x7f] (?=[^\x00-\x7f])""",
    re.VERBOSE,
)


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
    """The codec that reads the file, found without holding it. Raises `UnicodeError` if none gives likely text."""
    file.seek(0)
    marked = marked_encoding(file.read(400))
    if marked and marked != "utf-8-sig":
        return marked
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    strays: list[tuple[str, int]] = []
    has_utf_8, has_gaps = bool(marked), False
    file.seek(0)
    while True:
        chunk = file.read(2**20)
        text = decoder.decode(chunk, final=not chunk)
        if not text.isascii():
            has_utf_8 = has_utf_8 or bool(_SURELY_UTF_8.search(text))
            has_gaps = has_gaps or any(byte in chunk for byte in b"\x81\x8d\x8f\x90\x9d")
            for match in islice(_STRAY_BYTE.finditer(text), _BYTES_JUDGED - len(strays)):
                start = max(match.start() - 8, 0)
                strays.append((text[start : match.end() + 8], match.start() - start))
        if not chunk:
            break
    if not strays:
        return marked or "utf-8"
    legacy = _legacy_encoding(strays)
    # Python's Windows-1252 stops at the five bytes that it leaves undefined.
    return _MIXED + legacy if has_utf_8 or (has_gaps and legacy == "cp1252") else legacy


def encoding_name(codec: str) -> str:
    """What people call a codec that `encoding_of` found."""
    if codec.startswith(_MIXED):
        return f"UTF-8 + {_LEGACY[codec.removeprefix(_MIXED)]}"
    return _LEGACY.get(codec) or "-".join(codec.upper().split("-")[:2])


def _legacy_encoding(strays: list[tuple[str, int]]) -> str:
    """`strays` are the bytes that are not UTF-8, each as the text around it and its place in that.

    A table has too few umlauts for statistics alone, so spelling narrows the choice first.
    """
    misread = {
        name: sum(bool(_MISREAD.match(text.translate(_characters(name)), place)) for text, place in strays)
        for name in _LEGACY
    }
    fewest = min(misread.values())
    if fewest > max(3, len(strays) // 3):
        raise UnicodeError("the encoding is none of UTF-8, UTF-16, " + ", ".join(_LEGACY.values()))
    likely = [name for name, count in misread.items() if count == fewest]
    if likely[0] == "cp1252":
        return likely[0]
    german = {
        name: sum(_characters(name)[ord(text[place])] in "äöüÄÖÜßé€" for text, place in strays) for name in likely
    }
    likely = [name for name in likely if german[name] == max(german.values())]
    if len(likely) == 1:
        return likely[0]
    from charset_normalizer import from_bytes

    sample = " ".join(text for text, _place in strays).encode(errors="surrogateescape")
    best = from_bytes(sample, cp_isolation=likely, threshold=1, preemptive_behaviour=False).best()
    return best.encoding if best and best.encoding in likely else likely[0]


@cache
def _characters(legacy: str) -> dict[int, str]:
    """For each byte that UTF-8 has escaped, its character."""
    escaped = {0xDC00 + byte: bytes([byte]).decode(legacy, "replace") for byte in range(0x80, 0x100)}
    # In Windows-1252, ß before a quotation mark or a dash happens to be valid UTF-8.
    return escaped | {code: chr(code).encode().decode(legacy, "replace") for code in range(0x7C0, 0x800)}


class _MixedDecoder(codecs.BufferedIncrementalDecoder):
    def __init__(self, legacy: str, errors: str = "strict") -> None:
        super().__init__(errors)
        self._legacy = legacy

    def _buffer_decode(self, data: Any, errors: str, final: bool) -> tuple[str, int]:
        text, used = codecs.utf_8_decode(data, "surrogateescape", final)
        return text.removeprefix("\ufeff").translate(_characters(self._legacy)), used


def _mixed_codec(name: str) -> codecs.CodecInfo | None:
    if not name.startswith(_MIXED):
        return None
    decoder = partial(_MixedDecoder, name.removeprefix(_MIXED))
    return codecs.CodecInfo(
        codecs.utf_8_encode,
        lambda data, errors="strict": decoder()._buffer_decode(data, errors, True),
        incrementalencoder=codecs.getincrementalencoder("utf-8"),
        incrementaldecoder=decoder,
        name=name,
    )


codecs.register(_mixed_codec)


def composed(text: str, form: Literal["NFC", "NFKC"] = "NFC") -> str:
    """Normalised a stretch at a time, because sorting one long run of accents takes quadratic time."""
    if text.isascii():
        return text
    cuts = [0, *(match.end() for match in _LONG_RUN.finditer(text)), len(text)]
    return "".join(unicodedata.normalize(form, text[start:end]) for start, end in pairwise(cuts))


def decode(content: bytes) -> str:
    """In the encoding that `encoding_of` finds. Raises `UnicodeError` if there is none."""
    text = content.decode(encoding_of(io.BytesIO(content)))
    return composed(text).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
