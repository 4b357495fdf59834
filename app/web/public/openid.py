"""The trip to an OpenID provider and back."""

from urllib.parse import quote, unquote

from starlette.responses import Response

from app.access import openid, sessions, totp
from app.access.models import Staff
from app.i18n import _
from app.platform.errors import Refused
from app.platform.storage.database import found
from app.platform.tokens import new_token, same
from app.settings import Provider
from app.web.kit.realms import CUSTOMERS, STAFF, let_in, realm, signed_in
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit, local_path
from app.web.public.sign_in import ask_address

pages = Pages(Access.OPEN)


def _attempt(visit: Visit, state: str) -> openid.Attempt:
    settings = visit.ctx.settings
    provider = found(settings.provider(staff=visit.in_office))
    return openid.Attempt(
        settings, provider, f"{settings.base_url}{realm(visit).path}/openid/antwort", visit.browser, state
    )


@pages.get(f"{CUSTOMERS.path}/openid", page=ask_address)
@pages.get(f"{STAFF.path}/openid", page=ask_address)
def depart(visit: Visit) -> Response:
    state = new_token()
    url = _attempt(visit, state).authorization_url(fresh=signed_in(visit) is not None)
    visit.set_cookie("openid", f"{state}.{quote(visit.wanted, safe='')}")
    return visit.redirect(url)


# The one GET that stores something: the protocol has it so, and only the browser that set out can come back.
@pages.get(f"{CUSTOMERS.path}/openid/antwort", page=ask_address, writes=True)
@pages.get(f"{STAFF.path}/openid/antwort", page=ask_address, writes=True)
def arrive(visit: Visit) -> Response:
    state, _dot, wanted = visit.cookie("openid").partition(".")
    visit.set_cookie("openid", None)
    visit.wanted = unquote(wanted)
    attempt, code, error = _attempt(visit, state), visit.request.query_params.get("code"), visit.query("error")
    if not (state and same(state, visit.query("state"))) or error == "access_denied":
        raise Refused(_("Die Anmeldung wurde abgebrochen oder ist abgelaufen."))
    if error or not code:
        raise attempt.failure(f"authorization: {error or 'no code'!r:.60}")
    # The provider is asked before the database is touched, so that a slow one holds no lock.
    return _admit(visit, attempt.identity(code), attempt.provider)


def _admit(visit: Visit, identity: openid.Identity, provider: Provider) -> Response:
    """Only the signed `auth_time` makes a session fresh: a browser can drop `max_age` on the way."""
    way, present = realm(visit), signed_in(visit)
    linking = present if visit.wanted == way.security and visit.is_fresh(way.name) else None
    person = openid.person_for(visit.ctx, identity, provider, staff=visit.in_office, linking=linking)
    asked_again = person is present and bool(visit.wanted)
    if identity.is_fresh or not asked_again:
        return let_in(visit, person, age=sessions.STALE if identity.age is None else identity.age)
    if identity.age is None and visit.is_fresh(way.name):
        return visit.redirect(local_path(visit.wanted, way.home))
    if identity.age is None and isinstance(person, Staff):
        totp.vouch(visit.ctx, person, visit.browser)
    raise Refused(
        _(
            "{name} hat nicht bestätigt, dass Sie sich gerade neu angemeldet haben. "
            "Bitte nehmen Sie einen Code per E-Mail oder Ihren Passkey.",
            name=provider.name,
        ),
        keep=identity.age is None,
    )
