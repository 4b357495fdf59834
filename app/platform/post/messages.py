"""Telling someone something in text form (§ 126b BGB): by e-mail, on paper, or both."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlmodel import col, select

from app.i18n import N_, speaking
from app.platform import audit, outbox, tasks
from app.platform.context import About, Context
from app.platform.models import Document, Job
from app.platform.post import documents, letters, mail, mail_layout, periods
from app.platform.post.recipients import Recipient
from app.platform.rendering import templates

# No right or period hangs on these. Every other message goes on paper when its mail fails for good.
COURTESIES = frozenset(
    {"account_closed", "credential_added", "email_changed", "reading_estimated", "reading_received", "request_received"}
)


def send(
    ctx: Context,
    to: Recipient,
    name: str,
    /,
    *,
    attach: Sequence[Document] = (),
    calendar: tuple[str, str] | None = None,
    paper: bool = False,
    secret: bool = False,
    priority: int = outbox.NORMAL,
    not_before: datetime | None = None,
    starts: Sequence[periods.Tie] = (),
    if_lost: Sequence[tuple[str, str]] = (),
    **data: Any,
) -> None:
    """Queue `templates/messages/<name>.html`. It goes on paper where there is no e-mail address, or `paper` says so.

    A `secret` mail carries a code or a link that acts: it goes first, and its text is forgotten once sent.
    `starts` names the periods that run from this message: from its letter if it has one, else from its mail.
    `calendar` is the name and text of an iCalendar file, which only the mail carries.
    `if_lost` are titles and details of chores, for a mail that fails for good and that paper cannot replace.
    """
    job = None
    if to.email:
        with speaking(to.language):
            subject, html = _mail_text(ctx, to, name, data, secret=secret)
        payload: dict[str, Any] = {
            "to": to.email,
            "subject": subject,
            "secret" if secret else "html": html,
            "documents": [document.id for document in attach],
            # Fixed here, so that a mail sent twice after a crash is known as one.
            "message_id": mail.message_id(ctx.supplier.company),
            "letter": None,
        }
        if if_lost:
            payload["if_lost"] = if_lost
        if calendar:
            payload["calendar"] = calendar
        if to.address and not (paper or secret or _is_courtesy(name, data)):
            payload["letter"] = _spare_letter(ctx, to, name, attach, data)
        job = outbox.enqueue(ctx, to.about, "mail", payload, priority=outbox.URGENT if secret else priority)
        job.due_at = not_before or job.due_at
    if to.address and (paper or not to.email):
        cover = [as_letter(ctx, to, name, **data)] if _needs_cover(attach) else []
        job = letters.queue(ctx, to, [*cover, *_printable(attach)])
    if job:
        periods.tie(ctx, job, [*starts, *periods.riding_with(ctx, to.about, name)])


def as_letter(ctx: Context, to: Recipient, name: str, /, **data: Any) -> Document:
    """The message as a document, for one that the customer should be able to keep."""
    subject, html = _letter_text(ctx, to, name, data)
    return documents.issue_letter(ctx, to.about, name, documents.letter(ctx, subject, html, to))


def send_with_copy(
    ctx: Context, to: Recipient, name: str, /, *, paper: bool = False, starts: Sequence[periods.Tie] = (), **data: Any
) -> Document:
    """Send the message with itself attached as a PDF, which stays among the customer's documents."""
    document = as_letter(ctx, to, name, **data)
    send(ctx, to, name, attach=[document], paper=paper, starts=starts, **data)
    return document


