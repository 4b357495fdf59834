"""What reaches the desk by post and by phone."""

from datetime import timedelta

from app.customers.parties import Address, Party
from app.demo.stage import CLERK, TEST_IBAN, Scene, Story
from app.metering import cards, readings
from app.metering.history import history_of
from app.ordering import calculator, conditions, paper
from app.ordering.application import Applicant, Application, Choice, Occasion, Paper, Paying, SupplyPoint
from app.payments.mandates import MandateDetails
from app.platform.context import Context
from app.rules import identifiers
from app.service import notes


def ordered_on_paper() -> Story:
    def open_the_post(ctx: Context) -> None:
        offered = conditions.orderable_tariffs(ctx.supplier, ctx.today)
        tariff_id, tariff = next((key, each) for key, each in offered.items() if each.is_for_all)
        postcode, city = next(iter(ctx.supplier.area.places.items()))
        address = Address(street="Am Mühlbach", house_number="9", postcode=postcode, city=city)
        party = Party(first_name="Waltraud", last_name="Lindner")
        yearly_kwh = calculator.by_register(1900, tariff.register_count)
        mandate = MandateDetails(party.name, address, identifiers.bank_account(TEST_IBAN))
        application = Application(
            Choice(tariff_id, postcode, yearly_kwh, "household"),
            Occasion("switch", previous_supplier="Altstrom AG"),
            SupplyPoint(address, "31140911"),
            Applicant(party, "", phone="0555 40912"),
            Paying(method="direct_debit", mandate=mandate),
        )
        signed, received = ctx.today - timedelta(days=4), ctx.today - timedelta(days=1)
        contract = paper.enter(ctx, application, Paper(signed, received, signed, names_new_prices=True))
        figures = tuple(7 * kwh + 412 for kwh in yearly_kwh)
        cards.enter(ctx, history_of(ctx, contract), readings.Entered(signed, figures, "staff", received))
        notes.add(ctx, contract, "call", "Fragt, ob ihr Auftrag angekommen ist. Am besten vormittags erreichbar.", [])

    return Story([], [Scene(0, CLERK, open_the_post)])
