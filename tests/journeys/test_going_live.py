"""Contracts and readings come in, customers get their accounts, and tables go out."""

import re
from datetime import date

import pytest
from sqlmodel import select

from app.contracts.models import Contract
from app.customers.models import Customer
from app.exchange.contract_import import BATCH
from app.metering.models import Reading
from app.payments.models import Mandate
from app.platform.models import Job
from tests.support import bank
from tests.support.commands import stromportal
from tests.support.files import CONTRACTS, HEADER, meter_value, mscons, preview, rows_of, take_over
from tests.support.ordering import Ordered, conclude


@pytest.fixture
def site(open_site):
    return open_site("bad-lauterberg")


def kaethe(site):
    return Ordered(site, None, "kaethe@example.org", "00700101").again()


def test_a_preview_stores_nothing_and_one_error_stops_all(site):
    page = preview(site, CONTRACTS)
    assert "Neu 2" in page.text
    assert "00700101 000501 Käthe Großmann" in page.text
    failed = preview(site, CONTRACTS.replace("000502", "000501"))
    assert "Zeile 3: Kundennummer Diese Kundennummer gehört schon Großmann" in failed.text
    assert "Jetzt übernehmen" not in failed.text
    assert site.rows(select(Contract)) == []


def test_the_command_stores_all_or_nothing(site, tmp_path, monkeypatch):
    site.as_environment(monkeypatch)
    monkeypatch.setattr("app.exchange.contract_import.BATCH", 1)
    monkeypatch.setattr("app.platform.clock.system_clock", lambda: site.now)
    (file := tmp_path / "contracts.csv").write_text(CONTRACTS.replace("000502", "000501"))
    assert "row 3, Kundennummer" in stromportal("import", "contracts", file).output
    assert site.rows(select(Customer)) == []
    file.write_text(CONTRACTS)
    assert "2 created" in stromportal("import", "contracts", file).output
    assert "2 unchanged" in stromportal("import", "contracts", file).output


def test_running_it_again_updates_and_undoes_nothing_that_the_customer_did(site):
    take_over(site)
    kaethe(site).page("/zahlung/mandat").submit("Mandat erteilen", iban=bank.PAYER, mandate_agreed=True)
    newer = CONTRACTS.replace("Talblick;1", "Talblick;2").replace("41,50", "44").replace("1.234,56", "-20")
    assert "Geändert 1 Unverändert 1" in take_over(site, newer.replace("4100;30.06", "4500;30.10")).text
    second = site.rows(select(Contract).order_by(Contract.id))[1]
    assert (second.supply_address.house_number, second.instalment_cents, second.balance_cents) == ("2", 4400, -2000)
    assert len(site.rows(select(Reading))) == 3
    take_over(site, newer.replace("ALT-501;17", "ALT-501;18"))
    assert site.rows(select(Mandate.iban).where(Mandate.ended_at.is_(None))) == [bank.PAYER]
    assert len(site.rows(select(Contract))) == 2
    assert "00700102" in site.staff().get("/verwaltung/vertraege", q="oeztuerk talblick 2").text


def test_no_mail_bill_or_reminder_for_the_time_before(site):
    take_over(site)
    for day in (date(2026, 12, 19), date(2027, 1, 11)):
        site.go_to(day)
    assert site.rows(select(Job.kind).where(Job.kind != "import")) == []
    assert [(debit.euros, debit.mandate) for debit in bank.collect(site)] == [("75.00", "ALT-501")]

    customer = kaethe(site)
    assert "Sie können bis" not in customer.page().text
    for path in ("/vertrag", "/abschlag", "/verbrauch", "/kontoauszug", "/zahlung", "/rhythmus", "/tarifwechsel"):
        assert customer.page(path).status == 200
    customer.read(date(2027, 3, 31), 31600)
    site.go_to(date(2027, 4, 1))
    (bill,) = customer.bills
    assert (bill.first_date, bill.last_date, bill.statement.year_before_kwh) == (
        date(2026, 12, 18),
        date(2027, 3, 31),
        None,
    )
    # The reminder is for three instalments of 41.50, without the 1,234.56 from before.
    assert "124,50" in site.staff().get("/verwaltung/vertraege/00700102/mahnstand").text


def test_a_running_period_can_be_handed_over_with_its_instalments(site):
    content = CONTRACTS.replace(";Saldo", ";Saldo;Abgerechnet bis;Gezahlte Abschläge").replace(
        "30500;30.11", "28600;31.03"
    )
    take_over(site, content.replace("17.03.2019;\n", "17.03.2019;;31.03.2026;675\n"))
    customer = kaethe(site)
    customer.read(date(2027, 3, 31), 31600)
    customer.pay_what_is_due()
    site.go_to(date(2027, 4, 1))
    statement = customer.bills[0].statement
    assert (statement.gross, statement.paid_cents) == (89750, 90000)


def test_an_old_contract_keeps_its_old_term(open_site):
    site = open_site("duelmen")
    take_over(site, CONTRACTS.replace("37431", "48249"))
    for account, end in (("00700101", date(2027, 12, 31)), ("00700102", date(2027, 1, 18))):
        site.staff().get(f"/verwaltung/vertraege/{account}/erklaerung").submit("Erfassen")
        assert site.rows(select(Contract.end_date).where(Contract.number == account)) == [end]


