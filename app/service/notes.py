"""Notes, calls and scans: what staff keep about a contract for each other."""

from dataclasses import dataclass

from sqlmodel import col, select

from app.contracts.models import Contract
from app.i18n import N_, _
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.models import Document
from app.platform.post.uploads import Upload, keep_attachments
from app.platform.storage.database import exists, found
from app.service.models import Note, NoteKind, Scan
from app.service.records import erase, table


@dataclass(frozen=True)
class Filed:
    note: Note
    scans: list[Document]


def add(ctx: Context, contract: Contract, kind: NoteKind, text: str, uploads: list[Upload]) -> Note:
    """It stays out of the audit trail, whose entries go to other systems and cannot be removed."""
    if not (text or uploads):
        raise Refused(_("Bitte schreiben Sie etwas oder wählen Sie eine Datei."), "text")
    kind = "scan" if kind == "note" and not text else kind
    note = ctx.add(Note(contract_id=contract.id, kind=kind, text=text, at=ctx.now, actor_name=ctx.actor.name))
    for document in keep_attachments(ctx, contract.about, uploads):
        ctx.add(Scan(note_id=note.id, document_id=document.id))
    return note


def notes_of(ctx: Context, contract: Contract) -> list[Filed]:
    """Oldest first."""
    query = (
        select(Note, Document)
        .outerjoin(Scan, col(Scan.note_id) == Note.id)
        .outerjoin(Document, col(Document.id) == Scan.document_id)
        .where(Note.contract_id == contract.id)
    )
    filed: dict[int, Filed] = {}
    for note, document in ctx.db.exec(query.order_by(col(Note.id), col(Scan.id))):
        filed.setdefault(note.id, Filed(note, [])).scans.extend([document] if document else [])
    return list(filed.values())


def note_of(ctx: Context, contract: Contract, note_id: int) -> Filed:
    return found(next((each for each in notes_of(ctx, contract) if each.note.id == note_id), None))


def remove(ctx: Context, contract: Contract, filed: Filed) -> None:
    """For what was filed under the wrong contract, and would end up in a stranger's data export."""
    erase(ctx, table("document"), col(Document.id).in_([each.id for each in filed.scans]))
    ctx.db.delete(filed.note)
    audit.record(ctx, contract.about, "note.removed", N_("Notiz oder Scan gelöscht"))


def is_scan(ctx: Context, document: Document) -> bool:
    return exists(ctx.db, select(Scan.id).where(Scan.document_id == document.id))
