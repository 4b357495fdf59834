"""Paper. Letters wait in the outbox until staff print them as one batch."""

import io
from collections.abc import Sequence

from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.i18n import N_, _
from app.platform import audit, documents, outbox, pdf
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused
from app.platform.models import Document, Job, PrintBatch
from app.platform.recipients import Recipient
from app.platform.tasks import TaskKind

PRINTING = TaskKind("letters", N_("Briefe drucken"))
LETTERS_PER_BATCH = 200


def queue(ctx: Context, to: Recipient, sheets: Sequence[Document]) -> None:
    """One envelope. The first document shows the address."""
    payload = {"to": to.address[0], "subject": sheets[0].title, "documents": [sheet.id for sheet in sheets]}
    outbox.enqueue(ctx, to.about, "letter", payload)
    PRINTING.open(ctx, NOBODY, 0, due=ctx.today)


def went_with(ctx: Context, mail: Job) -> bool:
    """Whether the mail's own document was queued on paper together with it."""
    query = select(Job).where(Job.customer_id == mail.customer_id, Job.kind == "letter")
    queued = ctx.db.exec(query.where(Job.created_at == mail.created_at))
    first = mail.payload["documents"][:1]
    return any(first == letter.payload["documents"][:1] for letter in queued)


def waiting() -> SelectOfScalar[Job]:
    return select(Job).where(Job.state == "waiting", Job.lane == "letter").order_by(col(Job.id))


def collect(ctx: Context) -> PrintBatch:
    """Take the waiting letters as posted today."""
    jobs = ctx.db.exec(waiting().limit(LETTERS_PER_BATCH + 1).with_for_update()).all()
    if not jobs:
        raise Refused(_("Es warten keine Briefe."))
    if len(jobs) <= LETTERS_PER_BATCH:
        PRINTING.close(ctx, 0)
    jobs = jobs[:LETTERS_PER_BATCH]
    for job in jobs:
        job.state, job.done_at = "done", ctx.now
    audit.record(ctx, NOBODY, "letters.printed", N_("Briefe gedruckt"), str(len(jobs)))
    return ctx.add(PrintBatch(created_at=ctx.now, envelopes=[job.payload["documents"] for job in jobs]))


def as_pdf(ctx: Context, batch: PrintBatch) -> bytes:
    """Each document starts on a sheet of its own when printed on both sides."""
    from pypdf import PdfWriter
    from pypdf.errors import PyPdfError

    writer = PdfWriter()
    for document_id in (document_id for envelope in batch.envelopes for document_id in envelope):
        if document := ctx.db.get(Document, document_id):
            try:
                writer.append(io.BytesIO(documents.content_of(ctx, document)), import_outline=False)
            except PyPdfError:
                # A PDF from elsewhere must not hold up the other letters.
                writer.append(io.BytesIO(_in_place_of(ctx, document)), import_outline=False)
            if len(writer.pages) % 2:
                writer.add_blank_page()
    output = io.BytesIO()
    writer.write(output)
    return output.getvalue()


def _in_place_of(ctx: Context, document: Document) -> bytes:
    html = "<p>Diese Anlage ließ sich nicht drucken. Sie finden sie in Ihrem Kundenkonto; wir senden sie auch zu.</p>"
    return pdf.render(documents.letter(ctx, document.title, html), logo=None, issued_at=document.issued_at)
