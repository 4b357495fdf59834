"""Paper. Letters wait in the outbox until staff print them as one batch, and count once staff have posted it."""

import io
from collections.abc import Sequence
from datetime import date
from typing import Any

from sqlmodel import col, select

from app.i18n import N_, _, speaking
from app.platform import audit, outbox
from app.platform.clock import local_date
from app.platform.context import NOBODY, About, Context
from app.platform.errors import Refused
from app.platform.models import Document, DocumentBody, Job, PeriodStart, PrintBatch
from app.platform.post import documents, letter_tasks, periods
from app.platform.post.letter_tasks import POSTING
from app.platform.post.letter_tasks import PRINTING as PRINTING
from app.platform.post.letter_tasks import RETURNED as RETURNED
from app.platform.post.letter_tasks import waiting as waiting
from app.platform.post.recipients import Recipient
from app.platform.rendering import formatting, pdf
from app.platform.storage.database import exists, lock

LETTERS_PER_BATCH = 200


def queue(ctx: Context, to: Recipient, sheets: Sequence[Document]) -> Job:
    """One envelope. The first document shows the address."""
    payload = {"to": to.address[0], "subject": sheets[0].title, "documents": [sheet.id for sheet in sheets]}
    job = outbox.enqueue(ctx, to.about, "letter", payload)
    PRINTING.open(ctx, NOBODY, 0, due=ctx.today)
    return job


def went_with(ctx: Context, mail: Job) -> bool:
    """Whether the mail's own document was queued on paper together with it."""
    query = select(Job).where(Job.customer_id == mail.customer_id, Job.kind == "letter")
    queued = ctx.db.exec(query.where(Job.created_at == mail.created_at))
    first = mail.payload["documents"][:1]
    return any(first == letter.payload["documents"][:1] for letter in queued)


def collect(ctx: Context) -> PrintBatch | None:
    """Print the waiting letters, with the dates that hold if they are posted today. None if none is needed any more."""
    jobs = ctx.db.exec(waiting().limit(LETTERS_PER_BATCH + 1).with_for_update()).all()
    if not jobs:
        raise Refused(_("Es warten keine Briefe."))
    if len(jobs) <= LETTERS_PER_BATCH:
        PRINTING.close(ctx, 0)
    envelopes = {}
    for job in jobs[:LETTERS_PER_BATCH]:
        if sheets := _envelope(ctx, job):
            envelopes[job.id] = sheets
        job.state, job.done_at = ("printed", None) if sheets else ("dropped", ctx.now)
    if not envelopes:
        return None
    audit.record(ctx, NOBODY, "letters.printed", N_("Briefe gedruckt"), str(len(envelopes)))
    batch = ctx.add(PrintBatch(created_at=ctx.now, envelopes=list(envelopes.values()), job_ids=list(envelopes)))
    POSTING.open(ctx, NOBODY, batch.id, due=ctx.today)
    return batch


def post(ctx: Context, batch: PrintBatch, day: date) -> None:
    """The periods of the batch's letters run from the arrival that follows from `day`."""
    _require_unposted(ctx, batch)
    printed = local_date(batch.created_at)
    if not printed <= day <= ctx.today:
        message = _("Bitte nennen Sie einen Tag vom Druck am {day} bis heute.", day=formatting.day(printed))
        raise Refused(message, "posted")
    batch.posted_date = day
    POSTING.close(ctx, batch.id)
    audit.record(
        ctx, NOBODY, "letters.posted", N_("Briefe zur Post gegeben"), f"{batch.id}: {formatting.short_day(day)}"
    )
    for job in letters_of(ctx, batch):
        job.state, job.done_at = "done", ctx.now
        periods.follow(ctx, job, sent=day)


def print_and_post(ctx: Context) -> list[Job]:
    """Both steps for all that waits, where no paper is involved: in the demo and in tests."""
    posted = []
    while exists(ctx.db, waiting()):
        if batch := collect(ctx):
            post(ctx, batch, ctx.today)
            posted += letters_of(ctx, batch)
    return posted


def discard(ctx: Context, batch: PrintBatch) -> None:
    """The paper was never posted. Its letters wait again, to be printed with the dates of that day."""
    _require_unposted(ctx, batch)
    for job in letters_of(ctx, batch):
        job.state = "waiting"
        if letter_tasks.is_needless(job):
            _drop(ctx, job)
    POSTING.close(ctx, batch.id)
    if exists(ctx.db, waiting()):
        PRINTING.open(ctx, NOBODY, 0, due=ctx.today)
    audit.record(ctx, NOBODY, "letters.discarded", N_("Stapel verworfen"), str(batch.id))
    batch.discarded = True


