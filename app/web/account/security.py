"""A person's own ways of signing in, for customers and for staff."""

from starlette.responses import Response

from app.access import credentials, ownership, passkeys, sessions
from app.access.credentials import Someone
from app.access.models import ExternalLogin, Passkey
from app.customers.models import Customer
from app.i18n import N_, _
from app.platform import audit
from app.web.kit.realms import CUSTOMERS, STAFF, let_out, realm
from app.web.kit.routing import Access, CustomerPages, Pages
from app.web.kit.visit import Visit

customers = Pages(Access.CUSTOMER, CUSTOMERS.security)
staff = Pages(Access.STAFF, STAFF.security)
on_behalf = CustomerPages(staff_only=True)


def _me(visit: Visit) -> Someone:
    return visit.staff if visit.in_office else visit.customer


@customers.get(fresh=True)
@staff.get(fresh=True)
def show(visit: Visit) -> Response:
    ctx, me = visit.ctx, _me(visit)
    return visit.render(
        "account/security.html",
        realm=realm(visit),
        passkeys=credentials.passkeys_of(ctx, me),
        logins=credentials.logins_of(ctx, me),
        sessions=sessions.live_sessions(ctx, me),
        provider=ctx.settings.provider(staff=visit.in_office),
    )


@customers.post("/passkey/optionen", fresh=True)
@staff.post("/passkey/optionen", fresh=True)
def passkey_options(visit: Visit) -> Response:
    return Response(passkeys.registration_options(visit.ctx, _me(visit), visit.browser), media_type="application/json")


@customers.post("/passkey", page=show, fresh=True)
@staff.post("/passkey", page=show, fresh=True)
def add_passkey(visit: Visit) -> Response:
    name = visit.form.text("name", optional=True, most=40) or "Passkey"
    visit.form.check()
    passkeys.register(visit.ctx, _me(visit), visit.browser, answer=visit.form["answer"], name=name)
    return visit.redirect(realm(visit).security, _("Der Passkey ist eingerichtet."))


@customers.post("/entfernen/{kind}/{row_id:int}", fresh=True)
@staff.post("/entfernen/{kind}/{row_id:int}", fresh=True)
def remove(visit: Visit, kind: str, row_id: int) -> Response:
    credentials.remove(visit.ctx, _me(visit), Passkey if kind == "passkey" else ExternalLogin, row_id)
    return visit.redirect(realm(visit).security, _("Entfernt."))


@customers.post("/abmelden")
@staff.post("/abmelden")
def sign_out_everywhere(visit: Visit) -> Response:
    ownership.sign_out_everywhere(visit.ctx, _me(visit))
    return let_out(visit, _("Sie sind auf allen Geräten abgemeldet."))


@on_behalf.post("/abmelden")
def sign_customer_out(visit: Visit, customer: Customer) -> Response:
    ownership.sign_out_everywhere(visit.ctx, customer)
    audit.record(visit.ctx, customer.about, "credential.signed_out", N_("Auf allen Geräten abmelden"))
    return visit.redirect(visit.customer_url(customer), _("Erledigt."))
