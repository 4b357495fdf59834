"""Requests as tasks, and announcing a visit."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.contracts.queries import contract_by_id
from app.i18n import _
from app.platform.storage.database import found
from app.service import visits
from app.service.models import ServiceRequest
from app.web.kit import fields
from app.web.kit.routing import Access, ContractPages, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)
contract_pages = ContractPages("/besuch", staff_only=True)


@pages.get("/aufgaben/request/{request_id:int}")
def to_thread(visit: Visit, request_id: int) -> Response:
    request = found(visit.ctx.db.get(ServiceRequest, request_id))
    return visit.redirect(
        visit.contract_url(contract_by_id(visit.ctx, request.contract_id), f"/anliegen/{request.reference}")
    )


@contract_pages.get()
def ask(visit: Visit, contract: Contract) -> Response:
    return visit.render("office/visit.html", contract=contract, earliest=visits.earliest_visit(visit.ctx, contract))


@contract_pages.post(once=True)
def announce(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    purpose, hours = form.text("purpose"), form.text("hours", most=40)
    first, second = fields.near_day(visit, "first"), fields.near_day(visit, "second")
    form.check()
    visits.announce(visit.ctx, contract, purpose=purpose, first=first, second=second, hours=hours)
    return visit.redirect(visit.contract_url(contract), _("Die Ankündigung ist unterwegs."))
