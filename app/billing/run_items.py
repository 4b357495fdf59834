"""Noting where each due bill stands. It is stored with the work itself, so a run that breaks off still adds up.

Nothing here enters the audit trail, which feeds the API's events and the webhooks.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing import holding, schedule, withdrawn
from app.billing.drafting import HOLDS, Draft
from app.billing.models import Bill, BillingRun, ItemState, RunItem
from app.billing.queries import cycle_choices
from app.contracts.models import Contract
from app.i18n import N_
from app.platform import tasks
from app.platform.context import Context
from app.platform.models import Task
from app.platform.rendering.labels import Labels
from app.platform.storage.database import insert_missing
from app.platform.storage.prepared import prepared
from app.rules.cycles import BillingPeriod
from app.rules.periods import DAY

OUTLIERS = Labels(
    "OUTLIERS",
    high_use=N_("Verbrauch stark gestiegen"),
    low_use=N_("Verbrauch stark gesunken"),
    large_result=N_("Ergebnis über drei Abschlägen"),
)
USUAL_WITHIN = Decimal("0.5")
USUAL_INSTALMENTS = 3


@prepared
def _open(contract_id: int) -> Executable:
    query = select(RunItem).where(RunItem.contract_id == contract_id, RunItem.until_date == RunItem.OPEN)
    return query.order_by(col(RunItem.first_date))


def open_items(ctx: Context, contract: Contract) -> list[RunItem]:
    return list(_open(ctx.db, contract.id))


def held(ctx: Context, contract: Contract) -> RunItem | None:
    return next((item for item in open_items(ctx, contract) if item.state == "held"), None)


def note(ctx: Context, contract: Contract, reason: str, ripe: Draft | None = None) -> None:
    """Why the contract's next bill is not issued. Later periods that are over wait behind it."""
    periods = list(_ended_periods(ctx, contract))
    state: ItemState = "held" if reason in holding.HELD_FOR else "waiting"
    wanted = [_item(ctx, contract, due, state, reason, ripe) for due in periods[:1]]
    wanted += [_item(ctx, contract, due, "waiting", "earlier", None) for due in periods[1:]]
    stored = {_gist(item): item for item in open_items(ctx, contract)}
    for item in wanted:
        if stored.pop(_gist(item), None) is None:
            ctx.db.add(item)
    for outdated in stored.values():
        outdated.until_date = ctx.today
    _keep_task(ctx, contract, wanted[0] if wanted else None)


def note_issued(ctx: Context, contract: Contract, ripe: Draft, bill: Bill, *, state: ItemState, released: bool) -> None:
    for item in open_items(ctx, contract):
        item.until_date, item.bill_id = ctx.today, bill.id if item.digest == ripe.digest else None
    issued = _item(ctx, contract, ripe.due, state, "released" if released else "", ripe)
    issued.until_date, issued.bill_id = ctx.today + DAY, bill.id
    ctx.db.add(issued)
    if ctx.db.get(BillingRun, ctx.today) is None:
        insert_missing(ctx.db, BillingRun(run_date=ctx.today))


def outlier(contract: Contract, ripe: Draft) -> str:
    """A key of `OUTLIERS`, or nothing. Use is compared with the last bill's, or else the order's."""
    change = ripe.statement.yearly_kwh - ripe.usual_kwh
    if abs(change) > USUAL_WITHIN * ripe.usual_kwh:
        return "high_use" if change > 0 else "low_use"
    large = abs(ripe.statement.result) > USUAL_INSTALMENTS * contract.instalment_cents
    return "large_result" if ripe.instalment_ids and large else ""


def _ended_periods(ctx: Context, contract: Contract) -> Iterator[BillingPeriod]:
    if contract.state == "concluded" or (contract.state == "withdrawn" and contract.end_date):
        choices, until = cycle_choices(ctx, contract), contract.billed_until
        while (due := schedule.period_after(contract, choices, until)) and due.period.last < ctx.today:
            yield due
            until = due.period.last


def _item(
    ctx: Context, contract: Contract, due: BillingPeriod, state: ItemState, reason: str, ripe: Draft | None
) -> RunItem:
    item = RunItem(
        contract_id=contract.id,
        first_date=due.period.first,
        last_date=due.period.last,
        deadline=holding.deadline(contract, due),
        since_date=ctx.today,
        until_date=RunItem.OPEN,
        state=state,
        reason=reason,
        limit_cents=holding.limit_cents(ctx),
    )
    if ripe and state != "waiting":
        says = ripe.statement
        item.digest, item.kwh, item.gross_cents, item.result_cents = ripe.digest, sum(says.kwh), says.gross, says.result
        item.estimated, item.outlier = bool(says.estimate), outlier(contract, ripe)
    return item


def _gist(item: RunItem) -> tuple[date, date, date, str, str]:
    return item.first_date, item.last_date, item.deadline, item.reason, item.digest


def _keep_task(ctx: Context, contract: Contract, item: RunItem | None) -> None:
    """Bills that only need their release may be thousands, so they share one task until they are urgent."""
    urgent = item is not None and holding.is_urgent(item, ctx.today)
    if item is None or item.state != "held" or (item.reason == "amount" and not urgent):
        holding.HELD.close(ctx, contract.id)
        return
    kind, due = holding.URGENT if urgent else holding.HELD, min(item.deadline, withdrawn.wait_until(contract))
    detail = (HOLDS if item.reason in HOLDS else holding.HELD_FOR).german(item.reason)
    task = ctx.db.exec(tasks.open_tasks().where(Task.kind == kind.name, Task.subject_id == contract.id)).first()
    if task and task.title == kind.title:
        task.due_date, task.detail = due, detail
    else:
        # A new task, so that having put the old one off does not hide it.
        kind.close(ctx, contract.id)
        kind.open(ctx, contract.about, contract.id, due=due, detail=detail)
