"""The supplier's termination without notice (§ 21 StromGVV)."""

from sqlmodel import col, func, select

from app.collection.arrears import arrears_of
from app.collection.models import Dunning
from app.collection.queries import dunning_of
from app.contracts.guards import require_open
from app.contracts.models import Contract
from app.i18n import N_, _
from app.leaving.ending import end_on
from app.platform import audit, messages
from app.platform.context import Context
from app.platform.errors import Refused
from app.rules.periods import Span

AFTER_WARNING = Span(2, "week")


def warn(ctx: Context, contract: Contract) -> None:
    _repeated_arrears(ctx, contract).termination_warned_date = contract.recipient.arrival(ctx.today, paper=True)
    audit.record(ctx, contract.about, "contract.termination_warned", N_("Fristlose Kündigung androhen"))
    messages.send_with_copy(
        ctx, contract.recipient, "termination_warning", paper=True, contract=contract, behind=arrears_of(ctx, contract)
    )


def terminate(ctx: Context, contract: Contract, *, reason: str, repeated_tampering: bool) -> None:
    """For repeated tampering at once; for repeated arrears two weeks after a warning."""
    require_open(ctx, contract)
    if not repeated_tampering:
        warned = _repeated_arrears(ctx, contract).termination_warned_date
        if warned is None or ctx.today <= AFTER_WARNING.after(warned):
            raise Refused(_("Die Androhung muss seit zwei Wochen beim Kunden sein."))
    end_on(ctx, contract, contract.recipient.arrival(ctx.today), ground="without_notice", reason=reason)


def _repeated_arrears(ctx: Context, contract: Contract) -> Dunning:
    threats = select(func.count()).where(Dunning.contract_id == contract.id, col(Dunning.threatened_date).is_not(None))
    dunning, behind = dunning_of(ctx, contract), arrears_of(ctx, contract)
    if dunning is None or ctx.db.exec(threats).one() < 2 or behind.cents < behind.threshold or contract.hardship:
        raise Refused(_("Das geht nur, wenn die Voraussetzungen einer Sperre wiederholt vorliegen (§ 21 StromGVV)."))
    return dunning
