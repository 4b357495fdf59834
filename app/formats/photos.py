"""A photo of a meter: upright, small, and with nothing in it but the picture. HEIC alone is kept unopened."""

import io
import re
import struct
import threading
from dataclasses import dataclass
from typing import IO

from app.i18n import _
from app.platform import memory
from app.platform.post import uploads
from app.rules.typed import Unreadable

PHOTO_BYTES = 20_000_000
# It is stored at its full size.
HEIC_BYTES = 10_000_000
# A plain JPEG is shrunk while it is decoded. Any other picture is held whole, in up to 16 bytes for a pixel.
MOST_PIXELS = 50_400_000  # a "50 megapixel" camera takes 8192 x 6144
MOST_PIXELS_HELD = 12_600_000  # a "12 megapixel" camera takes 4096 x 3072
WIDEST = 20_000
# Each goes over the whole picture once more. Encoders write about ten.
MOST_SCANS = 32
MOST_SEGMENTS = 2000
LONGEST_SIDE = 1600

JPEG = "image/jpeg"
_MARKER = re.compile(rb"\xff([^\x00\x01\xd0-\xd8\xff])")
_SCAN, _END, _EXIF = 0xDA, 0xD9, 0xE1
# Frame, tables, restart interval, and the two that name the colour space
_NEEDED = (0xC0, 0xC1, 0xC2, 0xC4, 0xDB, 0xDD, 0xE0, 0xEE)
_ORIENTATION = 0x0112

_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Photo:
    content: bytes
    media_type: str
    suffix: str


def as_kept(file: IO[bytes]) -> Photo:
    file.seek(0)
    kind = uploads.kind_of(file.read(16))
    if kind != uploads.HEIC:
        return Photo(as_small_jpeg(file), JPEG, "jpg")
    if file.seek(0, io.SEEK_END) > HEIC_BYTES:
        raise Unreadable(_("Ein HEIC-Foto darf höchstens 10 MB haben. Bitte senden Sie es als JPEG."))
    file.seek(0)
    return Photo(file.read(), *kind)


def as_small_jpeg(file: IO[bytes]) -> bytes:
    from PIL import Image

    if file.seek(0, io.SEEK_END) > PHOTO_BYTES:
        raise Unreadable(_("Das Foto ist größer als 20 MB."))
    file.seek(0)
    try:
        with _one_at_a_time:
            return _shrunk(file.read())
    except Unreadable:
        raise
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise _too_many_pixels() from None
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError, IndexError, struct.error):
        raise Unreadable(_("Dieses Foto können wir nicht öffnen. Möglich sind JPEG, PNG, WebP und HEIC.")) from None
    finally:
        memory.give_back()


def _too_many_pixels() -> Unreadable:
    return Unreadable(_("Das Foto hat mehr als 50 Megapixel."))


def _shrunk(content: bytes) -> bytes:
    from PIL import Image

    exif, channels_per_scan = b"", list[int]()
    if content.startswith(b"\xff\xd8"):
        content, exif, channels_per_scan = _bare_jpeg(content)
    with Image.open(io.BytesIO(content), formats=("JPEG", "PNG", "WEBP")) as image:
        pixels, longest = image.width * image.height, max(image.size)
        in_one_pass = channels_per_scan == [len(image.getbands())] and not image.info.get("progressive")
        if pixels > MOST_PIXELS:
            raise _too_many_pixels()
        if longest > WIDEST:
            raise Unreadable(_("Das Foto ist breiter oder höher als {count} Pixel.", count=WIDEST))
        if pixels > MOST_PIXELS_HELD and not in_one_pass:
            raise Unreadable(
                _("In diesem Format darf ein Foto höchstens 12 Megapixel haben. Bitte verkleinern Sie es.")
            )
        if getattr(image, "is_animated", False):
            raise Unreadable(_("Bitte senden Sie ein einzelnes Foto, keine Animation."))
        image.draft(
            None, (max(image.width * LONGEST_SIDE // longest, 1), max(image.height * LONGEST_SIDE // longest, 1))
        )
        image.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
        small = image.convert("RGB")
        orientation = _orientation(exif or image.info.get("exif", b""))
    turns = Image.Transpose
    upright = {
        2: turns.FLIP_LEFT_RIGHT, 3: turns.ROTATE_180, 4: turns.FLIP_TOP_BOTTOM, 5: turns.TRANSPOSE,
        6: turns.ROTATE_270, 7: turns.TRANSVERSE, 8: turns.ROTATE_90,
    }  # fmt: skip
    if orientation in upright:
        small = small.transpose(upright[orientation])
    output = io.BytesIO()
    # Pixels only: the place where it was taken stays behind with all other metadata.
    Image.frombytes("RGB", small.size, small.tobytes()).save(output, "JPEG", quality=82)
    return output.getvalue()


def _bare_jpeg(content: bytes) -> tuple[bytes, bytes, list[int]]:
    """The first picture without its metadata, its EXIF block, and the number of channels in each scan.

    Pillow would parse the metadata on opening, however many thousands of tags it has.
    """
    kept, exif, scans = [content[:2]], b"", list[int]()
    marker = _MARKER.search(content, 2)
    for _segment in range(MOST_SEGMENTS):
        if marker is None or marker[1][0] == _END:
            return b"".join([*kept, marker[0] if marker else b""]), exif, scans
        kind, start, body = marker[1][0], marker.start(), marker.end() + 2
        end = marker.end() + max(int.from_bytes(content[marker.end() : body]), 2)
        marker = _MARKER.search(content, end)
        if kind == _SCAN:
            scans.append(content[body])
            kept.append(content[start : marker.start() if marker else None])
        elif kind in _NEEDED:
            kept.append(content[start:end])
        elif kind == _EXIF and content.startswith(b"Exif", body):
            exif = exif or content[body:end]
        if len(scans) > MOST_SCANS:
            break
    raise Unreadable(_("Dieses Foto ist aus zu vielen Teilen aufgebaut. Bitte speichern Sie es neu als JPEG."))


def _orientation(exif: object) -> int:
    """The one tag that is needed, without loading the others."""
    if not isinstance(exif, bytes):
        return 1
    tiff = exif.removeprefix(b"Exif\0\0")
    order = "<" if tiff.startswith(b"II") else ">"
    try:
        (start,) = struct.unpack_from(f"{order}I", tiff, 4)
        (count,) = struct.unpack_from(f"{order}H", tiff, start)
        tags = (struct.unpack_from(f"{order}H6xH", tiff, start + 2 + 12 * index) for index in range(count))
        return next((int(value) for tag, value in tags if tag == _ORIENTATION), 1)
    except struct.error:
        return 1
