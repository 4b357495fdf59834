"""An account stays its owner's, whatever was mistyped and whoever comes next."""

import re
from datetime import date

import pytest
from sqlmodel import select

from app.access.models import ExternalLogin, Passkey
from app.contracts.models import Contract
from app.customers.models import Customer
from app.metering.models import Reading
from app.payments.models import Mandate
from app.platform.models import Job
from tests.support.billing_system import BillingSystem
from tests.support.commands import stromportal
from tests.support.files import CONTRACTS, HEADER, preview, take_over
from tests.support.ordering import EMAIL, Ordered, conclude, supplied
from tests.support.paper import printed

TYPO, RIGHT = "kaete@example.org", "kaethe@example.org"
KAETHE = CONTRACTS.splitlines()[1]


@pytest.fixture
def site(open_site):
    return open_site("bad-lauterberg")


def letter_code(site, customer_id):
    site.staff().get(f"/verwaltung/kunden/{customer_id}").submit("Zugangsbrief senden")
    batch = site.staff().get("/verwaltung/briefe").submit("Stapel erstellen").click("Stapel 1")
    return re.search(r"Zugangscode: (\S+)", batch.pdf)[1]


def by_import(site, _reader):
    take_over(site, CONTRACTS)


def by_api(site, _reader):
    address = {"strasse": "Tannenstieg", "hausnummer": "4b", "postleitzahl": "37431", "ort": "Bad Lauterberg"}
    row = {"vertragsnummer": "00700101", "nachname": "Großmann", "email": RIGHT, "lokationsadresse": address}
    row |= {"tarif": "natur", "vertragsschluss": "2019-03-17", "vertragsbeginn": "2019-04-01"}
    row |= {"zaehlernummer": "00880011", "jahresverbrauch": 3000, "abschlag": "75.00"}
    token = stromportal("token", "add", "billing").output.strip()
    assert BillingSystem(site.url, token).call("POST", "/contracts", [row])["updated"] == 1


def by_staff(site, _reader):
    site.staff().get("/verwaltung/kunden/1/email").submit("Link schicken", email=RIGHT)
    site.visitor().get(site.mail("neue E-Mail", RIGHT).link("/email/")).submit("Adresse bestätigen")


@pytest.mark.parametrize("correct", [by_import, by_api, by_staff])
def test_a_corrected_address_ends_every_way_in(site, monkeypatch, correct):
    site.as_environment(monkeypatch)
    take_over(site, CONTRACTS.replace(RIGHT, TYPO))
    reader = Ordered(site, site.sign_in(TYPO), TYPO, "00700101")
    with site.portal.transaction() as ctx:
        ctx.add(Passkey(customer_id=1, credential_id="01", public_key=b"", sign_count=0, name="", created_at=ctx.now))
        ctx.add(ExternalLogin(customer_id=1, issuer="i", subject="s", for_staff=False, created_at=ctx.now))
    reading_link = reader.page("/zaehlerstand").soup.find(attrs={"data-reading-link": True})["data-reading-link"]
    reader.visitor.get("/konto/daten/email").submit("Link schicken", email="own@example.org")
    change = site.visitor().get(site.mail("neue E-Mail", "own@example.org").link("/email/"))
    site.visitor().get("/kuendigen").submit("jetzt kündigen", name="N.", contract="00700101", email=TYPO)
    notice = site.visitor().get(next(m for m in site.mails(TYPO) if "/bestaetigen/" in m.text).link("/bestaetigen/"))
    code = letter_code(site, 1)

    correct(site, reader)

    assert reader.page().path == "/anmelden"
    assert site.rows(select(Passkey)) == site.rows(select(ExternalLogin)) == []
    assert change.submit("Adresse bestätigen").status == notice.submit("").status == 404
    assert site.visitor().get(reading_link).status == 410
    assert "gilt nicht mehr" in site.visitor().get("/aktivieren", code=code).submit("Weiter", email=TYPO).errors
    assert "Alle bisherigen Zugänge beendet" in reader.office().text
    assert reader.contract.end_date is None
    assert "Tannenstieg" in site.sign_in(RIGHT).get("/konto").text