def letters_of(ctx: Context, batch: PrintBatch) -> list[Job]:
    return list(ctx.db.exec(select(Job).where(col(Job.id).in_(batch.job_ids or ())).order_by(col(Job.id))))


def came_back(ctx: Context, job: Job) -> None:
    """It did not arrive, so its periods stop until it is posted again."""
    lock(ctx.db, job)
    if job.state != "done":
        raise Refused(_("Dieser Brief ist nicht unterwegs."))
    job.state, about = "returned", About(job.customer_id, job.contract_id)
    audit.record(ctx, about, "letter.returned", N_("Brief kam zurück"), job.payload["subject"])
    RETURNED.open(ctx, about, job.id, due=ctx.today, detail=job.payload["subject"])
    periods.follow(ctx, job, sent=None)


def send_again(ctx: Context, job: Job, address: Sequence[str]) -> None:
    lock(ctx.db, job)
    if not RETURNED.is_open(ctx, job.id):
        raise Refused(_("Darüber wurde schon entschieden."))
    about, window = About(job.customer_id, job.contract_id), {"to": address[0], "address": list(address)}
    again = outbox.enqueue(ctx, about, "letter", {**job.payload, **window, "typed": True})
    RETURNED.close(ctx, job.id)
    PRINTING.open(ctx, NOBODY, 0, due=ctx.today)
    audit.record(ctx, about, "letter.sent_again", N_("Brief neu gesendet"), job.payload["subject"])
    periods.hand_over(ctx, job, again)


def give_up(ctx: Context, job: Job) -> None:
    """A letter that came back and is not sent again."""
    lock(ctx.db, job)
    if periods.of_message(ctx, job) and not letter_tasks.is_needless(job):
        raise Refused(_("An diesem Brief hängt eine Frist. Sie läuft erst, wenn Sie ihn neu senden."))
    letter_tasks.drop(ctx, job)


def addressee(ctx: Context, job: Job) -> Recipient:
    """As the envelope's window shows it."""
    first = _first_sheet(ctx, job)
    return Recipient(
        None,
        address=tuple(job.payload.get("address") or first.get("address", ())),
        references=tuple((name, value) for name, value in first.get("references", ()) if name != "Datum"),
        about=About(job.customer_id, job.contract_id),
    )


def _drop(ctx: Context, job: Job) -> None:
    letter_tasks.drop(ctx, job)
    periods.forget(ctx, periods.of_message(ctx, job))


def _first_sheet(ctx: Context, job: Job) -> dict[str, Any]:
    body = ctx.db.get(DocumentBody, job.payload["documents"][0])
    return (body.letter if body else None) or {}


def _require_unposted(ctx: Context, batch: PrintBatch) -> None:
    lock(ctx.db, batch)
    if batch.posted_date or batch.discarded:
        raise Refused(_("Darüber wurde schon entschieden."))


def bring_up_to_date(ctx: Context, job: Job) -> list[PeriodStart] | None:
    """Words a waiting letter for today where it can. Gives the periods whose days it still states wrongly.

    None if the letter is needless. It is then dropped.
    """
    starts = periods.follow(ctx, job, sent=None)
    if job.state == "dropped":
        return None
    if letter_tasks.is_needless(job) or any(periods.KINDS[each.kind].lapses(ctx, each) for each in starts):
        _drop(ctx, job)
        return None
    overtaken = [each for each in starts if each.worded_for != each.arrival_date]
    for start in overtaken:
        anew = periods.KINDS[start.kind].anew
        sheets = anew(ctx, start) if anew else None
        if sheets is None:
            continue
        if not sheets:
            _drop(ctx, job)
            return None
        job.payload = {**job.payload, "subject": sheets[0].title, "documents": [sheet.id for sheet in sheets]}
        # The new letter states every date anew, those of its other periods too.
        for each in starts:
            each.worded_for = each.arrival_date
        return []
    return overtaken


def _envelope(ctx: Context, job: Job) -> list[int]:
    """What is not made anew gets a cover sheet that states the new days, or the new address."""
    overtaken = bring_up_to_date(ctx, job)
    if overtaken is None:
        return []
    with speaking("de"):
        news = [text for each in overtaken if (text := periods.KINDS[each.kind].says(ctx, each))]
    to = addressee(ctx, job)
    if not news and list(to.address) == _first_sheet(ctx, job).get("address", []):
        return list(job.payload["documents"])
    cover = documents.issue(ctx, to, "cover_sheet", subject=job.payload["subject"], news=list(dict.fromkeys(news)))
    return [cover.id, *job.payload["documents"]]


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
