"""A bill credits the module of § 14a EnWG for just the days on which it was granted. Or staff have a task."""

import json
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cache
from typing import Any

from sqlalchemy import Connection, Select, Text, cast, select

from app.auditing.finding import Finding
from app.auditing.rows import ROWS_AT_ONCE, columns
from app.i18n import _
from app.platform.rendering.formatting import short_day

# Module 3 comes on top of module 1.
_LINE_OF = {1: "module_1", 2: "module_2", 3: "module_1"}


def billed_as_granted(db: Connection, contract_id: int | None) -> Iterator[Finding]:
    query, contract = _bills_with_modules(), columns("contract")
    for row in db.execute(query.where(contract.id == contract_id) if contract_id else query):
        granted = {
            (day, _LINE_OF[module])
            for day in _days(row.first_date, row.last_date)
            if (module := next((module for first, module in reversed(row.modules or ()) if first <= day), None))
        }
        credited = _credited(row.statement)
        if granted != credited:
            granted = _with_grid_fee(db, row.id, granted)
        if apart := granted ^ credited:
            text = _("{bill} passt am {day} nicht zum § 14a-Modul.", bill=row.bill, day=short_day(min(apart)[0]))
            yield Finding(row.number, "bill", text, row.id)


@cache
def _bills_with_modules() -> Select[Any]:
    contract, bill, task = columns("contract"), columns("bill"), columns("task")
    in_hand = select(task.id).where(
        task.contract_id == contract.id, task.done_at.is_(None), task.title.endswith(": Rechnung berichtigen")
    )
    ever = contract.modules.is_not(None)
    query = select(
        contract.id,
        contract.number,
        contract.modules,
        bill.number.label("bill"),
        bill.first_date,
        bill.last_date,
        cast(bill.statement, Text).label("statement"),
    ).where(ever, bill.contract_id == contract.id, ~bill.reversed, bill.reverses_id.is_(None), ~in_hand.exists())
    return query.execution_options(yield_per=ROWS_AT_ONCE)


def _with_grid_fee(db: Connection, contract_id: int, days: set[tuple[date, str]]) -> set[tuple[date, str]]:
    """In a tariff without grid use (§ 41a(3) EnWG), the grid operator credits the module itself."""
    agreement, kept = columns("agreement"), columns("keptterms")
    query = select(agreement.start_date, kept.content).where(
        agreement.contract_id == contract_id, agreement.state == "concluded", kept.digest == agreement.terms_digest
    )
    newest_first = [
        (first, "grid" not in json.loads(content)["tariff"]["prices"][0].get("without", ()))
        for first, content in db.execute(query.order_by(agreement.id.desc()))
    ]
    return {each for each in days if next((has for first, has in newest_first if first <= each[0]), True)}


def _credited(statement: str) -> set[tuple[date, str]]:
    try:
        return {
            (day, line["kind"])
            for line in json.loads(statement)["lines"]
            if line["kind"] in _LINE_OF.values()
            for day in _days(*(date.fromisoformat(line["period"][edge]) for edge in ("first", "last")))
        }
    except (ValueError, LookupError, TypeError):
        return set()


def _days(first: date, last: date) -> Iterator[date]:
    return (first + timedelta(days=count) for count in range((last - first).days + 1))
