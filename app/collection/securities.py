"""Prepayment and deposits (§§ 14, 15 StromGVV)."""

from decimal import Decimal
from typing import Any

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing import instalments
from app.collection.arrears import arrears_of, review_order
from app.collection.models import Security
from app.contracts.guards import require_open
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.payments import ledger, payouts
from app.payments.demands import DEMAND
from app.payments.queries import live_mandate
from app.platform import audit, checkpoints, tasks
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.errors import Refused
from app.platform.models import Document, PeriodStart
from app.platform.post import messages
from app.platform.post.periods import PeriodKind
from app.platform.rendering import formatting
from app.rules import arrears as rules
from app.rules import deadlines
from app.rules.periods import DAY, Period, add_months

RETURN_DEPOSIT = N_("Sicherheit zurückgeben")


def security_of(ctx: Context, contract: Contract, kind: str) -> Security | None:
    return ctx.db.exec(
        select(Security).where(
            Security.contract_id == contract.id, Security.kind == kind, col(Security.ended_date).is_(None)
        )
    ).first()


def demand_prepayment(ctx: Context, contract: Contract, *, reason: str) -> None:
    """The same amounts as the instalments, but due on the first, before the month's use."""
    _require_none(ctx, contract, "prepayment")
    first = instalments.set_plan(ctx, contract, contract.instalment_cents, due_day=1)
    if not instalments.coming_year(ctx, contract):
        raise Refused(_("Für diesen Vertrag gibt es zurzeit keine Abschläge."))
    contract.prepays = True
    security = ctx.add(
        Security(contract_id=contract.id, kind="prepayment", cents=contract.instalment_cents, clean_since=first)
    )
    _tell(
        ctx,
        contract,
        security,
        N_("Vorauszahlung verlangt"),
        reason=reason,
        due=first,
        mandate=live_mandate(ctx, contract),
    )


@due_query()
def contracts_prepaying() -> Executable:
    return select(Security.contract_id).where(Security.kind == "prepayment", col(Security.ended_date).is_(None))


def review_prepayment(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    security = security_of(ctx, contract, "prepayment")
    if security is None:
        return False
    # The money itself may be days ahead of the statement that shows it.
    if any(item.due_date < ctx.today - 5 * DAY for item in arrears_of(ctx, contract).items):
        security.clean_since = max(security.clean_since, ctx.today)
    payment = contract.terms_on(ctx.today).payment
    if ctx.today < add_months(security.clean_since, payment.prepayment_ends_after_months):
        return False
    security.ended_date, contract.prepays = ctx.today, False
    if contract.is_open(ctx.today):
        due = instalments.set_plan(ctx, contract, contract.instalment_cents, due_day=payment.due_day)
        _tell(ctx, contract, security, N_("Vorauszahlung beendet"), due=due, mandate=live_mandate(ctx, contract))
    return True


def demand_deposit(ctx: Context, contract: Contract, *, reason: str) -> None:
    _require_none(ctx, contract, "deposit")
    cents = contract.terms_on(ctx.today).payment.deposit_months * contract.instalment_cents
    due = deadlines.PAYMENT_PERIOD.after(contract.recipient.arrival(ctx.today))
    entry = ledger.book(ctx, contract, "deposit", cents, "Sicherheitsleistung", due=due)
    security = ctx.add(
        Security(contract_id=contract.id, kind="deposit", cents=cents, clean_since=ctx.today, entry_id=entry.id)
    )
    starts = [DEPOSIT.of(security.id, reason=reason), DEMAND.of(entry.id)]
    _tell(ctx, contract, security, N_("Sicherheit verlangt"), starts=starts, reason=reason, due=due)


def _demand_anew(ctx: Context, start: PeriodStart) -> list[Document]:
    contract, deposit = locked_contract(ctx, start.contract_id), ctx.db.get_one(Security, start.subject_id)
    due = deadlines.PAYMENT_PERIOD.after(start.arrival_date)
    facts = {"contract": contract, "security": deposit, "reason": start.facts["reason"], "due": due}
    return [] if deposit.ended_date else [messages.as_letter(ctx, contract.recipient, "deposit", **facts)]


DEPOSIT = PeriodKind("deposit", N_("Wir verlangen eine Sicherheit"), anew=_demand_anew)


@due_query()
def contracts_with_needless_deposits() -> Executable:
    held = (
        Security.kind == "deposit",
        col(Security.ended_date).is_(None),
        checkpoints.not_passed("deposit due", Security.id),
    )
    return select(Contract.id).where(Security.contract_id == Contract.id, Contract.period_end == Contract.NEVER, *held)


def call_for_return(ctx: Context, contract_id: int) -> None:
    """With the final bill the deposit must go back (§ 15(4) StromGVV); staff enter the base rates."""
    contract = locked_contract(ctx, contract_id)
    if (deposit := security_of(ctx, contract, "deposit")) and checkpoints.first_time(ctx, "deposit due", deposit.id):
        tasks.add_chore(ctx, contract.about, RETURN_DEPOSIT, due=ctx.today, detail=formatting.eur(deposit.cents))


def interest_periods(ctx: Context, contract: Contract, deposit: Security) -> list[Period]:
    """From the day after it was paid in full until today."""
    account = ledger.account_of(ctx, contract)
    claim = next(entry for entry in account.entries if entry.id == deposit.entry_id)
    days = [
        max(min(each.due_date, each.booked_date), claim.booked_date) for each, _cents in account.cleared_with(claim)
    ]
    paid = None if account.open_of(claim) else max(days, default=None)
    return rules.half_years(Period(paid + DAY, ctx.today)) if paid and paid < ctx.today else []


def return_deposit(ctx: Context, contract: Contract, percents: dict[Period, Decimal]) -> None:
    """It is credited with its interest, so it first covers what is open; the rest is paid out."""
    deposit = security_of(ctx, contract, "deposit")
    if deposit is None:
        raise Refused(_("Darüber wurde schon entschieden."))
    interest = rules.interest(deposit.cents, percents)
    back = [
        ledger.book(ctx, contract, "deposit", -deposit.cents, "Rückgabe der Sicherheit", settles_id=deposit.entry_id)
    ]
    if interest:
        back.append(ledger.book(ctx, contract, "deposit", -interest, "Zinsen auf die Sicherheit"))
    if left := sum(map(ledger.account_of(ctx, contract).free_of, back)):
        payouts.promise(ctx, contract, left, due=ctx.today)
    tasks.drop_chores(ctx, contract.about, RETURN_DEPOSIT)
    deposit.ended_date = ctx.today
    _tell(ctx, contract, deposit, N_("Sicherheit zurückgegeben"), interest=interest, percents=percents)
    review_order(ctx, contract)


def _require_none(ctx: Context, contract: Contract, kind: str) -> None:
    require_open(ctx, contract)
    if security_of(ctx, contract, kind):
        raise Refused(_("Darüber wurde schon entschieden."))


def _tell(ctx: Context, contract: Contract, security: Security, summary: str, **facts: Any) -> None:
    action = f"{security.kind}.{'ended' if security.ended_date else 'demanded'}"
    audit.record(ctx, contract.about, action, summary, formatting.eur(security.cents))
    messages.send_with_copy(ctx, contract.recipient, security.kind, contract=contract, security=security, **facts)
