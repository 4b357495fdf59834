"""The API's JSON for quarter-hours."""

from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, AwareDatetime, Field

from app.exchange.shapes import Shape
from app.metering.load_days import LoadDay
from app.rules.identifiers import is_market_location_id
from app.rules.load_curves import MISSING, MOST_WH, PRELIMINARY, SUBSTITUTE, TRUE, Curve, in_kwh
from app.rules.quarter_hours import QUARTER_HOUR, starts
from app.rules.typed import YEARS

_QUALITIES = {TRUE: "ABGELESEN", SUBSTITUTE: "ERSATZWERT", PRELIMINARY: "VORLAEUFIGERWERT", MISSING: "FEHLT"}
_STATES = {quality: state for state, quality in _QUALITIES.items()}


def _market_location(value: str) -> str:
    if not is_market_location_id(value):
        raise ValueError("the length or the check digit is wrong")
    return value


def _in_utc(moment: datetime) -> datetime:
    if moment.year not in YEARS:
        raise ValueError("the year is wrong")
    return moment.astimezone(UTC)


def _on_the_quarter_hour(moment: datetime) -> datetime:
    if moment.timestamp() % QUARTER_HOUR.total_seconds():
        raise ValueError("it is not the start of a quarter-hour")
    return moment


Instant = Annotated[AwareDatetime, AfterValidator(_in_utc)]


class QuarterHourIn(Shape):
    value: Decimal = Field(ge=0, le=MOST_WH // 1000, decimal_places=3, description="kWh", examples=["0.040"])
    quality: Literal["ABGELESEN", "ERSATZWERT", "VORLAEUFIGERWERT"] = "ABGELESEN"


class CurveIn(Shape):
    market_location: Annotated[str, AfterValidator(_market_location)]
    issued_at: Instant = Field(description="When the meter's operator stated these values; it counts to the second")
    start: Annotated[Instant, AfterValidator(_on_the_quarter_hour)]
    values: list[QuarterHourIn] = Field(min_length=1, description="One for each quarter-hour from `beginn` on")

    def as_curve(self) -> Curve:
        wh = tuple(int(each.value * 1000) for each in self.values)
        states = "".join(_STATES[each.quality] for each in self.values)
        return Curve(self.market_location, self.start, wh, states, self.issued_at, sender="API")


class CurvesStored(Shape):
    """Counts days."""

    new: int
    changed: int
    unchanged: int
    warnings: list[str]


class QuarterHour(Shape):
    start: datetime
    value: str | None = Field(description="kWh", examples=["0.040"])
    quality: str = Field(description=", ".join(_QUALITIES.values()))


class DayOfUse(Shape):
    day: date
    billable: bool = Field(description="No value is preliminary or missing")
    kwh: str
    values: list[QuarterHour]


class LoadDays(Shape):
    market_location: str
    items: list[DayOfUse]


def day_of(stored: LoadDay) -> DayOfUse:
    values = [
        QuarterHour(start=start, value=None if state == MISSING else in_kwh(wh), quality=_QUALITIES[state])
        for start, wh, state in zip(starts(stored.day), stored.wh, stored.states, strict=True)
    ]
    return DayOfUse(day=stored.day, billable=stored.billable, kwh=in_kwh(sum(stored.wh)), values=values)
