"""Issuing a bill, and correcting one."""

from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing import information, instalments, schedule
from app.billing.drafting import HOLDS, Draft, draft
from app.billing.models import Bill
from app.billing.printing import bill_facts
from app.billing.queries import standing_bills
from app.billing.statement import Outcome, Statement
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.metering import counting, requests
from app.metering.history import history_of
from app.metering.models import ReadingRequest
from app.payments import ledger
from app.payments.models import Entry
from app.payments.queries import live_mandate, pending_debits
from app.platform import audit, documents, messages, outbox, tasks
from app.platform.context import Context
from app.platform.counters import next_number
from app.platform.database import found
from app.platform.errors import Refused
from app.platform.prepared import prepared
from app.platform.tasks import TaskKind
from app.rules import deadlines
from app.rules.identifiers import masked_iban
from app.rules.periods import DAY, Span

HELD = TaskKind("bill", N_("Rechnung prüfen"))
# A bill waits this long for the statement that says what became of a debit.
STATEMENT_WITHIN = timedelta(days=10)
CORRECTIONS_REACH_BACK = Span(-3, "year")  # § 18(2) StromGVV


@prepared
def _contracts_to_bill(today: date) -> Executable:
    settled = (
        ReadingRequest.contract_id == Contract.id,
        ReadingRequest.target_date == Contract.period_end,
        ReadingRequest.state != "open",
    )
    return select(Contract.id).where(
        col(Contract.period_end) < today, schedule.supplied(), select(ReadingRequest.id).where(*settled).exists()
    )


def contracts_to_bill(ctx: Context) -> list[int]:
    """Those whose period is over, and whose reading has come or been missed."""
    return list(_contracts_to_bill(ctx.db, ctx.today))


def ripe_draft(ctx: Context, contract: Contract) -> Draft | None:
    due = schedule.next_period(ctx, contract)
    request = requests.request_for(ctx, contract, due.period.last) if due else None
    if due is None or due.period.last >= ctx.today or request is None or request.state == "open":
        return None
    return draft(ctx, contract, due)


