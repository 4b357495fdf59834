from datetime import date

import pytest

from app.supplier.checks import findings
from app.supplier.loading import load
from app.supplier.starter import write_starter
from tests.support.ordering import supplied


def announce(site, tariff="natur", **fields):
    page = site.staff("admin").get(f"/verwaltung/preise/{tariff}")
    return page.submit("Preisblatt ansehen", reason="Das Netz wird teurer.", **fields).submit("Verbindlich ankündigen")


@pytest.fixture
def site(open_site):
    return open_site("bad-lauterberg")


def test_the_notice_the_instalment_and_the_bill(site):
    customer = supplied(site)
    customer.read(date(2027, 1, 5), 1000)
    assert "frühestens zum 1. März 2027" in announce(site, day="1.2.27", rates1_ct_per_kwh="23,94").errors
    assert "Monatsersten" in announce(site, day="2.3.27", rates1_ct_per_kwh="23,94").errors
    announce(site, day="1.3.27", rates1_ct_per_kwh="23,94", components7_ct_per_kwh="8,45")
    site.worker.run_daily_if_due()
    notice = site.mail("ändern sich zum 1. März 2027").pdf()
    for content in (
        "71,40 € mehr im Jahr",
        "26,11 ct/kWh 28,49 ct/kWh",
        "6,45 ct",
        "8,45 ct",
        "ohne Frist",
        "ab 15. März 2027 81,00 €",
    ):
        assert content in notice
    assert "Preise ab 1. März 2027" in site.visitor().get("/tarife/natur").text

    customer.read(date(2028, 1, 4), 4000)
    site.go_to(date(2028, 1, 5))
    assert [str(line.price) for line in customer.bills[0].statement.lines if line.kind == "energy"] == [
        "21.9400",
        "23.9400",
    ]


@pytest.mark.parametrize(("day", "end"), [(date(2027, 2, 28), date(2027, 2, 28)), (date(2027, 3, 2), None)])
def test_the_cancellation_form_honours_the_right_to_leave(site, day, end):
    customer = supplied(site)
    announce(site, day="1.3.27", rates1_ct_per_kwh="23,94")
    site.go_to(site.today)
    site.go_to(day)
    customer.again().visitor.get("/kuendigen?art=price_change").submit("jetzt kündigen")
    assert customer.contract.end_date == end


def test_a_contract_that_was_not_told_in_time_keeps_its_price(site):
    customer = supplied(site)
    announce(site, day="1.3.27", rates1_ct_per_kwh="23,94")
    site.go_to(date(2027, 1, 25))  # no run until then
    assert "Es gelten die alten Preise" in customer.office().text
    assert "23,94" not in customer.office("/vertrag").text


def test_basic_supply_is_told_by_letter_too(open_site):
    site = open_site("hammelburg")
    supplied(site)
    announce(site, "et", rates0_ct_per_kwh="36")
    site.go_to(site.today)
    assert "weniger im Jahr" in site.mail("ändern sich").text
    assert "Ihre Strompreise ändern sich" in site.staff().get("/verwaltung/briefe").text


def test_a_guarantee_on_the_energy_share_lets_only_charges_through(open_site, tmp_path):
    file = write_starter(tmp_path, "bad-lauterberg")
    file.write_text(file.read_text().replace("[terms]", "[terms]\nprice_guarantee_until = 2027-12-31"))
    site = open_site(file)
    assert "Preisgarantie" in announce(site, rates1_ct_per_kwh="23,94").errors
    assert not announce(
        site, rates0_ct_per_kwh="25,78", rates1_ct_per_kwh="23,94", components7_ct_per_kwh="8,45"
    ).errors


def test_a_sheet_added_to_the_file_reaches_no_existing_contract(open_site, tmp_path):
    file = write_starter(tmp_path, "bad-lauterberg")
    customer = supplied(open_site(file, folder=tmp_path))
    file.write_text(
        file.read_text()
        + '[[tariffs.natur.prices]]\nfrom = 2027-02-01\nstated = "net"\nrates = [{ ct_per_kwh = 99 }]\n'
    )
    site = customer.site = open_site(file, folder=tmp_path, today=date(2027, 12, 28))
    for day in (site.today, date(2028, 1, 26)):
        site.go_to(day)
    assert customer.bills[0].statement.gross == 89750


def test_check_tells_a_basic_supplier_when_levies_fell_and_prices_did_not(tmp_path):
    file = write_starter(tmp_path, "eprimo")
    file.write_text(file.read_text().replace("25.93", "29.66").replace("1.559", "0.5"))
    assert any("§ 5a StromGVV" in each.mend for each in findings(load(file), date(2026, 12, 18)))
