"""Taking back an order to disconnect whose grounds have gone (§ 41f(2), (7), § 41g(1) EnWG)."""

from sqlmodel import col, select

from app.collection.models import Dunning
from app.contracts.models import Contract
from app.i18n import N_, speaking
from app.payments import ledger
from app.payments.models import Entry
from app.platform import audit, checkpoints, tasks
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.models import Task
from app.platform.post import messages
from app.platform.rendering import labels
from app.platform.tasks import TaskKind

DISCONNECT, RECONNECT = N_("Sperre beim Netzbetreiber beauftragen"), N_("Entsperrung beim Netzbetreiber beauftragen")
CALL_OFF = TaskKind("call_off", N_("Dringend: Sperre beim Netzbetreiber stoppen oder entsperren lassen"))
# Marks an order that staff know was carried out.
CARRIED_OUT = "disconnection carried out"
# Marks an order that was withdrawn before anyone had ticked it off.
_UNSENT = "disconnection withdrawn unsent"


def order_of(ctx: Context, contract: Contract) -> Task | None:
    """The newest. Once it is ticked off, it is with the grid operator."""
    query = select(Task).where(Task.contract_id == contract.id, Task.title == DISCONNECT)
    return ctx.db.exec(query.order_by(col(Task.id).desc())).first()


def is_with_us(ctx: Context, contract: Contract) -> bool:
    order = order_of(ctx, contract)
    return order is not None and order.done_at is None


def is_carried_out(ctx: Context, contract: Contract) -> bool:
    order = order_of(ctx, contract)
    return order is not None and checkpoints.is_passed(ctx, CARRIED_OUT, order.id)


def fee_of(ctx: Context, contract: Contract) -> Entry | None:
    order = order_of(ctx, contract)
    with speaking("de"):
        text = labels.FEES["disconnection"]
    fees = [each for each in ledger.account_of(ctx, contract).standing if (each.kind, each.text) == ("fee", text)]
    return fees[-1] if order and fees and fees[-1].booked_date >= local_date(order.opened_at) else None


def call_off_if_withdrawn(ctx: Context, contract: Contract, order: Task) -> bool:
    """Staff tick off an order that they were sending while it was withdrawn, so the grid operator has it."""
    if not checkpoints.is_passed(ctx, _UNSENT, order.id):
        return False
    checkpoints.forget(ctx, _UNSENT, order.id)
    tasks.add_chore(ctx, contract.about, CALL_OFF.title, due=ctx.today)
    return True


def withdraw(ctx: Context, contract: Contract, dunning: Dunning) -> None:
    """Nobody was cut off, so there is no fee, and a later disconnection must be announced anew (§ 41f(5) EnWG)."""
    dunning.stage, dunning.disconnection_date = "threatened", None
    if fee := fee_of(ctx, contract):
        ledger.reverse(ctx, contract, fee)
    if (order := order_of(ctx, contract)) and order.done_at is None:
        checkpoints.first_time(ctx, _UNSENT, order.id)
    tasks.drop_chores(ctx, contract.about, DISCONNECT)
    CALL_OFF.close(ctx, contract.id)
    audit.record(ctx, contract.about, "arrears.called_off", N_("Sperre zurückgenommen"))
    messages.send(ctx, contract.recipient, "disconnection_called_off", contract=contract, fee=fee)
