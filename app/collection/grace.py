"""After a payment has come back, the customer has two weeks from our message before any reminder."""

from datetime import date

from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.platform.context import Context
from app.platform.models import PeriodStart
from app.platform.post.periods import PeriodKind, Tie
from app.platform.rendering import formatting
from app.rules.deadlines import PAYMENT_PERIOD


def _move(ctx: Context, start: PeriodStart) -> None:
    locked_contract(ctx, start.contract_id).remind_from = PAYMENT_PERIOD.after(start.arrival_date)


def _says(_ctx: Context, start: PeriodStart) -> str:
    return f"Was offen ist, überweisen Sie bitte bis {formatting.day(PAYMENT_PERIOD.after(start.arrival_date))}."


GRACE = PeriodKind("grace", N_("Rücklastschrift"), says=_says, move=_move)


def grant(ctx: Context, contract: Contract) -> Tie:
    """The caller's message starts it."""
    contract.remind_from = PAYMENT_PERIOD.after(contract.recipient.arrival(ctx.today))
    return GRACE.of(contract.id)


def holds(ctx: Context, contract: Contract) -> bool:
    return ctx.today <= (contract.remind_from or date.min) or GRACE.is_awaited(ctx, contract.id)
