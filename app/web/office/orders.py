"""Deciding orders, and the start of supply."""

from datetime import date

from markupsafe import Markup
from starlette.responses import Response

from app.contracts.models import Agreement, Contract
from app.contracts.queries import contract_by_id
from app.i18n import _
from app.ordering import deciding
from app.ordering.models import Order
from app.ordering.queries import order_for
from app.platform.storage.database import found
from app.rules import typed
from app.web.kit import fields
from app.web.kit.routing import Access, ContractPages, Pages
from app.web.kit.visit import OFFICE, Visit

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
        owed=deciding.is_owed_supply(contract, agreement),
        shown=Markup(order.shown),
    )


@pages.post("/annehmen", page=show, once=True)
def accept(visit: Visit, agreement_id: int) -> Response:
    agreement, order = _order(visit, agreement_id)
    start = _start(visit, agreement.start_date)
    deciding.accept(visit.ctx, order, start=start)
    return visit.redirect(OFFICE, _("Die Bestellung ist angenommen, die Bestätigung ist unterwegs."))


@pages.post("/ablehnen", page=show, once=True)
def refuse(visit: Visit, agreement_id: int) -> Response:
    reason, unreasonable = visit.form.long_text("reason"), visit.form.long_text("unreasonable", optional=True)
    visit.form.check()
    deciding.refuse(visit.ctx, _order(visit, agreement_id)[1], reason=reason, unreasonable=unreasonable)
    return visit.redirect(OFFICE, _("Die Bestellung ist abgelehnt, die Nachricht ist unterwegs."))


@contract_pages.get("/lieferbeginn")
def ask_start(visit: Visit, contract: Contract) -> Response:
    visit.form.preset(start=contract.supply_from)
    return visit.render("office/start.html", contract=contract)


@contract_pages.post("/lieferbeginn", once=True)
def move_start(visit: Visit, contract: Contract) -> Response:
    deciding.move_start(visit.ctx, contract, _start(visit, contract.supply_from))
    return visit.redirect(visit.contract_url(contract), _("Der Lieferbeginn ist geändert und neu bestätigt."))


def _start(visit: Visit, planned: date) -> date:
    """The day that the customer asked for needs no second look, however far off it is."""
    start = planned if visit.form.maybe("start", typed.day) == planned else fields.near_day(visit, "start")
    visit.form.check()
    return start


def _order(visit: Visit, agreement_id: int) -> tuple[Agreement, Order]:
    agreement = found(visit.ctx.db.get(Agreement, agreement_id))
    return agreement, found(order_for(visit.ctx, agreement))
