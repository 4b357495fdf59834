"""A PDF made elsewhere is tried out before it joins a letter, since one that fails would hold up its whole batch."""

import io
import time
from typing import Any

from app.i18n import _
from app.platform.errors import Refused

MOST_PAGES = 200
# Only the streams that hold the file's structure are unpacked; pictures and text are copied as they are.
STREAM_BYTES = 500_000
# Of this thread's processor time, which a busy machine does not use up
FREE_SECONDS, SECONDS_PER_MB = 0.7, 1


class _TooMuchWork(BaseException):
    """Not an `Exception`, which pypdf would catch to read on."""


def require_printable(name: str, content: bytes, *, field: str) -> None:
    import pypdf

    deadline = time.thread_time() + FREE_SECONDS + SECONDS_PER_MB * len(content) / 10**6

    def in_time() -> None:
        if time.thread_time() > deadline:
            raise _TooMuchWork

    class File(io.BytesIO):
        def seek(self, *place: int) -> int:
            in_time()
            return super().seek(*place)

    class Reader(pypdf.PdfReader):
        def get_object(self, indirect_reference: Any) -> Any:
            in_time()
            return super().get_object(indirect_reference)

    unpacking = ("zlib", "lzw", "brotli", "run_length", "jbig2", "array_based_stream")
    limits: dict[str, Any] = {f"{method}_maximum_output_length": STREAM_BYTES for method in unpacking}
    try:
        with pypdf.apply_configuration(**limits, page_tree_maximum_entries=10 * MOST_PAGES):
            reader = Reader(File(content))
            printable = 0 < len(reader.pages) <= MOST_PAGES
            if printable:
                writer = pypdf.PdfWriter()
                writer.append(reader, import_outline=False)
                writer.write(io.BytesIO())
    except (Exception, _TooMuchWork):  # pypdf lets errors of every kind through
        printable = False
    if not printable:
        raise Refused(
            _(
                "{name} lässt sich nicht drucken. "
                "Möglich ist ein unbeschädigtes PDF ohne Passwort mit bis zu {count} Seiten.",
                name=name,
                count=MOST_PAGES,
            ),
            field,
        )
