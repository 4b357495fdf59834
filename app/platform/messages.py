"""Telling someone something in text form (§ 126b BGB): by e-mail, on paper, or both."""

from collections.abc import Sequence
from datetime import datetime
from email.utils import make_msgid
from typing import Any

from app.i18n import speaking
from app.platform import documents, letters, outbox, templates
from app.platform.context import Context
from app.platform.models import Document
from app.platform.recipients import Recipient


def send(
    ctx: Context,
    to: Recipient,
    name: str,
    /,
    *,
    attach: Sequence[Document] = (),
    paper: bool = False,
    secret: bool = False,
    priority: int = outbox.NORMAL,
    not_before: datetime | None = None,
    **data: Any,
) -> None:
    """Queue `templates/messages/<name>.html`. It goes on paper where there is no e-mail address, or `paper` says so.

    A `secret` mail carries a code or a link that acts: it goes first, and its text is forgotten once sent.
    """
    if to.email:
        with speaking(to.language):
            subject, body = templates.render_titled(ctx, f"messages/{name}.html", to=to, **data)
            html = templates.render(ctx, "messages/_frame.html", to=to, subject=subject, body=body)
        payload = {
            "to": to.email,
            "subject": subject,
            "secret" if secret else "html": html,
            "documents": [document.id for document in attach],
            # Fixed here, so that a mail sent twice after a crash is known as one.
            "message_id": make_msgid(domain=ctx.supplier.company.email.rpartition("@")[2]),
        }
        job = outbox.enqueue(ctx, to.about, "mail", payload, priority=outbox.URGENT if secret else priority)
        job.due_at = not_before or job.due_at
    if to.address and (paper or not to.email):
        pdfs = [document for document in attach if document.media_type == documents.PDF]
        cover = [] if pdfs and pdfs[0].addressed else [as_letter(ctx, to, name, **data)]
        letters.queue(ctx, to, [*cover, *pdfs])


def as_letter(ctx: Context, to: Recipient, name: str, /, **data: Any) -> Document:
    """The message as a document, for one that the customer should be able to keep."""
    with speaking("de"):
        subject, body = templates.render_titled(ctx, f"messages/{name}.html", to=to, **data)
        html = templates.render(ctx, "messages/_letter.html", to=to, body=body)
    return documents.issue_letter(ctx, to.about, name, documents.letter(ctx, subject, html, to))


def send_with_copy(ctx: Context, to: Recipient, name: str, /, *, paper: bool = False, **data: Any) -> Document:
    """Send the message with itself attached as a PDF, which stays among the customer's documents."""
    document = as_letter(ctx, to, name, **data)
    send(ctx, to, name, attach=[document], paper=paper, **data)
    return document
