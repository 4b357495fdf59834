"""After a move-in, the withdrawal period runs from the confirmation with its instruction (§ 356(3) BGB)."""

from app.contracts.models import Agreement
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.platform import formatting
from app.platform.context import Context
from app.platform.models import PeriodStart
from app.platform.periods import PeriodKind
from app.rules import deadlines


def _move(ctx: Context, start: PeriodStart) -> None:
    locked_contract(ctx, start.contract_id)
    agreement = ctx.db.get_one(Agreement, start.subject_id)
    if agreement.withdraw_until:
        agreement.withdraw_until = deadlines.withdraw_until(start.arrival_date, ctx.supplier.calendar)


def _says(ctx: Context, start: PeriodStart) -> str:
    last_day = ctx.db.get_one(Agreement, start.subject_id).withdraw_until
    return f"Sie können bis {formatting.day(last_day)} widerrufen." if last_day else ""


WITHDRAWAL = PeriodKind("withdrawal", N_("Vertragsbestätigung"), says=_says, move=_move)
