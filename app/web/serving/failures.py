"""Pages for requests that reach no route, are too large, or go wrong."""

from sqlalchemy.exc import OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from app.i18n import speaking
from app.platform.context import GUEST, Portal
from app.web.api.dispatch import PREFIX, problem
from app.web.kit.dispatch import spoken_language
from app.web.kit.forms import Form
from app.web.kit.visit import Visit
from app.web.serving.headers import security_headers


def failure_page(request: Request, error: Exception) -> Response:
    portal: Portal = request.app.state.portal
    response = _explain(portal, request, error)
    # An unforeseen error is answered outside the middleware.
    response.headers.update(security_headers(https=portal.settings.https))
    if response.status_code >= 500:
        response.headers["Connection"] = "close"
    return response


def _explain(portal: Portal, request: Request, error: Exception) -> Response:
    database_away = isinstance(error, OperationalError | PoolTimeout)
    status = error.status_code if isinstance(error, HTTPException) else 503 if database_away else 500
    limit = int(error.detail) if isinstance(error, HTTPException) and status == 413 and error.detail.isdecimal() else 0
    if request.url.path.startswith(f"{PREFIX}/"):
        detail = error.detail if isinstance(error, HTTPException) else "Nothing was stored. Try again."
        return problem(status, f"The body may have at most {limit} bytes." if limit else detail)
    with speaking(spoken_language(request, https=portal.settings.https)), portal.reading(GUEST) as ctx:
        visit = Visit(request, ctx, Form())
        # No session is looked up: the database may be what failed.
        visit.trusted = False
        return visit.with_cookies(visit.render("errors/page.html", status=status, code=status, limit=limit))
