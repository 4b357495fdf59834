"""What prices a supply point beside its tariff: its meter, and what its grid operator grants."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal

from app.rules.grid_fees import GridFee, Module

MeterKind = Literal["conventional", "modern", "smart"]


@dataclass(frozen=True)
class Connection:
    """From `valid_from` on. `band_kwh` is the yearly use that picks a smart meter's charge, where it is known."""

    valid_from: date = date.min
    meter: MeterKind = "modern"
    own_meter_operator: bool = False
    band_kwh: int | None = None
    module: Module | None = None
    grid_fee: GridFee | None = None


USUAL = Connection()


def connection_on(connections: Sequence[Connection], day: date) -> Connection:
    """`connections` are oldest first."""
    return next((each for each in reversed(connections) if each.valid_from <= day), USUAL)


@dataclass(frozen=True)
class MeteringCharges:
    """Cents a year. `smart` pairs each band's highest yearly kWh with its charge, lowest first."""

    conventional: Fraction
    modern: Fraction
    smart: tuple[tuple[int, Fraction], ...]
    controllable: Fraction = Fraction()

    def of(self, connection: Connection, yearly_kwh: int) -> Fraction:
        """A meter operator whom the customer chose sends a bill of its own. Of two cases the higher counts."""
        if connection.own_meter_operator:
            return Fraction()
        if connection.meter != "smart":
            return self.modern if connection.meter == "modern" else self.conventional
        kwh = yearly_kwh if connection.band_kwh is None else connection.band_kwh
        by_use = next((cents for most, cents in self.smart if kwh <= most), self.smart[-1][1])
        return max(by_use, self.controllable) if connection.module else by_use
