"""Turns a client that sends too many requests away before it costs a thread or a query.

The processes of one `serve` count together. Limits that must hold exactly are in the database (`platform/limits.py`).
"""

import mmap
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


class Debts:
    """For each client, the instant by which its requests are paid off, in memory that forked processes share.

    There is no lock, which a killed process could keep. Two requests in the same microsecond may count as one.
    """

    _NEIGHBOURS = 4

    def __init__(self) -> None:
        size = 8 * (MOST_CLIENTS + self._NEIGHBOURS)
        self._clients = memoryview(mmap.mmap(-1, size)).cast("q")
        self._paid_at = memoryview(mmap.mmap(-1, size)).cast("d")

    def add(self, client: str, seconds: float, *, most: float) -> bool:
        """False if the debt would pass `most`. Where there is no room, the client who owes least is forgotten."""
        # The hash has a secret salt, which forks inherit.
        key, now = hash(client), time.monotonic()
        places = range(key % MOST_CLIENTS, key % MOST_CLIENTS + self._NEIGHBOURS)
        place = next((each for each in places if self._clients[each] == key), None)
        if place is None:
            place = min(places, key=self._paid_at.__getitem__)
            self._clients[place], self._paid_at[place] = key, now
        owed = max(self._paid_at[place] - now, 0) + seconds
        if owed <= most:
            self._paid_at[place] = now + owed
        return owed <= most


class Throttle:
    """A client has a minute's worth of requests in hand, which refills evenly."""

    def __init__(self, app: ASGIApp, *, per_minute: int, debts: Debts | None = None) -> None:
        self.app, self.per_minute, self._debts = app, per_minute, debts or Debts()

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
        client = f"{network_of(host)} {path in STATUTORY_FORMS}"
        return self._debts.add(client, 60 * cost / self.per_minute, most=60)
