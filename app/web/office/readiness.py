"""The checklist for going live. For admins."""

from starlette.responses import Response

from app.i18n import _
from app.operating import readiness
from app.platform import outbox
from app.platform.post import messages
from app.platform.post.recipients import Recipient
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.ADMIN, f"{OFFICE}/einrichtung")


@pages.get()
def show(visit: Visit) -> Response:
    ctx = visit.ctx
    return visit.render(
        "office/readiness.html",
        open_points=readiness.open_points(ctx),
        placeholders=readiness.placeholders_left(ctx),
        needs=readiness.needs(ctx),
        needs_restart=readiness.needs_restart(ctx),
        rehearsing=ctx.settings.rehearsal,
    )


@pages.post()
def send_trial_mail(visit: Visit) -> Response:
    messages.send(visit.ctx, Recipient(visit.staff.email), "mail_trial", priority=outbox.URGENT)
    return visit.redirect(pages.prefix, _("Eine E-Mail an {email} ist unterwegs.", email=visit.staff.email))
