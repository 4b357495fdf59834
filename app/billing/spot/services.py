"""What to ask SMARD, Energy-Charts and ENTSO-E, and how. No message from here holds an address or the token."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from http import HTTPStatus
from typing import TYPE_CHECKING
from urllib.parse import quote_plus

from app.billing.spot.gaps import runs_of
from app.formats.prices import entsoe, json_series
from app.formats.prices.reading import PRICE_BYTES, read_prices, text_of
from app.formats.prices.whole_days import ZONE, NoPrices, PriceFile
from app.i18n import _
from app.platform.clock import local_instant
from app.rules.periods import DAY
from app.rules.typed import Unreadable
from app.settings import is_loopback

if TYPE_CHECKING:
    import ssl

    import httpx

TIMEOUT_SECONDS, LONGEST_ANSWER_SECONDS = 15, 45
# ENTSO-E gives 100 series at once, and a day has two.
DAYS_AT_ONCE = 31


class Unavailable(Exception):
    """Asking on would be in vain. `retry_after` is the header of that name."""

    def __init__(self, message: str, retry_after: str = "") -> None:
        super().__init__(message)
        self.retry_after = retry_after


@dataclass(frozen=True)
class Question:
    path: str = ""
    query: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Service:
    name: str
    url: str
    client: "httpx.Client"
    token: str = field(repr=False)

    def questions(self, days: list[date]) -> list[Question]:
        """The newest days first, since customers wait for those."""
        return _QUESTIONS[self.name](self, days)[::-1]

    def prices(self, question: Question) -> PriceFile | None:
        """None if the service has none for these days."""
        status, content = self.get(question)
        if status == HTTPStatus.NOT_FOUND:
            return None
        try:
            read = read_prices(content)
        except NoPrices:
            return None
        except Unreadable as error:
            raise Unreadable(str(error) if status == HTTPStatus.OK else f"HTTP {status}. {error}") from None
        if status != HTTPStatus.OK:
            raise Unavailable(f"HTTP {status}")
        return read

    def get(self, question: Question) -> tuple[int, bytes]:
        """Also gives the answers 400 and 404, which may only mean that there are no prices yet."""
        import httpx

        query = question.query | ({"securityToken": self.token} if self.token else {})
        content, deadline = bytearray(), time.monotonic() + LONGEST_ANSWER_SECONDS
        try:
            with self.client.stream("GET", self.url + question.path, params=query) as response:
                if response.status_code not in (HTTPStatus.OK, HTTPStatus.BAD_REQUEST, HTTPStatus.NOT_FOUND):
                    raise Unavailable(_refusal(response.status_code), response.headers.get("retry-after", ""))
                for chunk in response.iter_bytes():
                    content += chunk
                    if len(content) > PRICE_BYTES:
                        raise Unavailable(_("Die Antwort ist größer als {count} MB.", count=PRICE_BYTES // 10**6))
                    if time.monotonic() > deadline:
                        raise Unavailable(_("Der Dienst antwortet nicht rechtzeitig."))
        except httpx.TimeoutException:
            raise Unavailable(_("Der Dienst antwortet nicht rechtzeitig.")) from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Unavailable(_("Die Verbindung ist gescheitert ({kind}).", kind=type(error).__name__)) from None
        return response.status_code, self._without_token(bytes(content))

    def _without_token(self, content: bytes) -> bytes:
        """An error document may quote the request."""
        if not self.token or entsoe.PRICES.encode() in content:
            return content
        return content.replace(self.token.encode(), b"***").replace(quote_plus(self.token).encode(), b"***")


def _refusal(status: int) -> str:
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        return _("Zu viele Anfragen (HTTP 429).")
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return _("Der Dienst verweigert den Zugang (HTTP {status}).", status=status)
    return _("Der Dienst antwortet mit HTTP {status}.", status=status)


@cache
def _trust() -> "ssl.SSLContext":
    """Loading the certificates costs more than a request does."""
    import httpx

    return httpx.create_ssl_context()


@contextmanager
def connected(name: str, url: str, entsoe_token: str) -> Iterator[Service]:
    """It follows no redirect, which could carry the token elsewhere."""
    import httpx

    # Below this level httpx logs each address.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    headers = {"user-agent": "Stromportal", "accept-encoding": "identity"}
    with httpx.Client(
        timeout=TIMEOUT_SECONDS, headers=headers, verify=_trust(), trust_env=not is_loopback(url)
    ) as client:
        yield Service(name, url, client, entsoe_token if name == "entsoe" else "")


def _smard(service: Service, days: list[date]) -> list[Question]:
    folder = f"/{json_series.SMARD_SERIES}/{ZONE}"
    status, index = service.get(Question(f"{folder}/index_quarterhour.json"))
    if status != HTTPStatus.OK:
        raise Unavailable(_refusal(status))
    mondays = {local_instant(day - timedelta(days=day.weekday())) for day in days}
    weeks = {(monday - json_series.EPOCH) // json_series.MILLISECOND for monday in mondays}
    return [
        Question(f"{folder}/{json_series.SMARD_SERIES}_{ZONE}_quarterhour_{week}.json")
        for week in sorted(weeks & json_series.smard_weeks(text_of(index)))
    ]


def _energy_charts(_service: Service, days: list[date]) -> list[Question]:
    runs = runs_of(days, DAYS_AT_ONCE)
    return [Question("/price", {"bzn": ZONE, "start": str(run.first), "end": str(run.last)}) for run in runs]


def _entsoe(_service: Service, days: list[date]) -> list[Question]:
    always = {
        "documentType": entsoe.PRICE_DOCUMENT,
        "in_Domain": entsoe.ZONE_CODE,
        "out_Domain": entsoe.ZONE_CODE,
        "contract_MarketAgreement.type": entsoe.DAY_AHEAD,
    }
    return [
        Question(query=always | {"periodStart": _midnight(run.first), "periodEnd": _midnight(run.last + DAY)})
        for run in runs_of(days, DAYS_AT_ONCE)
    ]


def _midnight(day: date) -> str:
    return f"{local_instant(day):%Y%m%d%H%M}"


_QUESTIONS: dict[str, Callable[[Service, list[date]], list[Question]]] = {
    "smard": _smard,
    "energy-charts": _energy_charts,
    "entsoe": _entsoe,
}
