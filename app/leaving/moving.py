"""Moving house: the contract ends, or goes along on its old terms."""

from dataclasses import dataclass, field, replace
from datetime import date

from app.access import ownership
from app.billing import cycles, forecast, instalments, smart_meter
from app.billing.bonuses import claims
from app.billing.queries import chosen_cycles, cycle_on
from app.contracts import areas, eligibility, grid
from app.contracts.eligibility import Declared
from app.contracts.models import Contract
from app.contracts.notice import binding_agreement
from app.contracts.opening import Holder, conclude, open_contract
from app.contracts.summary import Summary, summary_of
from app.contracts.terms import keep, keep_terms
from app.customers.parties import Address
from app.i18n import N_, _
from app.leaving import declarations, other_area
from app.leaving.ending import dependents, end_on
from app.leaving.models import DeclarationText, Move
from app.leaving.queries import move_of
from app.metering import meters
from app.payments import mandates
from app.payments.queries import live_mandate
from app.platform import audit, tasks
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.rules import money
from app.rules.connections import Connection
from app.rules.periods import Span

OFFER_WITHIN = Span(2, "week")  # § 41b(5) EnWG
FURTHEST = Span(1, "year")
FOLLOW_UP = N_("Nachfragen: Fortsetzung nach Umzug angeboten")


@dataclass(frozen=True)
class NewHome:
    """`agreed` is the seal of the prices that the customer accepts, where it lies in another grid area."""

    address: Address
    meter_number: str
    start: date
    keep_mandate: bool
    declared: Declared = field(default_factory=Declared)
    agreed: str = ""


def give_notice(
    ctx: Context, contract: Contract, *, move_date: date, address: Address, landlord: str, received: date
) -> None:
    _note(ctx, contract, move_date=move_date, address=address, landlord=landlord, received=received)
    statement = DeclarationText(
        name=contract.party.name,
        contract=contract.number,
        email=contract.customer.email or "",
        notice_kind="moving",
        end_date=move_date,
        new_address=str(address),
    )
    if ctx.by_staff:
        declarations.record(ctx, "cancellation", statement, contract, received)
    else:
        declarations.receive(ctx, "cancellation", statement, sender=contract.customer)


def take_along(ctx: Context, contract: Contract, home: NewHome, *, move_date: date, landlord: str) -> Contract:
    """The old supply point gets its final bill; the new one has a number of its own, and the old term and prices."""
    _check_area(ctx, home.address)
    eligibility.check_declared(contract.terms_on(ctx.today).tariff, home.declared)
    if home.start > FURTHEST.after(ctx.today):
        raise Refused(_("Bitte prüfen Sie die Jahreszahl."), "start")
    if any(
        later.state == "ordered" or (later.state == "concluded" and later.start_date > ctx.today)
        for later in contract.agreements[1:]
    ):
        raise Refused(
            _("Für diesen Vertrag läuft gerade ein Tarifwechsel. Bitte rufen Sie uns an, wir regeln beides zusammen.")
        )
    repriced = prices_at(ctx, contract, home)
    if repriced and home.agreed != other_area.seal(repriced):
        message = _(
            "Die neue Anschrift liegt in einem anderen Netzgebiet. Bitte prüfen Sie die Preise, die dort gelten."
        )
        raise Refused(message, "new_prices")
    move = _note(ctx, contract, move_date=move_date, address=home.address, landlord=landlord, received=ctx.today)
    successor = _continue_at(ctx, contract, home, repriced)
    move.next_contract_id = successor.id
    for dependent in dependents(ctx, contract):
        dependent.main_contract_id = successor.id
    tasks.drop_chores(ctx, contract.about, FOLLOW_UP)
    by_itself = binding_agreement(ctx, contract).terms.duration.ends_on_moving_out
    end_on(
        ctx, contract, move_date if by_itself else max(move_date, ctx.today), ground="taken_along", successor=successor
    )
    return successor


def prices_at(ctx: Context, contract: Contract, home: NewHome) -> Summary | None:
    """None where the old prices go along."""
    return other_area.summary_at(ctx, contract, home.address, _start(ctx, home), Connection(meter=home.declared.meter))


def _start(ctx: Context, home: NewHome) -> date:
    return max(home.start, grid.earliest_change(ctx))


def offer_to_continue(ctx: Context, contract: Contract, address: Address) -> None:
    move = move_of(ctx, contract)
    if move is None or not may_offer(ctx, contract, move):
        raise Refused(
            _("Eine Fortsetzung lässt sich nur einmal und nur binnen zwei Wochen nach der Kündigung anbieten.")
        )
    _check_area(ctx, address)
    if areas.area_at(ctx.supplier, address) != contract.terms_on(ctx.today).tariff.area:
        message = _("Diese Anschrift liegt in einem anderen Netzgebiet. Dort gelten die bisherigen Preise nicht.")
        raise Refused(message, "postcode")
    move.offered_date, move.new_address = ctx.today, address
    audit.record(ctx, contract.about, "move.offered", N_("Fortsetzung angeboten"), str(address))
    tasks.add_chore(ctx, contract.about, FOLLOW_UP, due=OFFER_WITHIN.after(ctx.today))
    messages.send_with_copy(ctx, contract.recipient, "move_offer", contract=contract, move=move)