def test_mail_that_still_waits_follows_the_corrected_address(site, tmp_path, monkeypatch):
    take_over(site, CONTRACTS.replace(RIGHT, TYPO))
    site.sign_in(TYPO)
    site.staff().get("/verwaltung/vertraege/00700101/zahlung/widerrufen").submit("Mandat widerrufen")
    site.as_environment(monkeypatch)
    monkeypatch.setattr("app.platform.clock.system_clock", lambda: site.now)
    (tmp_path / "contracts.csv").write_text(CONTRACTS)
    assert stromportal("import", "contracts", tmp_path / "contracts.csv").exit_code == 0
    site.wait(days=400)
    assert site.mail("widerrufen").to == RIGHT
    assert "Fremder Zugriff" in site.staff().get("/verwaltung").text


def test_a_letter_to_a_wrong_address_opens_nothing_once_that_is_corrected(site):
    take_over(site)
    code = letter_code(site, 2)
    take_over(site, CONTRACTS.replace("Talblick;1", "Talblick;11"))
    assert "gilt nicht mehr" in site.visitor().get("/aktivieren", code=code).submit("Weiter", email=TYPO).errors


def test_the_next_tenant_cannot_have_the_last_ones_letter_sent(site):
    take_over(site, CONTRACTS.replace(";Saldo", ";Saldo;Lieferende").replace("1.234,56", "0;30.06.2026"))
    site.visitor().get("/aktivieren").submit("Brief anfordern", account="700102", postcode="37431")
    assert site.rows(select(Job).where(Job.kind == "letter")) == []


def test_a_corrected_spelling_is_taken_and_another_person_waits_for_staff(site):
    take_over(site)
    assert "Geändert 1" in take_over(site, CONTRACTS.replace("Käthe;Großmann", "Kaethe;Grossman")).text
    successor = CONTRACTS.replace("Käthe;Großmann", "Hans;Großmann").replace("75,00", "60,00")
    assert "nennt Hans Großmann statt Kaethe Grossman" in preview(site, successor).text
    take_over(site, successor)
    take_over(site, successor)
    old = Ordered(site, None, RIGHT, "00700101")
    assert (old.contract.party.name, old.contract.instalment_cents) == ("Kaethe Grossman", 7500)
    inbox = site.staff().get("/verwaltung")
    assert inbox.text.count("Import nennt eine andere Person") == 1

    page = inbox.click("Import nennt eine andere Person").submit("Entscheiden", outcome="new", start="1.1.2027")
    new = site.rows(select(Contract).order_by(Contract.id))[-1]
    assert new.number in page.text
    assert (old.contract.end_date, old.contract.party.name) == (date(2026, 12, 31), "Kaethe Grossman")
    assert (new.party.name, new.supply_from, new.instalment_cents) == ("Hans Großmann", date(2027, 1, 1), 6000)
    assert (new.customer.email, new.customer_id != old.contract.customer_id) == (None, True)
    assert site.rows(select(Mandate.contract_id)) == [old.contract.id]

    take_over(site, successor.replace("60,00", "65,00"))
    assert site.rows(select(Contract.instalment_cents).order_by(Contract.id)) == [7500, 4150, 6500]
    assert "Import nennt" not in site.staff().get("/verwaltung").text


def test_staff_can_find_that_it_is_the_same_person_or_a_mistake(site):
    take_over(site)
    renamed = CONTRACTS.replace("Großmann", "Schulz").replace("René", "Ayşe")
    take_over(site, renamed)
    for outcome in ("same", "mistake"):
        site.staff().get("/verwaltung").click("Import nennt").submit("Entscheiden", outcome=outcome)
    take_over(site, renamed)
    assert [each.party.name for each in site.rows(select(Customer).order_by(Customer.id))] == [
        "Käthe Schulz",
        "René Öztürk",
    ]
    assert "Import nennt" not in site.staff().get("/verwaltung").text


@pytest.mark.parametrize(("customer_number", "email"), [("", RIGHT), ("000501", "")])
def test_only_what_is_certainly_one_person_becomes_one_customer(site, customer_number, email):
    def row(account, first_name):
        cells = KAETHE.replace("00700101", account).replace("00880011", account).replace("Käthe", first_name)
        return cells.replace("000501", customer_number).replace(RIGHT, email)

    content = "\n".join([HEADER, row("801", "Käthe"), row("802", "Hans"), row("803", "KAETHE")])
    assert re.search(r"Zeile 3: \S+ Nicht mit Käthe Großmann zusammengelegt", preview(site, content).text)
    take_over(site, content)
    first, second, third = site.rows(select(Contract.customer_id).order_by(Contract.id))
    assert first == third != second


