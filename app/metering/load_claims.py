"""Whose quarter-hours they are. They are stored by market location, and belong to whoever was supplied there that day.

Values often come before their contract does, so those of nobody are kept for a while, and staff are told.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Executable
from sqlalchemy.orm import aliased
from sqlmodel import and_, case, col, delete, or_, select, update

from app.contracts.models import Contract
from app.i18n import N_
from app.metering.load_days import LoadDay, load_days
from app.metering.models import Meter
from app.platform.context import NOBODY, Context, Portal
from app.platform.due import due_query, today_minus
from app.platform.tasks import TaskKind
from app.rules.periods import Period

UNCLAIMED_KEPT_FOR = timedelta(days=90)
STRAY_CURVES = TaskKind("curves", N_("Viertelstundenwerte ohne Vertrag oder Smart Meter"))
_TIME_TO_LOOK = timedelta(days=7)


class Stray(NamedTuple):
    """A market location's days that fit no contract, or whose `contract_id` has no smart meter on them."""

    market_location_id: str
    first: date
    last: date
    days: int
    contract_id: int | None
    erase_date: date | None = None


def supply_period(contract: Contract) -> Period | None:
    """None if it was never supplied. Without an end, it runs until `Contract.NEVER`."""
    last = contract.end_date or Contract.NEVER
    supplied = contract.state == "concluded" or (contract.state != "ordered" and contract.end_date)
    return Period(contract.supply_from, last) if supplied and contract.supply_from <= last else None


def own_days(ctx: Context, contract: Contract, period: Period) -> list[LoadDay]:
    """The stored days of `period` that this contract may be shown, oldest first.

    Never those before or after its supply, nor those that another contract claims as well: both would bill them.
    """
    supply, location = supply_period(contract), contract.market_location_id
    if not (supply and location and period.first <= supply.last and supply.first <= period.last):
        return []
    days = load_days(ctx, location, Period(max(period.first, supply.first), min(period.last, supply.last)))
    others = others_periods(ctx, contract) if days else []
    return [each for each in days if not any(each.day in other for other in others)]


def others_periods(ctx: Context, contract: Contract) -> list[Period]:
    """When other contracts were supplied at its market location."""
    if not contract.market_location_id:
        return []
    there = select(Contract).where(Contract.market_location_id == contract.market_location_id)
    others = ctx.db.exec(there.where(Contract.id != contract.id))
    return [period for other in others if (period := supply_period(other))]


def _holds_days(contract: Any) -> ColumnElement[bool]:
    """An open order does, since its supply may be confirmed late."""
    return or_(col(contract.state).in_(("ordered", "concluded")), col(contract.end_date).is_not(None))


def _covers(contract: Any) -> ColumnElement[bool]:
    return and_(
        contract.market_location_id == LoadDay.market_location_id,
        contract.supply_from <= LoadDay.day,
        or_(col(contract.end_date).is_(None), contract.end_date >= LoadDay.day),
        _holds_days(contract),
    )


def _claimed() -> ColumnElement[bool]:
    return select(Contract.id).where(_covers(Contract)).exists()


def strays(ctx: Context) -> list[Stray]:
    """Of all that is stored."""
    location = col(LoadDay.market_location_id)
    plain_meter = select(Meter.id).where(Meter.contract_id == Contract.id, ~col(Meter.smart)).exists()
    surely_fits = select(Contract.id).where(_covers(Contract), ~plain_meter).exists()
    days, since = defaultdict[str, set[date]](set), dict[str, date]()
    for at, day, found_on in ctx.db.exec(
        select(location, col(LoadDay.day), col(LoadDay.unclaimed_date)).where(~surely_fits)
    ):
        days[at].add(day)
        if found_on:
            since[at] = min(found_on, since.get(at, found_on))
    return [
        each
        if each.contract_id
        else each._replace(erase_date=since.get(each.market_location_id, ctx.today) + UNCLAIMED_KEPT_FOR)
        for each in strays_among(ctx, days)
    ]


def strays_among(ctx: Context, days: Mapping[str, Iterable[date]]) -> list[Stray]:
    """Of these days, by market location. They need not be stored."""
    locations, meters = sorted(days), defaultdict[str, list[tuple[Contract, Meter]]](list)
    query = (
        select(Contract, Meter).where(Meter.contract_id == Contract.id, _holds_days(Contract)).order_by(col(Meter.id))
    )
    for start in range(0, len(locations), 500):
        for contract, meter in ctx.db.exec(
            query.where(col(Contract.market_location_id).in_(locations[start : start + 500]))
        ):
            meters[contract.market_location_id].append((contract, meter))
    found = []
    for location in locations:
        misfits = defaultdict[int | None, list[date]](list)
        for day in days[location]:
            there = [pair for pair in meters[location] if pair[0].supply_from <= day <= (pair[0].end_date or day)]
            if not _has_smart_meter([meter for _contract, meter in there], day):
                misfits[there[0][0].id if there else None].append(day)
        found += [Stray(location, min(own), max(own), len(own), contract_id) for contract_id, own in misfits.items()]
    return found


def _has_smart_meter(meters: list[Meter], day: date) -> bool:
    """`meters` are oldest first. On the day of an exchange either will do."""
    for meter in meters:
        if day <= (meter.removed_date or day) and (meter.smart or meter.removed_date != day):
            return meter.smart
    return False


def tell_staff(ctx: Context) -> None:
    STRAY_CURVES.open(ctx, NOBODY, 0, due=ctx.today + _TIME_TO_LOOK)


@due_query(by=today_minus(UNCLAIMED_KEPT_FOR))
def _locations_with_news(by: date) -> Executable:
    """A day has been claimed, has lost its claim, or has been unclaimed for long enough."""
    since = col(LoadDay.unclaimed_date)
    news = case((_claimed(), since.is_not(None)), else_=since.is_(None) | (since <= by))
    return select(LoadDay.market_location_id).where(news).distinct()


def erase_unclaimed(portal: Portal) -> int:
    """The time runs from when a day is found unclaimed, so that a slip in a contract erases nothing at once."""
    location, since = col(LoadDay.market_location_id), col(LoadDay.unclaimed_date)
    with portal.reading() as ctx:
        locations = _locations_with_news(ctx)
    erased = 0
    for each in locations:
        with portal.transaction() as ctx:
            db, here = ctx.db.connection(), update(LoadDay).where(location == each)
            db.execute(here.where(since.is_not(None), _claimed()).values(unclaimed_date=None))
            if db.execute(here.where(since.is_(None), ~_claimed()).values(unclaimed_date=ctx.today)).rowcount:
                tell_staff(ctx)
            erased += db.execute(
                delete(LoadDay).where(location == each, since <= ctx.today - UNCLAIMED_KEPT_FOR)
            ).rowcount
        portal.let_others_write()
    with portal.reading() as ctx:
        settled = STRAY_CURVES.is_open(ctx, 0) and not strays(ctx)
    if settled:
        with portal.transaction() as ctx:
            STRAY_CURVES.close(ctx, 0)
    return erased


def erase_with_contracts(ctx: Context, doomed: ColumnElement[bool]) -> None:
    """The days of the contracts that are about to be erased, unless another contract has them too."""
    other = aliased(Contract)
    for contract in ctx.db.exec(select(Contract).where(doomed, Contract.market_location_id != "")).all():
        if supply := supply_period(contract):
            shared = select(other.id).where(_covers(other), other.id != contract.id).exists()
            own = col(LoadDay.market_location_id) == contract.market_location_id
            ctx.db.connection().execute(
                delete(LoadDay).where(own, col(LoadDay.day).between(supply.first, supply.last), ~shared)
            )
