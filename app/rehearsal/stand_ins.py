"""What customers, the bank and the post room would do while a rehearsal's clock runs."""

import logging

from sqlmodel import col, func, or_, select

from app.collection import refunds
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.daily import Each, Outcome, Step
from app.exchange.old_bills import OldBill
from app.metering import readings
from app.metering.history import history_of
from app.metering.models import ReadingRequest
from app.payments import ledger
from app.payments.models import Entry
from app.payments.queries import pending_debits
from app.platform import progress
from app.platform.context import Context, Portal
from app.platform.post import letters
from app.platform.storage.database import exists
from app.rules.periods import DAY

log = logging.getLogger(__name__)

PAYERS_AT_ONCE = 20


def pay(portal: Portal) -> Outcome:
    """Everybody pays what has fallen due, on its day. A town pays at once, so several share a transaction."""
    with portal.reading() as ctx:
        owing = _owing(ctx)
    outcome = Outcome()
    groups = [owing[first : first + PAYERS_AT_ONCE] for first in range(0, len(owing), PAYERS_AT_ONCE)]
    for some in progress.counted(groups, f"groups of {PAYERS_AT_ONCE}"):
        try:
            with portal.transaction() as ctx:
                for contract_id in some:
                    _pay(ctx, contract_id)
            outcome.done += len(some)
        except Exception:
            log.exception("the stand-in payments failed for contracts %s", some)
            outcome.failed += len(some)
        portal.let_others_write()
    return outcome


def _owing(ctx: Context) -> list[int]:
    to_come = (Entry.contract_id == Contract.id, Entry.cents > 0, Entry.due_date > ctx.today)
    not_due = select(func.coalesce(func.sum(Entry.cents), 0)).where(*to_come).scalar_subquery()
    # A credit that is promised as a refund pays no instalment.
    owes = or_(col(Contract.balance_cents) > not_due, col(Contract.refund_due_date).is_not(None))
    return list(ctx.db.exec(select(Contract.id).where(owes).order_by(col(Contract.id))))


def _pay(ctx: Context, contract_id: int) -> None:
    contract = locked_contract(ctx, contract_id)
    debits = pending_debits(ctx, contract)
    for item in ledger.account_of(ctx, contract).open_items:
        debit = debits.get(item.entry.id)
        day = debit.day if debit else item.due_date
        if day <= ctx.today and not item.is_held:
            cents = debit.cents if debit else item.cents
            payment = ledger.record_payment(
                ctx, contract, cents, paid=day, text="Zahlung (Probe)", settles_id=item.entry.id
            )
            if debit:
                debit.state, debit.payment_id = "done", payment.id


def _refund(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    party, cents = refunds.payee(ctx, contract), refunds.due_cents(ctx, contract)
    if party is None or not cents:
        return False
    refunds.book(ctx, contract, cents, party.iban)
    return True


refund = Each(refunds.contracts_to_refund, _refund)


def _readings_known(ctx: Context) -> list[int]:
    asked = (
        ReadingRequest.state == "open",
        ReadingRequest.target_date <= ctx.today,
        ReadingRequest.contract_id == Contract.id,
        OldBill.number_key == Contract.number_key,
        OldBill.last_date == ReadingRequest.target_date,
    )
    return list(ctx.db.exec(select(ReadingRequest.id).where(*asked, col(OldBill.kwh).is_not(None)).distinct()))


def _read(ctx: Context, request_id: int) -> bool:
    """The old system's kWh give the reading, unless they would have to be split between registers or meters."""
    request = ctx.db.get_one(ReadingRequest, request_id)
    contract, day = locked_contract(ctx, request.contract_id), request.target_date
    old = ctx.db.exec(
        select(OldBill).where(OldBill.number_key == contract.number_key, OldBill.last_date == day)
    ).first()
    if request.state != "open" or old is None or old.kwh is None:
        return False
    history = history_of(ctx, contract)
    meter = history.meter_on(day)
    start = history.curve.shown_at(old.first_date - DAY, meter.id)
    if not start or len(start) > 1 or history.meter_on(old.first_date).id != meter.id:
        return False
    entered = readings.Entered(day, (start[0] + old.kwh,), "staff", day, "Probe: aus dem Verbrauch im alten System")
    readings.submit(ctx, contract, entered, history)
    return True


read = Each(_readings_known, _read)

STEPS: dict[str, Step] = {"credits paid out": refund, "customers paying": pay, "meters read": read}


def post_letters(portal: Portal) -> None:
    """A period that runs from a letter would otherwise never begin, and its bill never come."""
    while True:
        with portal.transaction() as ctx:
            if not exists(ctx.db, letters.waiting()):
                return
            if batch := letters.collect(ctx):
                letters.post(ctx, batch, ctx.today)
        portal.let_others_write()
