"""Households in supply, each at another stage."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from functools import partial

from app.billing import cycles, price_changes
from app.billing.changes import announcing
from app.customers.parties import Address
from app.demo.stage import ADMIN, CLERK, CUSTOMER, Household, Scene, Story
from app.i18n import N_
from app.leaving import declarations, moving, paper_forms
from app.leaving.models import DeclarationText
from app.metering import meters
from app.payments import mandates
from app.platform.context import GUEST, Context
from app.platform.errors import Refused
from app.rules import identifiers
from app.service import service_requests
from app.supplier.tariffs import Fee, PriceSheet


def long_standing() -> Story:
    anna = Household(
        "Anna", "Becker", "Lindenweg 12", 2400, N_("Drei Jahre mit Rechnungen, Preisänderung und Zählerwechsel")
    )

    def change_bank(ctx: Context) -> None:
        contract = anna.contract(ctx)
        account = identifiers.bank_account("DE02120300000000202051")
        mandates.give(ctx, contract, mandates.MandateDetails(contract.party.name, contract.supply_address, account))

    def exchange_meter(ctx: Context) -> None:
        closing = anna.meter_shows(ctx, ctx.today)
        anna.meter_offset = min(closing) - 3
        new = meters.Description("1LGZ0081190001", digits=6)
        meters.exchange(
            ctx, anna.contract(ctx), new, day=ctx.today, closing=closing, opening=anna.meter_shows(ctx, ctx.today)
        )

    def raise_prices(ctx: Context) -> None:
        terms = anna.contract(ctx).terms_on(ctx.today)
        day = price_changes.earliest_for_all(ctx, terms.tariff_id)
        sheet = terms.tariff.prices_from(day)[0].model_dump() | {"from": day}
        for rate in sheet["rates"]:
            rate["ct_per_kwh"] += Decimal("0.80")
        with suppress(Refused):  # a supplier's price guarantee may forbid it
            price_changes.announce(
                ctx,
                terms.tariff_id,
                PriceSheet.model_validate(sheet),
                reason="Unsere Beschaffungskosten sind gestiegen.",
                published=announcing.PublicNotice(ctx.today, "Amtsblatt"),
            )

    def raise_a_fee(ctx: Context) -> None:
        terms = anna.contract(ctx).terms_on(ctx.today)
        day = price_changes.earliest_for_all(ctx, terms.tariff_id)
        fee = Fee(gross=Decimal(terms.fees.extra_bill.total(day).gross + 100) / 100).model_dump(mode="json")
        reason = "Druck und Porto sind teurer geworden."
        change = announcing.of_terms(ctx, terms.tariff_id, day, {"fees.extra_bill": fee}, reason=reason)
        announcing.make_known(ctx, change, announcing.PublicNotice(ctx.today, "Amtsblatt"))

    return Story(
        [anna],
        [
            Scene(1130, CUSTOMER, anna.conclude),
            *(Scene(days, CUSTOMER, anna.read) for days in range(1110, 30, -91)),
            Scene(900, ADMIN, raise_prices),
            Scene(400, ADMIN, raise_a_fee),
            Scene(250, CLERK, exchange_meter),
            Scene(200, CUSTOMER, change_bank),
            Scene(12, CUSTOMER, partial(anna.read, days_ago=20)),
        ],
    )


def just_concluded() -> Story:
    jonas = Household(
        "Jonas", "Yılmaz", "Am Markt 3", 1900, N_("Gerade bestätigt, kann noch widerrufen"), by_debit=False
    )
    return Story([jonas], [Scene(3, CUSTOMER, jonas.conclude)])


def just_ordered() -> Story:
    marta = Household(
        "Marta",
        "Wiśniewska",
        "Gartenstraße 8a",
        4200,
        N_("Hat gestern bestellt"),
        prefers=lambda tariff: tariff.terms.acceptance != "immediate",
    )
    return Story([marta], [Scene(1, CUSTOMER, marta.order)])


def queried_reading() -> Story:
    paul = Household(
        "Paul",
        "Schröder",
        "Mühlgasse 27",
        3500,
        N_("Rechnet vierteljährlich ab; ein Zählerstand ist in Prüfung"),
        prefers=lambda tariff: tariff.register_count == 2,
    )

    def go_quarterly(ctx: Context) -> None:
        contract = paul.contract(ctx)
        cycles.request(ctx, contract, cycle="quarterly", start=cycles.allowed_starts(ctx, contract)[0])

    return Story(
        [paul],
        [
            Scene(300, CUSTOMER, paul.conclude),
            *(Scene(days, CUSTOMER, paul.read) for days in (284, 190, 100)),
            Scene(240, CUSTOMER, go_quarterly),
            Scene(2, CUSTOMER, partial(paul.read, extra_kwh=1400, remark="Seit dem Herbst läuft eine Wärmepumpe.")),
        ],
    )


def leaving() -> Story:
    lena = Household(
        "Lena",
        "Hoffmann",
        "Bergstraße 5",
        1500,
        N_("Zieht weg und hat sich beschwert"),
        prefers=lambda tariff: tariff.basic_supply,
    )

    def move_away(ctx: Context) -> None:
        address = Address(street="Hafenweg", house_number="9", postcode="20457", city="Hamburg")
        moving.give_notice(
            ctx,
            lena.contract(ctx),
            move_date=ctx.today + timedelta(days=30),
            address=address,
            landlord="Wohnbau eG, Am Ring 1",
            received=ctx.today,
        )

    def complain(ctx: Context) -> None:
        text = "Ich habe zweimal angerufen und niemanden erreicht."
        service_requests.open_request(ctx, lena.contract(ctx), "complaint", text=text, uploads=[], received=ctx.today)

    return Story(
        [lena],
        [
            Scene(500, CUSTOMER, lena.conclude),
            Scene(484, CUSTOMER, lena.read),
            Scene(30, CUSTOMER, complain),
            Scene(4, CUSTOMER, move_away),
        ],
    )


def second_thoughts() -> Story:
    svenja = Household(
        "Svenja", "Rautenberg", "Uferweg 8", 2800, N_("Hat Monatsrechnungen beauftragt und per Foto widerrufen")
    )

    def go_monthly(ctx: Context) -> None:
        contract = svenja.contract(ctx)
        cycles.request(ctx, contract, cycle="monthly", start=cycles.allowed_starts(ctx, contract)[0])

    def send_the_form(ctx: Context) -> None:
        statement = DeclarationText(
            name="Svenja Rautenberg", contract=svenja.contract(ctx).number, email="rautenberg@example.org"
        )
        scan = paper_forms.Scan(paper_forms.printed(ctx, statement))
        declarations.receive(ctx, "withdrawal", statement, sender=None, scan=scan)

    return Story(
        [svenja], [Scene(3, CUSTOMER, svenja.conclude), Scene(2, CUSTOMER, go_monthly), Scene(1, GUEST, send_the_form)]
    )
