"""Issuing a bill, and correcting one."""

from datetime import date, timedelta
from typing import Any

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing import (
    holding,
    information,
    instalments,
    reversing,
    run_items,
    schedule,
    settlement,
    withdrawn,
)
from app.billing.bonuses.crediting import review_followers
from app.billing.circumstances import Circumstances
from app.billing.connection.charges import review_band
from app.billing.drafting import HOLDS, RELEASABLE, Draft, draft
from app.billing.e_invoices import papers as bill_papers
from app.billing.metered import billed, corrections, values, waiting
from app.billing.models import Bill
from app.billing.printing import bill_facts
from app.billing.queries import standing_bills
from app.billing.reversing import Reversed
from app.billing.statement import Outcome
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.metering import adjoining, counting, requests
from app.metering.history import History, history_of
from app.metering.models import ReadingRequest
from app.payments import arrangements, ledger
from app.payments.models import Entry
from app.payments.queries import pending_debits
from app.platform import audit, formatting, messages, outbox
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.prepared import prepared
from app.rules.cycles import BillingPeriod

HELD = holding.HELD
# A bill waits this long for the statement that says what became of a debit.
STATEMENT_WITHIN = timedelta(days=10)
CORRECTIONS_REACH_BACK = corrections.REACH_BACK


@prepared
def _contracts_to_bill(today: date) -> Executable:
    settled = (
        ReadingRequest.contract_id == Contract.id,
        ReadingRequest.target_date == Contract.period_end,
        ReadingRequest.state != "open",
    )
    ripe = select(ReadingRequest.id).where(*settled).exists() | (col(Contract.state) == "withdrawn")
    return select(Contract.id).where(col(Contract.period_end) < today, schedule.supplied(), ripe)


def contracts_to_bill(ctx: Context) -> list[int]:
    """Those whose period is over, and whose reading has come or been missed or is not waited for."""
    return list(_contracts_to_bill(ctx.db, ctx.today))


def ripe_draft(ctx: Context, contract: Contract) -> Draft | None:
    """None while the period runs, or the bill waits for its reading, its quarter-hours or their prices."""
    ripe = _draft_if_read(ctx, contract)
    return None if ripe is None or ripe.statement.gaps else ripe


def draft_with_gaps(ctx: Context, contract: Contract) -> Draft | None:
    ripe = _draft_if_read(ctx, contract)
    return ripe if ripe and ripe.statement.gaps else None


def _draft_if_read(ctx: Context, contract: Contract) -> Draft | None:
    due = schedule.next_period(ctx, contract)
    if due is None or not _is_read(ctx, contract, due):
        return None
    is_early = ctx.today < waiting.first_day(due.period) and _needs_quarter_hours(ctx, contract, due)
    return None if is_early else draft(ctx, contract, due)


def _is_read(ctx: Context, contract: Contract, due: BillingPeriod) -> bool:
    request = requests.request_for(ctx, contract, due.period.last)
    return due.period.last < ctx.today and request is not None and request.state != "open"


def _needs_quarter_hours(ctx: Context, contract: Contract, due: BillingPeriod) -> bool:
    return values.may_be_needed(contract) and bool(values.metered_parts(_circumstances(ctx, contract), due.period))


def _circumstances(ctx: Context, contract: Contract) -> Circumstances:
    return Circumstances(ctx, history_of(ctx, contract))


