"""How far a new order has come. A step is done only where something stored says so."""

from dataclasses import dataclass
from datetime import date

from sqlmodel import col, select

from app.contracts import grid_messages
from app.contracts.models import Contract
from app.i18n import _
from app.ordering.deciding import CANCEL_PREVIOUS
from app.ordering.models import Order
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.models import Task
from app.platform.rendering import formatting


@dataclass(frozen=True)
class Step:
    title: str
    note: str
    done: bool = False


def steps(ctx: Context, contract: Contract, order: Order | None) -> list[Step]:
    """For a contract whose supply has not begun. One that was imported or recorded by staff has no `order`."""
    agreement, found = contract.agreements[0], []
    if order:
        found.append(_done(_("Bestellt"), order.signed_date or local_date(agreement.ordered_at)))
    if agreement.concluded_date:
        found.append(_done(_("Bestätigt"), agreement.concluded_date))
    elif order:
        note = _("Wir prüfen Ihre Bestellung und melden uns bis {day}.", day=formatting.day(order.decide_by))
        found.append(Step(_("Bestätigung"), note))
    if order and order.may_cancel_previous:
        found.append(_old_contract(ctx, contract, order))
    return [*found, Step(_("Lieferbeginn"), _start_note(ctx, contract))]


def _start_note(ctx: Context, contract: Contract) -> str:
    if contract.awaits_registration:
        return _("Den Tag klären wir noch mit dem Netzbetreiber.")
    message, day = grid_messages.standing(ctx, contract, "start"), formatting.day(contract.supply_from)
    if message and message.answer and message.answer.day == contract.supply_from:
        return _("Vom Netzbetreiber bestätigt für den {day}", day=day)
    return _("Geplant für den {day}", day=day)


def _old_contract(ctx: Context, contract: Contract, order: Order) -> Step:
    chores = select(Task.done_at).where(Task.contract_id == contract.id, Task.title == CANCEL_PREVIOUS)
    message = grid_messages.latest(ctx, contract, "previous")
    if not (message and message.is_refused) and (done_at := ctx.db.exec(chores.order_by(col(Task.id).desc())).first()):
        return _done(_("Alter Vertrag gekündigt"), local_date(done_at))
    note = _("Wir kündigen für Sie bei {supplier}.", supplier=order.previous_supplier)
    return Step(
        _("Kündigung des alten Vertrags"), note if order.previous_supplier else _("Das übernehmen wir für Sie.")
    )


def _done(title: str, day: date) -> Step:
    return Step(title, formatting.day(day), done=True)
