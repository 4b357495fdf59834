"""Whom a tariff is for, and when it is on offer."""

from datetime import date
from typing import Literal

from pydantic import Field

from app.supplier.values import Section

Device = Literal["heat_pump", "wallbox", "storage_heating", "battery"]


class Conditions(Section):
    """One of the `devices` is enough. Both ends of the range of use and of the period of offer are included."""

    devices: tuple[Device, ...] = Field(default=(), max_length=4)
    min_kwh: int | None = Field(default=None, gt=0, le=10_000_000)
    max_kwh: int | None = Field(default=None, gt=0, le=10_000_000)
    smart_meter: bool = False
    offered_from: date | None = None
    offered_until: date | None = None

    def covers(self, kwh: int) -> bool:
        return (self.min_kwh or kwh) <= kwh <= (self.max_kwh or kwh)

    def is_on_offer(self, day: date) -> bool:
        return (self.offered_from or day) <= day <= (self.offered_until or day)