def bill_if_due(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    if withdrawn.wait_until(contract) < ctx.today:
        return _bill_without_waiting(ctx, contract)
    ripe = ripe_draft(ctx, contract)
    if ripe and not _obstacle(ctx, contract, ripe):
        issue(ctx, contract, ripe)
        return True
    _note(ctx, contract, ripe)
    return False


def review(ctx: Context, contract: Contract) -> None:
    """Note anew what the contract's bills wait for, and issue none."""
    _note(ctx, contract, ripe_draft(ctx, contract))


def _note(ctx: Context, contract: Contract, ripe: Draft | None) -> None:
    why = (_obstacle(ctx, contract, ripe) or "run") if ripe else "reading"
    due = schedule.next_period(ctx, contract) if values.may_be_needed(contract) else None
    if due:
        if not ripe and _is_read(ctx, contract, due):
            is_early = ctx.today < waiting.first_day(due.period)
            days = [] if is_early else values.of_period(_circumstances(ctx, contract), due.period)
            why = waiting.reason(ctx.today, due.period, values.gaps_in(days)) or "run"
        waiting.keep_task(ctx, contract, why, holding.deadline(contract, due))
    run_items.note(ctx, contract, why, ripe)


def review_gaps(ctx: Context, contract_id: int) -> bool:
    """A task about gaps ends when its bill is not due after all."""
    contract = locked_contract(ctx, contract_id)
    if draft_with_gaps(ctx, contract):
        return False
    waiting.GAPS.close(ctx, contract.id)
    return True


def issue_with_gaps(ctx: Context, contract: Contract, *, seen: str) -> Bill:
    """Staff wait no longer. The bill says what is estimated, and a later one corrects that (§ 40a(2) EnWG)."""
    ripe = _draft_if_read(ctx, contract)
    if ripe is None or ripe.hold not in RELEASABLE:
        raise Refused(HOLDS[ripe.hold] if ripe and ripe.hold else _("Für diesen Vertrag wartet keine Rechnung."))
    if seen != ripe.digest:
        raise Refused(_("Die Zahlen haben sich inzwischen geändert. Bitte prüfen Sie den neuen Entwurf."))
    return issue(ctx, contract, ripe, released=True)


def final_bills_to_correct(ctx: Context) -> list[int]:
    return billed.ended_and_outdated(ctx, CORRECTIONS_REACH_BACK.after(ctx.today))


def correct_final_bill(ctx: Context, contract_id: int) -> bool:
    """No bill follows that could carry changed quarter-hours, so the last one is issued anew."""
    contract = locked_contract(ctx, contract_id)
    changes = corrections.due(_circumstances(ctx, contract)) if schedule.next_period(ctx, contract) is None else []
    if not any(each.lines or abs(each.wh) >= 1000 for each in changes):
        return False
    final = standing_bills(ctx, contract, most=1)[0]
    try:
        with ctx.db.begin_nested():
            reason = N_("Viertelstundenwerte oder Börsenpreise wurden nachträglich berichtigt.")
            correct(ctx, contract, final, reason=reason, end_kwh=None)
    except Refused:
        counting.call_for_correction(ctx, contract, final.last_date)
        return False
    return True


def _obstacle(ctx: Context, contract: Contract, ripe: Draft) -> str | None:
    """Staff get a bill once its figures are firm, and a later debit does not take it from their desk."""
    if ripe.hold:
        return ripe.hold
    above = holding.is_above_limit(ctx, ripe.statement.result)
    if _awaits_statement(ctx, contract, ripe.due) and not (above and run_items.held(ctx, contract)):
        return "statement"
    return "amount" if above else None


def _awaits_statement(ctx: Context, contract: Contract, due: BillingPeriod) -> bool:
    return (
        (contract.balance_cents > 0 or contract.state == "withdrawn")
        and ctx.today < schedule.bill_by(due) - schedule.MARGIN
        and any(
            ctx.today <= debit.day + STATEMENT_WITHIN and debit.day <= due.period.last + STATEMENT_WITHIN
            for debit in pending_debits(ctx, contract).values()
        )
    )


def _bill_without_waiting(ctx: Context, contract: Contract) -> bool:
    """On the figures that count today. Only the supplier's limit stops it, or a meter that would run backwards."""
    issued = False
    while due := schedule.next_period(ctx, contract):
        _stop_waiting_for_reading(ctx, contract, due)
        ripe = draft(ctx, contract, due)
        if ripe.runs_backwards:
            run_items.note(ctx, contract, "contradicted", ripe)
            break
        if holding.is_above_limit(ctx, ripe.statement.result):
            run_items.note(ctx, contract, ripe.hold or "amount", ripe)
            break
        issue(ctx, contract, ripe)
        issued = True
    return issued


def _stop_waiting_for_reading(ctx: Context, contract: Contract, due: BillingPeriod) -> None:
    last, until = due.period.last, withdrawn.wait_until(contract)
    if schedule.is_metered(ctx, contract, due.period):
        schedule.spare_reading(ctx, contract, "move_out", last)
        return
    request = requests.request_for(ctx, contract, last)
    if request is None:
        earliest = max(last - schedule.ASK_AHEAD_SHORT, due.period.first)
        request = ctx.add(
            ReadingRequest(
                contract_id=contract.id, purpose="move_out", target_date=last, earliest_date=earliest, due_date=until
            )
        )
        if any(each.read_date >= earliest for each in history_of(ctx, contract).true_readings):
            request.state = "answered"
    request.due_date = min(request.due_date, until)
    requests.estimate_missed(ctx, request.id)


def release(ctx: Context, contract: Contract, *, seen: str | None = None) -> Bill:
    """Staff have looked at the amount or the doubled use and found it true, or let the last tenant's figure stand.

    `seen` is the digest of the draft that they looked at.
    """
    ripe = ripe_draft(ctx, contract)
    if ripe is None or ripe.hold not in RELEASABLE:
        raise Refused(HOLDS[ripe.hold] if ripe and ripe.hold else _("Für diesen Vertrag wartet keine Rechnung."))
    if seen not in (None, ripe.digest):
        raise Refused(_("Die Zahlen haben sich inzwischen geändert. Bitte prüfen Sie den neuen Entwurf."))
    return issue(ctx, contract, ripe, released=True)


def issue(ctx: Context, contract: Contract, ripe: Draft, *, correction: str = "", released: bool = False) -> Bill:
    bill = _book(ctx, contract, ripe)
    run_items.note_issued(ctx, contract, ripe, bill, state="issued", released=released)
    _settle_and_send(ctx, contract, [bill], ripe, Reversed(correction))
    _review_next(ctx, contract)
    return bill


def _review_next(ctx: Context, contract: Contract) -> None:
    if contract.period_end and contract.period_end < ctx.today:
        due = schedule.next_period(ctx, contract)
        if due and schedule.is_metered(ctx, contract, due.period):
            schedule.ask_for_end_reading(ctx, contract.id)
        review(ctx, contract)


def correct(
    ctx: Context, contract: Contract, bill: Bill, *, reason: str, end_kwh: tuple[int, ...] | None, seen: str = ""
) -> None:
    """Reverse `bill` and all after it, bill their periods anew, and settle them as one.

    Above the supplier's limit it raises `holding.Unreleased`, until `seen` is the digest that came with that.
    """
    if bill.reversed or bill.reverses_id:
        raise Refused(_("Diese Rechnung ist schon storniert."))
    if bill.last_date < CORRECTIONS_REACH_BACK.after(ctx.today):
        raise Refused(_("Berichtigen lassen sich nur die letzten drei Jahre (§ 18 StromGVV)."))
    billed_until = contract.billed_until or bill.last_date
    undone = reversing.reverse_from(ctx, contract, bill.first_date, reason)
    if end_kwh:
        history = history_of(ctx, contract)
        exchanged = next((meter for meter in history.meters if meter.removed_date == bill.last_date), None)
        of_meter: dict[str, Any] = {"meter_id": exchanged.id, "exchange": True} if exchanged else {}
        counting.keep(ctx, history, bill.last_date, end_kwh, source="staff", remark=reason[:300], **of_meter)
    bills, drafts = list[Bill](), list[Draft]()
    while (due := schedule.next_period(ctx, contract)) and due.period.last <= billed_until:
        again = draft(ctx, contract, due)
        if again.hold and again.hold not in RELEASABLE:
            raise Refused(HOLDS[again.hold])
        if drafts and again.statement.gaps and not _had_quarter_hours(undone, due):
            # Nobody has decided to estimate these days, so their bill waits like any other.
            break
        drafts.append(again)
        bills.append(_book(ctx, contract, again))
    released = holding.check_correction(ctx, undone.bills, drafts, seen)
    for each, new in zip(drafts, bills, strict=True):
        run_items.note_issued(ctx, contract, each, new, state="corrected", released=released)
    schedule.refresh(ctx, contract)
    if drafts:
        _settle_and_send(ctx, contract, bills, drafts[-1], undone)
    else:
        reversing.without_replacement(ctx, contract, undone)
    _review_next(ctx, contract)


def _had_quarter_hours(undone: Reversed, due: BillingPeriod) -> bool:
    return any(bill.statement.by_quarter_hours and due.period.first in bill.period for bill in undone.bills)


def correct_after_exchange(ctx: Context, contract: Contract, day: date) -> bool:
    """Bill anew whatever was billed on the old meter past its removal.

    False if no bill is concerned, or if the correction needs a release and has become a task.
    """
    passed = [bill for bill in standing_bills(ctx, contract) if bill.last_date >= day]
    closing = next(each for each in history_of(ctx, contract).readings if each.exchange and each.read_date == day)
    if passed and (passed[-1].last_date, passed[-1].statement.meters[-1].end) == (day, closing.kwh):
        passed.pop()
    if passed:
        reason = f"Ihr Zähler wurde schon am {formatting.short_day(day)} gewechselt."
        try:
            with ctx.db.begin_nested():
                correct(ctx, contract, passed[-1], reason=reason, end_kwh=None)
        except holding.Unreleased:
            counting.call_for_correction(ctx, contract, day)
            return False
    return bool(passed)


def _book(ctx: Context, contract: Contract, ripe: Draft) -> Bill:
    statement, period = ripe.statement, ripe.due.period
    for reading in ripe.history.readings:
        edge = next((each for each in ripe.calculated if each.read_date == reading.read_date), reading)
        if edge is not reading and (reading.state, reading.source, reading.meter_id) == (
            "counts",
            "estimate",
            edge.meter_id,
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


def _settle_and_send(ctx: Context, contract: Contract, bills: list[Bill], ripe: Draft, undone: Reversed) -> None:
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
    HELD.close(ctx, contract.id)
    messages.send(
        ctx,
        contract.recipient,
        "bill",
        attach=[*papers, *undone.papers],
        paper=contract.customer.paper_bills,
        priority=outbox.BULK,
        contract=contract,
        bill=last,
        correction=undone.reason,
    )
    if final:
        _pass_the_count_on(ctx, ripe.history, last)
        review_followers(ctx, contract)


def _promised_by(ctx: Context, contract: Contract, undone: Reversed) -> date | None:
    """A withdrawal's day binds every bill, except one that corrects the final bill after that day."""
    day = withdrawn.refund_by(contract)
    if day is None or (day < ctx.today and any(bill.statement.final for bill in undone.bills)):
        return undone.promised_by
    return min(day, undone.promised_by or day)


def _pass_the_count_on(ctx: Context, history: History, final: Bill) -> None:
    """The next contract at this meter may have been billed already, from another figure."""
    later = adjoining.after(ctx, history)
    if later is None or history.ends_with_exchange or not adjoining.is_seamless(history.contract, later.contract):
        return
    successor, end = locked_contract(ctx, later.contract.id), final.statement.meters[-1].end
    first = standing_bills(ctx, successor)[-1:]
    if first and first[0].first_date == successor.supply_from and end and first[0].statement.meters[0].start != end:
        try:
            with ctx.db.begin_nested():
                correct(
                    ctx, successor, first[0], reason="Der Zählerstand zu Lieferbeginn war ein anderer.", end_kwh=None
                )
        except Refused:
            counting.call_for_correction(ctx, successor, final.last_date)
