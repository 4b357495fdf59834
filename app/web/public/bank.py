"""The bank's name while an IBAN is being typed."""

from starlette.responses import Response

from app.rules import identifiers
from app.web.routing import Access, Pages
from app.web.visit import Visit

pages = Pages(Access.OPEN)

SHORTEST_IBAN = 15
GERMAN_IBAN = 22


# A POST, so that no IBAN ends up in a log of addresses.
@pages.post("/bank", reads_only=True)
def look_up(visit: Visit) -> Response:
    typed = identifiers.compact(visit.form["iban"]).removeprefix("IBAN")
    complete = len(typed) >= (GERMAN_IBAN if typed.startswith("DE") else SHORTEST_IBAN)
    account = visit.form.maybe("iban", identifiers.bank_account) if complete else None
    needs_bic, problem = typed[:2] in identifiers.OUTSIDE_EEA, visit.form.errors.pop("iban", "")
    return visit.render("public/_bank.html", account=account, needs_bic=needs_bic, problem=problem)
