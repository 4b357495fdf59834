"""A field's answer as soon as it is left. The macro `check` in components/form.html asks; static/fields.js assists.

A check reads the field as sending the form would. It looks nothing up about anyone, and stores nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from starlette.responses import Response

from app.ordering import conditions
from app.platform.storage.database import found
from app.rules import identifiers, typed
from app.web.kit import fields
from app.web.kit.forms import LINE_LENGTH
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit
from app.web.public.bank import is_complete

pages = Pages(Access.OPEN)


@dataclass(frozen=True)
class Finding:
    """`fills` are new values for fields of the form; `text` says what was understood."""

    text: str = ""
    fills: dict[str, str] = field(default_factory=dict)


Check = Callable[[Visit, str], Finding | None]


def _readable(read: Callable[[str], object], most: int = LINE_LENGTH) -> Check:
    def check(visit: Visit, name: str) -> None:
        visit.form.maybe(name, read, most=most)

    return check


def _iban(visit: Visit, name: str) -> Finding | None:
    account = visit.form.maybe(name, identifiers.bank_account)
    return Finding(account.bank) if account else None


def _iban_length(visit: Visit, name: str) -> None:
    """For a field whose complete IBAN is answered while it is typed."""
    if not is_complete(visit.form[name]):
        visit.form.maybe(name, identifiers.bank_account)


def _street(visit: Visit, name: str) -> Finding:
    return Finding(fills=fields.split_street(visit.form, name.removesuffix("street")))


def _town(visit: Visit, name: str) -> Finding:
    return Finding(
        fills=fields.follow_postcode(visit.form, name.removesuffix("postcode"), visit.ctx.supplier.area.places)
    )


def _postcode(visit: Visit, name: str) -> Finding:
    visit.form.maybe(name, typed.postcode)
    return _town(visit, name)


def _supplied_postcode(visit: Visit, name: str) -> Finding:
    if postcode := visit.form.maybe(name, typed.postcode):
        with visit.form.noting():
            conditions.check_area(visit.ctx.supplier, postcode)
    return _town(visit, name)


CHECKS: dict[str, Check] = {
    "day": _readable(typed.day),
    "email": _readable(typed.email, most=254),
    "phone": _readable(typed.phone),
    "meter_number": _readable(identifiers.meter_number),
    "market_location_id": _readable(identifiers.market_location_id),
    "iban": _iban,
    "iban_length": _iban_length,
    "street": _street,
    "town": _town,
    "postcode": _postcode,
    "supplied_postcode": _supplied_postcode,
}


# A POST, so that nothing typed ends up in a log of addresses.
@pages.post("/eingabe/{kind}", reads_only=True)
def check_field(visit: Visit, kind: str) -> Response:
    finding = found(CHECKS.get(kind))(visit, visit.query("feld")) or Finding()
    problem = " ".join(visit.form.errors.values())
    visit.form.errors.clear()
    return visit.render("public/_field_check.html", finding=finding, problem=problem)
