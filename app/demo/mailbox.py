"""Stands in for the mail server, and keeps each mail as it would have been sent."""

from dataclasses import dataclass, field
from email.message import EmailMessage

from app.platform.post import mail_preview
from app.settings import Settings


@dataclass
class Mailbox:
    mails: list[EmailMessage] = field(default_factory=list)

    def __call__(self, settings: Settings, message: EmailMessage) -> None:
        self.mails.append(message)


def html_body(message: EmailMessage) -> str:
    """The mail's content for a page, which allows no inline styles and brings its own."""
    part = message.get_body(("html",))
    assert isinstance(part, EmailMessage)
    return mail_preview.for_page(str(part.get_content()))
