"""The model withdrawal form on paper: printing it, and keeping a photo or scan of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import IO

from sqlmodel import col, delete

from app.formats import photos
from app.i18n import _
from app.leaving.models import Declaration, DeclarationText
from app.platform import quotas
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused, TooOften
from app.platform.limits import Limit
from app.platform.models import Document, DocumentBody
from app.platform.post import documents, uploads
from app.platform.rendering import pdf
from app.rules.typed import Unreadable

TITLE = "Widerrufsformular"
FILES_BY_CLIENT = Limit("declaration.files-client", 10, quotas.DAY)
# Anyone can send one, so together they get only a small share of what customers' files may take.
SIZE_IN_ALL = Limit("declaration.files-all", 200 * quotas.MB, quotas.DAY)


@dataclass(frozen=True)
class Scan:
    """A file that is ready to be kept, or the reason why there is none."""

    content: bytes = b""
    refusal: str = ""


def printed(ctx: Context, statement: DeclarationText) -> bytes:
    """Printing declares nothing, so nothing is stored."""
    letter = documents.compose(ctx, "withdrawal_form", statement=statement)
    return pdf.render(letter, logo=documents.logo(ctx.supplier), issued_at=ctx.now)


def read(file: IO[bytes] | None) -> Scan:
    """A photo is made small and loses its metadata. A PDF stays unopened."""
    if file is None:
        return Scan(refusal=_("Es war keine Datei dabei."))
    kind = uploads.kind_of(file.read(16))
    if kind and kind[0] == documents.PDF:
        file.seek(0)
        return Scan(file.read(uploads.ATTACHMENT_BYTES + 1))
    try:
        return Scan(photos.as_kept(file).content)
    except Unreadable as error:
        return Scan(refusal=str(error))


def attach(ctx: Context, declaration: Declaration, scan: Scan, *, client: str) -> None:
    """The declaration stands whatever becomes of its file.

    No contract's quota is asked: a stranger could use it up, and would learn that the contract exists.
    """
    declaration.file_refusal = scan.refusal
    if scan.refusal:
        return
    try:
        with ctx.db.begin_nested():
            (kept,) = uploads.keep_attachments(ctx, NOBODY, [uploads.Upload(TITLE, scan.content)])
            _count(ctx, len(scan.content), client)
        declaration.file_id = kept.id
    except Refused as refusal:
        declaration.file_refusal = refusal.message


def erase(ctx: Context, junk: Iterable[Declaration]) -> None:
    ids = []
    for declaration in junk:
        ids += [declaration.file_id] if declaration.file_id else []
        declaration.file_id = None
    ctx.db.flush()
    ctx.db.exec(delete(DocumentBody).where(col(DocumentBody.document_id).in_(ids)))
    ctx.db.exec(delete(Document).where(col(Document.id).in_(ids)))


def _count(ctx: Context, size: int, client: str) -> None:
    sizes = ((quotas.BY_CLIENT, client), (SIZE_IN_ALL, ""), (quotas.IN_ALL, ""))
    if not (
        FILES_BY_CLIENT.allows(ctx, client) and all(each.covers(ctx, -(-size // 1000), who) for each, who in sizes)
    ):
        raise TooOften(_("Wir können heute keine Dateien mehr annehmen."))
