"""The two realms that one signs in to: the customers' and the staff's. The same pages serve both."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import urlencode

from starlette.responses import Response

from app.access.credentials import Someone
from app.access.staff import staff_by_email
from app.customers.queries import customer_by_email
from app.metering import links
from app.platform.context import Context
from app.web.kit.visit import OFFICE, Cookie, Visit, local_path


@dataclass(frozen=True)
class Realm:
    name: Cookie
    path: str
    home: str
    find: Callable[[Context, str], Someone | None]

    @property
    def security(self) -> str:
        return f"{self.home}/sicherheit"


CUSTOMERS = Realm("customer", "/anmelden", "/konto", customer_by_email)
STAFF = Realm("staff", f"{OFFICE}/anmelden", OFFICE, staff_by_email)


def realm(visit: Visit) -> Realm:
    return STAFF if visit.in_office else CUSTOMERS


def signed_in(visit: Visit) -> Someone | None:
    return visit.signed_in_staff if visit.in_office else visit.signed_in_customer


def onward(visit: Visit, path: str) -> str:
    """`path`, remembering the page that was wanted."""
    return f"{path}?{urlencode({'weiter': visit.wanted})}" if visit.wanted else path


def let_in(visit: Visit, person: Someone, wanted: str = "", *, age: timedelta = timedelta(0)) -> Response:
    visit.sign_in(person, age=age)
    return visit.redirect(local_path(wanted or visit.wanted, realm(visit).home))


def let_out(visit: Visit, notice: str) -> Response:
    visit.replace_session(realm(visit).name, None)
    if not visit.in_office:
        links.end_on_device(visit.ctx, visit.browser)
    # The next person at this browser must not find an unfinished order.
    visit.set_cookie("browser", None)
    response = visit.redirect(realm(visit).path, notice)
    if not visit.in_office:
        # The next person at this phone must not find the stored reading form.
        response.headers["Clear-Site-Data"] = '"storage"'
    return response
