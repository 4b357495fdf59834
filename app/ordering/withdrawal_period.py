"""After a move-in or an order on paper, the withdrawal period runs from the confirmation (§ 356(3) BGB)."""

from app.contracts.models import Agreement
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.ordering.queries import order_for
from app.platform import tasks
from app.platform.context import Context
from app.platform.models import PeriodStart
from app.platform.post.periods import PeriodKind
from app.platform.rendering import formatting
from app.rules import deadlines
from app.rules.periods import DAY

STARTS_TOO_SOON = N_("Bestätigung ging spät hinaus: Lieferbeginn hinter die Widerrufsfrist legen")


def _move(ctx: Context, start: PeriodStart) -> None:
    contract = locked_contract(ctx, start.contract_id)
    agreement = ctx.db.get_one(Agreement, start.subject_id)
    if agreement.withdraw_until:
        agreement.withdraw_until = deadlines.withdraw_until(start.arrival_date, ctx.supplier.calendar)
        tasks.drop_chores(ctx, contract.about, STARTS_TOO_SOON)
        unasked = not agreement.early_start and contract.supply_from <= agreement.withdraw_until
        if unasked and contract.stage(ctx.today) == "upcoming" and order_for(ctx, agreement):
            detail = formatting.short_day(agreement.withdraw_until + DAY)
            tasks.add_chore(ctx, contract.about, STARTS_TOO_SOON, due=ctx.today, detail=detail)


def _says(ctx: Context, start: PeriodStart) -> str:
    last_day = ctx.db.get_one(Agreement, start.subject_id).withdraw_until
    return f"Sie können bis {formatting.day(last_day)} widerrufen." if last_day else ""


WITHDRAWAL = PeriodKind("withdrawal", N_("Vertragsbestätigung"), says=_says, move=_move)
