"""Deciding orders, and the start of supply."""

from markupsafe import Markup
from starlette.responses import Response

from app.contracts.models import Agreement, Contract
from app.contracts.queries import contract_by_id
from app.i18n import _
from app.ordering import deciding
from app.ordering.models import Order
from app.ordering.queries import order_for
from app.platform.database import found
from app.rules import typed
from app.web.routing import Access, ContractPages, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/order/{{agreement_id:int}}")
contract_pages = ContractPages(staff_only=True)


@pages.get()
def show(visit: Visit, agreement_id: int) -> Response:
    ctx = visit.ctx
    agreement, order = _order(visit, agreement_id)
    contract = contract_by_id(ctx, order.contract_id)
    earliest = deciding.first_possible_start(ctx, contract, agreement, deciding.conclusion_day(ctx, order, agreement))
    visit.form.preset(start=max(earliest, agreement.start_date))
    return visit.render(
        "office/order.html",
        order=order,
        agreement=agreement,
        contract=contract,
        earliest=earliest,
        shown=Markup(order.shown),
    )


@pages.post("/annehmen", page=show, once=True)
def accept(visit: Visit, agreement_id: int) -> Response:
    start = visit.form.need("start", typed.day)
    visit.form.check()
    deciding.accept(visit.ctx, _order(visit, agreement_id)[1], start=start)
    return visit.redirect(OFFICE, _("Die Bestellung ist angenommen, die Bestätigung ist unterwegs."))


@pages.post("/ablehnen", page=show, once=True)
def refuse(visit: Visit, agreement_id: int) -> Response:
    reason = visit.form.long_text("reason")
    visit.form.check()
    deciding.refuse(visit.ctx, _order(visit, agreement_id)[1], reason=reason)
    return visit.redirect(OFFICE, _("Die Bestellung ist abgelehnt, die Nachricht ist unterwegs."))


@contract_pages.get("/lieferbeginn")
def ask_start(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(start=contract.supply_from)
    return visit.render("office/start.html", contract=contract)


@contract_pages.post("/lieferbeginn", once=True)
def move_start(visit: Visit, contract: Contract) -> Response:
    start = visit.form.need("start", typed.day)
    visit.form.check()
    deciding.move_start(visit.ctx, contract, start)
    return visit.redirect(visit.contract_url(contract), _("Der Lieferbeginn ist geändert und neu bestätigt."))


def _order(visit: Visit, agreement_id: int) -> tuple[Agreement, Order]:
    agreement = found(visit.ctx.db.get(Agreement, agreement_id))
    return agreement, found(order_for(visit.ctx, agreement))
