"""Reporting a move."""

from contextlib import suppress

from starlette.responses import Response

from app.contracts import eligibility, notice
from app.contracts.models import Contract
from app.contracts.summary import Summary, summary_of
from app.i18n import _
from app.leaving import moving, other_area
from app.leaving.queries import move_of
from app.metering import readings
from app.metering.queries import current_meter
from app.payments import mandates
from app.payments.queries import live_mandate, waiting_mandate
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.rules import identifiers, typed
from app.web.kit import fields
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit
from app.web.shared import declared_fields

pages = ContractPages("/umzug")


@pages.get()
def show(visit: Visit, contract: Contract) -> Response:
    ctx, move = visit.ctx, move_of(visit.ctx, contract)
    by_itself = notice.binding_agreement(ctx, contract).terms.duration.ends_on_moving_out
    # Where a move can be reported afterwards, today would be the wrong day for the reading of the handover.
    visit.form.preset(received=ctx.today, meter_kind="modern", read_date=None if by_itself else ctx.today)
    if move:
        visit.form.preset(
            move_date=move.move_date,
            landlord=move.landlord,
            plan="take_along",
            **fields.address_values(move.new_address),
        )
    mandate = live_mandate(ctx, contract) or waiting_mandate(ctx, contract)
    repriced = _prices_to_agree(visit, contract)
    if repriced and visit.form["prices_seen"] != other_area.seal(repriced):
        visit.form.values["new_prices"] = ""
    return visit.render(
        "account/move.html",
        contract=contract,
        move=move,
        meter=current_meter(ctx, contract),
        mandate=mandate,
        holder_confirms=mandate and mandates.needs_holder(ctx, contract, mandates.MandateDetails.like(mandate)),
        mandate_wording=mandates.wording(ctx.supplier.company.name),
        summary=summary_of(contract, contract.agreement_on(ctx.today), priced_on=ctx.today),
        declaration=eligibility.wording,
        repriced=repriced,
        seal=repriced and other_area.seal(repriced),
        ends_by_itself=by_itself,
        earliest_end=notice.moving_end(ctx, contract, ctx.today),
    )


@pages.post(once=True)
def report(visit: Visit, contract: Contract) -> Response:
    ctx, form = visit.ctx, visit.form
    move_date = fields.near_day(visit, "move_date")
    address = fields.address(form, abroad=True, places=ctx.supplier.area.places)
    landlord = form.text(
        "landlord", optional=not contract.terms_on(ctx.today).tariff.terms.moving_needs_landlord, most=200
    )
    plan, received, home, reading = (
        form.choice("plan", ("take_along", "end")),
        fields.received(visit, contract),
        None,
        None,
    )
    if plan == "take_along":
        meter_number = form.need("meter_number", identifiers.meter_number)
        start, declared = (
            fields.near_day(visit, "start"),
            declared_fields.declared(form, contract.terms_on(ctx.today).tariff),
        )
        agreed = form["prices_seen"] if form.ticked("new_prices") else ""
        home = moving.NewHome(address, meter_number, start, _debit_goes_on(visit, contract), declared, agreed)
    if form.ticked("has_reading"):
        reading = fields.near_day(visit, "read_date"), fields.reading(form, len(contract.yearly_kwh))
    form.check()
    if reading:
        readings.submit(ctx, contract, readings.Entered(*reading, sent_date=received))
    if home:
        successor = moving.take_along(ctx, contract, home, move_date=move_date, landlord=landlord)
        if home.keep_mandate and not live_mandate(ctx, contract) and (request := waiting_mandate(ctx, contract)):
            mandates.give(ctx, successor, mandates.MandateDetails.like(request))
        done = _(
            "Ihr Vertrag zieht mit. Wir liefern ab {day} an die neue Anschrift.",
            day=formatting.day(successor.supply_from),
        )
        return visit.redirect(visit.contract_url(successor), done)
    moving.give_notice(ctx, contract, move_date=move_date, address=address, landlord=landlord, received=received)
    return visit.redirect(
        visit.contract_url(contract), _("Der Umzug ist gemeldet. Die Bestätigung finden Sie bei Ihren Dokumenten.")
    )


def _prices_to_agree(visit: Visit, contract: Contract) -> Summary | None:
    """For a form that comes back, once it says where and when."""
    ctx, form = visit.ctx, visit.form.copy()
    if not (form.submitted and form["plan"] == "take_along"):
        return None
    form.errors.clear()
    address, start = fields.address(form, abroad=True), form.maybe("start", typed.day)
    declared = declared_fields.declared(form.copy(), contract.terms_on(ctx.today).tariff)
    if start and not form.errors and not address.country and address.postcode in ctx.supplier.area.places:
        with suppress(Refused):
            if start <= moving.FURTHEST.after(ctx.today):
                return moving.prices_at(ctx, contract, moving.NewHome(address, "", start, False, declared))
    return None


def _debit_goes_on(visit: Visit, contract: Contract) -> bool:
    answer = visit.form["keep_mandate"]
    if not answer and (live_mandate(visit.ctx, contract) or waiting_mandate(visit.ctx, contract)):
        visit.form.fail("keep_mandate", _("Bitte wählen Sie, ob wir weiter abbuchen sollen."))
    return answer not in ("", "no")
