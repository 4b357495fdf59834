import re
from datetime import date

import pytest
from sqlmodel import select

from app.billing import instalments
from app.billing.price_changes import leaving_day
from app.contracts.notice import moving_end
from app.contracts.queries import contract_by_number
from app.platform.models import Job, PrintBatch
from app.platform.post import letters
from app.supplier.checks import findings
from app.supplier.loading import load
from app.supplier.starter import write_starter
from tests.support.changes import announce, announce_terms, inbox, preview
from tests.support.ordering import conclude, supplied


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


@pytest.mark.parametrize(
    ("kind", "wish", "end"),
    [
        ("ordinary", "", date(2027, 2, 28)),
        ("ordinary", "1.3.27", date(2027, 2, 28)),
        ("ordinary", "30.6.27", date(2028, 1, 4)),
        ("moving", "", date(2027, 2, 28)),
    ],
)
def test_a_notice_without_a_date_ends_the_contract_before_the_change_whatever_its_kind(site, kind, wish, end):
    customer = supplied(site)
    announce(site, day="1.3.27", rates1_ct_per_kwh="23,94")
    site.go_to(site.today)
    site.wait(days=48)
    customer.again().visitor.get("/kuendigen").submit("jetzt kündigen", notice_kind=kind, end_date=wish)
    assert customer.contract.end_date == end


def test_the_admin_reshapes_the_sheet_and_sees_the_letter_and_who_would_be_missed(site):
    customer = supplied(site)
    assert "bei 0 kWh beginnen" in preview(site, rates0_remove=True).errors
    assert "schon in einer anderen Zeile" in preview(site, rates2_from_kwh="0", rates2_ct_per_kwh="20").errors
    assert f"Die Frist reicht erst für den 1. März 2027 (1): {customer.number}" in preview(site, day="1.2.27").text

    band = {"rates2_from_kwh": "2.800", "rates2_ct_per_kwh": "25", "rates2_eur_per_month": "0"}
    page = preview(site, **band, components2_remove=True, components9_name="Speicherumlage", components9_ct_per_kwh="1")
    for shown in ("Nur per E-Mail 1 Per Brief 0 Nicht zu erreichen 0", "Erika Müller", "26,11 ct/kWh 29,75 ct/kWh"):
        assert shown in page.text
    assert not [mail for mail in site.mails() if "ändern sich" in mail.subject]
    page.submit("Verbindlich ankündigen")
    site.go_to(site.today)
    letter = site.mail("ändern sich").pdf()
    for content in (
        "Speicherumlage netto – 1,00 ct",
        "EEG-Umlage netto 6,88 ct –",
        "ab 2.800 kWh",
        "Unser Anteil netto",
    ):
        assert content in letter


def test_best_of_rates_are_compared_with_themselves_and_no_share_is_made_up(open_site, tmp_path):
    file = write_starter(tmp_path, "karlstein")
    file.write_text(re.sub(r"(?ms)^components = \[.*?^\]", "", file.read_text()))
    site = open_site(file)
    supplied(site)
    page = preview(site, "eco", rates0_ct_per_kwh="26")
    assert "wie sich Ihr eigener Anteil ändert" in page.text
    page = page.submit("Verbindlich ankündigen", share_ct_per_kwh="1,5")
    page.submit("Verbindlich ankündigen")
    site.go_to(site.today)
    letter = site.mail("ändern sich").pdf()
    for content in (
        "ECOPlus: Arbeitspreis brutto 23,07 ct/kWh 26,00 ct/kWh",
        "ECO: Arbeitspreis brutto 22,51 ct/kWh 22,51 ct/kWh",
        "20,28 € mehr im Jahr",
        "künftig ist es ECO",
        "netto um +1,50 ct je kWh",
    ):
        assert content in letter
    assert "Unser Anteil" not in letter


@pytest.mark.parametrize("letter", ["posted", "recorded late", "unprinted", "returned"])
def test_where_the_terms_promise_a_letter_the_change_holds_only_if_it_was_posted_in_time(open_site, letter):
    site = open_site("karlstein")
    customer = supplied(site)
    instalment, posted = customer.contract.instalment_cents, site.today
    assert "Nur per E-Mail 0 Per Brief 1" in preview(site, "eco").text
    announce(site, "eco", day="1.4.27", rates0_ct_per_kwh="33", rates1_ct_per_kwh="32")
    site.go_to(site.today)
    assert "widersprechen. Frist: 6 Wochen" in site.mail("ändern sich").text
    if letter == "recorded late":
        site.staff().get("/verwaltung/briefe").submit("Stapel erstellen")
    elif letter != "unprinted":
        assert site.post_letters() == ["Ihre Strompreise ändern sich zum 1. April 2027"]
    site.go_to(date(2027, 2, 20))
    with site.portal.transaction() as ctx:
        if letter == "recorded late":
            letters.post(ctx, ctx.db.get_one(PrintBatch, 1), posted)
        if letter == "returned":
            letters.came_back(ctx, ctx.db.exec(select(Job).where(Job.kind == "letter")).one())

    holds = letter in ("posted", "recorded late")
    assert ("33,00" in customer.again().page("/vertrag").text) == holds
    assert (customer.contract.instalment_cents > instalment) == holds
    assert ("Es gelten die alten Preise" in inbox(site)) != holds
    assert any("gilt für Sie nicht" in mail.subject for mail in site.mails()) != holds
    if letter == "unprinted":
        assert not any("ändern sich" in subject for subject in site.post_letters())


