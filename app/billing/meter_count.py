"""The meter's figures for one bill. It starts on the very figure that the meter's last bill ended on.

That figure is stored in the last bill, and no reading moves it. The end is the best that is known today, so whatever
came in between flows into this bill.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

from app.billing.bill_figures import MeterStretch
from app.billing.metered.tally import ROUNDING_KWH, Tally
from app.billing.models import Bill
from app.billing.queries import standing_bills
from app.metering import adjoining, counting, reading_requests
from app.metering.history import History
from app.metering.models import SOURCES, Meter, Reading
from app.platform.context import Context
from app.rules.curve import Curve, Kwh, Point
from app.rules.identifiers import number_key
from app.rules.periods import DAY, Period

# Across a longer gap, the last tenant's figure says too little about the next one's start to estimate from.
SHORT_GAP = timedelta(days=31)
HANDED_OVER = "Endstand des vorherigen Vertrags"
BY_QUARTER_HOURS = counting.BY_QUARTER_HOURS

Break = Literal["contradicted", "handover"]


@dataclass(frozen=True)
class Count:
    """`curve` shares the use out over the period. `known` has the adjoining contracts' readings too, and
    `calculated` are the boundaries that are not stored yet."""

    stretches: list[MeterStretch]
    curve: Curve
    known: History
    calculated: list[Reading]
    broken: Break | None


@dataclass(frozen=True)
class _Boundary:
    reading: Reading
    how: str


def count(ctx: Context, stored: History, period: Period, last_bill: Bill | None, tally: Tally | None = None) -> Count:
    """The stretches that the `tally` has counted move the meter by its kWh, and it learns how the register differs."""
    contract = stored.contract
    predecessor = adjoining.before(ctx, stored) if contract.billed_until in (None, contract.supply_from - DAY) else None
    known = _with_adjoining(ctx, stored, predecessor)
    calculated: list[Reading] = []
    start, broken = _after_own_bill(ctx, known, last_bill) if last_bill else _after_predecessor(ctx, known, predecessor)
    if start and not last_bill and not _at(stored, start.reading.read_date, stored.meters[0]):
        calculated.append(start.reading)
    if start and not any(each.meter_id == start.reading.meter_id for each in known.guiding_readings):
        known = counting.including(known, start.reading)

    def boundary(day: date, meter: Meter) -> _Boundary | None:
        reading = _at(stored, day, meter)
        if reading is None or (reading.source == "estimate" and all(each is not reading for each in known.readings)):
            kwh = known.curve.shown_at(day, meter.id)
            if kwh is None:
                return None
            calculated.append(reading := _figure(ctx, known, meter, day, kwh, reading_requests.basis(known, day)))
        return _Boundary(reading, "Zählerwechsel" if reading.exchange else SOURCES[reading.source])

    stretches, points = [], list[Point]()
    for part in period.cut_before(meter.removed_date + DAY for meter in stored.meters if meter.removed_date):
        meter = stored.meter_on(part.first - DAY)
        first = start if part.first == period.first else None
        metered = tally is not None and part in tally.stretches
        if tally and metered:
            is_read = any(
                (each.meter_id, each.read_date) == (meter.id, part.first - DAY) for each in known.true_readings
            )
            first = first or (boundary(part.first - DAY, meter) if is_read else None)
            first, last = _Metered(ctx, known, meter, part, tally, calculated).boundaries(first, boundary)
        else:
            first, last = first or boundary(part.first - DAY, meter), boundary(part.last, meter)
        if first and last:
            broken = "contradicted" if known.contradict(first.reading, last.reading) else broken
            points += map(known.point, _between(known, first.reading, last.reading))
        stretches.append(
            MeterStretch(
                number=meter.number,
                period=part,
                start=first.reading.kwh if first else None,
                start_how=first.how if first else "unbekannt",
                end=last.reading.kwh if last else None,
                end_how=last.how if last else "unbekannt",
                metered=metered,
            )
        )
    return Count(stretches, Curve(points, known.yearly_kwh, contract.supply_from - DAY), known, calculated, broken)


@dataclass(frozen=True)
class _Metered:
    """A meter's stretch whose kWh come from quarter-hours. It adds the figures that it works out to `calculated`."""

    ctx: Context
    known: History
    meter: Meter
    part: Period
    tally: Tally
    calculated: list[Reading]

    def boundaries(
        self, first: _Boundary | None, by_readings: Callable[[date, Meter], _Boundary | None]
    ) -> tuple[_Boundary | None, _Boundary | None]:
        part, known, advance, read = self.part, self.known, self.tally.advance(self.part), self._deciding_reading()
        since = self.tally.after(read.read_date, part) if read else 0
        if first is None:
            if read is None:
                return None, None
            start = read.kwh[0] + since - advance
            return self._kept(self._figure(part.first - DAY, start)) if start >= 0 else None, self._end(read, since)
        own, start_point = self._figure(part.last, first.reading.kwh[0] + advance), known.point(first.reading)
        if read:
            beyond = start_point.advance_to(known.point(read))[0] + since - advance
            if read.read_date == part.last or abs(beyond) > ROUNDING_KWH:
                decides = abs(beyond) > ROUNDING_KWH or self._closes
                self.tally.reconcile(part, beyond, read=part.last if decides else None)
                return first, self._end(read, since)
        others = (
            each for each in known.true_readings if each.meter_id == self.meter.id and each.read_date != part.last
        )
        refuted = any(known.contradict(each, own) for each in others if each.read_date >= part.first)
        if (refuted or advance < 0) and (last := by_readings(part.last, self.meter)):
            beyond = start_point.advance_to(known.point(last.reading))[0] - advance
            self.tally.reconcile(part, beyond, read=part.last)
            return first, last
        return first, self._kept(own)

    @property
    def _closes(self) -> bool:
        return self.part.last in (self.known.contract.end_date, self.meter.removed_date)

    def _deciding_reading(self) -> Reading | None:
        """A customer reads at any hour, so theirs decides only where no later bill could put the count right."""
        part = self.part
        own = (each for each in self.known.true_readings if each.meter_id == self.meter.id and each.read_date in part)
        sure = (
            each
            for each in own
            if each.source == "operator" or (each.read_date == part.last and (self._closes or each.source == "staff"))
        )
        return max(sure, key=lambda each: (each.read_date, each.exchange), default=None)

    def _end(self, read: Reading, since: int) -> _Boundary:
        if read.read_date == self.part.last and read.id:
            return _Boundary(read, "Zählerwechsel" if read.exchange else SOURCES[read.source])
        return self._kept(self._figure(self.part.last, read.kwh[0] + since))

    def _figure(self, day: date, kwh: int) -> Reading:
        shown = kwh % 10**self.meter.digits if self.meter.digits else max(kwh, 0)
        return _figure(self.ctx, self.known, self.meter, day, (shown,), BY_QUARTER_HOURS)

    def _kept(self, figure: Reading) -> _Boundary:
        """Beside a true reading of the same day it is stored for the record only."""
        same_day = _at(self.known, figure.read_date, self.meter)
        figure.state = "replaced" if same_day and same_day.is_true and same_day.id else "counts"
        self.calculated.append(figure)
        return _Boundary(figure, BY_QUARTER_HOURS)


