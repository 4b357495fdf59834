"""A photo of a meter: upright, small, and with nothing in it but the picture."""

import io
import threading
from typing import IO

from app.i18n import _
from app.rules.typed import Unreadable

PHOTO_BYTES = 20_000_000
MOST_PIXELS = 50_400_000  # a "50 megapixel" camera takes 8192 x 6144
LONGEST_SIDE = 1600

# A large picture takes 200 MB while it is open.
_one_at_a_time = threading.Lock()


def as_small_jpeg(file: IO[bytes]) -> bytes:
    import pi_heif
    from PIL import Image, ImageOps

    pi_heif.register_heif_opener()
    if file.seek(0, io.SEEK_END) > PHOTO_BYTES:
        raise Unreadable(_("Das Foto ist größer als 20 MB."))
    file.seek(0)
    too_large = Unreadable(_("Das Foto hat mehr als 50 Megapixel."))
    output = io.BytesIO()
    try:
        with _one_at_a_time, Image.open(file, formats=("JPEG", "PNG", "WEBP", "HEIF")) as image:
            if image.width * image.height > MOST_PIXELS:
                raise too_large
            image.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
            upright = ImageOps.exif_transpose(image).convert("RGB")
            # Pixels only: the place where it was taken stays behind with all other metadata.
            Image.frombytes("RGB", upright.size, upright.tobytes()).save(output, "JPEG", quality=82)
    except Unreadable:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError):
        raise Unreadable(_("Dieses Foto können wir nicht öffnen. Möglich sind JPEG, PNG, WebP und HEIC.")) from None
    return output.getvalue()
