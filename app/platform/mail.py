"""Turns a queued message into an e-mail and hands it to the mail server."""

import smtplib
import ssl
from collections.abc import Callable
from email import policy
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import format_datetime

from app.platform import documents, markup
from app.platform.clock import BERLIN
from app.platform.context import Portal
from app.platform.models import Job
from app.platform.outbox import Undeliverable
from app.settings import Settings

TIMEOUT_SECONDS = 20

Transport = Callable[[Settings, EmailMessage], None]


def build(portal: Portal, job: Job) -> EmailMessage:
    company = portal.supplier.company
    html = job.payload.get("html") or job.payload["secret"]
    message = EmailMessage(policy=policy.SMTP.clone(cte_type="7bit"))
    message["From"] = Address(company.name, addr_spec=portal.settings.mail_from or company.email)
    message["Reply-To"] = company.email
    message["To"] = job.payload["to"]
    message["Subject"] = job.payload["subject"]
    message["Date"] = format_datetime(job.created_at.astimezone(BERLIN))
    message["Message-ID"] = job.payload["message_id"]
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(markup.plain_text(html.partition("<body>")[2]))
    message.add_alternative(html, subtype="html")
    for document_id in job.payload["documents"]:
        document, content = documents.finished(portal, document_id)
        maintype, _, subtype = document.media_type.partition("/")
        message.add_attachment(content, maintype=maintype, subtype=subtype, filename=document.filename)
    return message


def send_by_smtp(settings: Settings, message: EmailMessage) -> None:
    address = (settings.smtp_host, settings.smtp_port)
    server = (
        smtplib.SMTP_SSL(*address, timeout=TIMEOUT_SECONDS, context=ssl.create_default_context())
        if settings.smtp_security == "tls"
        else smtplib.SMTP(*address, timeout=TIMEOUT_SECONDS)
    )
    with server:
        if settings.smtp_security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if settings.smtp_user:
            server.login(settings.smtp_user, settings.smtp_password.get_secret_value())
        try:
            server.send_message(message)
        except smtplib.SMTPRecipientsRefused as refusal:
            code, reason = next(iter(refusal.recipients.values()))
            if code >= 500:
                raise Undeliverable(f"{code} {reason.decode(errors='replace')}") from refusal
            raise