def test_the_address_on_file_or_a_letter_opens_the_account(site):
    take_over(site)
    assert "Tannenstieg" in site.sign_in("kaethe@example.org").get("/konto").text

    letters = site.staff().get("/verwaltung/austausch").submit("Briefe erstellen").submit("Stapel erstellen")
    text = letters.click("Stapel 1").pdf
    assert "Talblick 1" in text
    code = re.search(r"Zugangscode: (\S+)", text)[1]

    page = site.visitor().get("/anmelden").click("Konto freischalten")
    for printed_on_a_bill in ("00700102", "000502", "1ESY1160000002"):
        assert "stimmt nicht" in page.submit("Weiter", letter_code=printed_on_a_bill, email="rene@example.org").errors
    asked = page.submit("Weiter", letter_code=code.lower().replace("-", " "), email="rene@example.org")
    assert "Talblick" in asked.submit("Anmelden", code=site.mail("Code", "rene@example.org").code).text
    assert (
        "gilt nicht mehr" in site.visitor().get("/aktivieren", code=code).submit("Weiter", email="x@example.org").errors
    )


def test_a_stranger_can_only_send_one_letter_to_the_address_on_file(site):
    take_over(site)
    answers = {
        site.visitor().get("/aktivieren").submit("Brief anfordern", account=account, postcode="37431").text
        for account in ("700102", "700102", "700101", "999")
    }
    assert len(answers) == 1
    assert [job.payload["to"] for job in site.rows(select(Job).where(Job.kind == "letter"))] == ["René Öztürk"]


def test_readings_come_in_once_and_unknown_meters_go_to_staff(site):
    take_over(site)
    content = mscons(("13017", meter_value("880011", "30590.7") + meter_value("999", 4700, quality=67)))
    assert "Zählt 1 Zuzuordnen 1" in take_over(site, content, "readings").text
    assert "Schon bekannt 2" in take_over(site, content, "readings").text
    assert "In Prüfung 1" in take_over(site, "Meter;Date;Reading\n880011;12.12.26;99\n", "readings").text
    assert "Zukunft" in preview(site, "Meter;Date;Reading\n880011;12.12.27;99\n", "readings").text
    site.staff().get("/verwaltung").click("Zählerstand zuordnen").submit("Diesem Vertrag", number="700102")
    assert [(each.kwh, each.source, each.state) for each in site.rows(select(Reading).order_by(Reading.id))[2:]] == [
        ((30590,), "operator", "counts"),
        ((99,), "operator", "queried"),
        ((4700,), "estimate", "counts"),
    ]


def test_two_registers_follow_the_meters_setting(open_site):
    site = open_site("hammelburg")
    customer = conclude(site, choice={"tariff": "dt"}, point={"meter_number": "4711"})
    site.go_to(date(2027, 2, 1))
    customer.office("/zaehler").submit("Speichern", ht_register="1.8.2")
    values = [
        meter_value("4711", kwh, "202701302300", obis=f"1-1?:{code}") for code, kwh in (("1.8.1", 10), ("1.8.2", 20))
    ]
    take_over(site, mscons(("13017", values[0] + values[1])), "readings")
    assert [each.kwh for each in site.rows(select(Reading))] == [(20, 10)]


def test_tables_go_out_safe_for_a_spreadsheet(site, tmp_path, monkeypatch):
    customer = conclude(site, applicant={"last_name": "=1+1"})
    customer.read(date(2027, 1, 5), 12345)
    customer.office("/erklaerung").submit("Erfassen")
    page = site.staff().get("/verwaltung/austausch")

    def table(name, **fields):
        return rows_of(page.submit("CSV herunterladen", table=name, **fields).response.content)

    assert [(row["Nachname"], row["Abschlag"]) for row in table("orders")] == [("'=1+1", "75,00")]
    assert [row["IBAN"] for row in table("mandates")] == ["DE89370400440532013000"]
    assert [row["Lieferende"] for row in table("cancellations")] == ["04.01.2028"]
    assert table("readings", since="6.1.27") == []
    site.as_environment(monkeypatch)
    assert stromportal("export", "readings", "--to", tmp_path).exit_code == 0
    assert "Schon bekannt 1" in take_over(site, (tmp_path / "readings.csv").read_bytes(), "readings").text


def test_an_opening_balance_neither_swallows_instalments_nor_hides_new_arrears(site):
    take_over(site)
    rene = Ordered(site, None, None, "00700102")
    rene.office("/buchen").submit("Zahlung buchen", amount="41,50")
    site.go_to(date(2027, 2, 1))
    assert "Rückstand Keine." in rene.office("/mahnstand").text
    rene.office("/buchen").submit("Zahlung buchen", amount="1234,56")
    site.go_to(date(2027, 3, 1))
    assert "Zu zahlen 41,50" in rene.office("/mahnstand").text


def test_a_second_import_changes_only_what_it_names(site):
    ending = CONTRACTS.replace(";Saldo", ";Saldo;Lieferende").replace("1.234,56", "0;31.12.2026")
    take_over(site, ending)
    kaethe(site).page("/abschlag").submit("Abschlag ändern", amount="80")
    site.go_to(date(2027, 1, 9))
    take_over(
        site,
        ending.replace("Lieferende", "Lieferende;Fälligkeitstag")
        .replace("31.12.2026", "")
        .replace("2019;\n", "2019;;;15\n"),
    )
    site.go_to(date(2027, 2, 10))
    assert site.rows(select(Contract.balance_cents).order_by(Contract.id)) == [
        2 * 8000,
        2 * 4150 + 400,
    ]  # René has been reminded


def test_a_meter_of_a_running_contract_is_pointed_out_also_after_a_large_import(site):
    old = CONTRACTS.splitlines()[2]
    rows = [old.replace("00700102", f"8{each:04}").replace("1ESY1160000002", f"77{each}") for each in range(BATCH + 1)]
    take_over(site, "\n".join([HEADER, *rows]))
    assert "gehört auch zum Vertrag 80007" in preview(site, f"{HEADER}\n{old.replace('1ESY1160000002', '777')}").text
    assert "gehört auch" not in preview(site, f"{HEADER}\n{old}").text
