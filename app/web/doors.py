"""The two ways in: the customers' and the staff's. The same pages serve both."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import urlencode

from starlette.responses import Response

from app.access.credentials import Someone
from app.access.staff import staff_by_email
from app.customers.queries import customer_by_email
from app.platform.context import Context
from app.web.visit import OFFICE, Cookie, Visit, local_path


@dataclass(frozen=True)
class Door:
    name: Cookie
    path: str
    home: str
    find: Callable[[Context, str], Someone | None]

    @property
    def security(self) -> str:
        return f"{self.home}/sicherheit"


CUSTOMERS = Door("customer", "/anmelden", "/konto", customer_by_email)
STAFF = Door("staff", f"{OFFICE}/anmelden", OFFICE, staff_by_email)


def door(visit: Visit) -> Door:
    return STAFF if visit.in_office else CUSTOMERS


def signed_in(visit: Visit) -> Someone | None:
    return visit.signed_in_staff if visit.in_office else visit.signed_in_customer


def onward(visit: Visit, path: str) -> str:
    """`path`, remembering the page that was wanted."""
    return f"{path}?{urlencode({'weiter': visit.wanted})}" if visit.wanted else path


def let_in(visit: Visit, person: Someone, wanted: str = "", *, age: timedelta = timedelta(0)) -> Response:
    visit.sign_in(person, age=age)
    return visit.redirect(local_path(wanted or visit.wanted, door(visit).home))


def let_out(visit: Visit, notice: str) -> Response:
    visit.replace_session(door(visit).name, None)
    response = visit.redirect(door(visit).path, notice)
    if not visit.in_office:
        # The next person at this phone must not find the stored reading form.
        response.headers["Clear-Site-Data"] = '"storage"'
    return response
