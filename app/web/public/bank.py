"""The bank's name while an IBAN is being typed."""

from starlette.responses import Response

from app.rules import identifiers
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit

pages = Pages(Access.OPEN)

SHORTEST_IBAN = 15
GERMAN_IBAN = 22


def _compact(text: str) -> str:
    return identifiers.compact(text).removeprefix("IBAN")


def is_complete(text: str) -> bool:
    typed = _compact(text)
    return len(typed) >= (GERMAN_IBAN if typed.startswith("DE") else SHORTEST_IBAN)


# A POST, so that no IBAN ends up in a log of addresses.
@pages.post("/bank", reads_only=True)
def look_up(visit: Visit) -> Response:
    typed = _compact(visit.form["iban"])
    account = visit.form.maybe("iban", identifiers.bank_account) if is_complete(typed) else None
    needs_bic, problem = typed[:2] in identifiers.OUTSIDE_EEA, visit.form.errors.pop("iban", "")
    return visit.render("public/_bank.html", account=account, needs_bic=needs_bic, problem=problem)
