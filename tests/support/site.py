"""A portal on loopback with its own database and mail server, and a clock that only the test moves."""

import asyncio
import socket
import threading
import time
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from functools import cache

import pyotp
import uvicorn

from app import auditing, daily
from app.access import sessions
from app.access.staff import add_staff
from app.main import create_app
from app.platform.clock import local_date, local_instant
from app.platform.context import Portal
from app.platform.post import letters
from app.settings import InventedSettings
from app.supplier.loading import load
from app.worker import Worker
from tests.support.databases import is_empty
from tests.support.smtp import MailServer, reserved_port
from tests.support.visitor import Visitor

TODAY = date(2026, 12, 18)
SECRET = "0123456789abcdef" * 2
load_example = cache(load)
# Sites take the same few addresses in turn, so that the same steps give the same mails and letters.
_idle_ports = []


def loopback_listener(port=0):
    listener = socket.create_server(("127.0.0.1", port))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def serving(app, listener, wait=lambda: True):
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=2))
    thread = threading.Thread(target=server.run, kwargs={"sockets": [listener]}, daemon=True)
    thread.start()
    while not server.started and thread.is_alive():
        time.sleep(0.001)
    try:
        yield
    finally:
        _stop_listening(server, listener)
        server.should_exit = True
        # It takes uvicorn a fifth of a second to notice, which only matters if open connections must end.
        thread.join(None if wait() else 0)


def _stop_listening(server, listener):
    async def close():
        server.servers[0].close()
        listener.close()

    if server.started:
        asyncio.run_coroutine_threadsafe(close(), server.servers[0].get_loop()).result()


class Site:
    def __init__(self, folder, engine, supplier="musterstadt", *, today=TODAY, shortcuts=False, **settings):
        self.now = local_instant(today, 10)
        self._reservation = _idle_ports.pop() if _idle_ports else reserved_port()
        self.smtp, self._port, self._visitors = MailServer(), self._reservation.getsockname()[1], []
        self.url = f"http://localhost:{self._port}"
        defaults = {
            "secret": SECRET,
            "database_url": engine.url.render_as_string(hide_password=False),
            "smtp_host": "127.0.0.1",
            "smtp_port": self.smtp.port,
            "smtp_security": "none",
        }
        self.settings = InventedSettings(data=folder, supplier=str(supplier), base_url=self.url, **defaults | settings)
        self.example = load_example(supplier) if isinstance(supplier, str) else None
        self.portal = Portal(self.settings, self.example or load(str(supplier)), engine, lambda: self.now)
        self.supplier, self.worker = self.portal.supplier, Worker(self.portal)
        self.apps = {}
        # A test that damages the books on purpose turns this off.
        self.audited = True
        self.app = create_app(self.portal)
        self._plain_settings = dict(self.settings) if shortcuts and not settings else None

    def __enter__(self):
        self._stack, self._leaving = ExitStack(), False
        self._stack.enter_context(self.smtp)
        self._serving = self._stack.enter_context(ExitStack())
        self._serving.enter_context(serving(self.app, loopback_listener(self._port), lambda: not self._leaving))
        return self

    def __exit__(self, *_error):
        for visitor in self._visitors:
            visitor.http.close()
        self._leaving = True
        self._stack.close()
        _idle_ports.append(self._reservation)

    def is_untouched(self):
        """Whether it may take shortcuts, has the usual settings and mail server, and nothing has happened on it."""
        smtp = self.smtp
        return (
            dict(self.portal.settings) == self._plain_settings
            and not (self._visitors or smtp.mails or smtp.answers or smtp.login or not smtp.controller)
            and is_empty(self.portal.engine)
        )

    @contextmanager
    def unreachable(self):
        """Nothing listens on the portal's port."""
        self._serving.close()
        yield
        self._serving.enter_context(serving(self.app, loopback_listener(self._port)))

    @property
    def today(self):
        return local_date(self.now)

    def wait(self, **length):
        """Let time pass without a daily run."""
        self.now += timedelta(**length)

    def go_to(self, day, hour=10, minute=0, *, housekeeping=True):
        """Move the clock and do the daily run. Sessions end, as they would, and the books must be right."""
        self.now = local_instant(day, hour, minute)
        outcomes = daily.run(self.portal, housekeeping=housekeeping)
        assert not any(outcome.failed for outcome in outcomes.values()), outcomes
        if self.audited and housekeeping:
            assert not outcomes["audit findings"].done, list(auditing.findings(self.portal))
        return outcomes

    @property
    def environment(self):
        """What lets a command open this installation."""
        settings = self.settings
        return {
            "data": settings.data,
            "supplier": settings.supplier,
            "secret": SECRET,
            "database_url": settings.database,
        }

    def as_environment(self, monkeypatch):
        for name, value in self.environment.items():
            monkeypatch.setenv(f"STROMPORTAL_{name.upper()}", str(value))

    def mails(self, to=None):
        """Everything that was sent so far, oldest first."""
        self.worker.empty_outbox()
        return [mail for mail in self.smtp.mails if to in (None, mail.to)]

    def mail(self, subject, to=None):
        """The newest mail with that in its subject."""
        matching = [mail for mail in self.mails(to) if subject in mail.subject]
        assert matching, f"no mail {subject!r} among {self.mails(to)}"
        return matching[-1]

    def post_letters(self):
        """Print what waits and post it today. Returns the letters' subjects."""
        with self.portal.transaction() as ctx:
            return [job.payload["subject"] for job in letters.print_and_post(ctx)]

    def visitor(self, **options):
        self._visitors.append(Visitor(self.url.replace("localhost", "127.0.0.1"), **options))
        return self._visitors[-1]

    def sign_in(self, email, path="/anmelden"):
        visitor = self.visitor()
        page = visitor.get(path).submit("Code schicken", email=email)
        page = page.submit("Anmelden", code=self.mail("Code", email).code)
        if page.path.endswith("/app"):
            page = page.submit("Bestätigen", code=self.app_code(email, page))
        assert not page.errors, page.errors
        return visitor

    def app_code(self, email, page):
        """What the member's authenticator app shows. It is set up from `page` if that offers a key."""
        if page.soup.code:
            self.apps[email] = pyotp.TOTP(page.soup.code.get_text())
        return self.apps[email].at(self.now)

    def staff(self, role="clerk"):
        """Signed in without the pages, which tests of their own cover."""
        visitor = self.visitor()
        with self.portal.transaction() as ctx:
            visitor.http.cookies.set(
                "staff", sessions.start(ctx, add_staff(ctx, f"{role}@example.org", role)), "127.0.0.1"
            )
        return visitor

    def rows(self, query):
        with self.portal.reading() as ctx:
            return list(ctx.db.exec(query))
