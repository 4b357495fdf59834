"""Turns a queued message into an e-mail."""

from collections.abc import Callable
from email import policy
from email.header import Header
from email.message import EmailMessage
from email.utils import format_datetime, formataddr, make_msgid
from functools import cache
from html import escape

from app.platform.clock import BERLIN, system_clock
from app.platform.context import Portal
from app.platform.models import Job
from app.platform.post import documents, mail_layout, mail_logo, smtp
from app.rules import typed
from app.settings import Settings, mailbox
from app.supplier.schema import Company, Supplier

Transport = Callable[[Settings, EmailMessage], None]
send_by_smtp: Transport = smtp.send
TIMEOUT_SECONDS = smtp.TIMEOUT_SECONDS

_POLICY = policy.SMTP.clone(cte_type="7bit", refold_source="none")
# The supplier file may give it with a name, or with umlauts in its domain.
_bare_address = cache(typed.email)


def message_id(company: Company, unique: str = "") -> str:
    domain = _bare_address(company.email).rpartition("@")[2]
    return f"{unique.partition('@')[0]}@{domain}>" if unique else make_msgid(domain=domain)


def headed(settings: Settings, company: Company, to: str, subject: str) -> EmailMessage:
    """A mail that has its addresses and subject."""
    name, sender = mailbox(settings.mail_from) if settings.mail_from else ("", _bare_address(company.email))
    name = " ".join((name or company.name).split())
    message = EmailMessage(policy=_POLICY)
    # Encoded here, because Python's own folding drops the quotes around a long name with a comma.
    encoded = Header(name, "utf-8", header_name="From").encode()
    message.set_raw("From", formataddr((name, sender)) if name.isascii() else f"{encoded}\n <{sender}>")
    message["Reply-To"] = _bare_address(company.email)
    try:
        message["To"] = mailbox(to)[1]
    except ValueError as error:
        raise smtp.Rejected("recipient", "no mail can be sent to this address") from error
    message["Subject"] = subject
    message["Auto-Submitted"] = "auto-generated"
    return message


def build(portal: Portal, job: Job) -> EmailMessage:
    company = portal.supplier.company
    html = job.payload.get("html") or job.payload["secret"]
    message = headed(portal.settings, company, job.payload["to"], job.payload["subject"])
    message["Date"] = format_datetime(job.created_at.astimezone(BERLIN))
    message["Message-ID"] = message_id(company, job.payload["message_id"])
    _add_content(message, html, job.payload["subject"], portal.supplier)
    for document_id in job.payload["documents"]:
        document, content = documents.finished(portal, document_id)
        maintype, _, subtype = document.media_type.partition("/")
        message.add_attachment(content, maintype=maintype, subtype=subtype, filename=document.filename)
    if "calendar" in job.payload:
        filename, entry = job.payload["calendar"]
        # As bytes, so that its line ends and folds arrive as they are.
        message.add_attachment(entry.encode(), "text", "calendar", filename=filename, params={"charset": "utf-8"})
    return message


def _add_content(message: EmailMessage, html: str, subject: str, supplier: Supplier) -> None:
    logo, logo_id = mail_logo.rasterised(documents.logo(supplier)), message_id(supplier.company, "<logo")
    plain, styled = mail_layout.dressed(html, subject, supplier, logo, logo_id.strip("<>"))
    message.set_content(plain)
    message.add_alternative(styled, subtype="html")
    if logo:
        # Related to the HTML and without a file name, so that clients do not list it as an attachment.
        part = message.get_body(("html",))
        assert isinstance(part, EmailMessage)
        part.add_related(logo.png, "image", "png", cid=logo_id, disposition="inline")


def trial(settings: Settings, company: Company, to: str) -> EmailMessage:
    """What `check --mail` sends."""
    message = headed(settings, company, to, "Stromportal: test mail")
    message["Date"] = format_datetime(system_clock().astimezone(BERLIN))
    message["Message-ID"] = message_id(company)
    text = f"The portal at {settings.base_url} can send mail."
    message.set_content(text)
    message.add_alternative(f"<p>{escape(text)}</p>", subtype="html")
    return message
