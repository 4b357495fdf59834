"""Storing a drafted bill, settling it and sending it."""

from datetime import date

from app.billing import (
    holding,
    information,
    instalments,
    reversing,
    schedule,
    settlement,
    withdrawn,
)
from app.billing.bill_figures import Outcome
from app.billing.connection.charges import review_band
from app.billing.drafting import Draft
from app.billing.e_invoices import papers as bill_papers
from app.billing.metered import billed, waiting
from app.billing.models import Bill
from app.billing.printing import bill_facts
from app.billing.reversing import Reversed
from app.contracts.models import Contract
from app.i18n import N_
from app.payments import arrangements, ledger
from app.payments.models import Entry
from app.platform import audit, outbox
from app.platform.context import Context
from app.platform.post import messages


def book(ctx: Context, contract: Contract, ripe: Draft) -> Bill:
    statement, period = ripe.statement, ripe.due.period
    for reading in ripe.history.readings:
        calculated = next((each for each in ripe.calculated if each.read_date == reading.read_date), reading)
        if calculated is not reading and (reading.state, reading.source, reading.meter_id) == (
            "counts",
            "estimate",
            calculated.meter_id,
        ):
            reading.state = "replaced"
        reading.billed |= reading.state == "counts" and reading.read_date <= period.last
    ctx.db.add_all(ripe.calculated)
    number = reversing.new_number(ctx)
    for item in ripe.unpaid:
        text = f"{item.entry.text}: entfällt mit {number}"
        ledger.enter(ctx, contract, "dropped", -item.cents, text, settles_id=item.entry.id)
    due = reversing.due_date(ctx, contract) if statement.result > 0 else ctx.today
    entry = ledger.enter(
        ctx, contract, "bill", statement.result, f"{statement.title} {number}", due=due, announced_date=ctx.today
    )
    contract.billed_from, contract.billed_until = contract.billed_from or period.first, period.last
    audit.record(ctx, contract.about, "bill.issued", N_("Rechnung erstellt"), number)
    bill = ctx.add(
        Bill(
            number=number,
            contract_id=contract.id,
            first_date=period.first,
            last_date=period.last,
            issued_date=ctx.today,
            statement=statement,
            entry_id=entry.id,
            instalment_ids=ripe.instalment_ids,
        )
    )
    if statement.by_quarter_hours:
        billed.keep(ctx, bill, [*ripe.days, *(day for each in ripe.corrections for day in each.new)])
        billed.keep(ctx, bill, [day for each in ripe.corrections for day in each.old], taken_back=True)
        waiting.GAPS.close(ctx, contract.id)
    return bill


def settle_and_send(ctx: Context, contract: Contract, bills: list[Bill], ripe: Draft, undone: Reversed) -> None:
    """`ripe` is the last bill's draft. That bill states the one result of them all."""
    *others, last = bills
    schedule.refresh(ctx, contract)
    information.restart(ctx, contract)
    review_band(ctx, ripe.history, sum(ripe.yearly_kwh or ripe.history.yearly_kwh))
    if not last.statement.final:
        contract.yearly_kwh = ripe.yearly_kwh or ripe.history.yearly_kwh
        instalments.recalculate(ctx, contract)
    entries = [*undone.entries, *(ctx.db.get_one(Entry, bill.entry_id) for bill in bills)]
    due, final = reversing.due_date(ctx, contract), last.statement.final
    promised_by = _promised_by(ctx, contract, undone)
    for old in undone.bills:
        new = next((bill for bill in bills if bill.last_date >= old.last_date), last)
        arrangements.carry_dispute_over(ctx, contract, old.entry_id, new.entry_id, new.statement.result)
    outcome = settlement.settle(ctx, contract, entries, due=due, final=final, promised_by=promised_by)
    outcome.corrected = sum(bill.statement.result for bill in others)
    outcome.reversed = sum(bill.statement.result for bill in undone.bills)
    outcome.replaces = [bill.number for bill in undone.bills]
    papers = []
    for bill in reversed(bills):
        own = outcome if bill is last else Outcome(due_date=outcome.due_date, settled_by=last.number)
        bill.statement = bill.statement.model_copy(update={"outcome": own})
        facts = bill_facts(ctx, contract, bill)
        replaced = next((old for old in undone.bills if bill.first_date in old.period), None)
        papers += bill_papers.issue(
            ctx, contract, bill, "bill", earlier=replaced, why=undone.reason, correction=undone.reason, **facts
        )
    holding.HELD.close(ctx, contract.id)
    messages.send(
        ctx,
        contract.recipient,
        "bill",
        attach=[*papers, *undone.papers],
        paper=contract.customer.paper_bills,
        priority=outbox.BULK,
        if_lost=bill_papers.chores_if_lost([*bills, *undone.reversals]),
        contract=contract,
        bill=last,
        correction=undone.reason,
    )


def _promised_by(ctx: Context, contract: Contract, undone: Reversed) -> date | None:
    """A withdrawal's day binds every bill, except one that corrects the final bill after that day."""
    day = withdrawn.refund_by(contract)
    if day is None or (day < ctx.today and any(bill.statement.final for bill in undone.bills)):
        return undone.promised_by
    return min(day, undone.promised_by or day)
