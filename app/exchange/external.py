"""What the supplier's own billing system sends, under `billing = "external"`."""

from datetime import date

from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.billing import instalments
from app.contracts.models import Contract
from app.exchange.models import ExternalAccount, ExternalBill
from app.i18n import N_, _
from app.platform import audit, outbox
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.models import Document
from app.platform.post import documents, messages
from app.platform.post.uploads import ATTACHMENT_BYTES
from app.platform.rendering import formatting
from app.platform.storage.database import exists


def bills_of(contract: Contract) -> SelectOfScalar[ExternalBill]:
    query = select(ExternalBill).where(ExternalBill.contract_id == contract.id)
    return query.order_by(col(ExternalBill.last_date).desc(), col(ExternalBill.id).desc())


def add_document(
    ctx: Context, contract: Contract, *, title: str, content: bytes, bill: ExternalBill | None, notify: bool
) -> Document:
    """A letter may be added under either kind of billing."""
    if not content.startswith(b"%PDF-") or len(content) > ATTACHMENT_BYTES:
        raise Refused(_("Möglich ist ein PDF bis 10 MB."))
    kind = documents.INVOICE if bill else "external"
    document = documents.store(
        ctx, contract.about, kind, title=title, content=content, media_type=documents.PDF, suffix="pdf"
    )
    if bill:
        _require_external(ctx)
        _require_past(ctx, bill.last_date)
        if exists(ctx.db, select(ExternalBill.id).where(ExternalBill.number == bill.number)):
            raise Refused(_("Diese Rechnungsnummer gibt es schon."))
        bill.document_token = document.token
        ctx.add(bill)
        if bill.last_date > (contract.billed_until or date.min):
            contract.billed_until, contract.period_end = bill.last_date, None
    audit.record(ctx, contract.about, "document.added", N_("Dokument abgelegt"), title)
    if notify and contract.customer.email:
        messages.send(
            ctx, contract.recipient, "new_document", attach=[document], priority=outbox.BULK, document=document
        )
    return document


def set_balance(
    ctx: Context, contract: Contract, cents: int, *, as_of: date, items: list[tuple[str, date, int]]
) -> None:
    _require_external(ctx)
    _require_past(ctx, as_of)
    known = ctx.db.get(ExternalAccount, contract.id)
    if known and known.as_of > as_of:
        raise Refused(_("Es liegt schon ein neuerer Saldo vor."))
    contract.balance_cents = cents
    ctx.db.merge(ExternalAccount(contract_id=contract.id, as_of=as_of, open_items=items))


def set_instalment(ctx: Context, contract: Contract, cents: int, *, due_day: int | None) -> None:
    _require_external(ctx)
    if instalments.adopt_plan(ctx, contract, cents, due_day=due_day or contract.due_day):
        audit.record(ctx, contract.about, "instalment.changed", N_("Abschlag geändert"), formatting.eur(cents))


def _require_external(ctx: Context) -> None:
    if not ctx.supplier.bills_elsewhere:
        raise Refused(_("Das Portal rechnet selbst ab und nimmt dazu nichts an."))


def _require_past(ctx: Context, day: date) -> None:
    if day > ctx.today:
        raise Refused(_("Dieser Tag liegt in der Zukunft."))
