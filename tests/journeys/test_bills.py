"""The expected amounts are worked out in the comments, from the suppliers' price sheets."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from sqlmodel import select

from app import daily
from app.billing import booking
from app.billing.models import Bill
from tests.support.commands import stromportal
from tests.support.lives import from_new_year
from tests.support.ordering import conclude, supplied


def test_a_year_with_instalments(open_site):
    site, customer = from_new_year(
        open_site, "bad-lauterberg", paying={"method": "transfer"}, applicant={"last_name": "Żółć Şahin Иванова 漢"}
    )
    site.go_to(date(2027, 11, 20))
    customer.pay_what_is_due()  # eleven instalments of 75; December's stays unpaid
    customer.read(date(2027, 12, 31), 13000)
    site.go_to(date(2028, 1, 1))

    # 3,000 x 21.94 ct = 658.20, + 96.00 = 754.20, + 19 % = 897.50, less 825.00
    mail = site.mail("Stromrechnung R-2028-000001")
    assert "Bitte überweisen Sie 72,50 € bis 15. Januar 2028" in mail.text
    assert customer.contract.balance_cents == 7250
    text = mail.pdf()
    for item in (
        "Żółć Şahin Иванова ?",
        "3.000 kWh × 21,94 ct",
        "Umsatzsteuer 19 % 143,30 €",
        "netto 693,28 €, dazu 19 % Umsatzsteuer 131,72 €",
        "Stromsteuer 61,50 €",
        "Netzentgelt 232,91 €",
        "Selbst abgelesen 13.000",
        "außerhalb der Grundversorgung",
        "Codenummer 9900000000001",
        "Nächstmögliches Ende 1. Februar 2028",
        "Stromkennzeichnung",
        "Schlichtungsstelle Energie",
        "USt-IdNr.",
        "§ 41c EnWG",
        "2 Personen",
    ):
        assert item in text
    assert "geschätzt" not in text
    content = next(iter(mail.files.values()))
    assert b"pdfaid:part" in content
    assert b"/StructTreeRoot" in content
    page = customer.again().page("/rechnungen").click("R-2028-000001")
    assert "96,00 € im Jahr × 365/365 = 96,00 €" in page.text


@pytest.mark.parametrize(
    ("supplier", "tariff", "year", "start", "end", "gross"),
    [
        ("bad-lauterberg", "natur", 2020, (500,), (3500,), 88666),  # across both VAT changes
        ("karlstein", "eco", 2027, (500,), (7200,), 163525),  # 6,700 x 22.51 ct + 127.08: the second rate is cheaper
        ("hammelburg", "dt", 2027, (500, 100), (2500, 1600), 176966),  # 819.40 + 520.65 + 147.06, + 19 %
        ("duelmen", "unser-haus", 2027, (500,), (9500,), 226620),  # 9,000 x 25.18 ct, no base price
    ],
)
def test_a_bill_costs_what_the_calculator_says(open_site, supplier, tariff, year, start, end, gross):
    site, customer = from_new_year(
        open_site, supplier, year, start, choice={"tariff": tariff, "kwh": sum(end) - sum(start)}
    )
    customer.read(date(year, 12, 31), *end)
    site.go_to(date(year + 1, 1, 1))
    assert [bill.statement.gross for bill in customer.bills] == [gross]


def test_a_change_of_tariff_and_of_meter_inside_the_period(open_site):
    site, customer = from_new_year(open_site, "duelmen", choice={"tariff": "single"})
    site.go_to(date(2027, 6, 16))
    customer.again().page("/tarifwechsel/natur").submit("zahlungspflichtig bestellen")
    customer.office().click("Bestellung annehmen").submit("Bestellung annehmen")  # from 1 July
    site.go_to(date(2027, 6, 30))
    customer.office("/zaehler/wechsel").submit("Speichern", number="NEU1", closing_total="11000", opening_total="5")
    customer.read(date(2027, 12, 31), 1505)
    site.go_to(date(2028, 1, 1))
    # 1,000 x 27.78 ct; 61.68 x 181/365; 1,500 x 26.18 ct; 91.98 x 184/365
    statement = customer.bills[0].statement
    assert [line.cents for line in statement.lines] == [27780, 3059, 39270, 4637]
    assert [(each.start, each.end) for each in statement.meters] == [((10000,), (11000,)), ((5,), (1505,))]


def test_monthly_bills_add_up_to_the_year_and_the_twelfth_is_free(open_site):
    site, customer = from_new_year(open_site, "bad-lauterberg", paying={"cycle": "monthly"})
    for month in range(1, 13):
        customer.read(
            date.fromordinal(date(2027 + month // 12, month % 12 + 1, 1).toordinal() - 1), 10000 + 250 * month
        )
        site.go_to(date(2027 + month // 12, month % 12 + 1, 1))
    fees = [sum(line.cents for line in bill.statement.lines if line.kind == "fee") for bill in customer.bills]
    assert fees == [1114] * 11 + [0]
    assert abs(sum(bill.statement.gross for bill in customer.bills) - sum(fees) - 89750) <= 12
    assert "Abschlag" not in customer.again().page("/kontoauszug").text


def test_an_estimate_is_highlighted_and_a_true_reading_below_it_leads_to_a_correction(open_site):
    site, customer = from_new_year(open_site, "bad-lauterberg")
    for day in (date(2027, 12, 24), date(2028, 1, 22)):
        site.go_to(day)
    assert "Ihr Verbrauch ist geschätzt" in site.mail("Stromrechnung").pdf()
    assert customer.bills[0].statement.gross == 89750

    customer.read(date(2028, 1, 23), 12200)
    assert "Rechnung berichtigen" in customer.office().text
    page = customer.office("/rechnungen/R-2028-000001").click("Berichtigen")
    page.submit("Stornieren", reason="Zu hoch geschätzt.", has_reading=True, reading_total="12000")
    assert [(bill.number[-1], bill.reversed, bool(bill.reverses_id)) for bill in customer.bills] == [
        ("1", True, False),
        ("2", False, True),
        ("3", False, False),
    ]
    # 2,000 x 21.94 ct + 96.00 = 534.80, + 19 %; January's instalment is open too
    assert customer.bills[2].statement.gross == 63641
    assert customer.contract.balance_cents == 63641 + 7500
    assert "schon storniert" in page.submit("Stornieren", reason="Noch einmal").errors
    site.wait(days=1100)
    assert (
        "letzten drei Jahre"
        in customer.office("/rechnungen/R-2028-000003/berichtigen").submit("Stornieren", reason="x").errors
    )


def test_an_open_query_and_doubled_use_wait_for_staff(open_site):
    site, customer = from_new_year(open_site, "bad-lauterberg")
    customer.read(date(2027, 12, 31), 16200)
    site.go_to(date(2028, 1, 29))
    assert "noch in Prüfung" in site.staff().get("/verwaltung").click("Rechnung prüfen").text
    site.staff().get("/verwaltung").click("Zählerstand prüfen").submit("Entscheiden", decision="accept")
    site.go_to(date(2028, 1, 30))
    assert not customer.bills
    page = site.staff().get("/verwaltung/abrechnung").click("Erika Müller")
    assert "mehr als doppelt" in page.text
    page.submit("Rechnung freigeben")
    assert customer.bills[0].statement.kwh == (6200,)


@pytest.mark.parametrize("early", [True, False])
def test_power_used_before_a_withdrawal_is_billed_only_after_an_early_start(open_site, early):
    site = open_site("bad-lauterberg", today=date(2026, 11, 2))
    customer = supplied(site, occasion={"wish_date": "5.11.26"}, consents={"early_start": early})
    customer.read(site.today, 1000)
    customer.read(date(2026, 11, 14) if early else date(2026, 11, 20), 1080)
    customer.office("/erklaerung").submit("Erfassen", declared="withdrawal")
    if not early:
        site.staff().get("/verwaltung").click("Widerruf prüfen").submit("ausführen")
    site.go_to(date(2026, 11, 25))
    assert [bill.statement.title for bill in customer.bills] == (["Schlussrechnung"] if early else [])
    assert customer.contract.balance_cents == sum(bill.statement.gross for bill in customer.bills)


def test_numbers_have_no_gaps_with_two_runs_at_once_and_a_crash(open_site, monkeypatch, tmp_path):
    site = open_site("hammelburg")
    for number in range(5):
        conclude(site, applicant={"email": f"{number}@example.org"}, point={"meter_number": f"471{number}"})
    site.go_to(date(2027, 12, 28))
    site.wait(days=30)
    facts, calls = booking.bill_facts, iter(range(99))
    monkeypatch.setattr(booking, "bill_facts", lambda *arguments: 1 / 0 if next(calls) == 1 else facts(*arguments))
    with ThreadPoolExecutor() as pool:
        outcomes = list(pool.map(daily.run, [site.portal] * 2))
    assert sum(each["bills issued"].failed for each in outcomes) == 1
    daily.run(site.portal)
    assert sorted(site.rows(select(Bill.number))) == [f"R-2028-00000{number}" for number in range(1, 6)]

    site.as_environment(monkeypatch)
    files = json.loads(stromportal("export", "invoices", "--to", tmp_path / "out", "--json").stdout)["files"]
    assert files == [*(f"R-2028-00000{number}.pdf" for number in range(1, 6)), "journal.csv"]
    journal = list(csv.DictReader((tmp_path / "out/journal.csv").read_text("utf-8-sig").splitlines(), delimiter=";"))
    assert {row["Brutto"] for row in journal} == {"1519,11"}  # 3,000 x 37.65 ct + 147.06, + 19 %


def test_forecast_corridor_and_a_deeper_cut(open_site):
    site, customer = from_new_year(open_site, "bad-lauterberg")
    customer.read(date(2027, 7, 1), 12000)
    page = customer.page("/abschlag")
    assert "Wenn es so weitergeht, zahlen Sie etwa 2" in page.text
    assert "nicht nötig" in page.submit("Abschlag ändern", amount="900").errors
    assert "brauchen wir einen Grund" in page.submit("Abschlag ändern", amount="30").errors
    assert "passen Ihre Abschläge fast genau" in page.submit("Unser Vorschlag").text
    assert (
        "110,50 € am 15.07.2027"
        not in customer.page("/abschlag").submit("Abschlag ändern", amount="110,50", due_day="3").text
    )
    assert "110,50 € am 03.08.2027" in site.mail("Abschlagsplan").text

    customer.page("/abschlag").submit("Abschlag ändern", amount="30", reason="Die Kinder sind ausgezogen.")
    assert customer.contract.instalment_cents == 11050
    site.staff().get("/verwaltung").click("Niedrigeren Abschlag").submit("Entscheiden", decision="accept")
    assert customer.contract.instalment_cents == 3000


@pytest.mark.parametrize(("quarterly", "count"), [(False, 1), (True, 3)])
def test_billing_information(open_site, quarterly, count):
    site, customer = from_new_year(open_site, "bad-lauterberg")
    customer.page("/rechnungen").submit("Speichern", quarterly=quarterly)
    for month in range(2, 12):
        site.go_to(date(2027, month, 1))
    assert len([mail for mail in site.mails() if "Abrechnungsinformation" in mail.subject]) == count
