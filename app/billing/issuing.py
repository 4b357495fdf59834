"""Issuing a bill. What precedes and follows that is offered here too."""

from app.billing import (
    booking,
    correcting,
    holding,
    ripeness,
    run_items,
    schedule,
    withdrawn,
)
from app.billing.correcting import (
    CORRECTIONS_REACH_BACK,
    correct,
    correct_after_exchange,
    correct_final_bill,
    final_bills_to_correct,
)
from app.billing.drafting import HOLDS, RELEASABLE, Draft, draft
from app.billing.models import Bill
from app.billing.reversing import Reversed
from app.billing.ripeness import STATEMENT_WITHIN, contracts_to_bill, draft_with_gaps, review, review_gaps, ripe_draft
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import _
from app.metering import reading_requests
from app.metering.history import history_of
from app.metering.models import ReadingRequest
from app.platform.context import Context
from app.platform.errors import Refused
from app.rules.cycles import BillingPeriod

__all__ = [
    "CORRECTIONS_REACH_BACK",
    "HELD",
    "STATEMENT_WITHIN",
    "bill_if_due",
    "contracts_to_bill",
    "correct",
    "correct_after_exchange",
    "correct_final_bill",
    "draft_with_gaps",
    "final_bills_to_correct",
    "issue",
    "issue_with_gaps",
    "release",
    "review",
    "review_gaps",
    "ripe_draft",
]

HELD = holding.HELD


def bill_if_due(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    if withdrawn.wait_until(contract) < ctx.today:
        return _bill_without_waiting(ctx, contract)
    ripe = ripe_draft(ctx, contract)
    if ripe and not ripeness.obstacle(ctx, contract, ripe):
        issue(ctx, contract, ripe)
        return True
    ripeness.note(ctx, contract, ripe)
    return False


def issue_with_gaps(ctx: Context, contract: Contract, *, seen: str) -> Bill:
    """Staff wait no longer. The bill says what is estimated, and a later one corrects that (§ 40a(2) EnWG)."""
    ripe = ripeness.draft_if_read(ctx, contract)
    if ripe is None or ripe.hold not in RELEASABLE:
        raise Refused(HOLDS[ripe.hold] if ripe and ripe.hold else _("Für diesen Vertrag wartet keine Rechnung."))
    if seen != ripe.digest:
        raise Refused(_("Die Zahlen haben sich inzwischen geändert. Bitte prüfen Sie den neuen Entwurf."))
    return issue(ctx, contract, ripe, released=True)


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
    request = reading_requests.request_for(ctx, contract, last)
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
    reading_requests.estimate_missed(ctx, request.id)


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
    bill = booking.book(ctx, contract, ripe)
    run_items.note_issued(ctx, contract, ripe, bill, state="issued", released=released)
    booking.settle_and_send(ctx, contract, [bill], ripe, Reversed(correction))
    correcting.follow_up(ctx, ripe.history, bill)
    ripeness.review_next(ctx, contract)
    return bill