def may_offer(ctx: Context, contract: Contract, move: Move) -> bool:
    in_time = ctx.today <= OFFER_WITHIN.after(move.received_date)
    special = not contract.terms_on(ctx.today).tariff.basic_supply
    return in_time and special and move.offered_date is None and move.next_contract_id is None


def _note(
    ctx: Context, contract: Contract, *, move_date: date, address: Address, landlord: str, received: date
) -> Move:
    move = move_of(ctx, contract)
    if contract.state != "concluded" or not (contract.is_open(ctx.today) or (move and move.offered_date)):
        raise Refused(_("Dieser Vertrag läuft nicht."))
    if move and move.next_contract_id:
        raise Refused(_("Dieser Vertrag zieht schon mit Ihnen um."))
    if not contract.supply_from <= move_date <= FURTHEST.after(ctx.today):
        raise Refused(_("Der Auszug muss nach dem Lieferbeginn und innerhalb eines Jahres liegen."), "move_date")
    move = move or Move(contract_id=contract.id, received_date=received, move_date=move_date)
    move.move_date, move.new_address, move.landlord = move_date, address, landlord or move.landlord
    if contract.customer.address == contract.supply_address:
        ownership.change_postal_address(ctx, contract.customer, address)
    contract.billing_address = None if address == contract.customer.address else address
    detail = ", ".join(filter(None, (formatting.short_day(move_date), str(address), landlord)))
    audit.record(
        ctx, contract.about, "move.noted", N_("Umzug gemeldet"), detail, move_date=move_date, landlord=landlord
    )
    return ctx.add(move)


def _check_area(ctx: Context, address: Address) -> None:
    if address.country or address.postcode not in ctx.supplier.area.places:
        raise Refused(_("Nach {postcode} liefern wir leider nicht.", postcode=address.postcode), "postcode")


def _continue_at(ctx: Context, contract: Contract, home: NewHome, repriced: Summary | None) -> Contract:
    old = contract.agreement_on(ctx.today)
    summary = replace(summary_of(contract, old), start=_start(ctx, home))
    cents = contract.instalment_cents
    if repriced:
        before = replace(summary, connection=repriced.connection).yearly_cents
        cents = money.divide(cents * repriced.yearly_cents, before * 100) * 100 if before else cents
        keep_terms(ctx, repriced.terms.tariff_id)
        summary = replace(summary, terms=keep(ctx, repriced.terms))
    holder = Holder(contract.customer, contract.party, home.address, contract.use)
    successor = open_contract(ctx, holder, summary, address=home.address)
    agreement = successor.agreements[0]
    conclude(successor, agreement, on=summary.concluded, withdraw_until=old.withdraw_until)
    agreement.term_start_date, agreement.early_start = old.term_days["supply_from"], old.early_start
    successor.main_contract_id, successor.due_day = contract.main_contract_id, contract.due_day
    claims.take_along(contract, successor)
    successor.payment_method, successor.invoicing = contract.payment_method, contract.invoicing
    meter = meters.install(ctx, successor, number=home.meter_number, register_count=len(contract.yearly_kwh))
    smart_meter.note_kind(meter, summary.terms.tariff, home.declared)
    eligibility.record(ctx, successor, summary.terms.tariff, home.declared)
    smart_meter.arrange(ctx, successor)
    cycles.choose_in_order(ctx, successor, cycle_on(chosen_cycles(ctx, contract), summary.start))
    if home.keep_mandate and (mandate := live_mandate(ctx, contract)):
        mandates.give(ctx, successor, mandates.MandateDetails.like(mandate))
    instalments.set_plan(ctx, successor, cents)
    if repriced:
        _confirm_prices(ctx, successor, repriced)
    if instalments.coming_year(ctx, successor):
        forecast.announce_plan(ctx, successor)
    audit.record(ctx, successor.about, "contract.continued", N_("Vertrag nach Umzug fortgesetzt"), contract.number)
    grid.report_start(ctx, successor)
    return successor


def _confirm_prices(ctx: Context, successor: Contract, summary: Summary) -> None:
    area = areas.area_of(ctx.supplier, successor)
    detail = f"{area.name}: {formatting.eur(summary.yearly_cents)}"
    audit.record(ctx, successor.about, "contract.repriced", N_("Preisen des neuen Netzgebiets zugestimmt"), detail)
    messages.send_with_copy(
        ctx, successor.recipient, "moved_prices", contract=successor, summary=summary, grid_area=area
    )
