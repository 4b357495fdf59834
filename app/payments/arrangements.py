"""What was arranged about a contract's money, and what every bill and debit must respect."""

from collections.abc import Collection
from datetime import date
from typing import Literal

from sqlalchemy import Executable, false
from sqlmodel import AutoString, Field, SQLModel, col, select

from app.contracts.models import Contract
from app.payments.account import account_of
from app.payments.models import Entry
from app.platform.context import Context
from app.platform.storage.database import Row
from app.platform.storage.prepared import prepared
from app.rules import arrears as rules


class PayoutAccount(SQLModel, table=True):
    """Where the customer wants refunds."""

    contract_id: int = Field(primary_key=True, foreign_key="contract.id")
    holder: str
    iban: str = Field(index=True)


class Dispute(Row, table=True):
    """An amount that the customer contests, with us or at the arbitration body.

    An objection `request_id` names the claim `entry_id`, of which `open_cents` were open on receipt, or the price rise
    from `rise_date`. If `monthly`, the amount arises anew with each month since that day.
    """

    contract_id: int = Field(foreign_key="contract.id", index=True)
    cents: int
    settled: bool = False
    request_id: int | None = Field(default=None, foreign_key="request.id", index=True)
    entry_id: int | None = Field(default=None, foreign_key="entry.id", index=True)
    open_cents: int = Field(default=0, sa_column_kwargs={"server_default": "0"})
    rise_date: date | None = None
    monthly: bool = Field(default=False, sa_column_kwargs={"server_default": false()})


class PaymentPlan(Row, table=True):
    contract_id: int = Field(foreign_key="contract.id", index=True)
    cents: int
    state: Literal["offered", "accepted", "ended"] = Field(default="offered", sa_type=AutoString)
    months: int
    accepted_date: date | None = None


@prepared
def _open_disputes(contract_id: int) -> Executable:
    return select(Dispute).where(Dispute.contract_id == contract_id, col(Dispute.settled).is_(False))


def disputes_of(ctx: Context, contract: Contract) -> list[Dispute]:
    return list(_open_disputes(ctx.db, contract.id))


@prepared
def _live_plan(contract_id: int) -> Executable:
    return select(PaymentPlan).where(PaymentPlan.contract_id == contract_id, PaymentPlan.state != "ended")


def plan_of(ctx: Context, contract: Contract) -> PaymentPlan | None:
    return next(iter(_live_plan(ctx.db, contract.id).all()), None)


def plan_rates(plan: PaymentPlan | None) -> list[tuple[date, int]]:
    return rules.rates(plan.cents, plan.months, plan.accepted_date) if plan and plan.accepted_date else []


def deferred_cents(ctx: Context, contract: Contract) -> int:
    return sum(cents for day, cents in plan_rates(plan_of(ctx, contract)) if day >= ctx.today)


def disputed_cents(ctx: Context, contract: Contract, *, without: Collection[int] = ()) -> int:
    """`without` are claims whose disputes do not count."""
    return sum(cents_of(ctx, contract, each) for each in disputes_of(ctx, contract) if each.entry_id not in without)


def carry_dispute_over(ctx: Context, contract: Contract, reversed_id: int, entry_id: int, cents: int) -> None:
    """An objection passes to the bill of `cents` that replaces its own, and disputes no more than that asks for."""
    for each in disputes_of(ctx, contract):
        if each.entry_id == reversed_id:
            each.entry_id, each.cents = entry_id, min(each.cents, max(cents, 0))
            each.settled = not each.cents


def cents_of(ctx: Context, contract: Contract, dispute: Dispute) -> int:
    if dispute.entry_id:
        # Money that was meant for something else may have cleared the claim since, so it counts as on receipt.
        still_open = account_of(ctx, contract).open_of(ctx.db.get_one(Entry, dispute.entry_id))
        return min(dispute.cents, max(dispute.open_cents, still_open))
    if dispute.monthly and dispute.rise_date:
        first, last = dispute.rise_date, min(ctx.today, contract.end_date or date.max)
        return dispute.cents * max(12 * (last.year - first.year) + last.month - first.month + 1, 0)
    return dispute.cents
