"""How contracts come about, and what their customers do by habit."""

from dataclasses import replace
from io import BytesIO

from sqlmodel import select

from app.billing import instalments
from app.contracts.eligibility import Declared
from app.contracts.models import Contract
from app.customers.parties import Address, Party
from app.demo.stage import CLERK, CUSTOMER
from app.exchange import imports
from app.exchange.report import Report
from app.metering import meters, readings
from app.metering.models import ReadingRequest
from app.metering.queries import current_meter
from app.ordering import calculator, deciding, placing
from app.ordering.application import Applicant, Application, Choice, Occasion, Paying, SupplyPoint
from app.ordering.offer import offer_for
from app.ordering.queries import order_for
from app.payments import ledger
from app.payments.mandates import MandateDetails
from app.rules import identifiers
from app.rules.periods import DAY, month_end
from tests.stories.bank import PAYER
from tests.stories.meter import Place
from tests.stories.world import Tenant

PARTY = Party(first_name="Erika", last_name="Muster")


def pick(options, number):
    options = list(options)
    return options[number % len(options)] if options else None


def tariffs(world, registers=None):
    fitting = (each for each in world.supplier.tariffs.items() if registers in (None, each[1].register_count))
    return [key for key, tariff in fitting if tariff.orderable and not (tariff.requires or tariff.area)]


def new_place(world, registers, yearly_kwh, device, since):
    world.places.append(Place(len(world.places) + 1, registers, yearly_kwh))
    world.places[-1].install(since, *device)
    return world.places[-1]


def address_of(world, place):
    (postcode, city), street = next(iter(world.supplier.area.places.items())), "Weg"
    if place.area:
        postcode, stretches = next(iter(world.supplier.grid_areas[place.area].streets.items()))
        city, street = world.supplier.area.places[postcode], stretches[0].street
    return Address(street=street, house_number=place.house_number, postcode=postcode, city=city)


def mandate_for(world, place):
    return MandateDetails(PARTY.name, address_of(world, place), identifiers.bank_account(PAYER))


def next_email(world):
    return f"erika{len(world.tenants)}@example.org"


def welcome(world, ctx, contract, place, pays, reads):
    device = place.device_on(contract.supply_from - DAY)
    if device.digits_known:
        meters.describe(ctx, contract, current_meter(ctx, contract), meters.Description(device.number, device.digits))
    world.tenants.append(Tenant(contract.id, contract.number, place, pays, reads))
    return world.tenants[-1]


def order(world, place, tariff_id, *, cycle, early, pays, reads, wish=None):
    address, by_debit = address_of(world, place), pays == "debit"
    application = Application(
        Choice(tariff_id, address.postcode, calculator.by_register(place.yearly_kwh, len(place.shares)), "household"),
        Occasion("switch", wish, previous_supplier="Altstrom AG"),
        SupplyPoint(address, place.devices[-1].number),
        Applicant(PARTY, next_email(world)),
        Paying(cycle, "direct_debit", mandate_for(world, place)) if by_debit else Paying(cycle),
        consents=("electronic_bills", "early_start") if early else ("electronic_bills",),
        declared=Declared.meeting(world.supplier.tariffs[tariff_id]),
    )
    with world.acting(CUSTOMER) as ctx:
        contract = placing.place(ctx, offer_for(ctx, application))
        accept_order(ctx, contract)
        welcome(world, ctx, contract, place, pays, reads)


def accept_order(ctx, contract):
    if contract.agreements[-1].state == "ordered":
        deciding.accept(replace(ctx, actor=CLERK), order_for(ctx, contract.agreements[-1]))


