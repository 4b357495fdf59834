"""The columns that the audit reads. Each class is named after its table."""

from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Table
from sqlmodel import SQLModel

# Of a query over the whole town, so that memory does not grow with it.
ROWS_AT_ONCE = 200


class Contract(NamedTuple):
    id: int
    number: str
    state: str
    supply_from: date
    end_date: date | None
    imported_date: date | None
    billed_from: date | None
    billed_until: date | None
    period_end: date | None
    balance_cents: int
    instalment_cents: int
    refund_due_date: date | None
    bonuses: str | None
    bonus_to_pay: bool
    yearly_kwh: str
    modules: str | None
    bands: str | None


class Agreement(NamedTuple):
    id: int
    state: str
    start_date: date
    terms_digest: str


class Entry(NamedTuple):
    id: int
    kind: str
    cents: int
    text: str
    due_date: date
    announced_date: date | None
    announced_cents: int | None
    settles_id: int | None
    reverses_id: int | None


class Clearing(NamedTuple):
    id: int
    credit_id: int
    claim_id: int
    cents: int


class Payout(NamedTuple):
    id: int
    cents: int
    state: str
    bill_entry_id: int | None
    refund_entry_id: int | None


class Instruction(NamedTuple):
    id: int
    run_id: int
    entry_id: int
    mandate_id: int | None
    payment_id: int | None
    line_id: int | None
    day: date
    cents: int
    state: str


class Bill(NamedTuple):
    id: int
    number: str
    first_date: date
    last_date: date
    entry_id: int
    reverses_id: int | None
    reversed: bool
    statement: str
    instalment_ids: str | None


class RunItem(NamedTuple):
    id: int
    first_date: date
    last_date: date
    deadline: date
    since_date: date
    until_date: date
    state: str
    reason: str
    result_cents: int
    limit_cents: int | None
    bill_id: int | None


class Meter(NamedTuple):
    id: int
    number_key: str
    digits: int | None
    removed_date: date | None
    smart: bool
    conventional: bool
    operator: str


class Reading(NamedTuple):
    id: int
    meter_id: int
    read_date: date
    wh: str
    state: str
    exchange: bool


class Task(NamedTuple):
    id: int
    kind: str
    title: str
    done_at: datetime | None


@cache
def table(name: str) -> Table:
    return SQLModel.metadata.tables[name]


def columns(name: str) -> Any:
    return table(name).c
