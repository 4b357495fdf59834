"""Moving the clock. An admin names the day; the worker or a command gets there in strides, and resumes if stopped."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from sqlmodel import col, func, select

from app import daily
from app.access.models import Challenge, MailedCode, WebSession
from app.billing import schedule
from app.billing.models import Bill
from app.contracts.models import Contract
from app.i18n import N_, _
from app.platform import audit, leases
from app.platform.clock import BERLIN
from app.platform.context import NOBODY, Context, Portal
from app.platform.errors import Refused
from app.platform.models import DailyRun
from app.platform.post import caught_mail
from app.platform.progress import stage
from app.platform.rehearsal import Rehearsal
from app.platform.rendering import formatting
from app.platform.storage.database import exists
from app.rehearsal import stand_ins
from app.rules.periods import DAY, Span

log = logging.getLogger(__name__)

# Shorter than the week that customers have to read or pay, and than the margin before a bill's deadline.
STRIDE = timedelta(days=5)
LONGEST_MOVE = Span(3, "year")
LEASE, RENEW_SECONDS = timedelta(seconds=45), 10


@dataclass(frozen=True)
class Progress:
    """Of the move that is under way, or else of the last one. `bills` were issued since the rehearsal began."""

    today: date
    target: date | None
    percent: int
    bills: int
    failures: int
    is_worked_on: bool


def progress(ctx: Context) -> Progress:
    state, percent = ctx.db.get_one(Rehearsal, 1), 100
    if state.first_date and state.target_date:
        done = (state.worked_date or state.first_date) - state.first_date
        percent = min(99, 100 * done // max(state.target_date - state.first_date, DAY))
    since = state.started_at.astimezone(BERLIN).date()
    issued = select(func.count()).where(Bill.issued_date >= since, col(Bill.reverses_id).is_(None))
    bills = ctx.db.exec(issued).one()
    return Progress(ctx.today, state.target_date, percent, bills, state.failures, _is_leased(ctx, state))


def year_billed_by(ctx: Context) -> date:
    """The day by which the running period of every contract must have its bill."""
    year_on = Span(1, "year").after(ctx.today)
    if exists(ctx.db, select(Contract.id).where(col(Contract.period_end).is_(None), schedule.supplied())):
        return year_on + schedule.BILL_WITHIN
    running = (col(Contract.period_end) <= year_on, schedule.supplied())
    last = ctx.db.exec(select(func.max(Contract.period_end)).where(*running)).one()
    return max(last or ctx.today, ctx.today) + schedule.BILL_WITHIN


def set_out(ctx: Context, day: date, *, with_stand_ins: bool) -> None:
    state = _locked(ctx)
    if state.target_date:
        raise Refused(_("Die Uhr ist schon auf dem Weg zum {day}.", day=formatting.day(state.target_date)))
    if not ctx.today < day <= LONGEST_MOVE.after(ctx.today):
        raise Refused(_("Die Uhr lässt sich nur vorstellen, um höchstens drei Jahre."), "day")
    state.first_date, state.target_date, state.worked_date = ctx.today, day, None
    state.stand_ins, state.failures = with_stand_ins, 0
    audit.record(ctx, NOBODY, "rehearsal.clock_moved", N_("Uhr vorgestellt"), formatting.short_day(day))


def halt(ctx: Context) -> None:
    """The day that has begun is finished."""
    state = _locked(ctx)
    state.target_date = state.target_date and ctx.today


def carry_on(
    portal: Portal, stop: Callable[[], bool] = lambda: False, tell: Callable[[Progress], None] = lambda _progress: None
) -> None:
    """Do the move that is asked for, unless another process is at it. Any part of a day's work may be done twice."""
    with portal.reading() as ctx:
        state = ctx.db.get_one(Rehearsal, 1)
        if state.target_date is None or _is_leased(ctx, state):
            return
    with portal.transaction() as ctx:
        state = _locked(ctx)
        if _is_leased(ctx, state):
            return
        state.leased_until = ctx.real_now + LEASE
    with _keeping_lease(portal):
        while not stop() and _live_a_day(portal):
            with portal.reading() as ctx:
                tell(progress(ctx))


def _live_a_day(portal: Portal) -> bool:
    with portal.transaction() as ctx:
        state = _locked(ctx)
        if state.target_date is None:
            return False
        day = ctx.today
        if state.worked_date == day and day < state.target_date:
            day = min(day + STRIDE, state.target_date)
            _jump(ctx, state, day)
        is_last = day >= state.target_date
    failures = _work(portal, with_stand_ins=state.stand_ins, housekeeping=is_last)
    with portal.transaction() as ctx:
        state = _locked(ctx)
        state.worked_date, state.failures = day, state.failures + failures
        if is_last:
            state.target_date = None
        ctx.db.merge(DailyRun(run_date=day, leased_until=ctx.now, finished_at=None if failures else ctx.now))
    return True


def _work(portal: Portal, *, with_stand_ins: bool, housekeeping: bool) -> int:
    """Returns how many rows failed."""
    outcomes = []
    for name, step in stand_ins.STEPS.items() if with_stand_ins else ():
        with stage(name):
            outcomes.append(step(portal))
    outcomes += daily.run(portal, housekeeping=housekeeping).values()
    try:
        caught_mail.catch_waiting(portal)
        if with_stand_ins:
            with stage("letters posted"):
                stand_ins.post_letters(portal)
    except Exception:
        # The same day would otherwise be tried for ever, and not even a halt would end that.
        log.exception("the rehearsal's mail or letters did not leave")
        outcomes.append(daily.Outcome(failed=1))
    return sum(outcome.failed for outcome in outcomes)


def _jump(ctx: Context, state: Rehearsal, day: date) -> None:
    """To the same time on `day`. Whoever is signed in, or half-way there, stays so."""
    jump = datetime.combine(day, ctx.now.astimezone(BERLIN).timetz()).astimezone(UTC) - ctx.now
    state.seconds_ahead += round(jump.total_seconds())
    for session in ctx.db.exec(select(WebSession)).all():
        session.signed_in_at += jump
        session.seen_at += jump
    for code in ctx.db.exec(select(MailedCode)).all():
        code.expires_at += jump
    for challenge in ctx.db.exec(select(Challenge)).all():
        challenge.expires_at += jump
    # Keeps the worker's own daily run from dunning before the stand-ins have paid.
    ctx.db.merge(DailyRun(run_date=day, leased_until=ctx.now + jump + DAY))


@contextmanager
def _keeping_lease(portal: Portal) -> Iterator[None]:
    """The lease is short, so that a restart soon carries on, and one day's work can outlast it."""

    def renew(ctx: Context) -> None:
        _locked(ctx).leased_until = ctx.real_now + LEASE

    try:
        with leases.renewing(portal, renew, every_seconds=RENEW_SECONDS):
            yield
    finally:
        with portal.transaction() as ctx:
            _locked(ctx).leased_until = None


def _is_leased(ctx: Context, state: Rehearsal) -> bool:
    return state.leased_until is not None and state.leased_until > ctx.real_now


def _locked(ctx: Context) -> Rehearsal:
    return ctx.db.get_one(Rehearsal, 1, with_for_update=True, populate_existing=True)
