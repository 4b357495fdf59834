"""Bill numbers, and taking bills back."""

from dataclasses import dataclass, field
from datetime import date

from app.billing.e_invoices import amounts_due, papers
from app.billing.models import Bill
from app.billing.queries import standing_bills
from app.contracts.models import Contract
from app.i18n import N_
from app.metering import counting
from app.metering.history import history_of
from app.payments import demands, ledger, payouts
from app.payments.models import Entry
from app.platform import audit, tasks
from app.platform.context import Context
from app.platform.counters import next_number
from app.platform.models import Document
from app.platform.post import messages
from app.rules import deadlines
from app.rules.periods import DAY

OVERBILLED = N_("Über das Vertragsende hinaus abgerechnet: Rechnung berichtigen")


@dataclass(frozen=True)
class Reversed:
    """`promised_by` is the day of a refund that one of the bills had promised. `reversals` undo the `bills`."""

    reason: str = ""
    bills: list[Bill] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    papers: list[Document] = field(default_factory=list)
    promised_by: date | None = None
    reversals: list[Bill] = field(default_factory=list)


def new_number(ctx: Context) -> str:
    return f"R-{ctx.today.year}-{next_number(ctx, f'bill {ctx.today.year}'):06d}"


def due_date(ctx: Context, contract: Contract) -> date:
    """Two weeks after the demand arrives (§ 40c(1) EnWG)."""
    return deadlines.PAYMENT_PERIOD.after(contract.recipient.arrival(ctx.today, paper=contract.customer.paper_bills))


def reverse_from(ctx: Context, contract: Contract, first: date, reason: str) -> Reversed:
    """The bills from that day on, since each starts where the last ended. The caller settles and tells."""
    bills = [each for each in reversed(standing_bills(ctx, contract)) if each.first_date >= first]
    credits = [min(amounts_due.still_open(ctx, contract, bill), 0) for bill in bills]
    promised_by = payouts.overtake(ctx, contract, {bill.entry_id for bill in bills})
    _revive_written_off(ctx, contract, bills)
    # A credit is read while its refund is still promised, and a claim once it is no longer written off.
    left = [
        credit or max(amounts_due.still_open(ctx, contract, bill), 0)
        for bill, credit in zip(bills, credits, strict=True)
    ]
    done = [_reverse(ctx, contract, bill, reason, cents) for bill, cents in zip(bills, left, strict=True)]
    from_the_start = first <= (contract.billed_from or first)
    contract.billed_until, contract.billed_from = first - DAY, None if from_the_start else contract.billed_from
    for reading in history_of(ctx, contract).readings:
        if reading.read_date >= first or from_the_start:
            reading.billed = False
            if (reading.source, reading.state) == ("estimate", "counts"):
                reading.state = "replaced"
    counting.answer_call_for_correction(ctx, contract, date.min if from_the_start else first)
    if from_the_start or first <= (contract.end_date or first):
        tasks.drop_chores(ctx, contract.about, OVERBILLED)
    issued = [paper for _reversal, own in done for paper in own]
    reversals = [reversal for reversal, _own in done]
    entries = [ctx.db.get_one(Entry, each.entry_id) for each in reversals]
    return Reversed(reason, bills, entries, issued, promised_by, reversals)


def without_replacement(ctx: Context, contract: Contract, undone: Reversed) -> None:
    """Nothing is owed for that time after all, so neither are its instalments."""
    deducted = {entry_id for bill in undone.bills for entry_id in bill.instalment_ids or ()}
    for entry in ledger.account_of(ctx, contract).standing:
        if entry.id in deducted:
            ledger.reverse(ctx, contract, entry)
    ledger.settle(ctx, contract)
    paper = contract.customer.paper_bills
    messages.send(
        ctx,
        contract.recipient,
        "bill_reversal",
        attach=undone.papers,
        paper=paper,
        starts=demands.of(undone.entries),
        if_lost=papers.chores_if_lost(undone.reversals),
        bills=undone.bills,
        reason=undone.reason,
    )


def _revive_written_off(ctx: Context, contract: Contract, bills: list[Bill]) -> None:
    """A write-off is no payment, so a lower bill must not refund it. What a correction asked for is a reversal."""
    account, days = ledger.account_of(ctx, contract), {bill.issued_date for bill in bills}
    claims = {key for bill in bills for key in (bill.entry_id, *(bill.instalment_ids or ()))}
    claims |= {each.id for each in account.entries if each.kind == "reversal" and each.booked_date in days}
    for entry in account.standing:
        if entry.kind == "write_off" and entry.settles_id in claims:
            ledger.reverse(ctx, contract, entry)


def _reverse(ctx: Context, contract: Contract, bill: Bill, reason: str, left: int) -> tuple[Bill, list[Document]]:
    number, original = new_number(ctx), ctx.db.get_one(Entry, bill.entry_id)
    entry = ledger.reverse_bill(
        ctx, contract, original, f"Storno {number} zu {bill.number}", due=due_date(ctx, contract)
    )
    bill.reversed = True
    reversal = Bill(
        number=number,
        contract_id=contract.id,
        first_date=bill.first_date,
        last_date=bill.last_date,
        issued_date=ctx.today,
        statement=bill.statement,
        entry_id=entry.id,
        reverses_id=bill.id,
    )
    issued = papers.issue(
        ctx,
        contract,
        reversal,
        "bill_reversal",
        earlier=bill,
        why=reason,
        taken_back=left,
        bill=bill,
        number=number,
        reason=reason,
    )
    ctx.add(reversal)
    audit.record(ctx, contract.about, "bill.reversed", N_("Rechnung storniert"), f"{bill.number}: {reason}")
    return reversal, issued
