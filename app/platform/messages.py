"""Telling someone something in text form (§ 126b BGB)."""

from collections.abc import Sequence
from email.utils import make_msgid
from typing import Any

from app.i18n import speaking
from app.platform import outbox, templates
from app.platform.context import Context
from app.platform.models import Document, Job
from app.platform.recipients import Recipient


def send(
    ctx: Context,
    to: Recipient,
    name: str,
    /,
    *,
    attach: Sequence[Document] = (),
    secret: bool = False,
    priority: int = outbox.NORMAL,
    **data: Any,
) -> Job:
    """Queue `templates/messages/<name>.html` in the recipient's language.

    A `secret` mail carries a code or a link that acts: it goes first, and its text is forgotten once sent.
    """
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
    return outbox.enqueue(ctx, to.about, "mail", payload, priority=outbox.URGENT if secret else priority)
