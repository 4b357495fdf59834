"""Mail and webhooks that have not left, and sending them again."""

from datetime import date

from starlette.responses import Response

from app.contracts.queries import contract_by_id
from app.customers.models import Customer
from app.exchange import targets
from app.i18n import _
from app.platform import outbox
from app.platform.errors import NotFound, Refused
from app.platform.models import Job
from app.platform.post import undelivered
from app.platform.storage.database import found, lock
from app.web import lists
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.post_lists import UNSENT_MAIL

pages = Pages(Access.STAFF, OFFICE)


@pages.get("/postausgang")
def unsent(visit: Visit) -> Response:
    return visit.render("office/list.html", view=lists.view(visit, UNSENT_MAIL))


lists.add_routes(pages, "/postausgang", UNSENT_MAIL, page=unsent)


@pages.get("/aufgaben/undelivered/{job_id:int}")
def show(visit: Visit, job_id: int) -> Response:
    job = found(visit.ctx.db.get(Job, job_id))
    contract = contract_by_id(visit.ctx, job.contract_id) if job.contract_id else None
    posted = date.fromisoformat(job.payload["posted"]) if "posted" in job.payload else None
    return visit.render("office/undelivered.html", job=job, contract=contract, posted=posted)


@pages.post("/aufgaben/undelivered/{job_id:int}")
def send_again(visit: Visit, job_id: int) -> Response:
    job = found(visit.ctx.db.get(Job, job_id))
    lock(visit.ctx.db, job)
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


@pages.get("/aufgaben/mail_server/0")
def mail_server(visit: Visit) -> Response:
    ctx = visit.ctx
    is_open = undelivered.MAIL_SERVER.is_open(ctx, 0)
    return visit.render("office/mail_server.html", is_open=is_open, fault=undelivered.last_fault(ctx))


@pages.post("/aufgaben/mail_server/0")
def send_all_again(visit: Visit) -> Response:
    undelivered.try_again(visit.ctx)
    return visit.redirect(f"{OFFICE}/postausgang", _("Wir versuchen es noch einmal."))


@pages.get("/aufgaben/webhook_gone/{target_id:int}")
def stopped_target(visit: Visit, target_id: int) -> Response:
    target = _target(visit, target_id)
    return visit.render("office/webhook_gone.html", target=target, stopped=target.is_stopped(visit.ctx))


@pages.post("/aufgaben/webhook_gone/{target_id:int}")
def resume_target(visit: Visit, target_id: int) -> Response:
    target = _target(visit, target_id)
    if visit.form.ticked("leave") or not (target.name and target.is_stopped(visit.ctx)):
        targets.GONE.close(visit.ctx, target.number)
        return visit.redirect(OFFICE, _("Erledigt."))
    target.resume(visit.ctx)
    return visit.redirect(OFFICE, _("Webhook-Ziel fortgesetzt"))


def _target(visit: Visit, number: int) -> targets.Target:
    """One that has left the settings has no name, but may still have its task."""
    target = next((each for each in targets.configured(visit.ctx.settings) if each.number == number), None)
    if target is None and not targets.Target(number).is_stopped(visit.ctx):
        raise NotFound
    return target or targets.Target(number)
