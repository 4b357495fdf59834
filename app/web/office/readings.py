"""Deciding a reading that the customer insisted on."""

from starlette.responses import Response

from app.contracts.queries import contract_by_id
from app.i18n import _
from app.metering import readings
from app.metering.models import Reading
from app.metering.queries import readings_of
from app.platform.database import found
from app.web.routing import Access, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/reading/{{reading_id:int}}")


@pages.get()
def show(visit: Visit, reading_id: int) -> Response:
    ctx = visit.ctx
    reading = found(ctx.db.get(Reading, reading_id))
    contract = contract_by_id(ctx, reading.contract_id)
    query = readings.query_about(ctx, contract, reading.read_date, reading.kwh)
    return visit.render(
        "office/reading.html", reading=reading, contract=contract, query=query, readings=readings_of(ctx, contract)
    )


@pages.post(once=True)
def decide(visit: Visit, reading_id: int) -> Response:
    form = visit.form
    decision, reason = form.choice("decision", ("accept", "reject")), form.long_text("reason", optional=True)
    form.check()
    readings.decide(visit.ctx, found(visit.ctx.db.get(Reading, reading_id)), accept=decision == "accept", reason=reason)
    return visit.redirect(OFFICE, _("Entschieden. Die Nachricht an den Kunden ist unterwegs."))