def bill_if_due(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    ripe = ripe_draft(ctx, contract)
    if ripe is None:
        return False
    if ripe.hold:
        HELD.open(ctx, contract.about, contract.id, due=schedule.bill_by(ripe.due), detail=HOLDS[ripe.hold])
        return False
    if (
        contract.balance_cents > 0
        and ctx.today < schedule.bill_by(ripe.due) - schedule.MARGIN
        and any(
            ctx.today <= debit.day + STATEMENT_WITHIN and debit.day <= ripe.due.period.last + STATEMENT_WITHIN
            for debit in pending_debits(ctx, contract).values()
        )
    ):
        return False
    issue(ctx, contract, ripe)
    return True


def release(ctx: Context, contract: Contract) -> Bill:
    """Staff have looked at the doubled use and found it true."""
    ripe = ripe_draft(ctx, contract)
    if ripe is None or ripe.hold not in (None, "doubled"):
        raise Refused(HOLDS[ripe.hold] if ripe and ripe.hold else _("Für diesen Vertrag wartet keine Rechnung."))
    return issue(ctx, contract, ripe)


def issue(ctx: Context, contract: Contract, ripe: Draft, *, correction: str = "") -> Bill:
    statement, period = ripe.statement, ripe.due.period
    ctx.db.add_all(ripe.calculated)
    for reading in ripe.history.readings:
        reading.billed |= reading.state == "counts" and reading.read_date <= period.last
    number, paper = _next_number(ctx), contract.customer.paper_bills
    due_date = deadlines.PAYMENT_PERIOD.after(contract.recipient.arrival(ctx.today, paper=paper))
    for item in ripe.unpaid:
        ledger.book(
            ctx, contract, "dropped", -item.cents, f"{item.entry.text}: entfällt mit {number}", settles_id=item.entry.id
        )
    due = due_date if statement.result > 0 else ctx.today
    entry = ledger.book(
        ctx, contract, "bill", statement.result, f"{statement.title} {number}", due=due, announced_date=ctx.today
    )
    contract.billed_until = period.last
    schedule.refresh(ctx, contract)
    information.restart(ctx, contract)
    if not statement.final:
        contract.yearly_kwh = ripe.history.yearly_kwh
        instalments.recalculate(ctx, contract)
    statement = statement.model_copy(update={"outcome": _outcome(ctx, contract, statement, entry, due_date)})
    if statement.outcome and statement.outcome.credit and not statement.outcome.set_off:
        contract.refund_due_date = statement.outcome.due_date
    bill = ctx.add(
        Bill(
            number=number,
            contract_id=contract.id,
            first_date=period.first,
            last_date=period.last,
            issued_date=ctx.today,
            statement=statement,
            entry_id=entry.id,
        )
    )
    letter = documents.compose(
        ctx, "bill", contract.recipient, correction=correction, **bill_facts(ctx, contract, bill)
    )
    document = documents.issue_letter(ctx, contract.about, documents.INVOICE, letter)
    bill.document_token = document.token
    HELD.close(ctx, contract.id)
    audit.record(ctx, contract.about, "bill.issued", N_("Rechnung erstellt"), number)
    messages.send(
        ctx,
        contract.recipient,
        "bill",
        attach=[document],
        paper=paper,
        priority=outbox.BULK,
        contract=contract,
        bill=bill,
    )
    return bill


def correct(ctx: Context, contract: Contract, bill: Bill, *, reason: str, end_kwh: tuple[int, ...] | None) -> None:
    """Reverse `bill` and all after it, since each starts where the last ended, and bill their periods anew."""
    if bill.reversed or bill.reverses_id:
        raise Refused(_("Diese Rechnung ist schon storniert."))
    if bill.last_date < CORRECTIONS_REACH_BACK.after(ctx.today):
        raise Refused(_("Berichtigen lassen sich nur die letzten drei Jahre (§ 18 StromGVV)."))
    billed_until = contract.billed_until or bill.last_date
    for wrong in (each for each in standing_bills(ctx, contract) if each.first_date >= bill.first_date):
        _reverse(ctx, contract, wrong, reason)
    contract.billed_until = bill.first_date - DAY
    history = history_of(ctx, contract)
    for reading in history.readings:
        if reading.read_date >= bill.first_date or bill.first_date == contract.supply_from:
            reading.billed = False
            if reading.source == "estimate":
                reading.state = "replaced"
    if end_kwh:
        counting.keep(ctx, history, bill.last_date, end_kwh, source="staff", remark=reason[:300])
    tasks.drop_chores(ctx, contract.about, counting.BILL_IS_OFF)
    while (due := schedule.next_period(ctx, contract)) and due.period.last <= billed_until:
        again = draft(ctx, contract, due)
        if again.hold in ("queried", "contradicted"):
            raise Refused(HOLDS[again.hold])
        issue(ctx, contract, again, correction=reason)
    schedule.refresh(ctx, contract)


def _reverse(ctx: Context, contract: Contract, bill: Bill, reason: str) -> None:
    number = _next_number(ctx)
    entry = ledger.reverse(ctx, contract, found(ctx.db.get(Entry, bill.entry_id)), f"Storno {number} zu {bill.number}")
    bill.reversed = True
    letter = documents.compose(ctx, "bill_reversal", contract.recipient, bill=bill, number=number, reason=reason)
    document = documents.issue_letter(ctx, contract.about, documents.INVOICE, letter)
    ctx.add(
        Bill(
            number=number,
            contract_id=contract.id,
            first_date=bill.first_date,
            last_date=bill.last_date,
            issued_date=ctx.today,
            statement=bill.statement,
            entry_id=entry.id,
            document_token=document.token,
            reverses_id=bill.id,
        )
    )
    audit.record(ctx, contract.about, "bill.reversed", N_("Rechnung storniert"), f"{bill.number}: {reason}")
    messages.send(
        ctx,
        contract.recipient,
        "bill_reversal",
        attach=[document],
        paper=contract.customer.paper_bills,
        bill=bill,
        reason=reason,
    )


def _next_number(ctx: Context) -> str:
    return f"R-{ctx.today.year}-{next_number(ctx, f'bill {ctx.today.year}'):06d}"


def _outcome(ctx: Context, contract: Contract, statement: Statement, entry: Entry, due_date: date) -> Outcome:
    account, mandate = ledger.account_of(ctx, contract), live_mandate(ctx, contract)
    debits = pending_debits(ctx, contract) if account.open_items else {}
    coming = [] if statement.final else instalments.coming_year(ctx, contract)
    return Outcome(
        due_date=deadlines.PAYMENT_PERIOD.after(ctx.today) if account.credit else due_date,
        to_pay=account.open_of(entry),
        other_open=sum(
            item.cents
            for item in account.open_items
            if item.entry.id not in (entry.id, *debits) and item.entry.due_date < ctx.today
        ),
        credit=account.credit,
        set_off=instalments.absorbs(ctx, contract, account.credit),
        masked_iban=masked_iban(mandate.iban) if mandate else "",
        mandate_reference=mandate.reference if mandate else "",
        instalments=[(each.due_date, each.cents) for each in coming],
    )
