"""The bank's name while an IBAN is being typed."""

from starlette.responses import Response

from app.rules import identifiers
from app.web.routing import Access, Pages
from app.web.visit import Visit

pages = Pages(Access.OPEN)

SHORTEST_IBAN = 15
GERMAN_IBAN = 22


def is_complete(text: str) -> bool:
    typed = identifiers.compact(text).removeprefix("IBAN")
    return len(typed) >= (GERMAN_IBAN if typed.startswith("DE") else SHORTEST_IBAN)


# A POST, so that no IBAN ends up in a log of addresses.
@pages.post("/bank", reads_only=True)
def look_up(visit: Visit) -> Response:
    account = visit.form.maybe("iban", identifiers.bank_account) if is_complete(visit.form["iban"]) else None
    return visit.render("public/_bank.html", account=account, problem=visit.form.errors.pop("iban", ""))
