"""Files that people send. Their kind is told from their content, never from their name."""

from dataclasses import dataclass
from pathlib import PurePath

from app.i18n import _
from app.platform.context import About, Context
from app.platform.errors import Refused
from app.platform.models import Document
from app.platform.post import documents
from app.platform.rendering import foreign_pdfs
from app.rules import typed

ATTACHMENT_BYTES = 10_000_000
MOST_ATTACHMENTS = 3

HEIC = ("image/heic", "heic")
# Offset and first bytes
_KINDS = (
    (0, b"%PDF-", "application/pdf", "pdf"),
    (0, b"\xff\xd8\xff", "image/jpeg", "jpg"),
    (0, b"\x89PNG", "image/png", "png"),
    (8, b"WEBP", "image/webp", "webp"),
    (4, b"ftyphei", *HEIC),
    (4, b"ftypmif1", *HEIC),
)


@dataclass(frozen=True)
class Upload:
    filename: str
    content: bytes


def kind_of(content: bytes) -> tuple[str, str] | None:
    """The media type and suffix that its first bytes give away."""
    return next((each[2:] for each in _KINDS if content.startswith(each[1], each[0])), None)


def keep_attachments(
    ctx: Context, about: About, uploads: list[Upload], *, field: str = "files", printed: bool = False
) -> list[Document]:
    """They are kept unopened, unless they will be `printed`."""
    if len(uploads) > MOST_ATTACHMENTS:
        raise Refused(_("Bitte wählen Sie höchstens {count} Dateien.", count=MOST_ATTACHMENTS), field)
    kept = []
    for upload in uploads:
        name = typed.line(upload.filename)[:100]
        kind = kind_of(upload.content)
        if len(upload.content) > ATTACHMENT_BYTES:
            raise Refused(_("{name} ist größer als {size} MB.", name=name, size=ATTACHMENT_BYTES // 10**6), field)
        if kind is None:
            raise Refused(_("{name} ist weder ein PDF noch ein Foto.", name=name), field)
        if printed and kind[0] == documents.PDF:
            foreign_pdfs.require_printable(name, upload.content, field=field)
        title = PurePath(name).stem or name
        kept.append(
            documents.store(
                ctx, about, documents.UPLOAD, title=title, content=upload.content, media_type=kind[0], suffix=kind[1]
            )
        )
    return kept
