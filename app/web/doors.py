"""The two ways in: the customers' and the staff's. The same pages serve both."""

from collections.abc import Callable
from dataclasses import dataclass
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
    return f"{path}?{urlencode({'weiter': visit.query('weiter')})}" if visit.query("weiter") else path


def let_in(visit: Visit, person: Someone, wanted: str = "") -> Response:
    visit.sign_in(person)
    return visit.redirect(local_path(wanted or visit.query("weiter"), door(visit).home))
