"""The five journeys, for each example supplier, with no code of its own."""

from datetime import date, timedelta

import pytest

from app.supplier.loading import example_names
from tests.support.ordering import EMAIL, IBAN, conclude, fill_in, order


@pytest.mark.parametrize("supplier", example_names())
def test_order_mandate_reading_quarterly_billing_and_withdrawal(open_site, supplier):
    site = open_site(supplier)
    customer = conclude(site, paying={"method": "transfer"})
    assert "Widerrufsbelehrung" in site.mail("Vertragsbestätigung").pdf("Vertragsbestaetigung")

    page = customer.page().click("Zahlungsweise").click("SEPA-Mandat erteilen")
    assert "Aktiv" in page.submit("Mandat erteilen", iban=IBAN, mandate_agreed=True).text
    assert site.supplier.company.creditor_id in site.mail("SEPA-Mandat").pdf()

    page = customer.page().click("Zählerstand melden").submit("Zählerstand senden", reading_total="12345")
    assert "zählt für Ihre Abrechnung" in page.text

    page = customer.page().click("Abrechnung").submit("Beträge ansehen", cycle="quarterly")
    page = page.submit("beauftragen" if "je zusätzlicher Rechnung" in page.text else "umstellen")
    assert "Ab 1. Februar 2027 rechnen wir vierteljährlich ab" in page.text
    assert "vierteljährlich" in site.mail("Abrechnungsrhythmus").pdf()

    assert "Sie können bis 4. Januar 2027 widerrufen" in page.text
    assert "wirksam" in page.click("Vertrag widerrufen").submit("Widerruf bestätigen").text
    assert "Widerrufen" in customer.page().text
    assert "Mandat" in site.mail("ist widerrufen").text


@pytest.mark.parametrize("supplier", example_names())
def test_every_public_page_opens(open_site, supplier):
    visitor = open_site(supplier).visitor()
    seen, waiting = set(), ["/"]
    while waiting:
        path = waiting.pop()
        page = visitor.get(path)
        assert page.status == 200, path
        links = {link["href"] for link in page.soup("a") if link["href"].startswith("/")}
        waiting += links - seen
        seen |= links
    assert {"/impressum", "/datenschutz", "/barrierefreiheit", "/streitbeilegung", "/widerruf"} <= seen


def test_silence_concludes_the_contract_after_two_weeks(open_site):
    site = open_site("karlstein", today=date(2026, 12, 9))
    customer = order(site)
    site.go_to(date(2026, 12, 23))
    assert not [mail for mail in site.mails() if "Vertragsbestätigung" in mail.subject]

    site.go_to(date(2026, 12, 27))  # the run of the 24th was missed
    site.go_to(date(2026, 12, 28))
    confirmations = [mail for mail in site.mails() if "Vertragsbestätigung" in mail.subject]
    assert len(confirmations) == 1
    assert "Stromliefervertrag vom 23. Dezember 2026" in confirmations[0].pdf("Vertragsbestaetigung")
    assert "bis 7. Januar 2027 widerrufen" in customer.again().page().text


def test_an_order_cannot_be_refused_once_silence_has_accepted_it(open_site):
    site = open_site("karlstein")
    order(site)
    site.wait(days=15)
    page = site.staff().get("/verwaltung").click("Bestellung annehmen").submit("Bestellung ablehnen", reason="Zu spät")
    assert "gilt als angenommen" in page.errors


def test_an_order_that_needs_confirming_waits_for_ever(open_site):
    site = open_site("bad-lauterberg")
    customer = order(site)
    site.go_to(site.today + timedelta(days=60))
    assert "Wir prüfen Ihre Bestellung" in customer.again().page().text
    assert "Überfällig" in site.staff().get("/verwaltung").text


def test_a_dependent_tariff_needs_a_main_contract(open_site):
    site = open_site("duelmen")
    second_home = {"choice": {"tariff": "zweites-zuhause", "kwh": "400"}, "point": {"meter_number": "31140584"}}
    assert "nur neben einem laufenden Vertrag" in fill_in(site, site.visitor(), **second_home).text

    main = conclude(site)
    page = fill_in(site, main.visitor, **second_home)
    assert f"Hauptvertrag {main.number}" in page.text
    assert "128,32 €" in page.text


def test_best_of_billing_shows_the_cheaper_rate(open_site):
    visitor = open_site("karlstein").visitor()
    assert "23,07 ct/kWh" in visitor.get("/", kwh="3000").text
    assert "22,51 ct/kWh" in visitor.get("/", kwh="6700").text


def test_two_registers_from_the_order_to_the_reading(open_site):
    site = open_site("hammelburg")
    customer = order(site, choice={"tariff": "dt", "kwh": "3500", "night_kwh": "1500"})
    assert "1.769,66 €" in site.mail("Bestellung", EMAIL).text
    page = customer.page("/zaehlerstand").submit("senden", reading_ht="8000", reading_nt="6000")
    assert "HT 8.000 kWh, NT 6.000 kWh" in page.text


@pytest.mark.parametrize(
    ("supplier", "changes", "explanation"),
    [
        ("bad-lauterberg", {"choice": {"postcode": "10115"}}, "Nach 10115 liefern wir leider nicht"),
        ("bad-lauterberg", {"choice": {"kwh": "100001"}}, "bis 100.000 kWh"),
        ("bad-lauterberg", {"consents": {"conditions": False}}, "Voraussetzungen"),
        ("karlstein", {"choice": {"use": "business", "kwh": "10001"}}, "bis 10.000 kWh"),
        ("duelmen", {"choice": {"use": "business"}}, "nur für: Haushalt"),
        ("duelmen", {"consents": {"credit_check": False}}, "Ohne diese Prüfung"),
    ],
)
def test_conditions_are_enforced_and_explained(open_site, supplier, changes, explanation):
    site = open_site(supplier)
    visitor = site.visitor()
    assert explanation in fill_in(site, visitor, **changes).errors
    assert explanation in visitor.get("/bestellen/pruefen").errors
