"""What a withdrawal does to a contract (§§ 355, 357, 357a BGB)."""

from datetime import date

from app.billing import instalments, issuing, reversing, smart_meter, withdrawn
from app.billing.bonuses import paying
from app.collection import refunds
from app.contracts import grid
from app.contracts.models import Contract
from app.contracts.tasks import ORDER
from app.i18n import N_, _
from app.leaving import parts
from app.leaving.ending import call_if_overbilled, end_dependents
from app.leaving.models import Declaration
from app.metering import links
from app.metering.queries import current_meter
from app.payments import mandates, payouts
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.rules import deadlines
from app.rules.periods import DAY


def is_clear(ctx: Context, declaration: Declaration, contract: Contract) -> bool:
    """Whether it takes effect without a person looking at it."""
    return parts.meant(declaration, contract) in parts.in_time(contract, declaration.declared_date)


def apply(ctx: Context, declaration: Declaration, contract: Contract, last_day: date | None = None) -> None:
    """Staff may let a late one through, as they must where the instruction was missing (§ 356 BGB)."""
    live = [agreement for agreement in contract.agreements if agreement.state in ("ordered", "concluded")]
    if not live:
        raise Refused(_("Dieser Vertrag wurde schon widerrufen oder abgelehnt."))
    part = parts.meant(declaration, contract)
    if part is None and declaration.part:
        raise Refused(
            _("Es gibt keinen Tarifwechsel, der sich widerrufen ließe. Bitte prüfen Sie, was gemeint ist."), "part"
        )
    if part is None:
        raise Refused(_("Bitte wählen Sie, ob der ganze Vertrag oder nur der Tarifwechsel widerrufen wird."), "part")
    agreement, whole = parts.standing(contract, declaration.declared_date)[part], part == "contract"
    for undone in live if whole else [agreement]:
        undone.state = "withdrawn"
        ORDER.close(ctx, undone.id)
    smart_meter.drop_requests(ctx, contract)
    if whole:
        _undo_contract(ctx, declaration, contract)
    else:
        contract.period_end = None
        paying.take_back(ctx, contract)
        instalments.set_plan(ctx, contract, instalments.calculated_cents(ctx, contract, contract.yearly_kwh))
        audit.record(
            ctx, contract.about, "tariff_change.withdrawn", N_("Tarifwechsel widerrufen"), declaration.reference
        )
        messages.send(ctx, contract.recipient, "tariff_change_withdrawn", contract=contract, agreement=agreement)


def _undo_contract(ctx: Context, declaration: Declaration, contract: Contract) -> None:
    received = declaration.received_date
    was_concluded = contract.agreements[0].concluded_date is not None or contract.state == "concluded"
    supplied = contract.state == "concluded" and contract.supply_from <= received
    contract.state, contract.period_end = "withdrawn", None
    contract.end_date = min(received, contract.end_date or received) if supplied else None
    # Without an express request for an early start, the power is not owed (§ 357a(2) BGB).
    owes_power = supplied and contract.agreements[0].early_start
    if owes_power:
        call_if_overbilled(ctx, contract, received)
    elif contract.billed_from:
        undone = reversing.reverse_from(ctx, contract, contract.billed_from, "Sie haben den Vertrag widerrufen.")
        reversing.without_replacement(ctx, contract, undone)
    instalments.take_back(ctx, contract, after=received if owes_power else date.min)
    paying.take_back(ctx, contract)
    # The period runs from receipt, whenever the withdrawal was posted or entered (§ 355(3) BGB).
    refund_by = deadlines.REFUND_PERIOD.after(received)
    for promised in payouts.open_of(ctx, contract):
        promised.due_date = min(promised.due_date, refund_by)
    if contract.refund_due_date or not owes_power:
        contract.refund_due_date = min(refund_by, contract.refund_due_date or refund_by)
    if supplied and not owes_power:
        contract.billed_until = contract.end_date
    if was_concluded:
        grid.report_end(ctx, contract, contract.end_date or contract.supply_from - DAY)
    end_dependents(ctx, contract, received)
    mandate = mandates.end(ctx, contract, "contract_ended")
    audit.record(ctx, contract.about, "contract.withdrawn", N_("Vertrag widerrufen"), declaration.reference)
    messages.send(
        ctx,
        contract.recipient,
        "withdrawal_effective",
        contract=contract,
        declaration=declaration,
        mandate=mandate,
        supplied=supplied,
        owes_power=owes_power,
        refund_by=max(refund_by, ctx.today),
        smart=current_meter(ctx, contract).smart,
        read_by=withdrawn.wait_until(contract),
        link=ctx.settings.base_url + links.path_for(ctx, contract),
    )
    if not ctx.supplier.bills_elsewhere and received + withdrawn.WAIT < ctx.today:
        # Entered this late, it cannot wait for the next daily run.
        ctx.db.flush()
        issuing.bill_if_due(ctx, contract.id)
        refunds.arrange(ctx, contract.id)