def test_a_move_in_is_not_put_into_the_account_of_a_mistyped_address(open_site):
    site = open_site()
    conclude(site)
    page = site.staff().get("/verwaltung/einzug")
    home = {"street": "Am Ring", "house_number": "1", "postcode": "12345", "city": "Musterstadt", "start": "1.12.26"}
    fields = home | {"meter_number": "4711", "email": EMAIL, "last_name": "Müller"}
    assert "gehört zum Konto von Erika Müller" in page.submit("Erfassen", first_name="Hans", **fields).errors
    assert not page.submit("Erfassen", first_name="Erika", **fields).errors

    misheard = fields | {"meter_number": "4712", "email": TYPO}
    assert (
        "Ein Zugangsbrief geht mit"
        in site.staff().get(page.path).submit("Erfassen", first_name="Hans", **misheard).text
    )
    assert site.rows(select(Customer.email).order_by(Customer.id)) == [EMAIL, None]
    assert "Zugangscode" in printed(site)


def test_renaming_does_not_hand_an_account_to_another_person(site):
    customer = conclude(site)
    other = {"first_name": "Hans", "last_name": "Fremd"}
    assert "Zustimmung" in customer.visitor.get("/konto/daten/name").submit("Speichern", **other).errors
    asked = site.staff().get("/verwaltung/kunden/1/name").submit("Speichern", first_name="Hans")
    assert "eigenen Vertrag" in asked.errors
    assert customer.contract.party.name == "Erika Müller"
    asked.submit("Speichern", same_person=True)
    assert customer.contract.party.name == "Hans Müller"


def test_while_two_contracts_claim_a_meter_its_values_go_to_staff(open_site):
    site = open_site()
    owner = conclude(site, point={"meter_number": "4711"})
    neighbour = conclude(site, point={"meter_number": "4711", "house_number": "14"}, applicant={"email": TYPO})
    site.go_to(date(2027, 2, 1))
    assert "Zuzuordnen 1" in take_over(site, "Zähler;Datum;Stand\n4711;30.1.27;500\n", "readings").text
    assert site.rows(select(Reading)) == []
    task = site.staff().get("/verwaltung").click("Zählerstand zuordnen")
    assert owner.number in task.text and neighbour.number in task.text
    task.submit("Diesem Vertrag", number=owner.number)
    assert site.rows(select(Reading.contract_id)) == [owner.contract.id]

    neighbour.office("/zaehler").submit("Speichern", number="4712")
    assert "anderen Vertrag" not in site.staff().get("/verwaltung").text
    neighbour.office("/zaehler").submit("Speichern", number="4711")
    assert "Zähler gehört noch zu einem anderen Vertrag" in site.staff().get("/verwaltung").text


def test_the_numbers_on_an_old_bill_open_nothing(open_site):
    site = open_site("hammelburg")
    customer = supplied(site, point={"meter_number": "4711"})
    customer.visitor.get("/kuendigen").submit("jetzt kündigen")
    link = site.mail("Stromzähler ab").link("/ablesen/")
    site.go_to(date(2027, 1, 19))
    assert site.visitor().get("/zaehlerstand").submit("Weiter", account=customer.number, meter="4711").status == 200
    customer.read(date(2027, 1, 19), 500)
    site.go_to(date(2027, 1, 20))
    assert customer.bills[0].statement.final
    assert site.visitor().get(link).status == 410
    assert site.visitor().get("/zaehlerstand").submit("Weiter", account=customer.number, meter="4711").errors


def test_a_link_does_not_renew_itself_and_the_kept_form_ends_with_signing_out(site):
    customer = supplied(site)

    def kept_link(page):
        return page.soup.find(attrs={"data-reading-link": True})["data-reading-link"]

    mailed, kept = site.mail("Stromzähler ab").link("/ablesen/"), kept_link(customer.page("/zaehlerstand"))
    site.wait(minutes=30)
    assert site.visitor().get(kept).status == 200
    customer.page().submit("Abmelden")
    assert site.visitor().post(kept, {"reading_total": "1", "read_date": f"{site.today}"}).status == 410
    site.wait(days=30)
    assert mailed.endswith(kept_link(site.visitor().get(mailed)))


def test_an_address_that_stood_in_the_wrong_row_moves_in_one_import(site):
    take_over(site, CONTRACTS.replace(RIGHT, "").replace(";;natur;02", f";{RIGHT};natur;02"))
    assert "einem anderen Kunden" in preview(site, CONTRACTS.replace(";;natur;02", f";{RIGHT};natur;02")).text
    take_over(site)
    assert site.rows(select(Customer.email).order_by(Customer.id)) == [RIGHT, None]
