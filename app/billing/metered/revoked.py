"""Billed quarter-hours that nothing backs any more: their message was cancelled, or the market location was wrong.

New values are billed as a correction by themselves. Until they come, staff have a task.
"""

from collections.abc import Iterable
from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing.metered import billed
from app.billing.metered.corrections import REACH_BACK
from app.billing.metered.values import ESTIMATED, Day
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.metering.load_days import MISSING, PRELIMINARY, LoadDay, load_days
from app.platform import tasks
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.models import Task
from app.platform.rendering import formatting
from app.rules.periods import Period

REVOKED = N_("Abgerechnete Viertelstundenwerte gelten nicht mehr: neue anfordern oder Rechnung berichtigen")
_TIME_TO_ASK = timedelta(days=7)


def set_market_location(ctx: Context, contract: Contract, market_location_id: str) -> None:
    old, contract.market_location_id = contract.market_location_id, market_location_id
    if old and old != market_location_id:
        _tell_staff(ctx, contract)


def after_cancellation(ctx: Context, locations: Iterable[str]) -> None:
    for location in sorted(set(locations)):
        for contract in ctx.db.exec(select(Contract).where(Contract.market_location_id == location)).all():
            _tell_staff(ctx, contract)


@due_query()
def contracts_with_task() -> Executable:
    told = select(Task.contract_id).where(Task.title == REVOKED, col(Task.done_at).is_(None))
    return told.where(col(Task.contract_id).is_not(None))


def close_if_settled(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    return not _revoked_days(ctx, contract) and tasks.drop_chores(ctx, contract.about, REVOKED)


def _tell_staff(ctx: Context, contract: Contract) -> None:
    if days := _revoked_days(ctx, contract):
        tasks.drop_chores(ctx, contract.about, REVOKED)
        detail = formatting.period(Period(days[0], days[-1]))
        tasks.add_chore(ctx, contract.about, REVOKED, due=ctx.today + _TIME_TO_ASK, detail=detail)


def _revoked_days(ctx: Context, contract: Contract) -> list[date]:
    period = Period(REACH_BACK.after(ctx.today), ctx.today)
    days = billed.as_they_stand(ctx, contract, period) if contract.billed_from else []
    stored = {row.day: row for row in load_days(ctx, contract.market_location_id, period)} if days else {}
    return [each.day for each in days if _is_revoked(each, stored.get(each.day))]


def _is_revoked(day: Day, stored: LoadDay | None) -> bool:
    states = stored.states if stored else MISSING * len(day.states)
    return any(
        then != ESTIMATED and now in (MISSING, PRELIMINARY) for then, now in zip(day.states, states, strict=True)
    )
