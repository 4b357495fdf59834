"""Signing in with a mailed code, for customers and for staff."""

from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlencode

from starlette.responses import Response

from app.access import codes
from app.access.models import Staff
from app.access.staff import staff_by_email
from app.customers.models import Customer
from app.customers.queries import customer_by_email
from app.i18n import _
from app.platform.context import Context
from app.platform.errors import NotFound
from app.web.routing import Access, Pages
from app.web.visit import OFFICE, Cookie, Visit, local_path

pages = Pages(Access.OPEN)


@dataclass(frozen=True)
class Door:
    name: Cookie
    path: str
    home: str
    find: Callable[[Context, str], Customer | Staff | None]


CUSTOMERS = Door("customer", "/anmelden", "/konto", customer_by_email)
STAFF = Door("staff", f"{OFFICE}/anmelden", OFFICE, staff_by_email)


def _door(visit: Visit) -> Door:
    return STAFF if visit.in_office else CUSTOMERS


def _onward(visit: Visit, path: str) -> str:
    return f"{path}?{urlencode({'weiter': visit.query('weiter')})}" if visit.query("weiter") else path


@pages.get(CUSTOMERS.path)
@pages.get(STAFF.path)
def ask_address(visit: Visit) -> Response:
    return visit.render("public/sign_in.html")


@pages.post(CUSTOMERS.path, once=True)
@pages.post(STAFF.path, once=True)
def send_code(visit: Visit) -> Response:
    door, email = _door(visit), visit.form.email()
    visit.form.check()
    known = door.find(visit.ctx, email) is not None
    codes.send_code(visit.ctx, purpose=door.name, browser=visit.browser, client=visit.client, email=email, known=known)
    return visit.redirect(_onward(visit, f"{door.path}/code"))


@pages.get(f"{CUSTOMERS.path}/code")
@pages.get(f"{STAFF.path}/code")
def ask_code(visit: Visit) -> Response:
    door = _door(visit)
    email = codes.awaited_address(visit.ctx, purpose=door.name, browser=visit.browser)
    if email is None:
        return visit.redirect(_onward(visit, door.path))
    return visit.render("public/sign_in_code.html", email=email, address_url=_onward(visit, door.path))


@pages.post(f"{CUSTOMERS.path}/code")
@pages.post(f"{STAFF.path}/code")
def check_code(visit: Visit) -> Response:
    door, code = _door(visit), visit.form.text("code")
    visit.form.check()
    email = codes.redeem(visit.ctx, purpose=door.name, browser=visit.browser, code=code)
    person = door.find(visit.ctx, email)
    if person is None:
        raise NotFound
    visit.sign_in(person)
    return visit.redirect(local_path(visit.query("weiter"), door.home))


@pages.post("/abmelden")
@pages.post(f"{OFFICE}/abmelden")
def sign_out(visit: Visit) -> Response:
    door = _door(visit)
    visit.replace_session(door.name, None)
    # The next person at this browser must not find an unfinished order.
    visit.set_cookie("browser", None)
    return visit.redirect(door.path, _("Sie sind abgemeldet."))
