"""An estimate of the power that was supplied by a day, and was on no bill issued by then (§ 252(1) no. 5 HGB)."""

import json
import zlib
from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import aliased
from sqlmodel import col, func

from app.billing import costs
from app.billing.circumstances import Circumstances
from app.billing.metered import values
from app.billing.models import Bill
from app.contracts.models import Agreement, Contract
from app.i18n import N_
from app.metering.history import history_of
from app.metering.load_days import LoadDay
from app.metering.models import Meter, Reading
from app.platform.context import Context
from app.platform.rendering.labels import Labels
from app.rules import money, pricing, profile
from app.rules.curve import Curve, Kwh, Point
from app.rules.periods import DAY, Period

CONTRACTS_AT_ONCE = 2000
# Contracts that differ by less than this in their period, and in nothing else, are priced together.
ALIKE_KWH = 250
BASES = Labels(
    "UNBILLED_BASES",
    expected=N_("Erwarteter Jahresverbrauch"),
    readings=N_("Zählerstände"),
    quarter_hours=N_("Viertelstundenwerte"),
)
_year_share = lru_cache(maxsize=4096)(profile.year_share)


class Unbilled(NamedTuple):
    tariff: str
    contracts: int
    kwh: int
    net: int


class Item(NamedTuple):
    """One contract on one tariff. `first` is where its unbilled time begins, and `basis` a key of `BASES`."""

    account: str
    tariff: str
    first: date
    last: date
    basis: str
    kwh: int
    net: int


class _Supplied(NamedTuple):
    contract_id: int
    account: str
    period: Period
    basis: str
    kwh: Kwh


@dataclass
class _Spread:
    """So many kWh in the period, spread by the load profile."""

    period: Period
    kwh: Kwh

    def used(self, period: Period) -> Kwh:
        before = profile.weight(Period(self.period.first, period.last)) - profile.weight(period)
        until, whole = before + profile.weight(period), profile.weight(self.period)
        return tuple(money.divide(kwh * until, whole) - money.divide(kwh * before, whole) for kwh in self.kwh)


def on(ctx: Context, day: date) -> list[Unbilled]:
    return by_tariff(items_on(ctx, day))


def by_tariff(items: Iterable[Item]) -> list[Unbilled]:
    sums: dict[str, list[int]] = defaultdict(lambda: [0, 0, 0])
    for item in items:
        for place, each in enumerate((1, item.kwh, item.net)):
            sums[item.tariff][place] += each
    return [Unbilled(tariff, *figures) for tariff, figures in sorted(sums.items())]


