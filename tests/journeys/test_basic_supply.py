"""One price for all, the duty to supply, and § 5(3) StromGVV."""

from datetime import date

from sqlmodel import delete, select, update

from app import auditing
from app.contracts.models import Contract
from app.contracts.terms import GeneralTerms
from app.exchange import tokens
from app.ordering.models import Order
from app.platform.models import Task
from app.supplier.starter import write_starter
from tests.support.billing_system import BillingSystem
from tests.support.changes import announce, announce_terms, inbox
from tests.support.commands import stromportal
from tests.support.ordering import fill_in, order, supplied

MARCH = date(2027, 3, 1)
PUBLISHED = {"published": "5.1.27", "published_in": "Amtsblatt"}
NEW_SHEET = '[[tariffs.et.prices]]\nfrom = 2027-06-01\nstated = "net"\nrates = [{ ct_per_kwh = 99 }]\n'


def prices_on(site, day):
    """The unit price and the fee for an extra bill of each contract."""
    with site.portal.reading() as ctx:
        terms = [each.terms_on(day) for each in ctx.db.exec(select(Contract).order_by(Contract.id))]
        return [(each.tariff.prices_from(day)[0].rates[0].ct_per_kwh * 100, each.fees.extra_bill.net) for each in terms]


def move_in(site, meter_number, start="1.12.26"):
    home = {"street": "Kirchplatz", "house_number": "2", "postcode": next(iter(site.supplier.area.places))}
    person = {"first_name": "Otto", "last_name": "Weiß", "city": "Hammelburg", "tariff": "et"}
    page = site.staff().get("/verwaltung/einzug")
    assert not page.submit("Erfassen", **home, **person, meter_number=meter_number, start=start).errors


def test_a_change_binds_all_from_its_public_notice_however_late_the_letters_are(open_site):
    site = open_site("hammelburg")
    customer = supplied(site)
    site.go_to(date(2027, 1, 5))
    announce(site, "et", day="1.3.27", rates0_ct_per_kwh="36")
    site.go_to(date(2027, 1, 20))
    assert "März 2027" not in site.visitor().get("/tarife/et").text
    assert prices_on(site, MARCH) == [(3765, 10)]

    task = site.staff().get("/verwaltung").click("Öffentliche Bekanntgabe erfassen")
    assert "bis 17. Januar 2027" in task.submit("Bekanntgabe erfassen", **PUBLISHED | {"published": "18.1.27"}).errors
    assert not task.submit("Bekanntgabe erfassen", **PUBLISHED | {"published": "17.1.27"}).errors
    assert "Öffentlich bekannt gegeben am 17. Januar 2027: Amtsblatt" in site.visitor().get("/tarife/et").text
    move_in(site, "4711")
    home = {
        "street": "Wiesenweg",
        "house_number": "7",
        "postcode": next(iter(site.supplier.area.places)),
        "city": "Ort",
    }
    along = {"plan": "take_along", "move_date": "31.3.27", "start": "1.4.27", "meter_number": "4712"}
    along |= {"landlord": "Herr Lang", "keep_mandate": True}
    assert not customer.again().page("/umzug").submit("Umzug verbindlich melden", **home, **along).errors
    assert prices_on(site, date(2027, 4, 1)) == [(3600, 10)] * 3  # before any letter

    site.go_to(date(2027, 3, 2))  # the first run since
    assert prices_on(site, date(2027, 4, 1)) == [(3600, 10)] * 3
    assert "weniger im Jahr" in site.mail("ändern sich").text
    assert "Ihre Strompreise ändern sich" in site.staff().get("/verwaltung/briefe").text
    assert inbox(site).count("Sie gilt trotzdem für alle") == 1

    announce(site, "et", day="1.5.27", rates0_ct_per_kwh="50")
    site.go_to(date(2027, 5, 1))
    assert "Sie gilt für niemanden" in inbox(site)
    assert prices_on(site, site.today) == [(3600, 10)] * 3


