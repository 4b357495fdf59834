"""The API's tokens and the webhooks' delivery log. For admins."""

from sqlmodel import col, select
from starlette.responses import Response

from app.exchange import targets, tokens
from app.exchange.models import Delivery
from app.i18n import _
from app.platform.models import Job
from app.platform.storage.paging import page_of
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.ADMIN, f"{OFFICE}/schnittstelle")


@pages.get(fresh=True)
def show(visit: Visit, secret: str = "") -> Response:
    ctx = visit.ctx
    page = page_of(ctx.db, select(Delivery).order_by(col(Delivery.id).desc()), visit.page_number)
    jobs = ctx.db.exec(select(Job).where(col(Job.id).in_([each.job_id for each in page.rows])))
    return visit.render(
        "office/interface.html",
        tokens=tokens.live_tokens(ctx),
        scopes=tokens.SCOPES,
        secret=secret,
        targets=[
            (target, target.is_stopped(ctx), target.paused_until(ctx)) for target in targets.configured(ctx.settings)
        ],
        page=page,
        jobs={job.id: job for job in jobs},
    )


@pages.post(fresh=True)
def issue(visit: Visit) -> Response:
    form = visit.form
    name = form.text("name")
    form.check()
    return show(visit, tokens.issue(visit.ctx, name, [scope for scope in tokens.SCOPES if form.ticked(scope)]))


@pages.post("/widerrufen", page=show, fresh=True)
def revoke(visit: Visit) -> Response:
    tokens.revoke(visit.ctx, visit.form["revoke"])
    return visit.redirect(pages.prefix, _("Token widerrufen"))
