"""Deciding an imported row that names another person."""

from starlette.responses import Response

from app.exchange import handover, successions
from app.exchange.models import Succession
from app.i18n import _
from app.platform.storage.database import found
from app.web.kit import fields
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/succession/{{succession_id:int}}")


@pages.get()
def show(visit: Visit, succession_id: int) -> Response:
    succession = found(visit.ctx.db.get(Succession, succession_id))
    contract, row = successions.predecessor(visit.ctx, succession), successions.row_of(succession)
    visit.form.preset(start=row["supply_from"] if row["supply_from"] > contract.supply_from else None)
    return visit.render("office/succession.html", succession=succession, contract=contract, row=row)


@pages.post(once=True)
def decide(visit: Visit, succession_id: int) -> Response:
    ctx, succession = visit.ctx, found(visit.ctx.db.get(Succession, succession_id))
    outcome = visit.form.choice("outcome", ("new", "same", "mistake"))
    start = fields.near_day(visit, "start") if outcome == "new" else ctx.today
    visit.form.check()
    if outcome == "new":
        contract = handover.open_for_new_person(ctx, succession, start)
    else:
        contract = (handover.keep_person if outcome == "same" else handover.discard)(ctx, succession)
    return visit.redirect(visit.contract_url(contract), _("Gespeichert."))
