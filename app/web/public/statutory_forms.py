"""The withdrawal function of § 356a BGB and the cancellation page of § 312k BGB."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.leaving import declarations
from app.leaving.models import DeclarationKind, Statement
from app.platform.clock import local_date
from app.web import fields
from app.web.routing import Access, Pages
from app.web.visit import Visit

pages = Pages(Access.OPEN)


@pages.get("/widerruf")
def withdrawal(visit: Visit) -> Response:
    return visit.render("public/withdrawal.html", contracts=_prefill(visit))


@pages.post("/widerruf", once=True, tokenless=True)
def withdraw(visit: Visit) -> Response:
    form = visit.form
    address, ordered_on = form.text("address", optional=True, most=200), form.text("ordered_on", optional=True)
    return _receive(visit, "withdrawal", _who(visit).model_copy(update={"address": address, "ordered_on": ordered_on}))


@pages.get("/kuendigen")
def cancellation(visit: Visit) -> Response:
    visit.form.preset(notice_kind=visit.query("art") or "ordinary")
    return visit.render("public/cancellation.html", contracts=_prefill(visit))


@pages.post("/kuendigen", once=True, tokenless=True)
def cancel(visit: Visit) -> Response:
    return _receive(visit, "cancellation", fields.notice(visit.form, _who(visit)))


def _who(visit: Visit) -> Statement:
    form = visit.form
    return Statement(name=form.text("name", most=200), contract=form.text("contract", most=200), email=form.email())


def _receive(visit: Visit, kind: DeclarationKind, statement: Statement) -> Response:
    visit.form.check()
    declaration = declarations.receive(visit.ctx, kind, statement, sender=visit.signed_in_customer, client=visit.client)
    return visit.redirect(f"/erklaerung/{declaration.token}")


def _prefill(visit: Visit) -> list[Contract]:
    """The signed-in customer's open contracts. One is filled in only where it is clear which is meant."""
    ctx, customer = visit.ctx, visit.signed_in_customer
    if customer is None:
        return []
    contracts = [each for each in contracts_of(ctx, customer.id) if each.is_open(ctx.today)]
    meant = next((each for each in contracts if len(contracts) == 1 or each.number == visit.query("vertrag")), None)
    visit.form.preset(name=(meant or customer).party.name, email=customer.email, address=customer.address)
    if meant:
        visit.form.preset(contract=meant.number, ordered_on=local_date(meant.agreements[-1].ordered_at))
    return contracts
