"""Issuing and keeping documents. What a document says is fixed when it is issued; its PDF follows."""

import hashlib
import re
import unicodedata
from typing import Any

from sqlalchemy import Executable
from sqlmodel import col, insert, select, update
from sqlmodel.sql.expression import SelectOfScalar

from app.i18n import speaking
from app.platform import outbox
from app.platform.context import NOBODY, About, Context, Portal
from app.platform.errors import Refused
from app.platform.models import Document, DocumentBody, Job
from app.platform.post.recipients import Recipient
from app.platform.rendering import foreign_pdfs, formatting, pdf, stamping, templates
from app.platform.storage.database import found, insert_missing
from app.platform.storage.prepared import prepared
from app.platform.tokens import new_token
from app.settings import Settings
from app.supplier.schema import LegalDocument, Supplier

PDF = "application/pdf"
# Kinds that are treated apart; any other is the name of a template.
LEGAL, UPLOAD, INVOICE, BANK_FILE = "legal", "upload", "invoice", "bank_file"
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "ß": "ss"})


def file_stem(title: str) -> str:
    plain = unicodedata.normalize("NFKD", title.translate(_UMLAUTS))
    words = re.findall(r"[A-Za-z0-9]+", "".join(char for char in plain if not unicodedata.combining(char)))
    return "-".join(words)[:80] or "Dokument"


def letter(ctx: Context, title: str, html: str, to: Recipient | None = None) -> dict[str, Any]:
    """Everything that the PDF prints, copied so that later changes to the supplier file cannot reach it."""
    company = ctx.supplier.company
    return {
        "title": title,
        "html": html,
        "colour": ctx.supplier.branding.colour,
        "sender": company.model_dump(mode="json"),
        "address": list(to.address) if to else [],
        "references": [*to.references, ("Datum", formatting.short_day(ctx.today))] if to else [],
    }


def compose(ctx: Context, kind: str, to: Recipient | None = None, /, **data: Any) -> dict[str, Any]:
    """The letter that `templates/documents/<kind>.html` gives. Documents are always German."""
    with speaking("de"):
        title, html = templates.render_titled(ctx, f"documents/{kind}.html", to=to, **data)
    return letter(ctx, title, html, to)


def issue(ctx: Context, to: Recipient, kind: str, /, **data: Any) -> Document:
    return issue_letter(ctx, to.about, kind, compose(ctx, kind, to, **data))


def issue_letter(ctx: Context, about: About, kind: str, content: dict[str, Any]) -> Document:
    document = _document(ctx, about, kind, content["title"])
    document.addressed = bool(content["address"])
    ctx.add(document)
    _keep_letter(ctx.db, document.id, content)
    outbox.enqueue(ctx, about, "pdf", {"document_id": document.id}, priority=outbox.BULK)
    return document


def store(
    ctx: Context, about: About, kind: str, *, title: str, content: bytes, media_type: str, suffix: str
) -> Document:
    """Keep a file that was made elsewhere."""
    document = _document(ctx, about, kind, title, suffix)
    document.media_type = media_type
    if ctx.settings.rehearsal and kind == BANK_FILE:
        name_as_rehearsed(document)
    ctx.add(DocumentBody(document_id=ctx.add(document).id, content=content))
    return document


def name_as_rehearsed(bank_file: Document) -> None:
    """A banking program does not even offer such a file."""
    bank_file.filename, bank_file.media_type = f"{stamping.PREFIX}{file_stem(bank_file.title)}.txt", "text/plain"


def legal_token(supplier: Supplier, paper: LegalDocument) -> str:
    """Names one wording of one of the supplier's own documents."""
    content = paper.text.encode() if paper.text is not None else supplier.files[paper.file or ""]
    return hashlib.sha256(paper.title.encode() + b"\0" + content).hexdigest()[:32]


def legal_body(ctx: Context, paper: LegalDocument) -> DocumentBody:
    if paper.text is None:
        return DocumentBody(document_id=0, content=ctx.supplier.files[paper.file or ""])
    return DocumentBody(document_id=0, letter=letter(ctx, paper.title, str(templates.markdown(paper.text))))


