"""Revoking the authority to cancel the old contract (§ 168 BGB)."""

from sqlmodel import col, select

from app.contracts import old_supplier
from app.contracts.models import Contract
from app.customers import consents
from app.customers.models import Consent
from app.i18n import _
from app.ordering.queries import order_for
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages

KIND = "cancel_previous"


def in_force(ctx: Context, contract: Contract) -> Consent | None:
    given = select(Consent).where(Consent.contract_id == contract.id, Consent.kind == KIND)
    newest = ctx.db.exec(given.order_by(col(Consent.id).desc())).first()
    return newest if newest and newest.granted and contract.is_open(ctx.today) else None


def revoke(ctx: Context, contract: Contract) -> None:
    """A notice that has gone out stands, and the customer is told which is the case."""
    consent, order = in_force(ctx, contract), order_for(ctx, contract.agreements[0])
    if consent is None or order is None:
        raise Refused(_("Für diesen Vertrag gilt keine Vollmacht mehr."))
    used = contract.agreements[0].state == "concluded" and not old_supplier.call_off(ctx, contract)
    order.may_cancel_previous = False
    consents.record(ctx, contract.about, KIND, granted=False, wording=consent.wording)
    messages.send_with_copy(ctx, contract.recipient, "authority_revoked", contract=contract, order=order, used=used)
