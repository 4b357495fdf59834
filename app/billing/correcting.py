"""Reversing bills and issuing them anew."""

from datetime import date
from typing import Any

from app.billing import (
    booking,
    holding,
    reversing,
    ripeness,
    run_items,
    schedule,
)
from app.billing.bonuses.crediting import review_followers
from app.billing.circumstances import Circumstances
from app.billing.drafting import HOLDS, RELEASABLE, Draft, draft
from app.billing.metered import billed, corrections
from app.billing.models import Bill
from app.billing.queries import standing_bills
from app.billing.reversing import Reversed
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.metering import adjoining, counting
from app.metering.history import History, history_of
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.rules.cycles import BillingPeriod

CORRECTIONS_REACH_BACK = corrections.REACH_BACK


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
        bills.append(booking.book(ctx, contract, again))
    released = holding.check_correction(ctx, undone.bills, drafts, seen)
    for each, new in zip(drafts, bills, strict=True):
        run_items.note_issued(ctx, contract, each, new, state="corrected", released=released)
    schedule.refresh(ctx, contract)
    if drafts:
        booking.settle_and_send(ctx, contract, bills, drafts[-1], undone)
        follow_up(ctx, drafts[-1].history, bills[-1])
    else:
        reversing.without_replacement(ctx, contract, undone)
    ripeness.review_next(ctx, contract)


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


def final_bills_to_correct(ctx: Context) -> list[int]:
    return billed.ended_and_outdated(ctx, CORRECTIONS_REACH_BACK.after(ctx.today))


def correct_final_bill(ctx: Context, contract_id: int) -> bool:
    """No bill follows that could carry changed quarter-hours, so the last one is issued anew."""
    contract = locked_contract(ctx, contract_id)
    circumstances = Circumstances(ctx, history_of(ctx, contract))
    changes = corrections.due(circumstances) if schedule.next_period(ctx, contract) is None else []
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


def follow_up(ctx: Context, history: History, bill: Bill) -> None:
    """A final bill may outdate those of the next contract at this meter, or of the one that moved house."""
    if bill.statement.final:
        _pass_the_count_on(ctx, history, bill)
        review_followers(ctx, history.contract)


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