def items_on(ctx: Context, day: date) -> list[Item]:
    """By quarter-hours where they are billed, else by readings, and beyond those by the load profile."""
    items, groups, dynamic = list[Item](), defaultdict[object, list[_Supplied]](list), dict[object, bool]()
    for some in _unbilled_periods(ctx, day):
        points = _points(ctx, {row.id: period for row, _agreed, period in some})
        for row, agreed, period in some:
            if row.has_load_days and agreed not in dynamic:
                agreements = ctx.db.get_one(Contract, row.id).agreements
                dynamic[agreed] = any(each.terms.tariff.dynamic for each in agreements)
            metered = row.has_load_days and (row.modules or dynamic[agreed])
            if metered and (own := _by_quarter_hours(ctx, row.id, period)):
                items += own
                continue
            supplied = _supplied(ctx, row, period, points.get(row.id, []))
            groups[agreed, period, tuple(kwh // ALIKE_KWH for kwh in supplied.kwh), str(row.modules)].append(supplied)
    return sorted([*items, *(item for alike in groups.values() for item in _priced_together(ctx, alike))])


def packed(items: Iterable[Item]) -> str:
    """Small enough to be stored with the month's figures."""
    return b64encode(zlib.compress(json.dumps(list(items), default=date.isoformat).encode())).decode()


def unpacked(text: str) -> list[Item]:
    return [
        Item(account, tariff, date.fromisoformat(first), date.fromisoformat(last), *rest)
        for account, tariff, first, last, *rest in json.loads(zlib.decompress(b64decode(text)))
    ]


def _points(ctx: Context, periods: dict[int, Period]) -> dict[int, list[Point] | None]:
    """Each contract's readings from its last bill on. None where it has a late one, which needs its history."""
    if not periods:
        return {}
    names = ("contract_id", "read_date", "meter_id", "wh", "state")
    query = select(*(getattr(Reading, name) for name in names), col(Meter.digits)).where(
        col(Meter.id) == Reading.meter_id,
        col(Reading.contract_id).between(min(periods), max(periods)),
        col(Reading.read_date) >= min(each.first for each in periods.values()) - DAY,
        col(Reading.state).in_(("counts", "late")),
    )
    found, late = defaultdict[int, list[Point]](list), set[int]()
    rows: Iterable[Any] = ctx.db.connection().execute(query)
    for key, day, meter_id, wh, state, digits in rows:
        if key in periods and state == "late":
            late.add(key)
        elif key in periods and day >= periods[key].first - DAY:
            found[key].append(Point(day, meter_id, tuple(each // 1000 for each in wh), digits))
    return {**found, **dict.fromkeys(late)}


def _supplied(ctx: Context, row: Any, period: Period, points: list[Point] | None) -> _Supplied:
    yearly = tuple(row.yearly_kwh)
    if points is None:
        kwh = history_of(ctx, ctx.db.get_one(Contract, row.id)).curve.used(period)
    elif len(points) > 1:
        curve = Curve(points, yearly, period.first - DAY)
        if curve.points[-1].day < period.last or curve.points[0].day >= period.first:
            curve = Curve(points, curve.measured_yearly() or yearly, period.first - DAY)
        kwh = curve.used(period)
    else:
        share = _year_share(period)
        kwh = tuple(money.divide(each * share.numerator, share.denominator) for each in yearly)
        return _Supplied(row.id, row.number, period, "expected", kwh)
    return _Supplied(row.id, row.number, period, "readings", kwh)


def _by_quarter_hours(ctx: Context, contract_id: int, period: Period) -> list[Item]:
    """As its bill would price them, with the gaps filled. Empty if no price of the period depends on them."""
    contract = ctx.db.get_one(Contract, contract_id)
    history = history_of(ctx, contract)
    days = values.of_period(Circumstances(ctx, history), period)
    if not days:
        return []
    whole = len(days) == period.days and len(contract.yearly_kwh) == 1
    use = _Spread(period, (money.divide(sum(sum(each.wh) for each in days), 1000),)) if whole else history.curve
    circumstances = Circumstances(ctx, history, {each.day: (each.wh, each.prices) for each in days})
    return [
        Item(contract.number, terms.tariff.name, period.first, period.last, "quarter_hours", _kwh(quote), _net(quote))
        for terms, quote in costs.price(contract, use, period, circumstances)
    ]


def _priced_together(ctx: Context, alike: Sequence[_Supplied]) -> Iterator[Item]:
    """Their mean is priced, and each gets what its own kWh cost more or less at the mean's energy price."""
    contract, period = ctx.db.get_one(Contract, alike[0].contract_id), alike[0].period
    # Rounded up, so that it has an energy price unless nobody has used any.
    mean = tuple(-(-sum(register) // len(alike)) for register in zip(*(each.kwh for each in alike), strict=True))
    circumstances = Circumstances(ctx, history_of(ctx, contract)) if contract.modules else None
    for terms, quote in costs.price(contract, _Spread(period, mean), period, circumstances):
        kwh, net, name, whole = _kwh(quote), _net(quote), terms.tariff.name, sum(mean) or 1
        energy = money.total(line.amount for line in quote.lines if line.kind == "energy").net
        for each in alike:
            more = sum(each.kwh) - sum(mean)
            own = kwh + money.divide(kwh * more, whole), net + money.divide(energy * more, whole)
            yield Item(each.account, name, period.first, period.last, each.basis, *own)


def _kwh(quote: pricing.Quote) -> int:
    return money.divide(sum(line.wh or line.quantity * 1000 for line in quote.lines if line.kind == "energy"), 1000)


def _net(quote: pricing.Quote) -> int:
    return money.total(line.amount for line in quote.lines).net


def _unbilled_periods(ctx: Context, day: date) -> Iterator[list[tuple[Any, tuple[object, ...], Period]]]:
    reversal, own = aliased(Bill), col(Bill.contract_id) == Contract.id
    undone = select(col(reversal.id)).where(col(reversal.reverses_id) == Bill.id, col(reversal.issued_date) <= day)
    stood = (own, col(Bill.issued_date) <= day, col(Bill.reverses_id).is_(None), ~undone.exists())
    billed = select(func.max(Bill.last_date)).where(*stood).scalar_subquery().label("billed")
    names = ("id", "number", "yearly_kwh", "modules", "supply_from", "end_date", "billed_from", "billed_until")
    sent = select(col(LoadDay.day)).where(col(LoadDay.market_location_id) == Contract.market_location_id)
    query = select(*(getattr(Contract, name) for name in names), billed, sent.exists().label("has_load_days")).where(
        (col(Contract.state) == "concluded") | col(Contract.end_date).is_not(None),
        col(Contract.supply_from) <= day,
        func.coalesce(Contract.imported_date, day) <= day,
    )
    db, after = ctx.db.connection(), 0
    while rows := db.execute(query.where(col(Contract.id) > after).order_by("id").limit(CONTRACTS_AT_ONCE)).all():
        agreed = select(col(Agreement.contract_id), col(Agreement.terms_digest), col(Agreement.start_date)).where(
            col(Agreement.contract_id).between(rows[0].id, rows[-1].id), col(Agreement.state) != "refused"
        )
        agreements, after = defaultdict(list), rows[-1].id
        for key, digest, start in db.execute(agreed.order_by(col(Agreement.id))):
            agreements[key].append((digest, start))
        found = list[tuple[Any, tuple[object, ...], Period]]()
        for row in rows:
            # Before the portal's first bill, an import says how far the old system has billed.
            until = row.billed or (row.billed_from - DAY if row.billed_from else row.billed_until)
            first, last = max(until + DAY if until else date.min, row.supply_from), min(row.end_date or day, day)
            if first <= last:
                terms = tuple((digest, max(start, first)) for digest, start in agreements[row.id])
                found.append((row, terms, Period(first, last)))
        yield found
