"""A rehearsal's mailbox. Mail ends here, as it was queued, and is dressed when somebody reads it."""

from datetime import datetime
from typing import Any

from markupsafe import Markup
from sqlmodel import Field, col, func, or_, select
from sqlmodel.sql.expression import SelectOfScalar

from app.platform import outbox
from app.platform.context import Context, Portal
from app.platform.models import Document, Job
from app.platform.post import mail_layout, mail_preview
from app.platform.storage.database import Row, json_field, upsert
from app.supplier.schema import Supplier

AT_ONCE = 200


class CaughtMail(Row, table=True):
    """`calendar` is a file name and its content."""

    message_id: str = Field(unique=True)
    recipient: str
    subject: str
    html: str
    document_ids: list[int] = json_field(list[int])
    calendar: tuple[str, str] | None = json_field(tuple[str, str], default=None)
    sent_at: datetime

    def text(self, supplier: Supplier) -> str:
        return mail_layout.dressed(self.html, self.subject, supplier, None, "")[0]

    def body(self, supplier: Supplier) -> Markup:
        return mail_preview.for_page(mail_layout.dressed(self.html, self.subject, supplier, None, "")[1])


def keep(ctx: Context, payloads: list[dict[str, Any]]) -> None:
    """Each mail once, even if two processes bring it."""
    rows = [
        {
            "message_id": each["message_id"],
            "recipient": each["to"],
            "subject": each["subject"],
            "html": each.get("html") or each["secret"],
            "document_ids": each["documents"],
            "calendar": each.get("calendar") and tuple(each["calendar"]),
            "sent_at": ctx.now,
        }
        for each in payloads
    ]
    if rows:
        ctx.db.connection().execute(upsert(ctx.db, CaughtMail).on_conflict_do_nothing(), rows)


def handle_job(portal: Portal, job: Job) -> None:
    with portal.transaction() as ctx:
        keep(ctx, [job.payload])


def catch_waiting(portal: Portal) -> None:
    """All mail in the outbox, also what is planned for later in the day. Its PDFs are set when they are opened."""
    waiting = select(Job).where(Job.state == "waiting", Job.lane == "mail").order_by(col(Job.id)).limit(AT_ONCE)
    while True:
        with portal.transaction() as ctx:
            jobs = ctx.db.exec(waiting.with_for_update(skip_locked=True)).all()
            keep(ctx, [job.payload for job in jobs if job.kind == "mail"])
            for job in jobs:
                outbox.finish(ctx, job)
        if len(jobs) < AT_ONCE:
            return
        portal.let_others_write()


def newest_first(search: str = "") -> SelectOfScalar[CaughtMail]:
    query = select(CaughtMail).order_by(col(CaughtMail.id).desc())
    for word in search.split():
        # SQLite knows the other case only of ASCII letters.
        spellings = {word, word.lower(), word.capitalize()}
        text = func.lower(col(CaughtMail.recipient) + " " + col(CaughtMail.subject))
        query = query.where(or_(*(func.replace(text, func.lower(each), "") != text for each in spellings)))
    return query


def attachments(ctx: Context, mail: CaughtMail) -> list[Document]:
    return [document for each in mail.document_ids if (document := ctx.db.get(Document, each))]