def _at(history: History, day: date, meter: Meter) -> Reading | None:
    """On the day of an exchange, the figure that the fitter noted."""
    own = [
        each for each in history.readings if (each.state, each.meter_id, each.read_date) == ("counts", meter.id, day)
    ]
    return max(own, key=lambda each: (each.exchange, each.id or 0), default=None)


def _figure(ctx: Context, history: History, meter: Meter, day: date, kwh: Kwh, basis: str = "") -> Reading:
    return Reading(
        contract_id=history.contract.id,
        meter_id=meter.id,
        read_date=day,
        wh=tuple(value * 1000 for value in kwh),
        source="estimate",
        state="counts",
        received_at=ctx.now,
        basis=basis,
    )


def _between(history: History, first: Reading, last: Reading) -> list[Reading]:
    """The two boundaries, and the readings inside that fit both."""
    inside = (
        each
        for each in history.guiding_readings
        if each.meter_id == first.meter_id and first.read_date < each.read_date < last.read_date
    )
    return [
        first,
        *(each for each in inside if not any(history.contradict(each, boundary) for boundary in (first, last))),
        last,
    ]


def _after_own_bill(ctx: Context, history: History, bill: Bill) -> tuple[_Boundary | None, Break | None]:
    stretch, day = bill.statement.meters[-1], bill.last_date
    named = (each for each in reversed(history.meters) if each.number_key == number_key(stretch.number))
    meter = next(named, history.meter_on(stretch.period.first - DAY))
    if meter.removed_date and meter.removed_date <= day:
        closing = _at(history, meter.removed_date, meter)
        fits = meter.removed_date == day and (closing is None or closing.kwh == stretch.end)
        return None, None if fits else "contradicted"
    kwh = stretch.end or _caught_up(ctx, history, meter, day)
    return (
        _Boundary(_figure(ctx, history, meter, day, kwh), stretch.end_how if stretch.end else SOURCES["estimate"])
        if kwh
        else None
    ), None


