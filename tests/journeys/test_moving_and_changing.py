from datetime import date

import pytest
from sqlmodel import select

from app.contracts.models import Contract
from tests.support.ordering import supplied

NEW_HOME = {
    "street": "Wiesenweg",
    "house_number": "7",
    "postcode": "12347",
    "city": "Musterdorf",
    "move_date": "31.3.27",
}
MOVE_IN = {
    "first_name": "Otto", "last_name": "Weiß", "street": "Kirchplatz", "house_number": "2", "postcode": "12345",
    "city": "Musterstadt", "meter_number": "31140584", "start": "1.12.26",
}  # fmt: skip


def move(customer, **fields):
    return customer.page("/umzug").submit("Umzug verbindlich melden", **NEW_HOME | fields)


@pytest.mark.parametrize(("moved_out", "end"), [("31.3.27", date(2027, 3, 31)), ("6.1.27", date(2027, 1, 19))])
def test_moving_out_ends_the_contract_and_sends_post_to_the_new_address(site, moved_out, end):
    customer = supplied(site)
    move(customer, plan="end", move_date=moved_out, has_reading=True, reading_total="4711")
    assert customer.contract.end_date == end
    assert "Wiesenweg 7 12347 Musterdorf" in site.mail("endet am").pdf()
    assert "4.711 kWh" in customer.page("/zaehlerstand").text


def test_the_landlord_is_asked_for_where_the_terms_say_so(open_site):
    assert "Vermieter" in move(supplied(open_site("bad-lauterberg")), plan="end").errors


def test_a_contract_taken_along_keeps_term_and_prices(site):
    customer = supplied(site)
    along = {"plan": "take_along", "start": "1.4.27", "meter_number": "4711", "keep_mandate": True}
    assert "liefern wir leider nicht" in move(customer, **along, postcode="20095").errors
    page = move(customer, **along)
    assert "Wiesenweg 7" in page.text
    assert "Lastschrift von DE•• •••• 3000" in page.text
    assert "12 Monate, bis 4. Januar 2028" in page.click("Vertrag und Preise").text
    assert customer.contract.end_date == date(2027, 3, 31)


@pytest.mark.parametrize(("day", "possible"), [(date(2027, 1, 19), True), (date(2027, 1, 20), False)])
def test_staff_may_offer_to_continue_within_two_weeks(site, day, possible):
    customer = supplied(site)
    move(customer, plan="end")
    site.go_to(day)
    assert bool(customer.office("/fortsetzung").submit("Angebot senden").errors) != possible
    if possible:
        assert "§ 41b Abs. 5" in site.mail("mit Ihnen umziehen").text
        page = customer.again().page().click("Vertrag mitnehmen")
        assert (
            "zieht mit"
            in page.submit("verbindlich melden", start="1.4.27", meter_number="4711", keep_mandate="no").text
        )


def test_a_change_of_tariff_is_compared_ordered_and_can_be_withdrawn(site):
    customer = supplied(site, choice={"tariff": "grundversorgung"})
    page = customer.page().click("Tarif wechseln")
    assert "96,39 € günstiger" in page.text  # 2.9 ct less on 3,000 kWh, 6 EUR more base price, plus VAT
    page = page.click("Tarif wählen").submit("zahlungspflichtig bestellen")
    assert "Ab 20. Januar 2027 gilt der Tarif Musterstadt Natur" in page.text
    assert "Muster-Widerrufsformular" in site.mail("Vertragsbestätigung").pdf("Musterstadt-Natur")
    assert "schon ein Tarifwechsel" in customer.page("/tarifwechsel").text

    page.click("Vertrag widerrufen").submit("Widerruf bestätigen")
    site.go_to(date(2027, 2, 1))
    assert "Musterstadt Basis In Belieferung" in customer.again().page().text
    assert "Lastschrift" in customer.page().text


@pytest.mark.parametrize(("supplier", "start"), [("musterstadt", "5. Januar 2028"), ("duelmen", "20. Januar 2027")])
def test_a_change_waits_for_the_term_unless_the_terms_allow_it(open_site, supplier, start):
    assert f"Wechsel zum {start}" in supplied(open_site(supplier)).page("/tarifwechsel").text


def test_a_refused_change_leaves_the_contract_as_it_was(open_site):
    customer = supplied(open_site("duelmen"))
    customer.page("/tarifwechsel").click("Tarif wählen").submit("zahlungspflichtig bestellen")
    customer.office().click("Bestellung annehmen").submit("Bestellung ablehnen", reason="Nein")
    assert "Natur In Belieferung" in customer.page().text
    assert "Lastschrift" in customer.page().text


def test_a_move_in_without_order_or_email_is_confirmed_by_letter(site):
    staff = site.staff()
    page = staff.get("/verwaltung/einzug").submit("Erfassen", **MOVE_IN, has_reading=True, first_kwh="4188")
    assert "Widerruf möglich bis 6. Januar 2027" in page.text  # the letter takes until 23 December
    assert "gehört der Zähler noch" in staff.get("/verwaltung/einzug").submit("Erfassen", **MOVE_IN).errors

    printed = staff.get("/verwaltung").click("Briefe drucken").submit("Stapel erstellen").click("Stapel 1").pdf
    assert "Otto Weiß Kirchplatz 2 12345 Musterstadt" in printed
    assert "Vertragsbestätigung Musterstadt Basis" in printed
    assert "Briefe drucken" not in staff.get("/verwaltung").text
    assert not site.mails()


def test_substitute_supply_is_announced_and_ends_after_three_months(site):
    wrote = {"email": "otto@example.org", "email_proved": True}
    site.staff().get("/verwaltung/einzug").submit("Erfassen", **MOVE_IN, supply="substitute", **wrote)
    assert "längstens bis 28. Februar 2027" in site.mail("ersatzweise").text
    for day in (date(2027, 2, 5), date(2027, 3, 1)):
        site.go_to(day)
    assert len([mail for mail in site.mails() if "Ersatzversorgung endet" in mail.subject]) == 1
    assert site.rows(select(Contract))[0].stage(site.today) == "ended"
    assert "Grundversorgung oder neuer Lieferant" in site.staff().get("/verwaltung").text
