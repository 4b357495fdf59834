"""The day-ahead prices of the bidding zone DE-LU, one row for each whole day."""

from datetime import date, datetime

from sqlalchemy import Executable
from sqlmodel import Field, SQLModel, select

from app.platform.context import Context
from app.platform.storage.database import json_field
from app.platform.storage.prepared import prepared
from app.rules.periods import Period


class SpotDay(SQLModel, table=True):
    """`prices` are net cents per MWh, one for each quarter-hour."""

    day: date = Field(primary_key=True)
    prices: tuple[int, ...] = json_field(tuple[int, ...])
    source: str
    received_at: datetime


@prepared
def _spot_days(first: date, last: date) -> Executable:
    return select(SpotDay).where(SpotDay.day >= first, SpotDay.day <= last)


def spot_prices(ctx: Context, period: Period) -> dict[date, tuple[int, ...]]:
    """For the days that are stored."""
    return {row.day: row.prices for row in _spot_days(ctx.db, period.first, period.last)}
