"""A contract's meters and readings, loaded once, and what follows from them."""

from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, select

from app.contracts.models import Contract
from app.metering.models import Meter, Reading
from app.platform.context import Context
from app.platform.storage.prepared import prepared
from app.rules import plausibility
from app.rules.caching import cached_property
from app.rules.curve import Curve, Kwh, Point
from app.rules.periods import DAY
from app.rules.plausibility import Neighbours


@dataclass(frozen=True)
class History:
    """Meters and readings are oldest first."""

    contract: Contract
    meters: list[Meter]
    readings: list[Reading]

    def meter_on(self, day: date) -> Meter:
        """The meter in place at the end of `day`."""
        return next(meter for meter in self.meters if meter.removed_date is None or day < meter.removed_date)

    @property
    def last_meter(self) -> Meter:
        """The one in place when supply ends. A back-dated end may lie before an exchange."""
        return self.meter_on(self.contract.end_date) if self.contract.end_date else self.meters[-1]

    @property
    def ends_with_exchange(self) -> bool:
        """Then the final bill ends on the old meter, and the next contract starts on the new one."""
        return any(meter.removed_date and meter.removed_date == self.contract.end_date for meter in self.meters)

    def point(self, reading: Reading) -> Point:
        meter = next(meter for meter in self.meters if meter.id == reading.meter_id)
        point = meter.point(reading.read_date, reading.kwh)
        if reading.source != "estimate":
            return point
        seen = (each for each in reversed(self.seen_readings) if each.meter_id == meter.id)
        before = next((each for each in seen if each.read_date < reading.read_date), None)
        # A figure below the last one seen has rolled over, or is wrong; either way it speaks for itself.
        if before is None or reading.kwh < before.kwh:
            return point
        return replace(point, capacities=meter.point(before.read_date, before.kwh).full)

    def contradict(self, one: Reading, other: Reading) -> bool:
        """Whether the meter would have run backwards between the two."""
        earlier, later = sorted((one, other), key=lambda each: each.read_date)
        start = self.point(earlier)
        steps = start.advance_to(self.point(later))
        if min(steps) < 0:
            return True
        # An estimate may have rolled over before the meter did. Most of a whole turn is then a step back.
        turned = start.digits and any(full // 2 < step < full for step, full in zip(steps, start.full, strict=True))
        return (
            bool(turned)
            and earlier.source == "estimate"
            and all(each.kwh != earlier.kwh for each in self.seen_readings)
        )

    @property
    def true_readings(self) -> list[Reading]:
        return [reading for reading in self.readings if reading.is_true]

    @cached_property
    def credible_late(self) -> list[Reading]:
        """The late readings that estimates must heed (§ 40a(2) EnWG). Of two at odds, the one sent last."""
        late = sorted((each for each in self.readings if each.state == "late"), key=lambda each: -each.id)
        if not late:
            return []
        true, credible = replace(self, readings=self.true_readings), list[Reading]()
        for reading in late:
            if (
                reading.meter_id == self.meter_on(reading.read_date).id
                and self.fits(reading, [*true.readings, *credible])
                and not plausibility.doubt(self.point(reading), true.neighbours(reading.read_date))
            ):
                credible.append(reading)
        return credible

    def fits(self, reading: Reading, others: list[Reading]) -> bool:
        """Whether it can stand beside the others, with a day of its own."""
        own = (each for each in others if each.meter_id == reading.meter_id)
        return not any(each.read_date == reading.read_date or self.contradict(each, reading) for each in own)

    @property
    def seen_readings(self) -> list[Reading]:
        """What somebody saw on the meter and we believe, late or not."""
        return [each for each in self.readings if each.is_true or self.is_credible_late(each)]

    def is_credible_late(self, reading: Reading) -> bool:
        return reading.state == "late" and any(each is reading for each in self.credible_late)

    @property
    def guiding_readings(self) -> list[Reading]:
        """What calculated figures go by: the readings that count, and the late ones that fit between them."""
        counting = [each for each in self.readings if each.state == "counts"]
        return [
            each
            for each in self.readings
            if each.state == "counts" or (self.is_credible_late(each) and self.fits(each, counting))
        ]

    @cached_property
    def measured_yearly(self) -> Kwh | None:
        return self._curve(self.seen_readings, self.contract.yearly_kwh).measured_yearly()

    @property
    def yearly_kwh(self) -> Kwh:
        """The household's own use where readings show it; otherwise what the contract assumes."""
        return self.measured_yearly or self.contract.yearly_kwh

    @cached_property
    def curve(self) -> Curve:
        return self._curve(self.guiding_readings, self.yearly_kwh)

    def around(self, day: date, *, without: Reading | None = None) -> tuple[Reading | None, Reading | None]:
        """The true readings of the same meter before and after. One of the same day gives way unless it is fixed."""
        own = [each for each in self.true_readings if each.meter_id == self.meter_on(day).id and each is not without]
        before = [each for each in own if each.read_date < day or (each.read_date == day and each.fixed)]
        return before[-1] if before else None, next((each for each in own if each.read_date > day), None)

    def neighbours(self, day: date, *, without: Reading | None = None) -> Neighbours:
        before, after = self.around(day, without=without)
        return Neighbours(
            self.point(before) if before else None, self.point(after) if after else None, sum(self.yearly_kwh)
        )

    def _curve(self, readings: list[Reading], yearly_kwh: Kwh) -> Curve:
        return Curve([self.point(reading) for reading in readings], yearly_kwh, self.contract.supply_from - DAY)


@prepared
def _meters_and_readings(contract_id: int) -> Executable:
    query = select(Meter, Reading).outerjoin(Reading, col(Reading.meter_id) == Meter.id)
    return query.where(Meter.contract_id == contract_id).order_by(
        col(Meter.id), col(Reading.read_date), col(Reading.id)
    )


def history_of(ctx: Context, contract: Contract) -> History:
    rows = _meters_and_readings(ctx.db, contract.id).all()
    return History(
        contract, list({meter.id: meter for meter, _ in rows}.values()), [reading for _, reading in rows if reading]
    )
