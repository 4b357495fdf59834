"""The demo's customers, each at another stage."""

from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from functools import partial
from io import BytesIO

from sqlmodel import col, select, update

from app.billing import cycles, price_changes
from app.billing.changes import announcing
from app.collection import corrections, runs, statements
from app.customers.parties import Address, Party
from app.demo.stage import ADMIN, CLERK, CUSTOMER, Household, Scene, Story
from app.exchange import imports
from app.exchange.report import Report
from app.formats.statements.model import BookedEntry, Payment, Rejection
from app.formats.statements.model import Statement as BankStatement
from app.i18n import N_
from app.leaving import declarations, moving, paper_forms
from app.leaving.models import Statement
from app.metering import meters
from app.ordering import without_order
from app.ordering.application import SupplyPoint
from app.payments import mandates
from app.payments.queries import pending_debits
from app.platform import letters, tasks
from app.platform.context import GUEST, Context
from app.platform.errors import Refused
from app.platform.models import Job, Task
from app.rules import identifiers
from app.service import requests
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


def paid_by_another() -> Story:
    lina = Household("Lina", "Vogt", "Uferweg 5", 1500, N_("Ihr Vater soll das Mandat bestätigen"), by_debit=False)

    def name_father(ctx: Context) -> None:
        home = Address(street="Am Hang", house_number="2", postcode="20095", city="Hamburg")
        account = identifiers.bank_account("DE02120300000000202051")
        mandates.give(
            ctx, lina.contract(ctx), mandates.MandateDetails("Bernd Vogt", home, account, "bernd@example.org")
        )

    return Story([lina], [Scene(4, CUSTOMER, lina.conclude), Scene(1, CUSTOMER, name_father)])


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
        requests.open_request(ctx, lena.contract(ctx), "complaint", text=text, uploads=[], received=ctx.today)

    return Story(
        [lena],
        [
            Scene(500, CUSTOMER, lena.conclude),
            Scene(484, CUSTOMER, lena.read),
            Scene(30, CUSTOMER, complain),
            Scene(4, CUSTOMER, move_away),
        ],
    )


def without_email() -> Story:
    def move_in(ctx: Context) -> None:
        postcode, city = next(iter(ctx.supplier.area.places.items()))
        point = SupplyPoint(Address(street="Kirchplatz", house_number="2", postcode=postcode, city=city), "31140584")
        party = Party(salutation="mr", first_name="Otto", last_name="Weiß")
        for tariff_id in list(without_order.basic_tariffs(ctx.supplier))[:1]:
            without_order.record(
                ctx,
                party=party,
                email=None,
                point=point,
                tariff_id=tariff_id,
                kwh=1200,
                start=ctx.today,
                substitute=False,
            )

    return Story([], [Scene(0, CLERK, move_in)])


def in_the_post() -> Story:
    def move_in(name: str, house_number: str, ctx: Context) -> None:
        postcode, city = next(iter(ctx.supplier.area.places.items()))
        address = Address(street="Schulstraße", house_number=house_number, postcode=postcode, city=city)
        first_name, last_name = name.split()
        for tariff_id in list(without_order.basic_tariffs(ctx.supplier))[:1]:
            without_order.record(
                ctx,
                party=Party(first_name=first_name, last_name=last_name),
                email=None,
                point=SupplyPoint(address, f"3114070{house_number}"),
                tariff_id=tariff_id,
                kwh=1600,
                start=ctx.today,
                substitute=False,
            )

    def come_back(ctx: Context) -> None:
        posted = select(Job).where(Job.lane == "letter", Job.state == "done").order_by(col(Job.id))
        for job in [each for each in ctx.db.exec(posted) if each.payload["to"] == "Hilde Krause"][:1]:
            letters.came_back(ctx, job)

    def print_batch(ctx: Context) -> None:
        with suppress(Refused):  # without basic supply, no letter may be waiting
            letters.collect(ctx)

    return Story(
        [],
        [
            Scene(12, CLERK, partial(move_in, "Hilde Krause", "4")),
            Scene(12, CLERK, letters.print_and_post),
            Scene(2, CLERK, come_back),
            Scene(1, CLERK, partial(move_in, "Emil Sander", "6")),
            Scene(1, CLERK, print_batch),
        ],
    )


def in_arrears() -> Story:
    kemal = Household(
        "Kemal",
        "Berger",
        "Feldstraße 19",
        3100,
        N_("Im Rückstand und gemahnt"),
        prefers=lambda tariff: tariff.basic_supply,
        by_debit=False,
        pays=False,
    )

    def pay_without_reference(ctx: Context) -> None:
        entry = BookedEntry(
            ctx.today, (Payment(5000, name="K. Berger", iban="DE75512108001245126199", text="Strom Feldstr."),)
        )
        if not ctx.supplier.bills_elsewhere:
            statements.book(ctx, [BankStatement([entry], {ctx.supplier.company.iban})], confirmed=False)

    return Story([kemal], [Scene(95, CUSTOMER, kemal.conclude), Scene(1, CLERK, pay_without_reference)])


def debit_run() -> Story:
    sofia = Household("Sofia", "Rossi", "Uferweg 4", 2100, N_("Ihr Abschlag steht in einer Lastschriftdatei"))

    def wait_for_the_run(ctx: Context) -> None:
        sofia.pays = False

    def create_run(ctx: Context) -> None:
        with suppress(Refused), ctx.db.begin_nested():  # with eleven instalments, a month has nothing to collect
            runs.create(ctx, "debit")
        sofia.pays = True

    return Story(
        [sofia], [Scene(150, CUSTOMER, sofia.conclude), Scene(30, CLERK, wait_for_the_run), Scene(0, CLERK, create_run)]
    )


