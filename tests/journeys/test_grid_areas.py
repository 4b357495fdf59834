"""A supplier with two grid areas: each address gets its own prices and operators."""

from datetime import date

from sqlmodel import select

from app.contracts.models import Agreement
from app.contracts.queries import locked_contract
from app.exchange import views
from app.leaving.models import Move
from app.ordering import tariff_change
from tests.journeys.test_paper_orders import typed_in
from tests.support import files, market, paper
from tests.support.ordering import fill_in, supplied

UMLAND, HOME = "1.231,65 €", "1.153,11 €"


def test_the_calculator_asks_for_the_street_only_where_it_matters_and_the_order_checks_again(site):
    visitor = site.visitor()
    page = visitor.get("/", kwh=3000, postcode="12345")
    assert HOME in page.text and not page.soup.select("[name=street]")
    page = visitor.get("/", kwh=3000, postcode="12349")
    assert "hängt der Preis von der Straße ab" in page.text and "Tarif wählen" not in page.text
    page = page.submit("Preise berechnen", street="Heidweg 4")
    assert "Tarif wählen" not in page.text
    page = page.click("Meinten Sie Heideweg 4?")
    assert UMLAND in page.text and "Musterstadt Basis" not in page.text
    page = page.click("Tarif wählen")
    assert page.soup.select_one("[name=house_number]")["value"] == "4"

    choice = {"postcode": "12349"}
    assert "finden wir in 12349 nicht" in fill_in(site, visitor, choice=choice).errors
    there = {"street": "Landstr.", "house_number": "52"}
    page = fill_in(site, visitor, choice=choice | {"tariff": "grundversorgung"}, point=there)
    assert "Dort gibt es den Tarif Musterstadt Basis nicht" in page.errors
    assert page.options("tariff") == ["natur.umland", "dynamisch.umland"]
    page = fill_in(site, site.visitor(), choice=choice, point=there)
    assert f"Dort kostet der Tarif {UMLAND} im Jahr statt {HOME}" in page.text
    assert page.submit("zahlungspflichtig bestellen").path.startswith("/bestellen/danke/")

    with site.portal.transaction() as ctx:
        contract = locked_contract(ctx, 1)
        assert contract.agreements[0].tariff_id == "natur.umland" and len(contract.agreements[0].terms.documents) == 2
        assert views.contract(ctx, contract).grid_operator == "9900000000003"
        assert [each.terms.tariff_id for each in tariff_change.options(ctx, contract)] == ["dynamisch.umland"]


def test_moving_into_another_area_needs_a_yes_to_its_prices(site):
    customer = supplied(site)
    there = {"street": "Heideweg", "house_number": "3", "postcode": "12349", "meter_number": "1EBZ0100000077"}
    days = {"move_date": "31.1.2027", "start": "1.2.2027"}
    page = customer.again().page("/umzug")
    page = page.submit("Umzug verbindlich melden", plan="take_along", keep_mandate="yes", **there, **days)
    assert f"{UMLAND} im Jahr statt {HOME}" in page.text and not site.rows(select(Move))
    assert page.submit("Umzug verbindlich melden").errors
    assert not page.submit("Umzug verbindlich melden", new_prices=True).errors
    assert "Musterdorfer Landnetz GmbH" in site.mail("Ihre Preise an der neuen Anschrift").text
    with site.portal.transaction() as ctx:
        old, new = locked_contract(ctx, 1), locked_contract(ctx, 2)
        assert new.agreements[0].tariff_id == "natur.umland"
        assert new.agreements[0].term_days == old.agreements[0].term_days
        assert (old.instalment_cents, new.instalment_cents) == (9600, 10300)
    site.go_to(date(2027, 2, 1))
    assert "35,11" in customer.again().visitor.get(f"/konto/vertraege/{new.number}/vertrag").text


def test_staff_and_the_import_get_the_area_from_the_address(site):
    there = {"postcode": "12349", "street": "Heideweg", "house_number": "1"}
    assert f"{UMLAND} im Jahr statt {HOME}" in typed_in(site, **there).errors
    assert not typed_in(site, **there, tariff="natur.umland").errors
    (row,) = market.new_table(site)[1]
    assert (row["Netzbetreiber"], row["Codenummer des Netzbetreibers"]) == (
        "Musterdorfer Landnetz GmbH",
        "9900000000003",
    )
    letters = paper.printed(site)
    assert "Musterdorfer Landnetz GmbH" in letters and "Musterstadt Netz GmbH" not in letters
    page = site.staff().get("/verwaltung/einzug").submit("Erfassen", **paper.MOVE_IN | there, city="Musterheide")
    assert "Dort gibt es den Tarif Musterstadt Basis nicht" in page.errors

    def table(*rows):
        head = (
            "Vertragskonto;Nachname;Straße;PLZ;Ort;Tarif;Vertragsschluss;Lieferbeginn;Zähler;Jahresverbrauch;Abschlag"
        )
        line = "70{0};Lenz;{1};12349;Musterheide;{2};4.5.2026;1.6.2026;7714{0};2400;78"
        return "\n".join([head, *(line.format(number, *each) for number, each in enumerate(rows))])

    wrong = files.preview(site, table(("Neuer Weg 1", "natur"), ("Bahnhofstr. 2", "natur.umland"))).text
    assert "finden wir in 12349 nicht" in wrong and "Zu dieser Anschrift gehört der Tarif natur." in wrong
    rows = [("Landstr. 60", "Musterstadt Natur"), ("Landstr. 6", "natur"), ("Neuer Weg 1", "natur.umland")]
    files.take_over(site, table(*rows))
    imported = site.rows(select(Agreement).order_by(Agreement.id))[1:]
    assert [each.tariff_id for each in imported] == ["natur.umland", "natur", "natur.umland"]
