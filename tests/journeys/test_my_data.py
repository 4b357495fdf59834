import io
import json
import zipfile
from datetime import date

import pytest
from sqlalchemy import func
from sqlmodel import select

from app.customers.models import Consent
from app.platform.models import Document
from app.tables import metadata
from tests.support.ordering import EMAIL, conclude, supplied

OTHER = {"applicant": {"email": "other@example.org", "last_name": "Fremd"}, "point": {"meter_number": "4711"}}


@pytest.fixture
def customer(site):
    return conclude(site, consents={"advertising_email": True})


def my(customer, link):
    return customer.visitor.get("/konto/daten").click(link)


def test_name_address_and_language_reach_letters_and_search(site, customer):
    my(customer, "Name").submit("Speichern", last_name="Schulz")
    my(customer, "Anschrift").submit("Speichern", street="Neuer Weg", postcode="12347", city="")
    my(customer, "Telefon").submit("Speichern", language="en", phone="030 / 23125 101", bills="paper")
    customer.page("/zahlung/widerrufen").submit("Revoke mandate")
    assert "Hello Erika Schulz" in site.mail("been revoked").text
    assert "Erika Schulz" in site.staff().get("/verwaltung/vertraege", q="schulz").text
    assert "Neuer Weg 12a, 12347 Musterdorf" in customer.office("/vertrag").text


def test_a_new_email_is_confirmed_there_and_announced_at_the_old(site, customer):
    my(customer, "E-Mail").submit("Link schicken", email="neu@example.org")
    page = site.visitor().get(site.mail("neue E-Mail", "neu@example.org").link("/email/"))
    assert customer.contract.customer.email == EMAIL
    page.submit("Adresse bestätigen")
    assert "neu@example.org" in site.mail("wurde geändert", EMAIL).text
    assert customer.page().path == "/anmelden"
    assert customer.number in site.sign_in("neu@example.org").get("/konto").text
    assert page.submit("Adresse bestätigen").status == 404


@pytest.mark.parametrize("path", ["/konto/daten/email", "/konto/vertraege/20000014/zahlung/mandat"])
def test_email_and_iban_want_a_fresh_sign_in(site, customer, path):
    site.wait(minutes=11)
    page = customer.visitor.get(path)
    assert page.title == "Bitte melden Sie sich noch einmal an"
    assert page.submit("Code schicken").submit("Anmelden", code=site.mail("Code").code).path == path


def test_each_consent_has_its_history(customer):
    page = my(customer, "Einwilligungen").submit("Speichern", advertising_email=False, advertising_phone=True)
    for entry in ("Werbung per E-Mail: erteilt", "Werbung per E-Mail: widerrufen", "Werbung per Telefon: erteilt"):
        assert entry in page.text
    assert page.value("advertising_email") is None


def test_a_consent_for_a_year_after_the_contract_runs_out(open_site):
    site = open_site("hammelburg")
    supplied(site, consents={"advertising_post": True}).visitor.get("/kuendigen").submit(
        "jetzt kündigen"
    )  # to 19 January
    history = select(Consent.granted).where(Consent.kind == "advertising_post").order_by(Consent.id)
    site.go_to(date(2028, 1, 19))
    assert site.rows(history) == [True]
    site.go_to(date(2028, 1, 20))
    assert site.rows(history) == [True, False]


def test_the_download_holds_my_data_and_nobody_elses(site, customer):
    conclude(site, **OTHER)
    site.visitor().get("/kuendigen").submit(
        "jetzt kündigen", name="Fremd", contract=customer.number, email="x@example.org"
    )
    archive = zipfile.ZipFile(io.BytesIO(my(customer, "herunterladen").response.content))
    data = json.loads(archive.read("Daten.json"))
    assert data["mandate"][0]["iban"] == "DE89370400440532013000"
    assert data["meter"][0]["number"] == "1EBZ0100000024"
    assert "Fremd" not in json.dumps(data)
    assert "Netzbetreiber" in archive.read("Hinweise.txt").decode()
    assert any("Vertragsbestaetigung" in name for name in archive.namelist())


def test_closing_and_then_erasing_when_the_time_is_up(site, customer):
    other = conclude(site, **OTHER)
    assert "noch einen laufenden Vertrag" in my(customer, "Konto schließen").text
    customer.visitor.get("/widerruf").submit("Widerruf bestätigen")
    my(customer, "Konto schließen").submit("endgültig")
    assert site.mail("geschlossen", EMAIL)
    assert customer.page().path == "/anmelden"
    assert customer.contract.customer.email is None

    def mentions(text):
        with site.portal.engine.connect() as db:
            return [table.name for table in metadata.sorted_tables if text in str(db.execute(table.select()).all())]

    site.go_to(date(2032, 12, 31))
    assert "contract" in mentions(customer.number)
    site.go_to(date(2033, 1, 1))
    assert mentions(customer.number) == mentions(EMAIL) == mentions("Müller") == []
    assert "Vertragsbestätigung" in other.again().page("/dokumente").text
    assert site.rows(select(func.count()).where(Document.kind == "legal")) == [2]