def keep_legal(ctx: Context, paper: LegalDocument) -> None:
    """Keep this wording, once for all the contracts that are concluded on it."""
    document = _document(ctx, NOBODY, LEGAL, paper.title)
    document.token = legal_token(ctx.supplier, paper)
    if insert_missing(ctx.db, document):
        body = legal_body(ctx, paper)
        body.document_id = by_token(ctx, document.token).id
        ctx.add(body)


def by_token(ctx: Context, token: str) -> Document:
    return found(ctx.db.exec(select(Document).where(Document.token == token)).first())


def by_tokens(ctx: Context, tokens: tuple[str, ...]) -> list[Document]:
    return list(ctx.db.exec(select(Document).where(col(Document.token).in_(tokens)).order_by(col(Document.id))))


def listed(contract_id: int) -> SelectOfScalar[Document]:
    """What was issued for the contract, newest first."""
    query = select(Document).where(Document.contract_id == contract_id, Document.kind != UPLOAD)
    return query.order_by(col(Document.id).desc())


@prepared
def recent(contract_id: int) -> SelectOfScalar[Document]:
    return listed(contract_id).limit(4)


def content_of(ctx: Context, document: Document) -> bytes:
    """The file; a PDF that the worker has not reached yet is set on the spot."""
    body = found(ctx.db.get(DocumentBody, document.id))
    content = body.content
    if content is None:
        content = pdf.render(body.letter or {}, logo=logo(ctx.supplier), issued_at=document.issued_at)
    return _handed_out(ctx.settings, document, content)


def _handed_out(settings: Settings, document: Document, content: bytes) -> bytes:
    """A rehearsal stamps on the way out, and so reaches what was stored before it began."""
    if not settings.rehearsal:
        return content
    if document.kind == BANK_FILE:
        return stamping.defused(content)
    if document.media_type != PDF:
        return stamping.voided(content) if document.kind == INVOICE else content
    if document.kind == UPLOAD:
        try:
            foreign_pdfs.require_printable(document.filename, content, field="")
        except Refused:
            return stamping.blank_stamp()
    return stamping.stamped(content)


def logo(supplier: Supplier) -> bytes | None:
    return supplier.files.get(supplier.branding.logo or "")


@prepared
def _keep_letter(document_id: int, letter: dict[str, Any]) -> Executable:
    return insert(DocumentBody).values(document_id=document_id, letter=letter)


@prepared
def _with_body(document_id: int) -> Executable:
    return select(Document, DocumentBody).where(Document.id == document_id, DocumentBody.document_id == Document.id)


@prepared
def _fill(document_id: int, content: bytes) -> Executable:
    empty = (col(DocumentBody.document_id) == document_id) & col(DocumentBody.content).is_(None)
    return update(DocumentBody).where(empty).values(content=content)


def finished(portal: Portal, document_id: int) -> tuple[Document, bytes]:
    """The document and its file, stored for good. Typesetting happens outside any transaction."""
    with portal.reading() as ctx:
        document, body = found(_with_body(ctx.db, document_id).first())
    if body.content is not None:
        return document, _handed_out(portal.settings, document, body.content)
    # The same letter gives the same bytes, so it does not matter which of two workers stores them.
    content = pdf.render(body.letter or {}, logo=logo(portal.supplier), issued_at=document.issued_at)
    with portal.transaction() as ctx:
        _fill(ctx.db, document_id, content)
    return document, _handed_out(portal.settings, document, content)


def handle_pdf_job(portal: Portal, job: Job) -> None:
    # Of a rehearsal's PDFs few are ever opened, and those are set then.
    if not portal.settings.rehearsal:
        finished(portal, job.payload["document_id"])


def _document(ctx: Context, about: About, kind: str, title: str, suffix: str = "pdf") -> Document:
    return Document(
        customer_id=about.customer_id,
        contract_id=about.contract_id,
        token=new_token(),
        kind=kind,
        title=title,
        filename=f"{file_stem(title)}.{suffix}",
        issued_at=ctx.now,
    )
