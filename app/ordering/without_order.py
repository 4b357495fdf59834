"""Supply that nobody ordered: a move-in (§ 2(2) StromGVV), and substitute supply (§ 38 EnWG, § 3 StromGVV)."""

from datetime import date, timedelta

from sqlalchemy import Executable
from sqlmodel import col, select

from app.contracts import areas
from app.contracts.models import Contract, is_consumer
from app.contracts.opening import Holder, conclude, open_contract
from app.contracts.queries import contract_by_id
from app.contracts.summary import Summary
from app.contracts.terms import keep_terms
from app.customers.parties import Party
from app.customers.queries import customer_by_email
from app.customers.register import register
from app.i18n import N_, _
from app.metering import meters
from app.metering.queries import contracts_at_meter, current_meter
from app.ordering import calculator, confirmation
from app.ordering.application import SupplyPoint
from app.ordering.conditions import check_area, check_quantity
from app.ordering.withdrawal_period import WITHDRAWAL
from app.platform import audit, checkpoints, tasks
from app.platform.context import Context
from app.platform.due import due_query, today_plus
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.rules import deadlines
from app.rules.names import likeness
from app.rules.periods import Span
from app.supplier.grid_areas import plain_id
from app.supplier.schema import Supplier
from app.supplier.tariffs import Tariff

SUBSTITUTE_SUPPLY = Span(3, "month")
REMIND_BEFORE = timedelta(days=28)
AFTER_SUBSTITUTE = N_("Ersatzversorgung endet: Grundversorgung oder neuer Lieferant?")


def basic_tariffs(supplier: Supplier) -> dict[str, Tariff]:
    """Each once, since the address picks its area."""
    return {plain_id(tariff_id): tariff for tariff_id, tariff in supplier.tariffs.items() if tariff.basic_supply}


def record(
    ctx: Context,
    *,
    party: Party,
    email: str | None,
    point: SupplyPoint,
    tariff_id: str,
    kwh: int,
    start: date,
    substitute: bool,
    early_start: bool = False,
    email_proved: bool = True,
) -> Contract:
    """`start` may lie in the past: the contract arose when power was first drawn.

    Drawing power is no express request for supply within the withdrawal period (§ 357a(2) BGB). `early_start` says
    that the customer made one. Whoever reads an account's address can sign in, so a new account gets `email` only if
    `email_proved`.
    """
    check_area(ctx.supplier, point.address.postcode)
    tariff_id = areas.tariff_at(ctx.supplier, tariff_id, point.address)
    _check(ctx, point, tariff_id=tariff_id, kwh=kwh, start=start)
    terms = keep_terms(ctx, tariff_id)
    customer = customer_by_email(ctx, email) if email else None
    if customer and likeness(customer.party.compared, party.compared) not in ("same", "spelling"):
        message = _(
            "Diese Adresse gehört zum Konto von {name}. Bitte prüfen Sie sie oder lassen Sie das Feld leer.",
            name=customer.party.name,
        )
        raise Refused(message, "email")
    customer = customer or register(ctx, email=email if email_proved else None, party=party, address=point.address)
    summary = Summary(terms, calculator.by_register(kwh, terms.tariff.register_count), min(start, ctx.today), start)
    holder = Holder(customer, party, point.address, "business" if party.kind == "company" else "household")
    owed_anyway = substitute or not is_consumer(party, holder.use)
    contract = open_contract(
        ctx,
        holder,
        summary,
        address=point.address,
        market_location_id=point.market_location_id,
        early_start=early_start or owed_anyway,
    )
    # The period runs from when the confirmation, with its instruction, arrives.
    withdraw_until = deadlines.withdraw_until(contract.recipient.arrival(ctx.today), ctx.supplier.calendar)
    conclude(
        contract, contract.agreements[0], on=summary.concluded, withdraw_until=None if substitute else withdraw_until
    )
    meters.install(ctx, contract, number=point.meter_number, register_count=terms.tariff.register_count)
    if point.reading_kwh:
        meters.record_start(ctx, contract, point.reading_kwh)
    if substitute:
        contract.substitute, contract.end_ground = True, "substitute"
        contract.end_date = SUBSTITUTE_SUPPLY.last_day_from(start)
        audit.record(
            ctx, contract.about, "contract.substitute", N_("Ersatzversorgung erfasst"), formatting.short_day(start)
        )
        messages.send_with_copy(ctx, contract.recipient, "substitute_supply", contract=contract, summary=summary)
    else:
        audit.record(ctx, contract.about, "contract.moved_in", N_("Einzug erfasst"), formatting.short_day(start))
        if early_start:
            audit.record(ctx, contract.about, "contract.early_start", N_("Früher Lieferbeginn ausdrücklich verlangt"))
        WITHDRAWAL.ride_with(ctx, contract.about, contract.agreements[0].id, ["confirmation"])
        confirmation.send(ctx, contract, contract.agreements[0])
    return contract


@due_query(by=today_plus(REMIND_BEFORE))
def substitute_supplies_ending(by: date) -> Executable:
    ending = (Contract.end_ground == "substitute", col(Contract.end_date) <= by)
    return select(Contract.id).where(*ending, checkpoints.not_passed("substitute_end", Contract.id))


def announce_substitute_end(ctx: Context, contract_id: int) -> None:
    contract = contract_by_id(ctx, contract_id)
    if checkpoints.first_time(ctx, "substitute_end", contract.id):
        messages.send_with_copy(
            ctx, contract.recipient, "substitute_end", contract=contract, smart=current_meter(ctx, contract).smart
        )
        tasks.add_chore(ctx, contract.about, AFTER_SUBSTITUTE, due=contract.end_date or ctx.today)


def _check(ctx: Context, point: SupplyPoint, *, tariff_id: str, kwh: int, start: date) -> None:
    check_quantity(ctx.supplier, kwh)
    priced_from = min(sheet.valid_from for sheet in ctx.supplier.tariffs[tariff_id].prices)
    if not max(priced_from, Span(-3, "year").after(ctx.today)) <= start <= Span(1, "year").after(ctx.today):
        raise Refused(_("Bitte prüfen Sie die Jahreszahl."), "start")
    for other in contracts_at_meter(ctx, point.meter_number):
        if other.state in ("ordered", "concluded") and (other.end_date is None or other.end_date >= start):
            raise Refused(
                _("An diesem Tag gehört der Zähler noch zum Vertrag {number}.", number=other.number), "meter_number"
            )
