"""Cancelling the customer's previous contract on their authority (§ 312h BGB)."""

from app.contracts import grid_messages
from app.contracts.models import Contract
from app.i18n import N_, _, speaking
from app.platform.context import Context
from app.rules.periods import DAY

CANCEL_PREVIOUS = N_("Alten Vertrag mit Vollmacht kündigen")


def ask_to_cancel(ctx: Context, contract: Contract, *, supplier: str, customer_number: str) -> None:
    detail = f"{supplier} {customer_number}".strip()
    if contract.agreements[0].terms.payment.authority_revokes_old_debit:
        with speaking("de"):
            detail = _("{company}; auch das Lastschriftmandat dort widerrufen", company=detail)
    last_day = contract.supply_from - DAY
    grid_messages.add(ctx, contract, "previous", last_day, title=CANCEL_PREVIOUS, due=ctx.today, detail=detail)


def follow_start(ctx: Context, contract: Contract) -> None:
    """A notice that has not left names the eve of the start, wherever that comes to lie."""
    message = grid_messages.standing(ctx, contract, "previous")
    if message and not message.may_have_left:
        message.day = contract.supply_from - DAY
    elif message and message.answer and message.answer.day == contract.supply_from - DAY:
        grid_messages.UNANSWERED.close(ctx, message.id)


def call_off(ctx: Context, contract: Contract) -> bool:
    """False if the notice may have left. Once it has arrived, it cannot be taken back (§ 130 BGB)."""
    message = grid_messages.standing(ctx, contract, "previous")
    if message is None:
        return False
    in_time = not message.may_have_left
    grid_messages.close(ctx, message, "overtaken")
    return in_time
