"""One request as a page sees it: who is asking, what they sent, and the ways to answer."""

import secrets
from collections.abc import Callable
from datetime import timedelta
from typing import Any, Literal
from urllib.parse import quote, unquote, urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from app.access import sessions
from app.access.models import Staff, WebSession
from app.contracts.listing import Listed
from app.contracts.models import Contract
from app.customers.models import Customer
from app.platform.context import Context
from app.platform.limits import network_of
from app.platform.models import Document
from app.platform.rendering import templates
from app.platform.tokens import new_token, same, seal
from app.rules.caching import cached_property
from app.web.kit.assets import Assets
from app.web.kit.forms import Form

# All are needed for what the visitor asked for, so none needs consent (§ 25(2) TDDDG).
Cookie = Literal["browser", "customer", "staff", "notice", "language", "openid"]

OFFICE = "/verwaltung"


def cookie_name(name: Cookie, *, https: bool) -> str:
    return f"__Host-{name}" if https else name


def local_path(target: str, fallback: str) -> str:
    """`target` if it is a page of this portal."""
    safe = target.startswith("/") and not target.startswith("//") and "\\" not in target and target.isprintable()
    return target if safe else fallback


class Unlocked(Response):
    """Stands for a page that reads at length. `make` draws it once the request's transaction is over."""

    def __init__(self, make: Callable[[], Response]) -> None:
        super().__init__()
        self.make = make


