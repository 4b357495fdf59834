"""A real SMTP server on loopback."""

import email
import email.policy
import re
import socket
import time

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support.visitor import pdf_text, squeezed


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def reserved_port():
    """A socket that is bound but does not listen, so that nobody else is given its port while a server is down."""
    reservation = socket.socket()
    reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reservation.bind(("127.0.0.1", 0))
    return reservation


class Mail:
    def __init__(self, raw):
        self.message = email.message_from_bytes(raw, policy=email.policy.default)
        self.to, self.subject = str(self.message["To"]), squeezed(str(self.message["Subject"]))
        self.text = squeezed(self.message.get_body(("plain",)).get_content())
        self.html = self.message.get_body(("html",)).get_content()
        self.files = {part.get_filename(): part.get_content() for part in self.message.iter_attachments()}
        self.images = {part["Content-ID"]: part.get_content() for part in self.message.walk() if part["Content-ID"]}

    @property
    def code(self):
        return re.search(r": ([0-9]{6,12}) ", self.text)[1]

    def link(self, containing):
        return next(url for url in re.findall(r"https?://\S+", self.text) if containing in url)

    def pdf(self, name=""):
        return pdf_text(next(content for filename, content in self.files.items() if name in filename))

    def __repr__(self):
        return f"<{self.to}: {self.subject}>"


class MailServer:
    """Refuses for good any address at unknown.example.org, and gives `answers` to MAIL, RCPT, DATA or QUIT.

    With `login`, it wants that user and password in UTF-8. `options` are aiosmtpd's.
    """

    def __init__(self, login=None, **options):
        self.answers, self.senders, self.login, self.logins_tried = {}, [], login, 0
        self.options = {"authenticator": self._authenticate, "auth_require_tls": False} | options
        self._reservation = reserved_port()
        self.port, self.mails, self.controller = self._reservation.getsockname()[1], [], None

    def start(self):
        self.controller = Controller(
            self, hostname="127.0.0.1", port=self.port, server_hostname="localhost", ready_timeout=30, **self.options
        )
        self.controller.start()

    def stop(self):
        if self.controller:
            self.controller.stop()
        self.controller = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_error):
        self.stop()
        self._reservation.close()

    def wait_for(self, count):
        """For mail that another process sends."""
        deadline = time.monotonic() + 90
        while len(self.mails) < count:
            assert time.monotonic() < deadline, f"only {len(self.mails)} of {count} mails arrived"
            time.sleep(0.05)
        return self.mails

    def _authenticate(self, server, session, envelope, mechanism, given):
        self.logins_tried += 1
        return AuthResult(success=(given.login.decode(), given.password.decode()) == self.login, handled=False)

    async def handle_MAIL(self, server, session, envelope, address, options):
        if self.login and not session.authenticated:
            return "530 5.7.0 Authentication required"
        if "MAIL" in self.answers:
            return self.answers["MAIL"]
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if "RCPT" in self.answers:
            return self.answers["RCPT"]
        if address.endswith("@unknown.example.org"):
            return "550 no such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if "DATA" in self.answers:
            return self.answers["DATA"]
        self.senders.append(envelope.mail_from)
        self.mails.append(Mail(envelope.content))
        return "250 OK"

    async def handle_QUIT(self, server, session, envelope):
        return self.answers.get("QUIT", "221 Bye")
