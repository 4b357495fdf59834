"""The supplier's termination without notice (§ 21 StromGVV)."""

from sqlmodel import col, func, select

from app.collection import arrears
from app.collection.arrears import arrears_of
from app.collection.dunning_letters import THREAT
from app.collection.models import Dunning
from app.collection.queries import dunning_of
from app.contracts.guards import require_open
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_, _
from app.leaving import suppliers_notice
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.models import Document, PeriodStart
from app.platform.post import messages
from app.platform.post.periods import PeriodKind
from app.rules.periods import Span

AFTER_WARNING = Span(2, "week")


def _move(ctx: Context, start: PeriodStart) -> None:
    locked_contract(ctx, start.contract_id)
    ctx.db.get_one(Dunning, start.subject_id).termination_warned_date = start.arrival_date


def _lapses(ctx: Context, start: PeriodStart) -> bool:
    contract = locked_contract(ctx, start.contract_id)
    if arrears.justify_notice(ctx, contract):
        return False
    ctx.db.get_one(Dunning, start.subject_id).termination_warned_date = None
    return True


def _anew(ctx: Context, start: PeriodStart) -> list[Document]:
    contract = locked_contract(ctx, start.contract_id)
    behind = arrears_of(ctx, contract)
    return [messages.as_letter(ctx, contract.recipient, "termination_warning", contract=contract, behind=behind)]


WARNING = PeriodKind(
    "termination_warning", N_("Androhung der fristlosen Kündigung"), move=_move, anew=_anew, lapses=_lapses
)


def warn(ctx: Context, contract: Contract) -> None:
    dunning, to = _repeated_arrears(ctx, contract), contract.recipient
    WARNING.call_off(ctx, dunning.id)
    dunning.termination_warned_date = to.arrival(ctx.today, paper=True)
    audit.record(ctx, contract.about, "contract.termination_warned", N_("Fristlose Kündigung androhen"))
    starts, behind = [WARNING.of(dunning.id)], arrears_of(ctx, contract)
    messages.send_with_copy(ctx, to, "termination_warning", paper=True, starts=starts, contract=contract, behind=behind)


def terminate(ctx: Context, contract: Contract, *, reason: str, repeated_tampering: bool) -> None:
    """For repeated tampering at once; for repeated arrears two weeks after a warning."""
    require_open(ctx, contract)
    if not repeated_tampering:
        dunning = _repeated_arrears(ctx, contract)
        WARNING.require(ctx, dunning.id)
        warned = dunning.termination_warned_date
        if warned is None or ctx.today <= AFTER_WARNING.after(warned):
            raise Refused(_("Die Androhung muss seit zwei Wochen beim Kunden sein."))
    suppliers_notice.give(ctx, contract, "without_notice", reason, for_arrears=not repeated_tampering)


def _repeated_arrears(ctx: Context, contract: Contract) -> Dunning:
    threats = select(func.count()).where(Dunning.contract_id == contract.id, col(Dunning.threatened_date).is_not(None))
    threats = threats.where(~THREAT.awaited(Dunning.id))
    dunning = dunning_of(ctx, contract)
    if dunning is None or ctx.db.exec(threats).one() < 2 or not arrears.justify_notice(ctx, contract):
        raise Refused(_("Das geht nur, wenn die Voraussetzungen einer Sperre wiederholt vorliegen (§ 21 StromGVV)."))
    return dunning
