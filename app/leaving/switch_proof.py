"""§ 5(3) StromGVV: a change does not apply to a customer who gives notice and proves a new contract within a month."""

from datetime import date
from typing import Any

from sqlmodel import col, select

from app.billing.changes import following, late_letters, rebilling
from app.billing.models import SwitchProof
from app.contracts.models import Contract
from app.contracts.terms import keep
from app.i18n import N_, _
from app.leaving.models import Declaration
from app.payments.queries import live_mandate
from app.platform import audit, tasks
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.rules.periods import DAY, Span

PROVE_WITHIN = Span(1, "month")


def proof_of(ctx: Context, contract: Contract) -> SwitchProof | None:
    return ctx.db.exec(select(SwitchProof).where(SwitchProof.contract_id == contract.id)).first()


def notice_days(ctx: Context, contract: Contract) -> list[date]:
    """When the customer's notices in basic supply arrived, oldest first."""
    query = select(Declaration).where(
        Declaration.contract_id == contract.id, Declaration.kind == "cancellation", Declaration.state == "effective"
    )
    days = [each.received_date for each in ctx.db.exec(query.order_by(col(Declaration.received_at)))]
    return [day for day in days if contract.terms_on(day).tariff.basic_supply and not contract.substitute]


def last_day(ctx: Context, received: date) -> date:
    """A period that ends on a weekend or holiday runs to the next working day (§ 193 BGB)."""
    return ctx.supplier.calendar.working_day_from(PROVE_WITHIN.after(received))


def record(ctx: Context, contract: Contract, *, proven: date, evidence: str) -> None:
    days = notice_days(ctx, contract)
    if not days or contract.end_date is None:
        raise Refused(_("Dafür muss eine Kündigung der Grundversorgung durch den Kunden vorliegen."))
    if proof_of(ctx, contract):
        raise Refused(_("Der Nachweis ist schon erfasst."))
    received = next((day for day in days if proven <= last_day(ctx, day)), None)
    if received is None:
        last = formatting.day(last_day(ctx, days[-1]))
        raise Refused(_("Der Nachweis musste bis {day} eingehen.", day=last), "received")
    ctx.add(SwitchProof(contract_id=contract.id, notice_date=received, proven_date=proven, evidence=evidence))
    audit.record(ctx, contract.about, "contract.switch_proven", N_("Neuer Vertrag nachgewiesen"), evidence)
    agreement = contract.agreement_on(received)
    terms, kept_until = agreement.terms, max(received - DAY, agreement.start_date)
    sheets, revised = (
        [each.valid_from for each in changes if kept_until < each.valid_from <= contract.end_date]
        for changes in (terms.tariff.prices, terms.revisions)
    )
    agreement.terms_digest = keep(ctx, terms.until(kept_until)).digest
    if first := min((*sheets, *revised), default=None):
        instalment = following.undo_from(ctx, contract, late_letters.NOTICE.name, agreement.id, first)
        facts: dict[str, Any] = {"day": first, "instalment": instalment, "mandate": live_mandate(ctx, contract)}
        messages.send_with_copy(ctx, contract.recipient, "switch_proven", contract=contract, **facts)
        reason = "Sie haben einen neuen Vertrag nachgewiesen. Die Änderung gilt für Sie nicht (§ 5 Abs. 3 StromGVV)."
        rebilling.from_day(ctx, contract, first, fees=bool(revised), reason=reason)
        if ctx.supplier.bills_elsewhere:
            tasks.add_chore(ctx, contract.about, rebilling.BILL_ANEW, due=ctx.today, detail=formatting.short_day(first))