def rejected_debit() -> Story:
    nora = Household("Nora", "Lindner", "Wiesenweg 6", 1700, N_("Die Bank hat ihre Lastschrift abgelehnt"))

    def wait_for_the_run(ctx: Context) -> None:
        nora.pays = False

    def pay_by_transfer(ctx: Context) -> None:
        nora.pays, nora.by_debit = True, False

    def send_run(ctx: Context) -> None:
        with suppress(Refused), ctx.db.begin_nested():
            runs.mark_sent(ctx, runs.create(ctx, "debit"))

    def hear_from_the_bank(ctx: Context) -> None:
        if ctx.supplier.bills_elsewhere:
            return
        debits = pending_debits(ctx, nora.contract(ctx)).values()
        rejections = [Rejection(end_to_end_id=each.end_to_end_id, reason="AC04") for each in debits]
        fee = BookedEntry(ctx.today, (Payment(-1290, name="Hausbank", text="Kontoführung"),))
        statements.book(
            ctx, [BankStatement([fee], {ctx.supplier.company.iban}, rejections=rejections)], confirmed=False
        )
        corrections.grant_goodwill(ctx, nora.contract(ctx), 1000, "Ihr neues Konto hatte sie uns am Telefon genannt.")

    return Story(
        [nora],
        [
            Scene(160, CUSTOMER, nora.conclude),
            Scene(70, CLERK, wait_for_the_run),
            Scene(40, CLERK, send_run),
            Scene(39, CLERK, hear_from_the_bank),
            Scene(30, CUSTOMER, pay_by_transfer),
        ],
    )


def _table(ctx: Context, *rows: tuple[str, str, str, str, str]) -> BytesIO:
    """Contracts as an old billing system exports them."""
    postcode, city = next(iter(ctx.supplier.area.places.items()))
    tariff = next(key for key, tariff in ctx.supplier.tariffs.items() if not tariff.requires)
    lines = [
        "Vertragskonto;Vorname;Nachname;Straße;Hausnummer;PLZ;Ort;Tarif;Vertragsschluss;Lieferbeginn;Zähler;"
        "Jahresverbrauch;Abschlag",
        *(
            f"{account};{name};Rosenweg;{house};{postcode};{city};{tariff};4.5.2016;1.6.2016;{meter};{use}"
            for account, name, house, meter, use in rows
        ),
    ]
    return BytesIO("\n".join(lines).encode())


def taken_over() -> Story:
    def import_two(ctx: Context) -> None:
        albers = ("00310021", "Ingrid;Albers", "3", "00771204", "1800;62,00")
        nowak = ("00310022", "Peter;Nowak", "5", "00771305", "2900;91,00")
        imports.upload(ctx, "contracts", "Bestand.csv", _table(ctx, albers, nowak))

    def import_a_successor(ctx: Context) -> None:
        for name in ("Gerda;Thiel", "Milan;Petrov"):
            report, file = Report(), _table(ctx, ("00310020", name, "1", "00771103", "2100;70,00"))
            with imports.reading_file(
                "contracts", file, report, supplier=ctx.supplier, today=ctx.today, progress=lambda share: None
            ) as store:
                store(ctx, lambda share: None)

    return Story([], [Scene(0, CLERK, import_a_successor), Scene(0, CLERK, import_two)])


def second_thoughts() -> Story:
    svenja = Household(
        "Svenja", "Rautenberg", "Uferweg 8", 2800, N_("Hat Monatsrechnungen beauftragt und per Foto widerrufen")
    )

    def go_monthly(ctx: Context) -> None:
        contract = svenja.contract(ctx)
        cycles.request(ctx, contract, cycle="monthly", start=cycles.allowed_starts(ctx, contract)[0])

    def send_the_form(ctx: Context) -> None:
        statement = Statement(
            name="Svenja Rautenberg", contract=svenja.contract(ctx).number, email="rautenberg@example.org"
        )
        scan = paper_forms.Scan(paper_forms.printed(ctx, statement))
        declarations.receive(ctx, "withdrawal", statement, sender=None, scan=scan)

    return Story(
        [svenja], [Scene(3, CUSTOMER, svenja.conclude), Scene(2, CUSTOMER, go_monthly), Scene(1, GUEST, send_the_form)]
    )


def back_office() -> Story:
    def tick_off_chores(ctx: Context) -> None:
        open_chores = (col(Task.kind) == tasks.CHORE) & col(Task.done_at).is_(None)
        ctx.db.exec(update(Task).where(open_chores).values(done_at=ctx.now))

    statement = Statement(name="K. Neumann", contract="Strom für die Wohnung im 2. Stock", email="neumann@example.org")
    return Story(
        [],
        [
            Scene(5, CLERK, tick_off_chores),
            Scene(1, GUEST, lambda ctx: declarations.receive(ctx, "withdrawal", statement, sender=None)),
        ],
    )


STORIES: list[Callable[[], Story]] = [
    long_standing,
    just_concluded,
    paid_by_another,
    just_ordered,
    queried_reading,
    leaving,
    without_email,
    in_the_post,
    in_arrears,
    debit_run,
    rejected_debit,
    taken_over,
    second_thoughts,
    back_office,
]
