"""A bonus at once does not wait for its bill: it is booked and paid ahead, and that bill adds it back."""

from datetime import date
from typing import Any

from sqlalchemy import Executable
from sqlalchemy.orm import selectinload
from sqlmodel import col, select

from app.billing.bonuses.claims import Claim, claims_of, fate_of
from app.billing.bonuses.crediting import open_advances
from app.billing.queries import standing_bills
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.payments import clearing, ledger, payouts
from app.payments.arrangements import PayoutAccount, deferred_cents, disputed_cents
from app.payments.queries import live_mandate, pending_debits
from app.platform import audit
from app.platform.context import Context
from app.platform.post import messages
from app.platform.rendering import formatting
from app.platform.storage.prepared import prepared
from app.rules import deadlines

TEXT = N_("Sofortbonus")


@prepared
def _waiting(today: date) -> Executable:
    query = select(Contract).where(col(Contract.bonus_to_pay), Contract.state == "concluded")
    return query.where(Contract.supply_from <= today).options(selectinload(Contract.agreements))  # type: ignore[arg-type]


def contracts_to_pay(ctx: Context) -> list[int]:
    return [each.id for each in list(_waiting(ctx.db, ctx.today)) if _is_time(ctx, _claim(ctx, each))]


def _claim(ctx: Context, contract: Contract) -> Claim | None:
    at_once = (each for each in claims_of(ctx, contract) if each.promise.when == "at_once")
    return next((each for each in at_once if not each.is_void), None)


def _is_time(ctx: Context, claim: Claim | None) -> bool:
    """Staff and the bank have the two weeks that they have for any refund."""
    if claim is None:
        return True
    return claim.is_concluded and claim.day <= ctx.today and claim.pay_by <= deadlines.REFUND_PERIOD.after(ctx.today)


def pay(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    claim = _claim(ctx, contract)
    if not (contract.bonus_to_pay and _is_time(ctx, claim)):
        return False
    contract.bonus_to_pay, bills = False, standing_bills(ctx, contract)
    if claim is None or fate_of(ctx, claim) != "earned" or claim.notes_on(bills) or open_advances(ctx, contract, bills):
        return False
    cents, due = claim.promise.cents, max(claim.pay_by, ctx.today)
    entry = ledger.enter(ctx, contract, "bonus", -cents, TEXT)
    if not (deferred_cents(ctx, contract) or disputed_cents(ctx, contract)):
        at_bank, items = pending_debits(ctx, contract), ledger.account_of(ctx, contract).open_items
        late = [item.entry for item in items if item.is_late(ctx.today) and item.entry.id not in at_bank]
        clearing.offset(ctx, contract, [entry], [each for each in late if each.kind not in ledger.APART])
    if rest := ledger.account_of(ctx, contract).free_of(entry):
        payouts.promise(ctx, contract, rest, due=due)
    audit.record(ctx, contract.about, "bonus.credited", N_("Sofortbonus gutgeschrieben"), formatting.eur(cents))
    account = ctx.db.get(PayoutAccount, contract.id) or live_mandate(ctx, contract)
    facts: dict[str, Any] = {"cents": cents, "rest": rest, "due": due, "iban": account.iban if account else ""}
    messages.send(ctx, contract.recipient, "bonus", contract=contract, **facts)
    return True


def take_back(ctx: Context, contract: Contract) -> None:
    """After a withdrawal (§ 355(3) BGB), or where supply has not begun after all. One that is billed, a bill undoes."""
    claim = _claim(ctx, contract)
    if not contract.bonuses or (claim and claim.is_concluded):
        return
    contract.bonus_to_pay = claim is not None
    for entry in open_advances(ctx, contract, standing_bills(ctx, contract)):
        ledger.reverse(ctx, contract, entry)
        audit.record(ctx, contract.about, "bonus.reversed", N_("Sofortbonus storniert"), formatting.eur(-entry.cents))
        messages.send(ctx, contract.recipient, "bonus_reversed", contract=contract, cents=-entry.cents)