def take_over(world, place, tariff_id, *, billed_until, paid, balance, pays, reads):
    """`paid` and `balance` are in euros."""
    address, shown = address_of(world, place), place.shows(billed_until)
    row = {
        "Vertragskonto": f"70010{len(world.tenants)}",
        "Nachname": PARTY.last_name,
        "Straße": address.street,
        "Hausnummer": address.house_number,
        "PLZ": address.postcode,
        "Ort": address.city,
        "E-Mail": next_email(world),
        "Tarif": tariff_id,
        "Vertragsschluss": "2025-02-10",
        "Lieferbeginn": "2025-03-01",
        "Zählernummer": place.devices[0].number,
        **dict(zip(("Zählerstand", "Zählerstand NT"), shown, strict=False)),
        "Ablesedatum": billed_until,
        "Jahresverbrauch": place.yearly_kwh,
        "Abschlag": place.yearly_kwh // 35,
        "Saldo": balance or "",
        "Abgerechnet bis": billed_until,
        "Gezahlte Abschläge": paid or "",
    }
    if pays == "debit":
        row |= {"IBAN": PAYER, "Mandatsreferenz": "ALT-1", "Mandatsdatum": "2025-02-10"}
    with world.acting() as ctx:
        import_row(ctx, "contracts", row)
        contract = ctx.db.exec(select(Contract).where(Contract.number == row["Vertragskonto"])).one()
        tenant = welcome(world, ctx, contract, place, pays, reads)
        tenant.first_day, tenant.brought = billed_until + DAY, 100 * (paid - balance)
        world.witness.told[contract.id].untidy = "opening balance" if balance else ""


def import_row(ctx, kind, row):
    file, report = BytesIO(f"{';'.join(row)}\n{';'.join(map(str, row.values()))}\n".encode()), Report()
    options = {"supplier": ctx.supplier, "today": ctx.today, "progress": lambda share: None}
    with imports.reading_file(kind, file, report, **options) as store:
        assert not report.error_count, report.as_json()
        store(ctx, lambda share: None)


def operator_reports(world, place, day, kwh=None, *, estimated=False):
    row = {"Zähler": place.device_on(day).number, "Datum": day, "Geschätzt": "ja" if estimated else "nein"}
    with world.acting() as ctx:
        import_row(ctx, "readings", row | dict(zip(("Stand", "NT"), kwh or place.shows(day), strict=False)))


def read(world, tenant, day, kwh=None):
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        if contract.supply_from - DAY <= day <= (contract.end_date or day):
            readings.submit(ctx, contract, readings.Entered(day, kwh or tenant.place.shows(day)))


def answer_requests(world):
    with world.portal.reading() as ctx:
        asked = select(ReadingRequest, Contract.end_date).join(Contract).where(ReadingRequest.state == "open")
        days = [(each.contract_id, min(world.today, end or world.today)) for each, end in ctx.db.exec(asked)]
        starts = [
            (each.contract_id, each.target_date) for each, _end in ctx.db.exec(asked) if each.purpose == "move_in"
        ]
    for contract_id, day in starts if world.starts_known else ():
        operator_reports(world, world.tenant_of(contract_id).place, day)
    for contract_id, day in days:
        if world.tenant_of(contract_id).reads:
            read(world, world.tenant_of(contract_id), day)


def transfer(world, tenant, cents, *, named=True):
    if cents > 0:
        world.bank.transfer(tenant.account, cents, world.today, named=named)


def pay_by_habit(world):
    for tenant in world.tenants:
        told = world.witness.told[tenant.contract_id]
        if tenant.pays == "standing order":
            _pay_ahead(world, tenant, told)
        elif tenant.pays == "when due":
            with world.looking_at(tenant) as (ctx, contract):
                items = ledger.account_of(ctx, contract).open_items
            for item in (each for each in items if each.entry.due_date <= world.today):
                transfer(world, tenant, item.cents)


def _pay_ahead(world, tenant, told):
    """Each instalment once its month has begun, and each bill as it comes."""
    with world.looking_at(tenant) as (ctx, contract):
        booked = [each for each in ledger.account_of(ctx, contract).standing if each.kind == "instalment"]
        booked = [each for each in booked if each.announced_date and each.due_date <= month_end(ctx.today)]
        known = [*booked, *instalments.planned(ctx, contract, month_end(ctx.today))]
        for each in (each for each in known if each.due_date > (contract.billed_until or each.due_date - DAY)):
            month = month_end(each.due_date)
            transfer(world, tenant, each.cents - tenant.sent_for[month])
            tenant.sent_for[month] = max(each.cents, tenant.sent_for[month])
    transfer(world, tenant, told.to_transfer)
    told.to_transfer = 0
