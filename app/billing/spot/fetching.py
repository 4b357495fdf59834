"""The worker's round: ask each service in turn for the days that are still missing, then report what is overdue."""

import logging
import time
from collections.abc import Callable
from datetime import date, datetime, timedelta

from sqlmodel import col, update

from app.billing.spot import gaps, services, storing
from app.billing.spot.needs import missing_days
from app.billing.spot.sources import SpotSource
from app.platform.clock import local_date
from app.platform.context import Context, Portal
from app.platform.models import Counter
from app.platform.retry_after import asked_pause
from app.platform.storage.database import insert_missing
from app.rules.typed import Unreadable

log = logging.getLogger(__name__)

# Days that are past are asked for less often: what was not there a moment ago may never come.
ROUND, CATCH_UP = timedelta(minutes=10), timedelta(hours=1)
# So that all three have their turn, and the round ends before the next begins
SECONDS_FOR_A_SERVICE = 120
LONGEST_OWN_PAUSE = timedelta(hours=2)
_ROUND, _CATCH_UP = "prices round minute", "prices catch-up minute"


def run_if_due(portal: Portal, stopping: Callable[[], bool] = lambda: False) -> None:
    """No transaction is open while a service is asked."""
    with portal.reading() as ctx:
        last = ctx.db.get(Counter, _ROUND)
        if last and last.value > _minute(ctx.real_now - ROUND):
            return
        missing = missing_days(ctx)
        if not (missing and missing.wanted) and not gaps.GAP.is_open(ctx, 0):
            return
    with portal.transaction() as ctx:
        if not _take_turn(ctx, _ROUND, ROUND):
            return
        days, today = set(missing.wanted if missing else ()), local_date(ctx.real_now)
        if min(days, default=today) < today and not _take_turn(ctx, _CATCH_UP, CATCH_UP):
            days = {day for day in days if day >= today}
    for name, url in portal.settings.price_services.items():
        if days and not stopping() and not _is_paused(portal, name):
            _ask(portal, name, url, days, stopping)
    if not stopping():
        with portal.transaction() as ctx:
            missing = missing_days(ctx)
            gaps.report(ctx, missing.overdue if missing else [])


def _minute(instant: datetime) -> int:
    return int(instant.timestamp()) // 60


def _take_turn(ctx: Context, name: str, every: timedelta) -> bool:
    """Of several workers one gets it, and if that one dies, the next turn still comes."""
    now = _minute(ctx.real_now)
    lapsed = update(Counter).where(col(Counter.name) == name, col(Counter.value) <= _minute(ctx.real_now - every))
    return insert_missing(ctx.db, Counter(name=name, value=now)) or bool(ctx.db.exec(lapsed.values(value=now)).rowcount)


def _is_paused(portal: Portal, name: str) -> bool:
    with portal.reading() as ctx:
        source = ctx.db.get(SpotSource, name)
        return bool(source and source.paused_until and source.paused_until > ctx.real_now)


def _ask(portal: Portal, name: str, url: str, days: set[date], stopping: Callable[[], bool]) -> None:
    """Takes the days that it stores out of `days`. One answer that cannot be read does not keep the others away."""
    deadline, problem, failure = time.monotonic() + SECONDS_FOR_A_SERVICE, "", None
    try:
        with services.connected(name, url, portal.settings.entsoe_token.get_secret_value().strip()) as service:
            for question in service.questions(sorted(days)):
                if stopping() or time.monotonic() > deadline:
                    break
                problem = _take_answer(portal, service, question, days) or problem
    except (services.Unavailable, Unreadable) as error:
        problem, failure = str(error), error
    if problem:
        log.warning("a price service failed", extra={"facts": {"source": name, "problem": problem}})
    with portal.transaction() as ctx:
        _note(ctx, name, problem, failure)


def _take_answer(portal: Portal, service: services.Service, question: services.Question, days: set[date]) -> str:
    """Says what is wrong with it."""
    try:
        read = service.prices(question)
    except Unreadable as error:
        return str(error)
    if arrived := [each for each in (read.days if read else ()) if each.day in days]:
        with portal.transaction() as ctx:
            for each in arrived:
                storing.add_day(ctx, each, service.name)
        days -= {each.day for each in arrived}
        log.info("prices fetched", extra={"facts": {"source": service.name, "days": len(arrived)}})
    return ""


def _note(ctx: Context, name: str, problem: str, failure: Exception | None) -> None:
    """Each failure in a row doubles the pause. A longer one that the service asks for is kept."""
    insert_missing(ctx.db, SpotSource(name=name, asked_at=ctx.real_now))
    source = ctx.db.get_one(SpotSource, name)
    source.asked_at, source.problem, source.paused_until = ctx.real_now, problem, None
    source.failures = source.failures + 1 if failure else 0
    if failure:
        own = min(ROUND * 2 ** min(source.failures - 1, 10), LONGEST_OWN_PAUSE)
        retry_after = failure.retry_after if isinstance(failure, services.Unavailable) else ""
        source.paused_until = ctx.real_now + max(own, asked_pause(retry_after, ctx.real_now))
