from collections.abc import Container
from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, select

from app.collection.models import Dunning
from app.contracts.models import Contract
from app.payments import ledger
from app.payments.arrangements import PaymentPlan
from app.payments.arrangements import disputes_of as disputes_of
from app.payments.arrangements import plan_of as plan_of
from app.payments.models import Instruction
from app.payments.queries import live_mandate
from app.platform.context import Context
from app.platform.storage.prepared import prepared

# The kinds of period whose letters a disconnection needs.
REMINDER_KIND, THREAT_KIND, ANNOUNCEMENT_KIND, OFFER_KIND = "reminder", "threat", "announcement", "plan_offer"


@prepared
def _open_dunning(contract_id: int) -> Executable:
    return select(Dunning).where(Dunning.contract_id == contract_id, col(Dunning.closed_date).is_(None))


def dunning_of(ctx: Context, contract: Contract) -> Dunning | None:
    return next(iter(_open_dunning(ctx.db, contract.id).all()), None)


@prepared
def _dunnings(ids: list[int]) -> Executable:
    return select(Dunning.contract_id, col(Dunning.closed_date)).where(col(Dunning.contract_id).in_(ids))


def contracts_in_dunning(ctx: Context, contract_ids: list[int]) -> set[int]:
    return {contract_id for contract_id, closed_date in _dunnings(ctx.db, contract_ids) if closed_date is None}


def claims_to_be_debited(ctx: Context, contract: Contract, account: ledger.Account) -> set[int]:
    """The entries that the customer need not transfer."""
    pending = {entry_id for entry_id, state in _tried(ctx, contract).items() if state == "pending"}
    coming = debitable(ctx, contract, account) if live_mandate(ctx, contract) else []
    return pending | {item.entry.id for item in coming}


def debitable(ctx: Context, contract: Contract, account: ledger.Account) -> list[ledger.OpenItem]:
    return debitable_among(account.open_items, _tried(ctx, contract), plan_of(ctx, contract))


def debitable_among(
    open_items: list[ledger.OpenItem], tried: Container[int], plan: PaymentPlan | None
) -> list[ledger.OpenItem]:
    """Announced claims that were never debited. Those under a payment plan are paid by rate."""
    deferred_before = plan.accepted_date if plan and plan.accepted_date else date.min
    return [
        item
        for item in open_items
        if item.entry.announced_date
        and item.entry.announced_cents != 0
        and item.entry.id not in tried
        and item.due_date >= deferred_before
    ]


@prepared
def _instructions(contract_id: int) -> Executable:
    return select(Instruction.entry_id, Instruction.state).where(
        Instruction.contract_id == contract_id, Instruction.state != "void"
    )


def _tried(ctx: Context, contract: Contract) -> dict[int, str]:
    return dict(_instructions(ctx.db, contract.id).all())
