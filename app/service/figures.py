"""The figures that a manager asks for. Each is counted anew, from an index."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement, case
from sqlalchemy.orm import Mapped
from sqlmodel import col, func, or_, select

from app.collection.models import Dunning
from app.contracts.models import Contract
from app.metering.models import ReadingRequest
from app.platform.context import Context
from app.platform.models import Task
from app.rules.periods import Period, Span, add_months, month_end

READINGS_SINCE = Span(-3, "month")


@dataclass(frozen=True)
class Movement:
    """Contracts whose first day of supply lies in the period, and those whose last does."""

    period: Period
    gained: int
    lost: int


class Movements:
    """Beginnings and ends of supply from `first_day` to today."""

    def __init__(self, ctx: Context, first_day: date) -> None:
        self.today = ctx.today
        self._starts = _by_day(ctx, col(Contract.supply_from), first_day)
        self._ends = _by_day(ctx, col(Contract.end_date), first_day)

    def within(self, period: Period) -> Movement:
        gained, lost = (
            sum(count for day, count in days.items() if day in period) for days in (self._starts, self._ends)
        )
        return Movement(period, gained, lost)

    def months(self, count: int) -> list[Movement]:
        firsts = (add_months(self.today.replace(day=1), -back) for back in reversed(range(count)))
        return [self.within(Period(first, min(month_end(first), self.today))) for first in firsts]


def _ever_supplied() -> ColumnElement[bool]:
    lasts = or_(col(Contract.end_date).is_(None), col(Contract.end_date) >= Contract.supply_from)
    return (col(Contract.state) == "concluded") & lasts


def _by_day(ctx: Context, day: Mapped[date] | Mapped[date | None], first_day: date) -> Counter[date]:
    query = select(day, func.count()).where(day.between(first_day, ctx.today), _ever_supplied()).group_by(day)
    return Counter({each: count for each, count in ctx.db.exec(query) if each})


def contracts_in_supply(ctx: Context) -> int:
    lasts = or_(col(Contract.end_date).is_(None), col(Contract.end_date) >= ctx.today)
    begun = (Contract.supply_from <= ctx.today, Contract.state == "concluded")
    return ctx.db.exec(select(func.count()).select_from(Contract).where(*begun, lasts)).one()


@dataclass(frozen=True)
class Readings:
    """The requests that were due from `since` on, or are not due yet."""

    since: date
    answered: int
    open: int
    missed: int

    @property
    def asked(self) -> int:
        return self.answered + self.open + self.missed

    @property
    def percent(self) -> int:
        """Rounded down, so that 100 means all."""
        return 100 * self.answered // self.asked


def readings(ctx: Context) -> Readings:
    since, states = READINGS_SINCE.after(ctx.today), ("answered", "open", "missed")
    recent = (col(ReadingRequest.state).in_(states), ReadingRequest.due_date >= since)
    query = select(col(ReadingRequest.state), func.count()).where(*recent).group_by(col(ReadingRequest.state))
    counts: dict[str, int] = dict(ctx.db.exec(query).all())
    return Readings(since, *(counts.get(state, 0) for state in states))


@dataclass(frozen=True)
class Owing:
    """Contracts that were reminded and have not caught up. `cents` is their balances, also what is not due yet."""

    contracts: int
    cents: int
    beyond_reminder: int


def arrears(ctx: Context) -> Owing:
    owed = func.sum(case((col(Contract.balance_cents) > 0, Contract.balance_cents), else_=0))
    further = func.count(case((col(Dunning.stage) != "reminded", 1)))
    query = select(func.count(), owed, further).select_from(Dunning).join(Contract)
    contracts, cents, beyond = ctx.db.exec(query.where(col(Dunning.closed_date).is_(None))).one()
    return Owing(contracts, int(cents or 0), beyond)


@dataclass(frozen=True)
class Overdue:
    tasks: int
    oldest: date | None


def overdue(ctx: Context) -> Overdue:
    query = select(func.count(), func.min(Task.due_date)).where(col(Task.done_at).is_(None), Task.due_date < ctx.today)
    return Overdue(*ctx.db.exec(query).one())
