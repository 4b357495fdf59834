"""The authenticator app: after a mailed code, and when setting up another."""

from starlette.responses import Response

from app.access import challenges, totp
from app.access.models import Staff
from app.access.staff import staff_by_email
from app.i18n import _
from app.platform.rendering.drawings import qr_code
from app.platform.storage.database import lock
from app.platform.tokens import new_token
from app.web.kit.realms import STAFF, let_in, onward
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit

pages = Pages(Access.OPEN, f"{STAFF.path}/app")
own_pages = Pages(Access.STAFF, f"{STAFF.security}/app")


def _half_signed_in(visit: Visit) -> tuple[Staff, str] | None:
    """Whose mailed code this browser has shown, and the salt of the app that must follow; empty if none may."""
    ctx = visit.ctx
    new_salt, _space, email = (challenges.peek(ctx, "totp", visit.browser) or "").partition(" ")
    member = staff_by_email(ctx, email)
    if member is None:
        return None
    if ctx.writes:
        # Another browser may be setting up an app just now.
        lock(ctx.db, member)
    return member, new_salt if totp.may_set_up(ctx, member, visit.browser) else totp.working_salt(ctx, member)


def _show(visit: Visit, member: Staff, salt: str) -> Response:
    app = totp.app_for(visit.ctx, member, salt) if salt != totp.working_salt(visit.ctx, member) else None
    qr = app and qr_code(app.provisioning_uri())
    return visit.render("office/totp.html", app=app, salt=salt, qr=qr, void=totp.is_void(visit.ctx, member))


@pages.get()
def ask(visit: Visit) -> Response:
    pending = _half_signed_in(visit)
    if pending is None:
        return visit.redirect(onward(visit, STAFF.path))
    member, salt = pending
    if not salt:
        notice = _(
            "Für Ihren Zugang ist keine App eingerichtet. Bitte nehmen Sie Ihren Passkey oder Ihre Firmenanmeldung."
        )
        if totp.is_void(visit.ctx, member):
            notice = _(
                "Ihre App gilt nicht mehr. Bitte nehmen Sie Ihren Passkey oder Ihre Firmenanmeldung "
                "und richten Sie die App unter „Anmeldung und Sicherheit“ neu ein."
            )
        return visit.redirect(onward(visit, STAFF.path), notice)
    return _show(visit, member, salt)


@pages.post()
def check(visit: Visit) -> Response:
    pending = _half_signed_in(visit)
    if pending is None or not pending[1]:
        return ask(visit)
    totp.verify(visit.ctx, pending[0], visit.form["code"], salt=pending[1])
    challenges.take(visit.ctx, "totp", visit.browser)
    return let_in(visit, pending[0])


@own_pages.get(fresh=True)
def offer_new(visit: Visit) -> Response:
    return _show(visit, visit.staff, visit.form["salt"][:64] or new_token())


@own_pages.post(fresh=True)
def set_up(visit: Visit) -> Response:
    salt = visit.form.text("salt", most=64)
    visit.form.check()
    totp.verify(visit.ctx, visit.staff, visit.form["code"], salt=salt)
    return visit.redirect(STAFF.security, _("Die App ist eingerichtet."))
