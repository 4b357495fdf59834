"""What was arranged about a contract's money, and what every bill and debit must respect."""

from datetime import date
from typing import Literal

from sqlalchemy import Executable
from sqlmodel import AutoString, Field, SQLModel, col, select

from app.contracts.models import Contract
from app.platform.context import Context
from app.platform.database import Row
from app.platform.prepared import prepared
from app.rules import arrears as rules


class PayoutAccount(SQLModel, table=True):
    """Where the customer wants refunds."""

    contract_id: int = Field(primary_key=True, foreign_key="contract.id")
    holder: str
    iban: str


class Dispute(Row, table=True):
    """An amount that the customer contests, with us or at the arbitration body."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    cents: int
    settled: bool = False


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


def disputed_cents(ctx: Context, contract: Contract) -> int:
    return sum(dispute.cents for dispute in disputes_of(ctx, contract))