class Visit:
    def __init__(self, request: Request, ctx: Context, form: Form) -> None:
        self.request = request
        self.ctx = ctx
        self.form = form
        self.trusted = True
        self.refusal_status = 422
        self.sessions: dict[Cookie, WebSession] = {}
        self.idle_session_keys: list[str] = []
        self._outgoing: dict[Cookie, str | None] = {}

    # Who is asking

    @cached_property
    def signed_in_customer(self) -> Customer | None:
        return self._resume("customer", Customer)

    @cached_property
    def signed_in_staff(self) -> Staff | None:
        return self._resume("staff", Staff)

    @property
    def customer(self) -> Customer:
        assert self.signed_in_customer, "only for routes that declare Access.CUSTOMER"
        return self.signed_in_customer

    @property
    def staff(self) -> Staff:
        assert self.signed_in_staff, "only for routes that declare Access.STAFF or Access.ADMIN"
        return self.signed_in_staff

    @cached_property
    def path(self) -> str:
        return str(self.request.scope["path"])

    @cached_property
    def in_office(self) -> bool:
        return self.path.startswith(OFFICE)

    @property
    def client(self) -> str:
        return network_of(self.request.client.host if self.request.client else "")

    @property
    def browser(self) -> str:
        """A random name for this browser, to which forms, mailed codes and the order draft are tied."""
        if not self.cookie("browser"):
            self.set_cookie("browser", new_token())
        return self.cookie("browser")

    def forget_who(self) -> None:
        """Render as for a stranger."""
        self.signed_in_customer = None

    def is_fresh(self, name: Cookie) -> bool:
        """Whether the sign-in was just now."""
        allowed = sessions.FRESH_FOR if self.request.method == "GET" else sessions.FORM_FRESH_FOR
        return name in self.sessions and self.ctx.now - self.sessions[name].signed_in_at <= allowed

    def sign_in(self, person: Customer | Staff, *, age: timedelta = timedelta(0)) -> None:
        token = sessions.start(self.ctx, person, age=age)
        self.replace_session("customer" if isinstance(person, Customer) else "staff", token)

    def replace_session(self, name: Cookie, token: str | None) -> None:
        sessions.end(self.ctx, self.cookie(name))
        self.set_cookie(name, token)

    def _resume(self, name: Cookie, kind: type[sessions.Person]) -> sessions.Person | None:
        token = self.cookie(name) if self.trusted else ""
        resumed = sessions.resume(self.ctx, kind, token) if token else None
        if resumed is None:
            return None
        self.sessions[name], person = resumed
        if self.ctx.now - self.sessions[name].seen_at > sessions.SEEN_EVERY:
            self.idle_session_keys.append(self.sessions[name].key)
        return person

    # What they sent

    def query(self, name: str) -> str:
        return self._query.get(name, "")[:300].replace("\0", "")

    @cached_property
    def _query(self) -> dict[str, str]:
        return dict(self.request.query_params.items())

    @cached_property
    def wanted(self) -> str:
        """The page to go on to after signing in."""
        return self.query("weiter")

    @property
    def page_number(self) -> int:
        number = self.query("seite")
        return max(1, int(number)) if number.isdecimal() and len(number) < 7 else 1

    @property
    def by_htmx(self) -> bool:
        return "hx-request" in self.request.headers

    def cookie(self, name: Cookie) -> str:
        if name in self._outgoing:
            return self._outgoing[name] or ""
        return self.request.cookies.get(cookie_name(name, https=self.ctx.settings.https), "")

    def form_token(self) -> str:
        """Against cross-site requests. It differs for each form, which also tells a double click from a new try."""
        nonce = secrets.token_hex(8)
        return f"{nonce}.{seal(self.ctx.settings, 'form', self.browser, nonce)[:32]}"

    def sent_from_here(self) -> bool:
        nonce, _dot, signature = self.form["_token"].partition(".")
        expected = seal(self.ctx.settings, "form", self.cookie("browser"), nonce)[:32]
        same_site = self.request.headers.get("sec-fetch-site", "none") in ("same-origin", "none")
        return same_site and bool(self.cookie("browser")) and same(signature, expected)

    # Answers

    def contract_url(self, contract: Contract | Listed, page: str = "") -> str:
        return f"{OFFICE if self.in_office else '/konto'}/vertraege/{quote(contract.number_key)}{page}"

    def customer_url(self, customer: Customer, page: str = "") -> str:
        return f"{OFFICE}/kunden/{customer.id}{page}" if self.in_office else f"/konto/daten{page}"

    def document_url(self, document: Document) -> str:
        return f"{OFFICE if self.in_office else '/konto'}/dokumente/{document.token}"

    def with_query(self, **values: object) -> str:
        """This page's address, with some of its query replaced."""
        return "?" + urlencode({**self._query, **values})

    def in_language(self, code: str) -> str:
        # An answer to a form may have no address of its own to go back to.
        return self.with_query(sprache=code) if self.request.method == "GET" else f"/?sprache={code}"

    def render(self, template: str, /, *, status: int = 200, **data: Any) -> Response:
        assets: Assets = self.request.app.state.assets
        html = templates.render(self.ctx, template, visit=self, form=self.form, assets=assets, **data)
        return HTMLResponse(html, self.refusal_status if self.form.errors and status == 200 else status)

    def redirect(self, location: str, notice: str = "") -> Response:
        """`notice` shows once, on the next page."""
        if notice:
            self.set_cookie("notice", f"{seal(self.ctx.settings, 'notice', notice)[:32]}{quote(notice, safe='')}")
        return RedirectResponse(location, 303)

    def take_notice(self) -> str:
        value = self.cookie("notice")
        if not value:
            return ""
        self.set_cookie("notice", None)
        text = unquote(value[32:])
        return text if same(value[:32], seal(self.ctx.settings, "notice", text)[:32]) else ""

    def file(self, content: bytes, media_type: str, filename: str, *, download: bool = False) -> Response:
        disposition = f'{"attachment" if download else "inline"}; filename="{quote(filename)}"'
        return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})

    def set_cookie(self, name: Cookie, value: str | None) -> None:
        self._outgoing[name] = value

    def with_cookies(self, response: Response) -> Response:
        https = self.ctx.settings.https
        for name, value in self._outgoing.items():
            max_age = 0 if value is None else 365 * 86400 if name == "language" else None
            response.set_cookie(cookie_name(name, https=https), value or "", max_age, secure=https, httponly=True)
        return response
