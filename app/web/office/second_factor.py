"""The authenticator app: after a mailed code, and when setting up another."""

from starlette.responses import Response

from app.access import challenges, totp
from app.access.models import Staff
from app.access.staff import staff_by_email
from app.i18n import _
from app.platform.drawings import qr_code
from app.platform.tokens import new_token
from app.web.doors import STAFF, let_in, onward
from app.web.routing import Access, Pages
from app.web.visit import Visit

pages = Pages(Access.OPEN, f"{STAFF.path}/app")
own_pages = Pages(Access.STAFF, f"{STAFF.security}/app")


def _half_signed_in(visit: Visit) -> tuple[Staff, str] | None:
    """Whose mailed code this browser has shown, and the salt of the app that must follow."""
    salt, _space, email = (challenges.peek(visit.ctx, "totp", visit.browser) or "").partition(" ")
    member = staff_by_email(visit.ctx, email)
    return (member, member.totp_salt or salt) if member else None


def _show(visit: Visit, member: Staff, salt: str) -> Response:
    app = totp.app_for(visit.ctx, member, salt) if salt != member.totp_salt else None
    return visit.render("office/totp.html", app=app, salt=salt, qr=app and qr_code(app.provisioning_uri()))


@pages.get()
def ask(visit: Visit) -> Response:
    pending = _half_signed_in(visit)
    if pending is None:
        return visit.redirect(onward(visit, STAFF.path))
    member, salt = pending
    if not (member.totp_salt or member.may_enrol):
        notice = _(
            "Für Ihren Zugang ist keine App eingerichtet. Bitte nehmen Sie Ihren Passkey oder Ihre Firmenanmeldung."
        )
        return visit.redirect(onward(visit, STAFF.path), notice)
    return _show(visit, member, salt)


@pages.post()
def check(visit: Visit) -> Response:
    pending = _half_signed_in(visit)
    if pending is None or not (pending[0].totp_salt or pending[0].may_enrol):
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
