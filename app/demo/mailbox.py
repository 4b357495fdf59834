"""Stands in for the mail server, and keeps each mail as it would have been sent."""

from dataclasses import dataclass, field
from email.message import EmailMessage

from app.settings import Settings


@dataclass
class Mailbox:
    mails: list[EmailMessage] = field(default_factory=list)

    def __call__(self, settings: Settings, message: EmailMessage) -> None:
        self.mails.append(message)


def html_body(message: EmailMessage) -> str:
    part = message.get_body(("html",))
    assert isinstance(part, EmailMessage)
    return str(part.get_content()).partition("<body>")[2].partition("</body>")[0]