def post_instead(ctx: Context, job: Job, customer: Recipient | None) -> None:
    """Queue the letter for a mail that failed for good, if it needs one and has had none."""
    about = About(job.customer_id, job.contract_id)
    if chores := job.payload.get("if_lost"):
        job.payload = {**job.payload, "if_lost": []}
        for title, detail in chores:
            tasks.add_chore(ctx, about, title, due=ctx.today, detail=detail)
    spare = job.payload["letter"] if "letter" in job.payload else _letter_from_mail(ctx, job, customer)
    if not spare:
        return
    to = Recipient(None, address=tuple(spare["address"]), references=tuple(spare["references"]), about=about)
    attached = [document for each in job.payload["documents"] if (document := ctx.db.get(Document, each))]
    sheets = _printable(attached)
    if _needs_cover(attached):
        cover = documents.letter(ctx, spare["title"], spare["html"], to)
        sheets.insert(0, documents.issue_letter(ctx, about, spare["name"], cover))
    letter = letters.queue(ctx, to, sheets)
    job.payload = {**job.payload, "letter": None, "posted": ctx.today.isoformat()}
    periods.hand_over(ctx, job, letter)
    audit.record(ctx, about, "message.posted", N_("Brief statt E-Mail"), job.payload["subject"])


def learn_recipient(
    ctx: Context, to: Recipient, name: str, /, *, attached: Document, sent_at: datetime, **data: Any
) -> None:
    """A mail that went to a bare address turns out to be `to`'s. If it has failed for good, or does, they get paper."""
    unsent = select(Job).where(col(Job.state).in_(("waiting", "failed")), Job.lane == "mail")
    unowned = unsent.where(Job.kind == "mail", Job.created_at == sent_at, col(Job.customer_id).is_(None))
    for job in ctx.db.exec(unowned.with_for_update()).all():
        if job.payload["documents"] == [attached.id]:
            job.customer_id, job.contract_id = to.about.customer_id, to.about.contract_id
            job.payload = {**job.payload, "letter": _spare_letter(ctx, to, name, [attached], data)}
            if job.state == "failed":
                post_instead(ctx, job, to)


def _is_courtesy(name: str, data: dict[str, Any]) -> bool:
    # Without a request, it is the reminder to read that customers can subscribe to.
    return name in COURTESIES or (name == "reading_request" and not data.get("request"))


def _printable(attached: Sequence[Document]) -> list[Document]:
    return [document for document in attached if document.media_type == documents.PDF]


def _needs_cover(attached: Sequence[Document]) -> bool:
    return not any(first.addressed for first in _printable(attached)[:1])


def _mail_text(ctx: Context, to: Recipient, name: str, data: dict[str, Any], *, secret: bool) -> tuple[str, str]:
    """A message without a link of its own leads to its contract."""
    subject, headline, body = templates.render_headed(ctx, f"messages/{name}.html", to=to, **data)
    contract = None if secret or mail_layout.has_main_link(body) else data.get("contract")
    return subject, templates.render(
        ctx, "messages/_frame.html", to=to, headline=headline, body=body, contract=contract
    )


def _letter_text(ctx: Context, to: Recipient, name: str, data: dict[str, Any]) -> tuple[str, str]:
    with speaking("de"):
        subject, body = templates.render_titled(ctx, f"messages/{name}.html", to=to, **data)
        return subject, templates.render(ctx, "messages/_letter.html", to=to, body=body)


def _spare_letter(
    ctx: Context, to: Recipient, name: str, attach: Sequence[Document], data: dict[str, Any]
) -> dict[str, Any]:
    """Worded with the mail, because the facts may have changed by the time that it fails."""
    title, html = _letter_text(ctx, replace(to, email=None), name, data) if _needs_cover(attach) else ("", "")
    return {"name": name, "address": to.address, "references": to.references, "title": title, "html": html}


def _letter_from_mail(ctx: Context, job: Job, to: Recipient | None) -> dict[str, Any] | None:
    """Release 0.1.0 stored no letter with a mail, so the mail's own text is printed, without its footer."""
    if to is None or letters.went_with(ctx, job):
        return None
    html = job.payload["html"].partition('<div class="mail">')[2].rpartition('<p class="hint">')[0]
    title = job.payload["subject"]
    return {"name": "message", "address": to.address, "references": to.references, "title": title, "html": html}
