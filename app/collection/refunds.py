"""Which credits are to be paid out, and where to (§ 40c(3) EnWG, § 357 BGB)."""

from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, func, or_, select

from app.billing import withdrawn
from app.collection.models import BankLine, PayoutAccount
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.formats import pain
from app.i18n import N_
from app.payments import clearing, ledger, payouts
from app.payments.models import Entry, Instruction, Payout
from app.payments.queries import mandates_of, pending_debits
from app.platform import audit, checkpoints
from app.platform.context import NOBODY, Context
from app.platform.due import due_query
from app.platform.post import messages
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.platform.tasks import TaskKind
from app.rules import deadlines
from app.rules.identifiers import masked_iban

REFUNDS_DUE = TaskKind("refunds", N_("Guthaben auszahlen"))


def contracts_to_refund(ctx: Context) -> list[int]:
    promised = select(Payout.id).where(Payout.contract_id == Contract.id, Payout.state == "open").exists()
    # As a range and unordered, so that SQLite takes the index and does not read every contract.
    due = select(Contract.id).where(col(Contract.refund_due_date) > date.min)
    return sorted(ctx.db.exec(due.where(or_(col(Contract.balance_cents) < 0, promised))))


def due_cents(ctx: Context, contract: Contract) -> int:
    """What was promised. Once a contract is over, or where no amount was named, also the credit that is not needed."""
    promised = payouts.promised_cents(ctx, contract)
    if promised and contract.period_end != Contract.NEVER:
        return promised
    free = clearing.free_money(ctx, contract, ledger.account_of(ctx, contract))
    # Money that is free beside a debit at the bank is only surplus if that debit holds.
    return promised + min(sum(each.cents - each.ahead for each in free), max(-contract.balance_cents - promised, 0))


def book(ctx: Context, contract: Contract, cents: int, iban: str) -> Entry:
    entry = ledger.enter(ctx, contract, "refund", cents, f"Erstattung auf {masked_iban(iban)}")
    clearing.offset(ctx, contract, clearing.in_turn(ledger.account_of(ctx, contract)), [entry])
    payouts.mark_paid(ctx, contract, entry)
    return entry


def payee(ctx: Context, contract: Contract) -> pain.Party | None:
    """The account that the customer named; else that of the newest mandate; else that of their last transfer."""
    if named := ctx.db.get(PayoutAccount, contract.id):
        return pain.Party(named.holder, named.iban) if named.iban else None
    for mandate in mandates_of(ctx, contract)[:1]:
        if mandate.end_reason != "returned":
            return pain.Party(mandate.holder, mandate.iban, mandate.bic)
    lines = ctx.db.exec(select(BankLine).where(BankLine.contract_id == contract.id).order_by(col(BankLine.id).desc()))
    transfers = (
        line.payment
        for line in lines
        if line.payment.cents > 0 and line.payment.iban and not line.payment.mandate_reference
    )
    return next((pain.Party(payment.name, payment.iban) for payment in transfers if not payment.return_reason), None)


def name_account(ctx: Context, contract: Contract, *, holder: str, iban: str) -> None:
    ctx.db.merge(PayoutAccount(contract_id=contract.id, holder=holder, iban=iban))
    audit.record(ctx, contract.about, "refund.account", N_("Konto für Erstattungen"), masked_iban(iban))
    messages.send(ctx, contract.recipient, "payout_account", contract=contract, iban=iban)


def take_back(ctx: Context, contract: Contract, instruction: Instruction) -> None:
    """The refund did not leave."""
    ledger.reverse(ctx, contract, found(ctx.db.get(Entry, instruction.entry_id)))


def came_back(ctx: Context, contract: Contract, instruction: Instruction) -> None:
    """No account counts as known until the customer names one."""
    take_back(ctx, contract, instruction)
    ctx.db.merge(PayoutAccount(contract_id=contract.id, holder="", iban=""))
    audit.record(ctx, contract.about, "refund.returned", N_("Zurückgekommen"), formatting.eur(instruction.cents))
    checkpoints.first_time(ctx, f"payout account {contract.refund_due_date}", contract.id)
    messages.send(ctx, contract.recipient, "payout_account", contract=contract, iban=None, cents=instruction.cents)


@due_query()
def contracts_in_credit() -> Executable:
    """Those with a refund promised, and those that are over with nothing left to set a credit off against."""
    over = or_(
        col(Contract.period_end) == Contract.NEVER,
        col(Contract.state).in_(("refused", "withdrawn")) & col(Contract.end_date).is_(None),
    )
    promised = col(Contract.refund_due_date).is_not(None)
    return select(Contract.id).where(or_(promised, (col(Contract.balance_cents) < 0) & over))


def arrange(ctx: Context, contract_id: int) -> None:
    contract = locked_contract(ctx, contract_id)
    if not (cents := due_cents(ctx, contract)):
        # A withdrawal's day also holds for money that is still at the bank (§ 357(1) BGB).
        if not (contract.state == "withdrawn" and pending_debits(ctx, contract)):
            contract.refund_due_date = None
        return
    due = withdrawn.refund_by(contract) or deadlines.REFUND_PERIOD.after(ctx.today)
    contract.refund_due_date = contract.refund_due_date or max(due, ctx.today)
    earliest = ctx.db.exec(select(func.min(Contract.refund_due_date))).one()
    REFUNDS_DUE.open(ctx, NOBODY, 0, due=earliest or ctx.today)
    if payee(ctx, contract) is None and checkpoints.first_time(
        ctx, f"payout account {contract.refund_due_date}", contract.id
    ):
        messages.send(ctx, contract.recipient, "payout_account", contract=contract, iban=None, cents=cents)