def _caught_up(ctx: Context, history: History, meter: Meter, day: date) -> Kwh | None:
    """Bills for an unread meter have no figures. Once one of their time is known, their kWh count from it."""
    if not any(each.read_date <= day for each in history.seen_readings):
        return None
    blind = [bill for bill in standing_bills(ctx, history.contract) if bill.statement.meters[-1].end is None]
    # Quarter-hours were measured, so only a reading at their very start could add to them.
    is_read = any(each.read_date == blind[-1].first_date - DAY for each in history.true_readings)
    if not is_read and all(each.metered for bill in blind for each in bill.statement.meters):
        return None
    start = history.curve.shown_at(blind[-1].first_date - DAY, meter.id)
    return start and tuple(map(sum, zip(start, *(bill.statement.kwh for bill in blind), strict=True)))


def _after_predecessor(
    ctx: Context, history: History, earlier: History | None
) -> tuple[_Boundary | None, Break | None]:
    """Where the two contracts disagree about the same instant, staff choose whether to correct the earlier one."""
    on_same_meter = earlier and not earlier.ends_with_exchange
    bills = standing_bills(ctx, earlier.contract, most=1) if earlier and on_same_meter else []
    day, meter = history.contract.supply_from - DAY, history.meters[0]
    if (
        not bills
        or bills[0].last_date != day
        or not (kwh := bills[0].statement.meters[-1].end)
        or meter.removed_date == day
    ):
        return None, None
    own = _at(history, day, meter)
    disagree = own is not None and own.is_true and own.kwh != kwh
    return _Boundary(_figure(ctx, history, meter, day, kwh, HANDED_OVER), HANDED_OVER), "handover" if disagree else None


def _with_adjoining(ctx: Context, history: History, earlier: History | None) -> History:
    """Adds copies, which are never stored, of the readings just outside the contract."""
    contract, later = history.contract, adjoining.after(ctx, history) if history.contract.end_date else None
    outside: list[tuple[Reading, Meter, bool]] = []
    if earlier:
        is_near = contract.supply_from - (earlier.contract.end_date or date.min) <= SHORT_GAP
        outside += [(each, history.meters[0], is_near) for each in _outermost(earlier, -1)]
    if later and later.contract.supply_from - (contract.end_date or date.min) <= SHORT_GAP:
        outside += [(each, history.last_meter, True) for each in _outermost(later, 0)]
    for reading, meter, is_near in outside:
        copy = _figure(ctx, history, meter, reading.read_date, reading.kwh)
        copy.source = reading.source
        if is_near or (history.curve.shown_at(copy.read_date, meter.id) or copy.kwh) < copy.kwh:
            history = _with_copy(history, copy)
    return history


def _outermost(history: History, side: Literal[0, -1]) -> list[Reading]:
    """Of its first or last meter: the first or last true reading, and the figure that a bill has at that end."""
    meter = history.last_meter if side else history.meters[0]
    own = [each for each in history.readings if each.state == "counts" and each.meter_id == meter.id]
    groups = ([each for each in own if each.is_true], [each for each in own if each.billed])
    return [group[side] for group in groups if group]


def _with_copy(history: History, copy: Reading) -> History:
    """The contract's own readings go first, but its unbilled estimates give way to a true one."""
    own = [each for each in history.readings if each.state == "counts" and each.meter_id == copy.meter_id]
    outdated = [each for each in own if copy.is_true and each.source == "estimate" and each.id and not each.billed]
    outdated = [each for each in outdated if copy.read_date >= each.read_date - counting.NEAR]
    kept = [each for each in own if all(each is not other for other in outdated)]
    if any(each.read_date == copy.read_date or history.contradict(each, copy) for each in kept):
        return history
    rest = [each for each in history.readings if all(each is not other for other in outdated)]
    return counting.including(replace(history, readings=rest), copy)