def test_the_supplier_file_cannot_give_new_customers_other_prices_or_fees(open_site, tmp_path, monkeypatch):
    file = write_starter(tmp_path, "hammelburg")
    move_in(open_site(file, folder=tmp_path), "4711")
    file.write_text(file.read_text().replace("37.65", "40").replace("net = 10.00", "net = 12") + NEW_SHEET)
    site = open_site(file, folder=tmp_path, today=date(2027, 1, 5))
    order(site)
    move_in(site, "4712")
    table = tmp_path / "contracts.csv"
    table.write_text(
        "Vertragskonto;Vorname;Nachname;Straße;Hausnummer;PLZ;Ort;Tarif;Vertragsschluss;Lieferbeginn;Zählernummer;"
        "Jahresverbrauch;Abschlag\n"
        f"7001;Ida;Berg;Weg;4;{next(iter(site.supplier.area.places))};Ort;et;10.12.2026;01.01.2027;4713;2500;80,00\n"
    )
    site.as_environment(monkeypatch)
    stromportal("import", "contracts", table)
    for day in (site.today, date(2027, 6, 1)):
        assert prices_on(site, day) == [(3765, 10)] * 4
    assert "99,00" not in site.visitor().get("/tarife/et").text
    site.go_to(site.today)
    assert "gilt erst nach einer Ankündigung et · 01.01.2023, 01.06.2027, fees.extra_bill" in inbox(site)

    # The forms propose what the file says.
    assert not announce(site, "et", **PUBLISHED).errors
    assert not announce_terms(site, "et", **PUBLISHED).errors
    assert prices_on(site, date(2027, 2, 28)) == [(3765, 10)] * 4
    assert prices_on(site, date(2027, 6, 1)) == [(9900, 12)] * 4


def test_contracts_that_differ_already_are_reported_and_an_announcement_unites_them(open_site, tmp_path):
    file = write_starter(tmp_path, "hammelburg")
    site = open_site(file, folder=tmp_path)
    move_in(site, "4711")
    with site.portal.transaction() as ctx:
        ctx.db.exec(delete(GeneralTerms))  # release 0.1.0 had none
    file.write_text(file.read_text() + NEW_SHEET)
    site = open_site(file, folder=tmp_path, today=date(2027, 1, 5))
    move_in(site, "4712")
    for _ in range(2):
        site.go_to(site.today)
    assert inbox(site).count("Verträge haben verschiedene Preise") == 1
    with site.portal.transaction() as ctx:
        ctx.db.exec(update(Task).values(done_at=ctx.now))
    (finding,) = auditing.findings(site.portal)
    assert (finding.check, "01.06.2027" in finding.message) == ("price", True)
    announce(site, "et", day="1.3.27", rates0_ct_per_kwh="40", **PUBLISHED)
    assert prices_on(site, date(2027, 6, 1)) == [(9900, 10)] * 2
    assert "verschiedene Preise" not in site.staff("admin").get("/verwaltung/preise").text
    assert not list(auditing.findings(site.portal))


def test_a_proven_switch_is_billed_at_the_old_prices_even_after_the_bill(open_site):
    site = open_site("hammelburg")
    customer = supplied(site)
    customer.read(date(2027, 1, 5), 1000)
    announce(site, "et", day="1.3.27", rates0_ct_per_kwh="45", **PUBLISHED)
    assert "muss eine Kündigung" in customer.office("/wechselnachweis").text
    site.go_to(date(2027, 2, 20))
    site.post_letters()
    customer.again().visitor.get("/kuendigen").submit("jetzt kündigen", end_date="10.3.27")
    customer.read(date(2027, 3, 10), 1600)
    site.go_to(date(2027, 3, 25))

    def billed():
        return [line.price * 100 for line in customer.bills[-1].statement.lines if line.kind == "energy"]

    assert billed() == [3765, 4500]
    page, proof = customer.office("/wechselnachweis"), {"evidence": "Bestätigung der Neustrom AG"}
    assert "bis 22. März 2027" in page.submit("Nachweis erfassen", received="23.3.27", **proof).errors
    assert not page.submit("Nachweis erfassen", received="22.3.27", **proof).errors
    assert billed() == [3765]
    assert "bisherigen Preise" in site.mail("gilt für Sie nicht").text
    site.go_to(date(2027, 3, 26))
    assert prices_on(site, MARCH) == [(3765, 10)]