def test_terms_and_fees_change_with_notice_and_hold_from_their_day(open_site, tmp_path):
    file = write_starter(tmp_path, "bad-lauterberg")
    file.write_text(file.read_text() + '[documents.extra]\ntitle = "Zusatz"\ntext = "Bleibt.\\n\\nWir lesen ab."\n')
    customer = supplied(open_site(file, folder=tmp_path))
    file.write_text(file.read_text().replace("Wir lesen ab.", "Sie lesen ab."))
    site = customer.site = open_site(file, folder=tmp_path, today=date(2027, 1, 5))
    assert "für niemanden" in announce_terms(site).errors
    assert "frühestens zum 1. März" in announce_terms(site, day="1.2.27", extra_bill="15").errors
    announce_terms(site, day="1.3.27", extra_bill="15", moving_notice="4 weeks", align=True)
    site.go_to(site.today)
    letter = site.mail("Vertragsbedingungen ändern sich zum 1. März").pdf()
    for content in (
        "11,14 € 15,00 €",
        "bei Umzug 2 Wochen 4 Wochen",
        "bisher: Wir lesen ab. neu: Sie lesen ab.",
        "ohne Frist",
    ):
        assert content in letter
    assert "Bleibt." not in letter
    assert "Die Bedingungen ändern sich zum 1. März 2027" in site.visitor().get("/tarife/natur").text

    for day, fee, moving, leaving in (
        (date(2027, 2, 27), "11,14 €", date(2027, 3, 13), date(2027, 2, 28)),
        (date(2027, 3, 2), "15,00 €", date(2027, 3, 30), None),
    ):
        site.go_to(day)
        assert f"auf Wunsch {fee}" in customer.again().page("/vertrag").text
        with site.portal.reading() as ctx:
            contract = contract_by_number(ctx, customer.number)
            assert (moving_end(ctx, contract, day), leaving_day(ctx, contract, day)) == (moving, leaving)
    assert "auf Wunsch 15,00 €" in site.visitor().get("/tarife/natur").text


def test_of_two_pending_changes_a_notice_takes_the_one_whose_day_it_names(site):
    customer = supplied(site)
    site.go_to(date(2027, 1, 5))
    for day, price in (("1.3.27", "30"), ("1.5.27", "40")):
        assert not announce(site, day=day, rates1_ct_per_kwh=price).errors
        site.go_to(site.today)
    customer.again().visitor.get("/kuendigen").submit("jetzt kündigen", notice_kind="price_change", end_date="30.4.27")
    assert customer.contract.end_date == date(2027, 4, 30)


def test_the_instalment_loses_each_of_two_changes_whose_letter_stays_unposted(open_site):
    site = open_site("karlstein")
    customer = conclude(site)
    site.go_to(date(2027, 2, 2))
    site.post_letters()
    for day, price in (("1.4.27", "30"), ("1.6.27", "40")):
        assert not announce(site, "eco", day=day, rates0_ct_per_kwh=price, rates1_ct_per_kwh=price).errors
        site.go_to(site.today)
        site.mails()
    for day, june in ((date(2027, 3, 10), 10700), (date(2027, 5, 3), 6500)):
        site.go_to(day)
        with site.portal.reading() as ctx:
            coming = instalments.planned(ctx, contract_by_number(ctx, customer.number), date(2027, 6, 30))
        assert [each.cents for each in coming[-2:]] == [6500, june]


def test_a_later_change_is_compared_anew_when_the_earlier_one_is_void(open_site):
    site = open_site("karlstein")
    conclude(site)
    site.go_to(date(2027, 2, 2))
    site.post_letters()
    for day, price in (("1.4.27", "30"), ("1.6.27", "40")):
        announce(site, "eco", day=day, rates0_ct_per_kwh=price, rates1_ct_per_kwh=price)
        site.go_to(site.today)
    site.go_to(date(2027, 3, 10))
    void = site.mail("gilt für Sie nicht").pdf()
    assert "Die Änderung zum 1. Juni 2027 bleibt" in void
    assert re.search(r"23,07\D+40,00", void)
    assert "ohne Frist und kostenlos" in void
