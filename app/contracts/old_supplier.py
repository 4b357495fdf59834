"""Cancelling the customer's previous contract on their authority (§ 312h BGB). It is work for staff."""

from app.contracts.models import Contract
from app.i18n import N_, _, speaking
from app.platform import tasks
from app.platform.context import Context

CANCEL_PREVIOUS = N_("Alten Vertrag mit Vollmacht kündigen")


def ask_to_cancel(ctx: Context, contract: Contract, *, supplier: str, customer_number: str) -> None:
    detail = f"{supplier} {customer_number}".strip()
    if contract.agreements[0].terms.payment.authority_revokes_old_debit:
        with speaking("de"):
            detail = _("{company}; auch das Lastschriftmandat dort widerrufen", company=detail)
    tasks.add_chore(ctx, contract.about, CANCEL_PREVIOUS, due=ctx.today, detail=detail)


def call_off(ctx: Context, contract: Contract) -> bool:
    """False if staff had nothing left to do."""
    return tasks.drop_chores(ctx, contract.about, CANCEL_PREVIOUS)
