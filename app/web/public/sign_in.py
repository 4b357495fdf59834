"""Signing in with a mailed code or a passkey, and signing out."""

from datetime import timedelta

from starlette.responses import Response

from app.access import challenges, codes, passkeys
from app.access.models import Staff
from app.i18n import _
from app.platform.errors import NotFound
from app.platform.limits import Limit
from app.platform.tokens import new_token
from app.web.kit.realms import CUSTOMERS, STAFF, let_in, let_out, onward, realm, signed_in
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.OPEN)

PASSKEY_CHALLENGES = Limit("passkey.client", 120, timedelta(minutes=10))


@pages.get(CUSTOMERS.path)
@pages.get(STAFF.path)
def ask_address(visit: Visit) -> Response:
    person = signed_in(visit)
    visit.form.preset(email=person and person.email)
    return visit.render(
        "public/sign_in.html",
        realm=realm(visit),
        again=person is not None and bool(visit.wanted),
        provider=visit.ctx.settings.provider(staff=visit.in_office),
        onward=lambda path: onward(visit, realm(visit).path + path),
    )


@pages.post(CUSTOMERS.path, once=True)
@pages.post(STAFF.path, once=True)
def send_code(visit: Visit) -> Response:
    way, email = realm(visit), visit.form.email()
    visit.form.check()
    known = way.find(visit.ctx, email) is not None
    codes.send_code(visit.ctx, purpose=way.name, browser=visit.browser, client=visit.client, email=email, known=known)
    return visit.redirect(onward(visit, f"{way.path}/code"))


@pages.get(f"{CUSTOMERS.path}/code")
@pages.get(f"{STAFF.path}/code")
def ask_code(visit: Visit) -> Response:
    way = realm(visit)
    email = codes.awaited_address(visit.ctx, purpose=way.name, browser=visit.browser)
    if email is None:
        return visit.redirect(onward(visit, way.path))
    return visit.render("public/sign_in_code.html", email=email, address_url=onward(visit, way.path))


@pages.post(f"{CUSTOMERS.path}/code")
@pages.post(f"{STAFF.path}/code")
def check_code(visit: Visit) -> Response:
    way, code = realm(visit), visit.form.text("code")
    visit.form.check()
    person = way.find(visit.ctx, codes.redeem(visit.ctx, purpose=way.name, browser=visit.browser, code=code))
    if person is None:
        raise NotFound
    if isinstance(person, Staff):
        challenges.pose(visit.ctx, "totp", visit.browser, f"{new_token()} {person.email}")
        return visit.redirect(onward(visit, f"{STAFF.path}/app"))
    return let_in(visit, person)


@pages.post(f"{CUSTOMERS.path}/passkey/optionen")
@pages.post(f"{STAFF.path}/passkey/optionen")
def passkey_options(visit: Visit) -> Response:
    if not PASSKEY_CHALLENGES.allows(visit.ctx, visit.client):
        return Response(status_code=429)
    return Response(passkeys.sign_in_options(visit.ctx, visit.browser), media_type="application/json")


@pages.post(f"{CUSTOMERS.path}/passkey", page=ask_address)
@pages.post(f"{STAFF.path}/passkey", page=ask_address)
def check_passkey(visit: Visit) -> Response:
    return let_in(
        visit, passkeys.authenticate(visit.ctx, visit.browser, answer=visit.form["answer"], staff=visit.in_office)
    )


@pages.post("/abmelden")
@pages.post(f"{OFFICE}/abmelden")
def sign_out(visit: Visit) -> Response:
    return let_out(visit, _("Sie sind abgemeldet."))
