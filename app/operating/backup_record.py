"""When a backup last passed its test, and the tasks for one that failed or is overdue."""

from datetime import UTC, datetime, timedelta

from sqlmodel import col, select, update

from app.i18n import N_
from app.platform import checkpoints, tasks
from app.platform.context import NOBODY, Context, Portal
from app.platform.models import Counter, Task
from app.platform.storage.database import exists, insert_missing

OVERDUE_AFTER, RETRY_AFTER = timedelta(days=2), timedelta(hours=1)
FAILED = N_("Die Datensicherung ist fehlgeschlagen. Bitte der Person sagen, die das Portal betreibt")
OVERDUE = N_("Seit zwei Tagen fehlt eine geprüfte Datensicherung. Bitte der Person sagen, die das Portal betreibt")

# Counters hold minutes, since seconds would outgrow them in 2038.
_TESTED, _TRIED, _FIRST_TRIED = "backup tested minute", "backup tried minute", "backup first tried minute"
_REPORTED = "backup overdue"


def last_tested(ctx: Context) -> datetime | None:
    return _instant(ctx, _TESTED)


def may_try(ctx: Context) -> bool:
    tried = _instant(ctx, _TRIED)
    return tried is None or ctx.now - tried >= RETRY_AFTER


def take_turn(ctx: Context) -> bool:
    """Of several workers one gets it. If that one fails or dies, the next turn comes an hour later."""
    now = _minute(ctx.now)
    insert_missing(ctx.db, Counter(name=_FIRST_TRIED, value=now))
    lapsed = update(Counter).where(col(Counter.name) == _TRIED, col(Counter.value) <= _minute(ctx.now - RETRY_AFTER))
    return insert_missing(ctx.db, Counter(name=_TRIED, value=now)) or bool(
        ctx.db.exec(lapsed.values(value=now)).rowcount
    )


def note_success(ctx: Context, taken_at: datetime) -> None:
    if not insert_missing(ctx.db, Counter(name=_TESTED, value=_minute(taken_at))):
        ctx.db.get_one(Counter, _TESTED).value = _minute(taken_at)
    for title in (FAILED, OVERDUE):
        tasks.drop_chores(ctx, NOBODY, title)


def note_failure(ctx: Context, reason: str) -> None:
    if not exists(ctx.db, select(Task.id).where(Task.title == FAILED, col(Task.done_at).is_(None))):
        tasks.add_chore(ctx, NOBODY, FAILED, due=ctx.today, detail=reason[:500])


def report_if_overdue(portal: Portal) -> None:
    """Once for each lapse. It catches what reports no failure: a backup that hangs, is killed, or was turned off."""
    with portal.reading() as ctx:
        since = last_tested(ctx) or _instant(ctx, _FIRST_TRIED)
        if ctx.settings.rehearsal or since is None or ctx.now - since <= OVERDUE_AFTER:
            return
        if checkpoints.is_passed(ctx, _REPORTED, _minute(since)):
            return
    with portal.transaction() as ctx:
        if (last_tested(ctx) or since) == since and checkpoints.first_time(ctx, _REPORTED, _minute(since)):
            tasks.add_chore(ctx, NOBODY, OVERDUE, due=ctx.today)


def _minute(instant: datetime) -> int:
    return int(instant.timestamp()) // 60


def _instant(ctx: Context, name: str) -> datetime | None:
    minute = ctx.db.exec(select(Counter.value).where(Counter.name == name)).first()
    return None if minute is None else datetime.fromtimestamp(60 * minute, UTC)
