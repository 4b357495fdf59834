"""The stored exchange prices, for the supplier's other systems."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

from fastapi import Query
from pydantic import Field
from sqlmodel import col, select

from app.billing.spot.days import SpotDay
from app.exchange.shapes import Listing, Shape
from app.platform.context import Context
from app.rules.money import euros
from app.rules.quarter_hours import starts
from app.web.api.dispatch import operation


class QuarterHourPrice(Shape):
    start: datetime
    value: Decimal = Field(description="Net EUR/MWh", examples=["-0.05"])


class ExchangeDay(Shape):
    day: date = Field(alias="datum")
    source: str = Field(description="`smard`, `energy-charts`, `entsoe`, or in the demo `invented`")
    received_at: datetime
    prices: list[QuarterHourPrice] = Field(alias="preise")


@operation("GET", "/exchange-prices", "prices:read")
def list_exchange_prices(
    ctx: Context,
    cursor: Annotated[str, Query(pattern="^[0-9]{1,6}$", description="The `nextCursor` of the page before")] = "0",
    limit: Annotated[int, Query(ge=1, le=100)] = 31,
    first: Annotated[date | None, Query(alias="from")] = None,
    last: Annotated[date | None, Query(alias="to")] = None,
) -> Listing[ExchangeDay]:
    """Day-ahead prices of DE-LU by German day, oldest first. A day that is missing may arrive after later ones."""
    first = max(first or date.min, date.fromordinal(int(cursor) + 1))
    query = select(SpotDay).where(col(SpotDay.day).between(first, last or date.max)).order_by(col(SpotDay.day))
    rows = ctx.db.exec(query.limit(limit + 1)).all()
    page = rows[:limit]
    return Listing(
        items=[_shown(row) for row in page],
        next_cursor=str(page[-1].day.toordinal()) if page else cursor,
        has_more=len(rows) > limit,
    )


def _shown(row: SpotDay) -> ExchangeDay:
    prices = [
        QuarterHourPrice(start=start, value=euros(cents))
        for start, cents in zip(starts(row.day), row.prices, strict=True)
    ]
    return ExchangeDay(day=row.day, source=row.source, received_at=row.received_at, prices=prices)
