"""Whom the supplier supplies. Each refusal says why."""

from datetime import date

from app.contracts import areas, eligibility, succession
from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.customers.models import Customer
from app.i18n import _
from app.metering.queries import open_contracts_at_meter
from app.ordering.application import Choice, Occasion
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting, labels
from app.rules.periods import Span
from app.supplier.grid_areas import HOME, plain_id
from app.supplier.schema import Supplier
from app.supplier.tariffs import Tariff

FURTHEST_WISH = Span(1, "year")


def orderable_tariffs(supplier: Supplier, today: date, area: str = HOME) -> dict[str, Tariff]:
    offered = open_tariffs(supplier, today).items()
    return {key: each for key, each in offered if each.area == area and each.conditions.is_on_offer(today)}


def open_tariffs(supplier: Supplier, today: date) -> dict[str, Tariff]:
    """Of all areas, and whatever their period of offer, since a form on paper may have been signed within it."""
    return {
        tariff_id: tariff
        for tariff_id, tariff in supplier.tariffs.items()
        if tariff.orderable and any(sheet.valid_from <= today for sheet in tariff.prices)
    }


def check_area(supplier: Supplier, postcode: str) -> None:
    if postcode not in supplier.area.places:
        message = _("Nach {postcode} liefern wir leider nicht.", postcode=postcode)
        raise Refused(f"{message} {_('Unser Liefergebiet: {area}', area=supplier.area.description)}", "postcode")


def check_quantity(supplier: Supplier, kwh: int, use: str = "household") -> None:
    ordering = supplier.ordering
    most = ordering.max_kwh if use == "household" else min(ordering.max_kwh, ordering.max_business_kwh or kwh)
    if kwh < 1:
        raise Refused(_("Bitte nennen Sie Ihren ungefähren Jahresverbrauch, zum Beispiel 2500."), "kwh")
    if kwh > most:
        message = _(
            "Diese Tarife gelten bis {most} im Jahr. Für mehr machen wir Ihnen gern ein Angebot: {phone}.",
            most=formatting.kwh(most),
            phone=supplier.company.phone,
        )
        raise Refused(message, "kwh")


def check_choice(ctx: Context, choice: Choice, *, signed: date | None = None) -> None:
    supplier = ctx.supplier
    if choice.tariff_id not in open_tariffs(supplier, ctx.today):
        raise Refused(_("Diesen Tarif bieten wir nicht mehr an. Bitte wählen Sie einen anderen."), "tariff")
    eligibility.check_day(supplier.tariffs[choice.tariff_id], signed or ctx.today)
    succession.require_no_replacement(ctx, choice.tariff_id)
    check_area(supplier, choice.postcode)
    if choice.use not in supplier.ordering.uses:
        uses = ", ".join(labels.USES[use] for use in supplier.ordering.uses)
        raise Refused(_("Unsere Tarife gelten nur für: {uses}.", uses=uses), "use")
    check_quantity(supplier, sum(choice.yearly_kwh), choice.use)
    eligibility.check_use(supplier.tariffs[choice.tariff_id], sum(choice.yearly_kwh))


def check_occasion(ctx: Context, occasion: Occasion, *, signed: date | None = None) -> None:
    """A wish on paper may have passed since it was `signed`. Supply then starts as soon as it can."""
    wish = occasion.wish_date
    latest = FURTHEST_WISH.after(ctx.today)
    if wish and wish > latest:
        raise Refused(_("Sie können höchstens zum {day} bestellen.", day=formatting.day(latest)), "wish_date")
    if wish and wish < (signed or ctx.today) and occasion.reason == "switch":
        raise Refused(_("Ein Wechsel ist nicht rückwirkend möglich. Bitte wählen Sie einen späteren Tag."), "wish_date")


def main_contract(ctx: Context, customer: Customer | None, tariff: Tariff) -> Contract | None:
    """The contract beside which a dependent tariff may be had."""
    if not tariff.requires:
        return None
    for contract in contracts_of(ctx, customer.id) if customer else []:
        if contract.stage(ctx.today) in ("upcoming", "supplied") and (
            plain_id(contract.agreement_on(ctx.today).tariff_id) in tariff.requires
        ):
            return contract
    raise Refused(
        _(
            "Den Tarif {tariff} gibt es nur neben einem laufenden Vertrag in einem dieser Tarife: {others}. "
            "Zu Ihrer E-Mail-Adresse haben wir keinen gefunden.",
            tariff=tariff.name,
            others=", ".join(areas.name_of(ctx.supplier, other) for other in tariff.requires),
        )
    )


def check_not_supplied_already(ctx: Context, customer: Customer | None, meter_number: str) -> None:
    """Only the customer's own contracts are named; another person's at this meter is for staff to sort out."""
    for contract in open_contracts_at_meter(ctx, meter_number):
        if customer and contract.customer_id == customer.id and contract.end_date is None:
            raise Refused(_("Für diesen Zähler haben Sie schon den Vertrag {number}.", number=contract.number))
