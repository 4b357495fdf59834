"""Handing an e-mail to the mail server, and saying whose fault it is when that fails."""

import re
import smtplib
import socket
import ssl
from base64 import b64encode
from contextlib import suppress
from email.message import EmailMessage
from typing import Literal

from app.platform.outbox import Undeliverable
from app.settings import Settings

TIMEOUT_SECONDS = 20

Problem = Literal[
    "host", "connection", "silence", "busy",
    "security", "certificate", "login", "sender", "relay",
    "recipient", "content",
]  # fmt: skip

MENDS: dict[Problem, str] = {
    "host": "The mail server's name cannot be resolved. Check STROMPORTAL_SMTP_HOST: a name alone, without a port.",
    "connection": "The connection was refused or lost. Check STROMPORTAL_SMTP_HOST, STROMPORTAL_SMTP_PORT and the "
    "firewall.",
    "silence": "The server takes the connection but does not greet. If this port is encrypted from the start, as 465 "
    "is, set STROMPORTAL_SMTP_SECURITY=tls; otherwise check STROMPORTAL_SMTP_PORT.",
    "busy": "The server cannot take the mail just now. Try again later.",
    "security": "STROMPORTAL_SMTP_SECURITY does not fit STROMPORTAL_SMTP_PORT. Ports 587 and 25 usually want starttls, "
    "and 465 wants tls.",
    "certificate": "The server's certificate is not trusted. STROMPORTAL_SMTP_HOST must be a name in it; for a private "
    "CA, name its PEM file in STROMPORTAL_SMTP_CA_FILE.",
    "login": "The login failed. Check STROMPORTAL_SMTP_USER and STROMPORTAL_SMTP_PASSWORD; leave both empty for a "
    "server that offers no login.",
    "sender": "The server refuses the sender. Set STROMPORTAL_MAIL_FROM to an address that this account may send from.",
    "relay": "The server does not pass on this machine's mail. Set STROMPORTAL_SMTP_USER and "
    "STROMPORTAL_SMTP_PASSWORD, or have the machine allowed there.",
    "recipient": "The server refuses the recipient. Check the address, or try another.",
    "content": "The server refuses the mail's content. Ask its operator about the spam filter and the size limit, and "
    "whether STROMPORTAL_MAIL_FROM may be used.",
}

# Many servers keep their objection to the installation until RCPT or DATA, where only their words tell it apart.
_TELLING_WORDS: dict[Problem, str] = {
    "security": r"^538|starttls|encryption (is )?required",
    "login": r"^53[045]|authentication (is )?required|not authenticated",
    "sender": r"^... 5\.1\.[78]\b|sender (address|verify|domain)|send ?as ?denied|send as this|address is not verified",
    "relay": r"relay(ing)? (access )?(is )?(denied|not )|(unable|permitted) to relay|client host",
}


class Failure(Exception):
    """The text is the server's or the system's own. Unless a subclass says otherwise, it may pass by itself."""

    def __init__(self, problem: Problem, detail: str) -> None:
        # PostgreSQL stores no NUL.
        super().__init__(detail.replace("\0", ""))
        self.problem = problem


class Rejected(Failure, Undeliverable):
    """This mail is refused for good."""


class Misconfigured(Failure):
    """No mail will pass until the installation is mended."""


def send(settings: Settings, message: EmailMessage) -> None:
    if settings.rehearsal:
        raise RuntimeError("a rehearsal hands no mail to a server")
    server = _connect(settings)
    try:
        if settings.smtp_security == "starttls":
            _encrypt(server, settings)
        if settings.smtp_user:
            _log_in(server, settings.smtp_user, settings.smtp_password.get_secret_value())
        server.send_message(message)
    except OSError as error:
        raise _explained(error) from error
    finally:
        # A failed goodbye must not send an accepted mail again.
        with suppress(OSError):
            server.quit()
        server.close()


def _connect(settings: Settings) -> smtplib.SMTP:
    address = (settings.smtp_host, settings.smtp_port)
    try:
        if settings.smtp_security == "tls":
            return smtplib.SMTP_SSL(*address, timeout=TIMEOUT_SECONDS, context=_trust(settings))
        return smtplib.SMTP(*address, timeout=TIMEOUT_SECONDS)
    except (socket.gaierror, UnicodeError) as error:
        raise Failure("host", str(error)) from error
    except smtplib.SMTPServerDisconnected as error:
        raise Failure("silence", str(error)) from error
    except OSError as error:
        raise _explained(error) from error


def _trust(settings: Settings) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if settings.smtp_ca_file:
        try:
            context.load_verify_locations(settings.data / settings.smtp_ca_file)
        except OSError as error:
            raise Misconfigured("certificate", str(error)) from error
    return context


def _encrypt(server: smtplib.SMTP, settings: Settings) -> None:
    try:
        server.starttls(context=_trust(settings))
    except smtplib.SMTPNotSupportedError as error:
        raise Misconfigured("security", str(error)) from error


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    """smtplib sends only ASCII; RFC 4616 asks for UTF-8."""
    server.ehlo_or_helo_if_needed()
    offered = server.esmtp_features.get("auth", "").upper().split()
    in_ascii = (user + password).isascii()
    if in_ascii and {"CRAM-MD5", "PLAIN", "LOGIN"}.intersection(offered):
        server.login(user, password)
        return
    if "PLAIN" in offered:
        mechanism, answers = "PLAIN", [f"\0{user}\0{password}"]
    elif "LOGIN" in offered:
        mechanism, answers = "LOGIN", [user, password]
    else:
        problem: Problem = "security" if server.has_extn("starttls") else "login"
        raise Misconfigured(problem, "the server offers neither AUTH PLAIN nor AUTH LOGIN")
    code, reply = server.docmd("AUTH", mechanism)
    while code == 334 and answers:
        code, reply = server.docmd(b64encode(answers.pop(0).encode(errors="surrogateescape")).decode())
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _explained(error: OSError) -> Failure:
    match error:
        case ssl.SSLCertVerificationError():
            return Misconfigured("certificate", error.verify_message)
        case ssl.SSLError() if not isinstance(error, ssl.SSLEOFError | ssl.SSLZeroReturnError):
            return Misconfigured("security", str(error))
        case smtplib.SMTPRecipientsRefused():
            return _refusal("recipient", *next(iter(error.recipients.values())))
        case smtplib.SMTPSenderRefused():
            # A mail's size is announced with its sender (RFC 1870).
            return _refusal("content" if error.smtp_code == 552 else "sender", error.smtp_code, error.smtp_error)
        case smtplib.SMTPDataError():
            return _refusal("content", error.smtp_code, error.smtp_error)
        case smtplib.SMTPAuthenticationError():
            return _refusal("login", error.smtp_code, error.smtp_error)
        case smtplib.SMTPResponseException():
            return _refusal("relay", error.smtp_code, error.smtp_error)
    return Failure("connection", str(error))


def _refusal(of: Problem, code: int, reply: bytes | str) -> Failure:
    answer = " ".join(f"{code} {reply.decode(errors='replace') if isinstance(reply, bytes) else reply}".split())
    if code < 500:
        return Failure("busy" if code >= 400 else "connection", answer)
    # The answer may quote an address, which anybody can choose.
    words = re.sub(r"\S*@\S*", "", answer.lower())
    problem = next((problem for problem, pattern in _TELLING_WORDS.items() if re.search(pattern, words)), of)
    return (Rejected if problem in ("recipient", "content") else Misconfigured)(problem, answer)
