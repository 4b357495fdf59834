"""A smart meter's quarter-hours, one row for each market location and day."""

from datetime import date

from sqlalchemy import Executable
from sqlmodel import Field, SQLModel, col, select

from app.platform.context import Context
from app.platform.database import json_field
from app.platform.prepared import prepared
from app.rules.periods import Period

TRUE, SUBSTITUTE, PRELIMINARY, MISSING = "T", "S", "P", "-"


class LoadDay(SQLModel, table=True):
    """`states` has one letter for each value of `wh`. A missing value is 0."""

    market_location_id: str = Field(primary_key=True)
    day: date = Field(primary_key=True)
    wh: tuple[int, ...] = json_field(tuple[int, ...])
    states: str

    @property
    def billable(self) -> bool:
        """The meter operator's substitutes are billed like true values (§ 40a(1) EnWG); preliminary ones never."""
        return PRELIMINARY not in self.states and MISSING not in self.states


@prepared
def _load_days(market_location_id: str, first: date, last: date) -> Executable:
    own = select(LoadDay).where(LoadDay.market_location_id == market_location_id)
    return own.where(LoadDay.day >= first, LoadDay.day <= last).order_by(col(LoadDay.day))


def load_days(ctx: Context, market_location_id: str, period: Period) -> list[LoadDay]:
    """Those that are stored, oldest first."""
    return list(_load_days(ctx.db, market_location_id, period.first, period.last)) if market_location_id else []
