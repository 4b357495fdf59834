"""Accepting or refusing an order, and fixing the start of supply."""

from datetime import date

from sqlalchemy import Executable
from sqlmodel import select

from app.billing import smart_meter
from app.contracts import grid, old_supplier
from app.contracts.models import Agreement, Contract
from app.contracts.opening import conclude
from app.contracts.queries import contract_by_id
from app.contracts.tasks import ORDER
from app.i18n import N_, _
from app.ordering import confirmation, moved_start
from app.ordering.models import Order
from app.ordering.queries import order_for
from app.ordering.start import earliest_start, instructed_by
from app.ordering.withdrawal_period import WITHDRAWAL
from app.payments import mandates
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.platform.storage.database import found, lock
from app.platform.storage.prepared import prepared
from app.rules import deadlines
from app.rules.periods import DAY, Span

CANCEL_PREVIOUS = old_supplier.CANCEL_PREVIOUS
HOUSEHOLD_KWH = 10_000
LATEST_START = Span(2, "year")


def first_possible_start(ctx: Context, contract: Contract, agreement: Agreement, concluded: date) -> date:
    early = agreement.early_start or not contract.is_consumer
    if agreement.withdraw_until and not early:
        return max(earliest_start(ctx, concluded=concluded, may_start_early=True), agreement.withdraw_until + DAY)
    order = order_for(ctx, agreement)
    instructed = instructed_by(ctx, contract.customer.email) if order and order.signed_date else date.min
    return earliest_start(ctx, concluded=concluded, may_start_early=early, instructed=instructed)


def conclusion_day(ctx: Context, order: Order, agreement: Agreement) -> date:
    """Today; but silence has concluded the contract on the last day on which it could be refused.

    Where ordering is concluding, a form on paper did so when it arrived.
    """
    acceptance = agreement.terms.tariff.terms.acceptance
    if acceptance == "immediate" and order.received_date:
        return order.received_date
    return min(ctx.today, order.decide_by) if acceptance == "silence" else ctx.today


def accept(ctx: Context, order: Order, *, start: date | None = None) -> None:
    """Conclude the contract. Without `start`, supply begins on the day the order showed, or soonest after."""
    contract, agreement = _open_order(ctx, order)
    concluded = conclusion_day(ctx, order, agreement)
    start = start or max(agreement.start_date, first_possible_start(ctx, contract, agreement, concluded))
    _check_start(ctx, contract, agreement, concluded, start)
    agreement.start_date = start
    # Nobody here has seen what a paper form instructed, so its period runs from the confirmation (§ 356(3) BGB).
    instructed = contract.recipient.arrival(ctx.today) if order.signed_date else concluded
    conclude(
        contract, agreement, on=concluded, withdraw_until=deadlines.withdraw_until(instructed, ctx.supplier.calendar)
    )
    if order.signed_date and contract.is_consumer:
        WITHDRAWAL.ride_with(ctx, contract.about, agreement.id, ["confirmation"])
    contract.period_end = None
    ORDER.close(ctx, agreement.id)
    audit.record(ctx, contract.about, "order.accepted", N_("Vertrag geschlossen"), formatting.short_day(concluded))
    if order.reason != "tariff_change":
        contract.instalment_cents = confirmation.summary_at_meter(ctx, contract, agreement).instalment_cents
        grid.report_start(ctx, contract)
    if order.may_cancel_previous:
        old_supplier.ask_to_cancel(
            ctx, contract, supplier=order.previous_supplier, customer_number=order.previous_customer_number
        )
    smart_meter.arrange(ctx, contract)
    confirmation.send(ctx, contract, agreement)


def is_owed_supply(contract: Contract, agreement: Agreement) -> bool:
    """A household customer (§ 3 Nr. 22 EnWG) who orders basic supply."""
    household = contract.use == "household" or sum(contract.yearly_kwh) <= HOUSEHOLD_KWH
    return household and agreement.terms.tariff.basic_supply


def refuse(ctx: Context, order: Order, *, reason: str, unreasonable: str = "") -> None:
    """`reason` is for the customer. `unreasonable` records why basic supply is not owed (§ 36(1) EnWG)."""
    contract, agreement = _open_order(ctx, order)
    if conclusion_day(ctx, order, agreement) < ctx.today:
        raise Refused(_("Die Frist zur Ablehnung ist vorbei. Die Bestellung gilt als angenommen."))
    if is_owed_supply(contract, agreement):
        if not unreasonable.strip():
            message = _("Bitte halten Sie fest, warum die Grundversorgung wirtschaftlich nicht zumutbar ist.")
            raise Refused(message, "unreasonable")
        audit.record(ctx, contract.about, "order.unreasonable", N_("Grundversorgung nicht zumutbar"), unreasonable)
    agreement.state, order.refusal, mandate = "refused", reason, None
    ORDER.close(ctx, agreement.id)
    if order.reason != "tariff_change":
        contract.state = "refused"
        mandate = mandates.end(ctx, contract, "contract_ended")
    audit.record(ctx, contract.about, "order.refused", N_("Bestellung abgelehnt"), reason)
    messages.send(ctx, contract.recipient, "order_refused", contract=contract, order=order, mandate=mandate)


def move_start(ctx: Context, contract: Contract, start: date) -> None:
    """For when the grid operator or the previous supplier names another day."""
    agreement = contract.agreements[0]
    waits = contract.stage(ctx.today) == "upcoming" or contract.awaits_registration
    if not waits or agreement.concluded_date is None:
        raise Refused(_("Der Lieferbeginn lässt sich nur ändern, solange die Lieferung noch nicht begonnen hat."))
    _check_start(ctx, contract, agreement, agreement.concluded_date, start)
    if start > (contract.end_date or start):
        raise Refused(_("Der Vertrag endet schon am {day}.", day=formatting.day(contract.end_date or start)), "start")
    moved_start.move(ctx, contract, start)
    grid.report_start(ctx, contract)


@prepared
def _unanswered_orders(today: date) -> Executable:
    return select(Order, Agreement).where(
        Order.agreement_id == Agreement.id, Agreement.state == "ordered", Order.decide_by < today
    )


def unanswered_orders(ctx: Context) -> list[int]:
    """Open orders past their deadline whose terms say that silence accepts them."""
    return [
        order.id
        for order, agreement in _unanswered_orders(ctx.db, ctx.today)
        if agreement.terms.tariff.terms.acceptance == "silence"
    ]


def accept_by_silence(ctx: Context, order_id: int) -> None:
    accept(ctx, found(ctx.db.get(Order, order_id)))


def _open_order(ctx: Context, order: Order) -> tuple[Contract, Agreement]:
    contract = contract_by_id(ctx, order.contract_id)
    lock(ctx.db, contract)
    agreement = next(agreement for agreement in contract.agreements if agreement.id == order.agreement_id)
    if agreement.state != "ordered":
        raise Refused(_("Diese Bestellung ist nicht mehr offen."))
    return contract, agreement


def _check_start(ctx: Context, contract: Contract, agreement: Agreement, concluded: date, start: date) -> None:
    earliest = first_possible_start(ctx, contract, agreement, concluded)
    if start < earliest:
        raise Refused(_("Die Lieferung kann frühestens am {day} beginnen.", day=formatting.day(earliest)), "start")
    if start > LATEST_START.after(concluded):
        raise Refused(_("Bitte prüfen Sie die Jahreszahl."), "start")