def test_a_household_is_refused_only_with_a_record_of_why_supply_is_unreasonable(open_site, tmp_path):
    file = write_starter(tmp_path, "hammelburg")
    file.write_text(file.read_text().replace('"immediate"', '"confirmation"'))
    site = open_site(file)
    first = order(site)
    page = first.office().click("Bestellung annehmen")
    assert "nicht zumutbar" in page.submit("Bestellung ablehnen", reason="Nein").errors
    assert first.contract.state == "ordered"
    page.submit("Bestellung ablehnen", reason="Nein", unreasonable="Zweimal Strom gestohlen")
    assert "Grundversorgung nicht zumutbar Zweimal Strom gestohlen" in first.office().text

    second = order(site, applicant={"email": "otto@example.org"}, point={"meter_number": "4711"})
    with site.portal.transaction() as ctx:
        token = tokens.issue(ctx, "billing", ["orders:write"])
    BillingSystem(site.url, token).call(
        "POST", f"/orders/{site.rows(select(Order))[-1].id}/refusal", {"grund": "Schulden"}
    )
    assert "Grundversorgung nicht zumutbar Schulden" in second.office().text


def test_a_tariff_cannot_be_replaced_under_a_new_id_nor_its_wording_on_the_site(open_site, tmp_path):
    file = write_starter(tmp_path, "hammelburg")
    move_in(open_site(file, folder=tmp_path), "4711")
    paper, path = tmp_path / "documents/ergaenzende-bedingungen.md", "/bedingungen/ergaenzende-bedingungen"
    paper.write_text(paper.read_text() + "\n\nGanz neuer Absatz.\n")
    printed = file.read_text()
    file.write_text(printed.replace("tariffs.et", "tariffs.neu").replace("37.65", "50"))
    site = open_site(file, folder=tmp_path)
    assert "nicht anbieten" in fill_in(site, site.visitor()).errors
    site.go_to(site.today)
    assert "Der neue Tarif ist gesperrt" in inbox(site)
    assert prices_on(site, MARCH) == [(3765, 10)]

    # `dt` has no contract yet and follows the file.
    file.write_text(printed)
    site = open_site(file, folder=tmp_path)
    page = site.visitor().get(path)
    assert "Ganz neuer Absatz" in page.text
    assert "Für Grundversorgung Eintarif gilt diese Fassung noch nicht" in page.text
    page = page.click("Alle Bedingungen").click("Ergänzende Bedingungen (Grundversorgung Eintarif)")
    assert "Ganz neuer Absatz" not in page.text

    file.write_text(printed[: printed.index("[tariffs.dt]")] + printed[printed.index("[fuel_mix]") :])
    site = open_site(file, folder=tmp_path, today=date(2027, 1, 5))
    assert "Ganz neuer Absatz" not in site.visitor().get(path).text
    assert site.visitor().http.get(f"{path}/pdf").content.startswith(b"%PDF")
    assert not announce_terms(site, "et", day="1.3.27", **PUBLISHED).errors
    site.wait(days=55)
    assert "Ganz neuer Absatz" in site.visitor().get(path).text


def test_changes_are_published_in_their_order_and_a_notice_keeps_the_later_day_it_names(open_site):
    site = open_site("hammelburg")
    customer = supplied(site)
    site.go_to(date(2027, 1, 5))
    announce(site, "et", day="1.3.27", rates0_ct_per_kwh="40")
    assert "wartet noch" in announce(site, "et", day="1.5.27", rates0_ct_per_kwh="45", **PUBLISHED).errors
    site.staff().get("/verwaltung").click("Öffentliche Bekanntgabe erfassen").submit(
        "Bekanntgabe erfassen", **PUBLISHED
    )
    page = customer.again().visitor.get("/kuendigen")
    page.submit("jetzt kündigen", notice_kind="price_change", end_date="20.3.27")
    assert customer.contract.end_date == date(2027, 3, 20)

    site.go_to(site.today)
    assert customer.contract.instalment_cents == 13400
    customer.office("/wechselnachweis").submit("Nachweis erfassen", evidence="Bestätigung")
    assert customer.contract.instalment_cents == 12700
    assert "ab 15. März 2027 127,00 €" in site.mail("gilt für Sie nicht").text
