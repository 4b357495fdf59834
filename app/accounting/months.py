"""Which months the books have, and their movements. A month is named by its first day."""

from collections.abc import Iterator
from datetime import date

from sqlalchemy import ColumnElement
from sqlmodel import col, func, select, tuple_

from app.accounting.models import ClosedMonth, Movement
from app.payments.models import Entry
from app.platform.context import Context
from app.rules.periods import DAY, add_months

MOVEMENTS_AT_ONCE = 2000


def last_day(month: date) -> date:
    return add_months(month, 1) - DAY


def open_from(ctx: Context) -> date:
    """The day after the last closed month."""
    last = ctx.db.scalar(select(func.max(ClosedMonth.first_date)))
    return add_months(last, 1) if last else date.min


def is_closed(ctx: Context, month: date) -> bool:
    return month < open_from(ctx)


def all_months(ctx: Context) -> list[date]:
    """From the first with a booking to today's, or to that of a refund which the bank is yet to carry out."""
    days = [
        ctx.today,
        ctx.db.scalar(select(func.min(ClosedMonth.first_date))),
        ctx.db.scalar(select(func.min(Movement.day))),
        ctx.db.scalar(select(func.max(Movement.day))),
        ctx.db.scalar(select(col(Entry.booked_date)).order_by(col(Entry.id)).limit(1)),
    ]
    first, last = min(filter(None, days)).replace(day=1), max(filter(None, days))
    return [add_months(first, count) for count in range(12 * (last.year - first.year) + last.month - first.month + 1)]


def within(month: date) -> ColumnElement[bool]:
    return col(Movement.day).between(month, last_day(month))


def movements(ctx: Context, month: date) -> Iterator[Movement]:
    """By day and id, a few at a time. Those of an open month can only become more."""
    place, after = tuple_(col(Movement.day), col(Movement.id)), (month, 0)
    query = select(Movement).where(Movement.day <= last_day(month)).order_by(col(Movement.day), col(Movement.id))
    while rows := ctx.db.exec(query.where(place > after).limit(MOVEMENTS_AT_ONCE)).all():
        yield from rows
        after = rows[-1].day, rows[-1].id
