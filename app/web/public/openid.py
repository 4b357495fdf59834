"""The trip to an OpenID provider and back."""

from urllib.parse import quote, unquote

from starlette.responses import Response

from app.access import openid
from app.i18n import _
from app.platform.database import found
from app.platform.errors import Refused
from app.platform.tokens import new_token, same
from app.web.doors import CUSTOMERS, STAFF, door, let_in, signed_in
from app.web.public.sign_in import ask_address
from app.web.routing import Access, Pages
from app.web.visit import Visit

pages = Pages(Access.OPEN)


def _attempt(visit: Visit, state: str) -> openid.Attempt:
    settings = visit.ctx.settings
    provider = found(settings.provider(staff=visit.in_office))
    return openid.Attempt(
        settings, provider, f"{settings.base_url}{door(visit).path}/openid/antwort", visit.browser, state
    )


@pages.get(f"{CUSTOMERS.path}/openid", page=ask_address)
@pages.get(f"{STAFF.path}/openid", page=ask_address)
def depart(visit: Visit) -> Response:
    state = new_token()
    url = _attempt(visit, state).authorization_url(fresh=signed_in(visit) is not None)
    visit.set_cookie("openid", f"{state}.{quote(visit.query('weiter'), safe='')}")
    return visit.redirect(url)


# The one GET that stores something: the protocol has it so, and only the browser that set out can come back.
@pages.get(f"{CUSTOMERS.path}/openid/antwort", page=ask_address, writes=True)
@pages.get(f"{STAFF.path}/openid/antwort", page=ask_address, writes=True)
def arrive(visit: Visit) -> Response:
    state, _dot, wanted = visit.cookie("openid").partition(".")
    visit.set_cookie("openid", None)
    attempt, code = _attempt(visit, state), visit.request.query_params.get("code")
    if not (state and code and same(state, visit.query("state"))):
        raise Refused(_("Die Anmeldung wurde abgebrochen oder ist abgelaufen."))
    # The provider is asked before the database is touched, so that a slow one holds no lock.
    identity = attempt.identity(code)
    person = signed_in(visit)
    linking = (
        person if unquote(wanted) == door(visit).security and person and visit.is_fresh(door(visit).name) else None
    )
    return let_in(
        visit,
        openid.person_for(visit.ctx, identity, attempt.provider, staff=visit.in_office, linking=linking),
        unquote(wanted),
    )
