"""Turns a client that sends too many requests away before it costs a thread or a query.

Each process counts for itself. The limits that must hold exactly are in the database (`platform/limits.py`).
"""

import time

from starlette.responses import HTMLResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from app.platform.limits import network_of
from app.web.api.dispatch import PREFIX, problem

MOST_CLIENTS = 50_000
# In pages. A form that is sent stores something; a file or an API call does not weigh as much.
FORM_COST, LIGHT_COST = 3.0, 0.1
STATUTORY_FORMS = ("/widerruf", "/kuendigen")
_PAGE = (
    '<!doctype html><html lang="de"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    "<title>Bitte warten Sie einen Moment</title><main><h1>Bitte warten Sie einen Moment</h1>"
    "<p>Von Ihrem Anschluss kamen sehr viele Anfragen. Bitte laden Sie die Seite in einigen Sekunden neu.</p>"
    '<p lang="en">Your connection has sent very many requests. Please reload the page in a few seconds.</p></main>'
)


class Throttle:
    """A client has a minute's worth of requests in hand, which refills evenly."""

    def __init__(self, app: ASGIApp, *, per_minute: int) -> None:
        self.app, self.per_minute = app, per_minute
        self._spent: dict[tuple[str, bool], tuple[float, float]] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not self._allows(scope):
            refusal: Response = (
                problem(429, "Too many requests.") if scope["path"].startswith(PREFIX) else HTMLResponse(_PAGE, 429)
            )
            refusal.headers["Retry-After"] = "10"
            await refusal(scope, receive, send)
        else:
            await self.app(scope, receive, send)

    def _allows(self, scope: Scope) -> bool:
        host, path = (scope.get("client") or ("",))[0], scope["path"]
        # Loopback is the operator, or a proxy that names no client; limiting that would shut out the town.
        if not self.per_minute or host in ("127.0.0.1", "::1"):
            return True
        cost = LIGHT_COST if path.startswith(("/static/", PREFIX)) else FORM_COST if scope["method"] == "POST" else 1
        # Counted apart, so that no other traffic from a shared address stands in the way of a legal declaration.
        client, now = (network_of(host), path in STATUTORY_FORMS), time.monotonic()
        spent, since = self._spent.pop(client, (0, now))
        spent = max(spent - (now - since) * self.per_minute / 60, 0)
        allowed = spent + cost <= self.per_minute
        self._spent[client] = (spent + cost * allowed, now)
        if len(self._spent) > MOST_CLIENTS:
            del self._spent[next(iter(self._spent))]
        return allowed
