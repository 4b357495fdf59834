"""Mail that has not left, and sending it again."""

from sqlmodel import col, select
from starlette.responses import Response

from app.contracts.queries import contract_by_id
from app.customers.models import Customer
from app.i18n import _
from app.platform import outbox
from app.platform.database import found
from app.platform.errors import Refused
from app.platform.models import Job
from app.platform.paging import page_of
from app.web.routing import Access, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)


@pages.get("/postausgang")
def unsent(visit: Visit) -> Response:
    query = (
        select(Job).where(col(Job.state).in_(("waiting", "failed")), Job.kind == "mail").order_by(col(Job.id).desc())
    )
    return visit.render("office/outbox.html", page=page_of(visit.ctx.db, query, visit.page_number))


@pages.get("/aufgaben/undelivered/{job_id:int}")
def show(visit: Visit, job_id: int) -> Response:
    job = found(visit.ctx.db.get(Job, job_id))
    contract = contract_by_id(visit.ctx, job.contract_id) if job.contract_id else None
    return visit.render("office/undelivered.html", job=job, contract=contract)


@pages.post("/aufgaben/undelivered/{job_id:int}")
def send_again(visit: Visit, job_id: int) -> Response:
    job = found(visit.ctx.db.get(Job, job_id))
    if job.state in ("done", "dropped"):
        raise Refused(_("Diese Nachricht ist schon erledigt."))
    if visit.form.ticked("drop"):
        outbox.drop(visit.ctx, job)
        return visit.redirect(OFFICE, _("Erledigt."))
    customer = visit.ctx.db.get(Customer, job.customer_id) if job.customer_id else None
    if job.kind == "mail" and "secret" not in job.payload and customer and customer.email:
        job.payload = {**job.payload, "to": customer.email}
    outbox.retry(visit.ctx, job)
    return visit.redirect(f"{OFFICE}/postausgang", _("Wir versuchen es noch einmal."))
