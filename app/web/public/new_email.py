"""The link that proves a new e-mail address."""

from starlette.responses import Response

from app.i18n import _
from app.platform.context import Actor
from app.platform.storage.database import found
from app.service import identity
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit

pages = Pages(Access.OPEN, "/email/{token}")


@pages.get()
def ask(visit: Visit, token: str) -> Response:
    return visit.render("public/new_email.html", change=found(identity.pending_email(visit.ctx, token)))


@pages.post()
def confirm(visit: Visit, token: str) -> Response:
    visit.ctx.actor = Actor("customer")
    customer = identity.confirm_email(visit.ctx, found(identity.pending_email(visit.ctx, token)))
    return visit.redirect("/anmelden", _("Ab jetzt melden Sie sich mit {email} an.", email=customer.email))
