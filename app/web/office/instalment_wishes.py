"""Deciding a wish for a lower instalment."""

from starlette.responses import Response

from app.billing import forecast
from app.billing.models import InstalmentWish
from app.contracts.queries import contract_by_id, locked_contract
from app.i18n import _
from app.platform.storage.database import found
from app.web.kit import fields
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)


@pages.get("/aufgaben/instalment/{wish_id:int}")
def show_wish(visit: Visit, wish_id: int) -> Response:
    wish = found(visit.ctx.db.get(InstalmentWish, wish_id))
    contract = contract_by_id(visit.ctx, wish.contract_id)
    return visit.render(
        "office/instalment_wish.html", contract=contract, wish=wish, forecast=forecast.forecast(visit.ctx, contract)
    )


@pages.post("/aufgaben/instalment/{wish_id:int}", once=True)
def decide_wish(visit: Visit, wish_id: int) -> Response:
    accept, reason = fields.decision(visit.form)
    wish = found(visit.ctx.db.get(InstalmentWish, wish_id))
    forecast.decide_wish(visit.ctx, locked_contract(visit.ctx, wish.contract_id), wish, accept=accept, reason=reason)
    return visit.redirect(OFFICE, _("Entschieden. Die Nachricht an den Kunden ist unterwegs."))
