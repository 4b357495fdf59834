"""The quarter-hours as each bill priced them. They never change, whatever the meter operator sends later."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Executable, Text, cast
from sqlalchemy.orm import aliased
from sqlmodel import col, select

from app.billing.metered.values import Day
from app.billing.models import Bill, BilledDay
from app.billing.spot.days import SpotDay
from app.contracts.models import Contract
from app.metering.load_days import MISSING, PRELIMINARY, LoadDay
from app.platform.context import Context
from app.platform.storage.database import insert_many
from app.platform.storage.prepared import prepared
from app.rules.periods import Period


def keep(ctx: Context, bill: Bill, days: Sequence[Day], *, taken_back: bool = False) -> None:
    same = {"bill_id": bill.id, "contract_id": bill.contract_id, "taken_back": taken_back}
    insert_many(ctx.db, BilledDay, [vars(each) | same for each in days])


def of_bill(ctx: Context, bill: Bill) -> list[BilledDay]:
    query = select(BilledDay).where(BilledDay.bill_id == bill.id)
    return list(ctx.db.exec(query.order_by(col(BilledDay.day))))


def as_they_stand(ctx: Context, contract: Contract, period: Period) -> list[Day]:
    """Each day as the last bill that stands has it."""
    within = col(BilledDay.day).between(period.first, period.last)
    query = select(BilledDay).where(BilledDay.contract_id == contract.id, within, *_stands())
    rows = ctx.db.exec(query.order_by(col(BilledDay.day)))
    return [Day(row.day, row.wh, row.states, row.prices, row.price_estimated, row.levels) for row in rows]


def _stands() -> tuple[ColumnElement[bool], ...]:
    later, its_bill = aliased(BilledDay), aliased(Bill)
    billed_again = select(col(later.day)).where(
        later.contract_id == BilledDay.contract_id,
        later.day == BilledDay.day,
        later.bill_id > BilledDay.bill_id,
        its_bill.id == later.bill_id,
        col(its_bill.reversed).is_(False),
    )
    own = select(Bill.id).where(Bill.id == BilledDay.bill_id, col(Bill.reversed).is_(False))
    return col(BilledDay.taken_back).is_(False), own.exists(), ~billed_again.exists()


def _is_outdated(since: date) -> tuple[Any, ...]:
    """The database compares the values themselves, so no change can slip through between two clocks."""
    other_values = select(col(LoadDay.day)).where(
        LoadDay.market_location_id == Contract.market_location_id,
        LoadDay.day == BilledDay.day,
        cast(col(LoadDay.wh), Text) != cast(col(BilledDay.wh), Text),
        ~col(LoadDay.states).contains(PRELIMINARY),
        ~col(LoadDay.states).contains(MISSING),
    )
    other_prices = select(col(SpotDay.day)).where(
        SpotDay.day == BilledDay.day,
        cast(col(BilledDay.prices), Text).not_in([cast(col(SpotDay.prices), Text), "[]"]),
    )
    differs = other_values.correlate(Contract, BilledDay).exists() | other_prices.correlate(BilledDay).exists()
    return Contract.id == BilledDay.contract_id, BilledDay.day >= since, differs, *_stands()


@prepared
def _outdated_days(contract_id: int, since: date) -> Executable:
    return select(col(BilledDay.day)).where(BilledDay.contract_id == contract_id, *_is_outdated(since))


def outdated_days(ctx: Context, contract: Contract, since: date) -> list[date]:
    return list(_outdated_days(ctx.db, contract.id, since))


@prepared
def _ended_and_outdated(since: date) -> Executable:
    ended = Contract.period_end == Contract.NEVER
    return select(BilledDay.contract_id).where(ended, *_is_outdated(since)).distinct()


def ended_and_outdated(ctx: Context, since: date) -> list[int]:
    """The contracts that have had their final bill."""
    return sorted(_ended_and_outdated(ctx.db, since))
